"""The parameters that every search on this engine has. A problem gives them its paper's defaults."""

from abc import abstractmethod
from typing import Any, ClassVar, Literal, Self, TypeVar

from pydantic import create_model, model_validator

from solvers.alns.catalogue import Catalogue
from sweep.api import Parameters, parameter
from sweep.api.parameters import with_default
from sweep.files.model import as_meant

Method = Literal["improved", "published"]
Acceptance = Literal["annealing", "hill-climbing", "record-to-record"]
Adaptation = Literal["segment", "decay", "frozen"]

ANNEALING = {"acceptance": "annealing"}
_RECORD = {"acceptance": "record-to-record"}
_SEGMENT = {"adaptation": "segment"}
_DECAY = {"adaptation": "decay"}
MOST_ITERATIONS = 10**12


def _score(default: float, when: dict[str, str], outcome: str, high: float) -> Any:
    return parameter(default, f"Score for {outcome}.", ge=0, le=1e6, tune=(0, high), when=when)


class AlnsParameters(Parameters):
    catalogue: ClassVar[Catalogue]
    tuning_constraints = ("sigma1 >= sigma2 >= sigma3", "omega1 >= omega2 >= omega3 >= omega4")
    published: ClassVar[dict[str, Any]] = {}  # the values that switch our additions off

    method: Method = parameter("improved", "`published` switches off all that is not in the paper, unless you set it.")
    iterations: int | None = parameter(
        10_000,
        "The budget, which reheatings share. With none, time_limit sets the length and the cooling.",
        ge=0,
        le=MOST_ITERATIONS,
    )
    stagnation: int | None = parameter(
        None, "Stop after this many iterations without a new best.", ge=1, le=MOST_ITERATIONS
    )
    time_limit: float | None = parameter(None, "Stop after this many seconds; not exactly repeatable.", gt=0)

    acceptance: Acceptance = parameter("annealing", "Which worse solutions are accepted.")
    reheatings: int = parameter(0, "Times that cooling starts over, evenly spaced.", ge=0, le=10**6, tune=(0, 30))
    start_deviation: float = parameter(
        0.05, "Accepted share above the record, at first.", ge=0, tune=(0.001, 0.3), log=True, when=_RECORD
    )
    end_deviation: float = parameter(0, "The same at the end; linear in between.", ge=0, when=_RECORD)

    adaptation: Adaptation = parameter("segment", "How operator weights follow success.")
    sigma1: float = _score(10, _SEGMENT, "a new best (σ1)", 50)
    sigma2: float = _score(5, _SEGMENT, "beating the current solution (σ2)", 30)
    sigma3: float = _score(2, _SEGMENT, "being accepted (σ3)", 20)
    eta: float = parameter(
        0.7, "Share of a weight that a segment decides (η).", ge=0, le=1, tune=(0.01, 1), when=_SEGMENT
    )
    segment_length: int = parameter(
        200, "Iterations in a segment (φ).", ge=1, le=MOST_ITERATIONS, tune=(20, 2000), log=True, when=_SEGMENT
    )
    omega1: float = _score(100, _DECAY, "a new best (ω1)", 200)
    omega2: float = _score(40, _DECAY, "beating the current solution (ω2)", 100)
    omega3: float = _score(10, _DECAY, "being accepted (ω3)", 50)
    omega4: float = _score(1, _DECAY, "being rejected (ω4)", 10)
    decay: float = parameter(
        0.9, "Share of a weight that a call leaves (λ).", ge=0, le=1, tune=(0.5, 0.999), when=_DECAY
    )
    least_weight: float = parameter(
        0.5,
        "Adaptation takes no weight below this, so that no operator is lost.",
        gt=0,
        le=1e6,
        tune=(0.01, 5),
        log=True,
    )
    reset_every: int | None = parameter(
        None, "Iterations between returns to the starting weights.", ge=1, le=MOST_ITERATIONS, tune=(20, 5000), log=True
    )
    scale_by_work: bool = parameter(False, "Divide a repair's score by its work, relative to the others'.")

    @abstractmethod
    def temperatures(self, reference: float) -> tuple[float, float]:
        """At the start and at the end of a cooling. `reference` is the scale of the first solution."""

    def ablations(self) -> dict[str, dict[str, Any]]:
        weights = zip(self.catalogue.operators, self.catalogue.starting_weights(self), strict=True)
        variants: dict[str, dict[str, Any]] = {
            f"without {operator.name}": {operator.parameter: 0} for operator, on in weights if on
        }
        return variants | ({} if self.adaptation == "frozen" else {"without adaptation": {"adaptation": "frozen"}})

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_method(cls, values: Any) -> Any:
        if as_meant(values.get("method"), Method) == "published":
            return {"least_weight": 1e-9} | cls.published | values
        return values

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if self.iterations is None and self.time_limit is None:
            raise ValueError("iterations is none, so the search would never end. Give it a time_limit.")
        return self

    @model_validator(mode="after")
    def _some_pair_is_on(self) -> Self:
        if not any(self.catalogue.starting_weights(self)):
            off = next(
                operator.parameter for operator in self.catalogue.operators if not getattr(self, operator.parameter)
            )
            raise ValueError(
                f"with {off} and the other weights at 0, no destroy operator has a repair operator. "
                "Give one of each a weight above 0."
            )
        return self


class RelativeAnnealing(AlnsParameters):
    """For problems whose temperatures are shares of a scale of their own."""

    start_temperature: float = parameter(
        0.1, "As a share of the problem's scale: see its page.", gt=0, tune=(1e-4, 1), log=True, when=ANNEALING
    )
    cooling: float = parameter(
        0.02, "The last temperature over the first.", gt=0, le=1, tune=(1e-4, 0.5), log=True, when=ANNEALING
    )

    def temperatures(self, reference: float) -> tuple[float, float]:
        return self.start_temperature * reference, self.start_temperature * self.cooling * reference


class OwnParameters(RelativeAnnealing):
    """For a user's problem, which follows no paper."""

    method: ClassVar[str] = "improved"  # type: ignore[misc, assignment]

    start_temperature: float = with_default(RelativeAnnealing, "start_temperature", 0.01)


ParametersT = TypeVar("ParametersT", bound=AlnsParameters)


def with_operator_weights(model: type[ParametersT]) -> type[ParametersT]:
    """Class decorator: adds `weight_<operator>` for each operator of the model's catalogue."""
    return create_model(
        model.__name__, __base__=model, __module__=model.__module__, **model.catalogue.weight_parameters()
    )

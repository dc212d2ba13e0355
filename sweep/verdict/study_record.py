"""What a finished study has found. Its file, study.json, has these fields under these names.

A field with a default may be absent from a record that an older release wrote.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from sweep.campaign.config.reading import Average
from sweep.campaign.keys.classes import Bounds
from sweep.store.atomic import replacing
from sweep.store.campaigns import Campaign
from sweep.verdict.sizes import Paired

FAILED_SCORE = 3.0  # the score of a candidate that fails

Estimates = Sequence[float | None]  # None where a constraint allows no setting
Tested = Mapping[str, Sequence[str]]  # by side, the keys of its runs in the held-out test, pair by pair
# Sides, besides the defaults.
WINNER = "winner"
EARLIER = "earlier winner"
FOR_ALL = "one for all"


@dataclass(frozen=True)
class Change:
    default: Any
    tuned: Any


@dataclass(frozen=True)
class HeldOutTest:
    """The winner against the defaults: which runs were made, and the verdict on them."""

    first_seed: int = 0  # seeds rise from pair to pair, and those of training are all lower
    pairs: int | None = None  # that both finished in the study's time; None for all that are stored
    lost: Sequence[str] = ()  # the training instances that the defaults solve, and the winner does not
    word: str | None = None
    paired: Paired | None = None  # None if nothing could be compared
    unit: str = "instance"  # or "run", with too few instances
    instances: int = 0
    runs: int = 0  # of each side, without those on instances that have no solution
    failed: tuple[int, int] = (0, 0)  # of the winner's, and of the defaults'

    @property
    def was_held(self) -> bool:
        return bool(self.pairs or self.paired)


@dataclass(frozen=True)
class Undoing(Paired):
    """The winner with some parameters back at their defaults, against the winner."""

    undone: Sequence[str]
    failed: int = 0
    runs: int = 0


@dataclass(frozen=True)
class OperatorUse:
    operator: str
    role: str
    calls: int
    bests: int  # the calls that found a new best solution
    success: float  # new bests for each call, as a multiple of its role's
    learned: float | None  # its mean weight during the runs, as a multiple of its role's
    advice: str = "cannot tell"  # only older records say keep or drop; an ablation answers that


@dataclass(frozen=True)
class TradeOff:
    """A setting's time, and its change of loss from the defaults."""

    setting: str
    seconds: float
    difference: float
    per_cent: float | None
    on_front: bool = False
    changes: Mapping[str, Any] | None = None  # from the defaults; None in a record of an older release

    def size(self, in_per_cent: bool) -> float:
        return self.per_cent if in_per_cent and self.per_cent is not None else self.difference


@dataclass(frozen=True)
class Trial:
    trial: str
    score: float | None
    runs: int


@dataclass(frozen=True)
class Promotion:
    trial: str
    at: int  # the runs spent by then


@dataclass(frozen=True)
class Effect:
    """One parameter's estimated effect. A range runs from 0 to 1, and a choice is its position in the list."""

    name: str
    is_list: bool
    grid: Sequence[float]
    values: Sequence[Any]  # at the points of the grid
    effect: Estimates
    candidates: Sequence[float]
    failing: Sequence[float]  # the candidates that had a failed run
    default: float
    winner: float


@dataclass(frozen=True)
class Interaction:
    between: tuple[int, int]  # positions among the landscape's parameters
    scores: Sequence[Estimates]
    share: float  # of the joint effect, that neither has alone


@dataclass(frozen=True)
class Landscape:
    """The important parameters, and a sample of the candidates. Losses are against the winner."""

    parameters: Sequence[Effect]
    expected: Sequence[float]
    scores: Sequence[float]
    interaction: Interaction | None
    is_per_cent: bool


@dataclass(frozen=True)
class Start:
    """The earlier winner that a study started from."""

    name: str
    trained: Sequence[str] | None  # the digests and sources of the instances that chose it, if those are known
    runs: int  # of the earlier study, that guided this one
    changes: Mapping[str, Change] = field(default_factory=dict)  # unless it has a setting for each class or case
    altered: Sequence[str] = ()  # the parameters in which it could not be kept as it was
    has_won: bool = False  # whether it is this study's winner too
    tested: Tested = field(default_factory=dict)
    word: str | None = None  # the verdict on this study's winner against it


@dataclass(frozen=True)
class BestRange:
    """Where the model puts a parameter's best value. Positions are as in `Effect`."""

    values: Sequence[Any]  # the two ends of a range, or the choices that may be best
    positions: Sequence[float]
    winner: float


@dataclass(frozen=True)
class Scale:
    """Values along a parameter's range, or all its choices."""

    is_list: bool
    positions: Sequence[float]
    values: Sequence[Any]


@dataclass(frozen=True, kw_only=True)
class CaseRecord:
    name: str
    file: str  # the name of its winner's
    value: Any = None  # of the parameter
    bounds: Bounds = field(default_factory=Bounds)  # of the attribute
    winner: str
    changes: Mapping[str, Change]
    training: Sequence[str]
    test: Sequence[str]
    tested: Tested = field(default_factory=dict)  # a winner's side has the name of its case
    lost: Sequence[str] = ()
    is_solved: bool = True  # whether any of its training runs found a solution
    improved: bool = False
    ranges: Mapping[str, BestRange] = field(default_factory=dict)
    edges: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Cases:
    """Those of `for_each`. The study's own `winner` is then the one setting for all of them."""

    by: str
    is_attribute: bool
    cases: Sequence[CaseRecord]
    scales: Mapping[str, Scale]
    answer: str | None = None  # to whether one setting is enough

    @property
    def estimated(self) -> list[str]:
        """The parameters that have a best range in some case, from the one that matters most."""
        return [name for name in self.scales if any(name in case.ranges for case in self.cases)]


@dataclass(frozen=True, kw_only=True)
class StudyRecord:
    winner: str
    changes: Mapping[str, Change]
    switches: str | None = None  # the winner as an irace runner or a SMAC wrapper is given it
    improved: bool = False
    verdict: HeldOutTest
    average: Average = "relative"
    measured: str = "objective"
    maximise: bool
    deterministic: bool = False
    design: str | None = None  # a hash of all that the study was asked, unless an older release finished it
    runs: int  # that it asked for
    stored_runs: int | None = None  # of those, the ones that the store had at its end
    failures: str | None = None  # a hash of which of those had failed
    trials: int
    out_of_time: bool
    training: Sequence[str]
    test: Sequence[str]
    training_met: int | None = None  # how many training instances the winner was run on
    importance: Mapping[str, float]
    edges: Mapping[str, str] = field(default_factory=dict)  # the changes at the "lower" or "upper" end of their range
    landscape: Landscape | None = None
    operators: Sequence[OperatorUse] = ()
    ablation: Sequence[Undoing]
    inseparable: Sequence[str] = ()  # the changes that cannot be undone without breaking a constraint
    pareto: Sequence[TradeOff]
    progress: Sequence[Trial]
    promotions: Sequence[Promotion]
    start: Start | None = None
    for_each: Cases | None = None

    @property
    def winners(self) -> list[str]:
        """The labels of its winner, or of those of its cases."""
        return [case.winner for case in self.for_each.cases] if self.for_each else [self.winner]

    def keys_of_other_tests(self) -> list[str]:
        """Of the runs that have judged its cases, or its winner against an earlier one."""
        tests = [one.tested for one in (self.start, *(self.for_each.cases if self.for_each else ())) if one]
        return sorted({key for tested in tests for keys in tested.values() for key in keys})


def is_shown_in_per_cent(average: Average, rows: Sequence[Paired | TradeOff]) -> bool:
    """Whether these rows of a record are shown by their relative change, and not by their difference."""
    return average == "relative" and all(row.per_cent is not None for row in rows)


def read_study(campaign: Campaign) -> StudyRecord:
    try:
        return _reader().validate_python(json.loads(campaign.study_file.read_text()))
    except (OSError, ValueError):
        raise campaign.damaged(campaign.study_file, "tune") from None


def write_study(campaign: Campaign, study: StudyRecord) -> None:
    fields = asdict(study)
    for name in ("switches", "start", "for_each"):
        if fields[name] is None:
            del fields[name]
    with replacing(campaign.study_file) as draft:
        draft.write_text(json.dumps(fields, indent=1) + "\n")


@cache
def _reader() -> TypeAdapter[StudyRecord]:
    return TypeAdapter(StudyRecord)

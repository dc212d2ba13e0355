"""`equal_time`: scaling one parameter, such as the iterations, so that settings take equally long."""

import math
import random
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from pydantic import ValidationError

from sweep.campaign.config.reading import Config
from sweep.campaign.instances.instance import Instance
from sweep.campaign.keys.runs import Run, Setting
from sweep.campaign.loss.measure import Facts, Measure
from sweep.campaign.loss.status import Status
from sweep.code.found import FoundSolver
from sweep.files.model import alternatives
from sweep.messages.errors import InputError, suggest

CALIBRATION = "calibration"  # the label of its runs
WIDEST_FACTOR = 100  # by which a value is scaled up or down

_ROUNDS = 3
_PAIRS = 12  # of instance and seed, in a round
_ROUNDS_FROM_A_GUESS = 2
_MOST_PAIRS = 40
_CLOSE_ENOUGH = 0.03  # in the logarithm of a ratio of times
_SMALLEST_STEP = 0.3  # in the logarithm of the value, that shows how the time follows it
_ELASTICITIES = (0.3, 1.5)  # the least and the most that the time is taken to grow with the value
LEAST_ELASTICITY = 0.15  # below which no scaling can make times equal
_RETREAT = 0.8  # the power to which a factor is taken that the solver refuses
_FEWEST_TO_TRIM = 5  # pairs, of which the two with the most extreme ratios are then left out
_FIRST_SEED = 10**9  # beyond those that campaigns and studies count up to

MakeRuns = Callable[[Sequence[Run]], Sequence[Facts]]


def check_equal_time(config: Config, settings: Sequence[Setting], per_instance: Collection[str]) -> None:
    """Raises unless the parameter can be scaled in each setting whose solver has it."""
    if (name := config.settings.equal_time) is None:
        return
    complaint = None
    having = [setting for setting in settings if name in type(setting.params).model_fields]
    if not having:
        known = {other for setting in settings for other in type(setting.params).model_fields}
        complaint = f"is {name}, which is no parameter of the solver. {suggest(name, sorted(known))}"
    elif config.measure.kind != "objective":
        complaint = (
            f"cannot go with measure: {config.measure.kind}, which counts the time itself. Remove one of the two."
        )
    elif name in per_instance:
        complaint = f"is {name}, which per_instance sets too. Remove one of the two."
    elif not all(type(value := budget_of(setting, name)) in (int, float) and value > 0 for setting in having):
        complaint = f"is {name}, which must then be a number above 0. Give it one in params."
    if complaint:
        raise config.document.error(("equal_time",), complaint)


def require_elastic(config: Config, elasticity: float) -> None:
    """Raises if the time hardly follows the parameter. `elasticity` is the slope between their logarithms."""
    if elasticity < LEAST_ELASTICITY:
        raise config.document.error(
            ("equal_time",),
            f"is {config.settings.equal_time}, but doubling that makes a run only {2**elasticity:.2f} times as long. "
            "Name the parameter that sets the length of a run, or raise it until the search outweighs the start-up.",
        )


def budget_of(setting: Setting, parameter: str) -> float:
    return getattr(setting.params, parameter)


def scaled(setting: Setting, parameter: str, factor: float, others: Mapping[str, object] | None = None) -> Setting:
    """The setting with the parameter multiplied, to three digits, or by as much as its solver allows.

    Any `others` change too. Raises ValidationError if the solver refuses those.
    """
    value = budget_of(setting, parameter)
    kinds = alternatives(type(setting.params).model_fields[parameter].annotation)
    is_whole = float not in kinds and isinstance(value, int)
    factor = min(max(factor, 1 / WIDEST_FACTOR), WIDEST_FACTOR)
    while abs(math.log(factor)) > _CLOSE_ENOUGH / 2:
        wanted = float(f"{value * factor:.3g}")
        try:
            return changed(setting, {**(others or {}), parameter: max(1, round(wanted)) if is_whole else wanted})
        except ValidationError:
            if others:
                return scaled(changed(setting, others), parameter, factor)
            factor **= _RETREAT
    return changed(setting, others) if others else setting


def changed(setting: Setting, values: Mapping[str, object]) -> Setting:
    """The setting with these values on every instance. Raises ValidationError if its solver refuses them."""
    with setting.solver.imports:
        params = type(setting.params).model_validate({**dict(setting.params), **values})
    return replace(setting, params=params, classes=setting.classes.without(values) if setting.classes else None)


def time_of(run: Facts, measure: Measure) -> float | None:
    """What a run with a solution took on the config's clock. Any other run says nothing of the time that one takes."""
    if run.status != Status.OK:
        return None
    if run.clocked is None or not run.clocked >= 0:
        raise InputError(
            f"equal_time goes by the clock {measure.clock}, but a run reported no such number. "
            "Set timing.clock to one of the solver's metrics, or to wall or cpu."
        )
    return run.clocked or None


class _Probe(NamedTuple):
    """A setting's time at one value. Both are logarithms, and the time is over the reference's."""

    value: float
    time: float


def calibrate(
    make_runs: MakeRuns,
    config: Config,
    reference: Setting,
    settings: Sequence[Setting],
    instances: Mapping[FoundSolver, Sequence[Instance]],
    runs: int | None = None,
) -> list[Setting | None]:
    """Each setting, scaled to take as long as the reference on these instances. None if they solve no run in common.

    They run side by side on seeds of their own, so that all meet the machine in the same state. The seeds follow from
    the settings, so a calibration that is taken again finds its runs in the store, and comes to the same values.
    Settings that are about right already can be given a number of `runs` in all.
    """
    parameter = config.settings.equal_time
    assert parameter
    rng = random.Random(" ".join(setting.digest for setting in (reference, *settings)))
    by_name = {solver: {one.name: one for one in group} for solver, group in instances.items()}
    pairs = _pairs([name for name in by_name[reference.solver] if all(name in own for own in by_name.values())], rng)
    measured = set()
    current = list(settings)
    probes: dict[int, list[_Probe]] = {index: [] for index in range(len(settings))}  # of those not yet settled
    rounds, pairs_a_round = _ROUNDS, _PAIRS
    if runs is not None:
        rounds = _ROUNDS_FROM_A_GUESS
        pairs_a_round = min(runs // (rounds * (1 + len(settings))), _MOST_PAIRS)
    for _ in range(rounds):
        if not probes or not pairs_a_round:
            break
        own_pairs = [next(pairs) for _ in range(pairs_a_round)]
        sides = [reference, *(current[index] for index in probes)]
        by_side = [[side.run(by_name[side.solver][name], seed) for name, seed in own_pairs] for side in sides]
        baseline, *times = _times(make_runs, config, by_side, rng)
        for index, own in zip(list(probes), times, strict=True):
            if (ratio := _log_ratio(own, baseline)) is None:
                continue
            measured.add(index)
            if abs(ratio) < _CLOSE_ENOUGH:
                del probes[index]
                continue
            probes[index].append(_Probe(math.log(budget_of(current[index], parameter)), ratio))
            factor = math.exp(_next_value(probes[index])) / budget_of(settings[index], parameter)
            current[index] = scaled(settings[index], parameter, factor)
    return [setting if index in measured else None for index, setting in enumerate(current)]


def _pairs(names: Sequence[str], rng: random.Random) -> Iterator[tuple[str, int]]:
    if not names:
        raise InputError("equal_time needs an instance that all the solvers have. Give them the same instances.")
    while True:
        for name in rng.sample(sorted(names), len(names)):
            yield name, _FIRST_SEED + rng.randrange(_FIRST_SEED)


def _times(
    make_runs: MakeRuns, config: Config, runs: Sequence[Sequence[Run]], rng: random.Random
) -> list[list[float | None]]:
    """The time of each run, by setting and pair. The settings meet each pair in a random order."""
    batch = [run for on_pair in zip(*runs, strict=True) for run in rng.sample(on_pair, len(on_pair))]
    facts = dict(zip((run.key for run in batch), make_runs(batch), strict=True))
    return [[time_of(facts[run.key], config.measure) for run in own] for own in runs]


def _log_ratio(times: Sequence[float | None], baseline: Sequence[float | None]) -> float | None:
    """Of the summed times, over the pairs that both solved. A run that the machine held up does not decide it."""
    pairs = [(own, other) for own, other in zip(times, baseline, strict=True) if own and other]
    pairs.sort(key=lambda pair: pair[0] / pair[1])
    if len(pairs) >= _FEWEST_TO_TRIM:
        pairs = pairs[1:-1]
    return math.log(sum(own for own, _ in pairs) / sum(other for _, other in pairs)) if pairs else None


def _next_value(probes: Sequence[_Probe]) -> float:
    """The logarithm of the value at which the time is expected to equal the reference's."""
    first, last = probes[0], probes[-1]
    elasticity = 1.0
    if abs(last.value - first.value) >= _SMALLEST_STEP:
        least, most = _ELASTICITIES
        elasticity = min(max((last.time - first.time) / (last.value - first.value), least), most)
    # Probes that are near each other differ mostly by noise, and so are averaged.
    near = [probe for probe in probes if abs(probe.value - last.value) < _SMALLEST_STEP / 2]
    return sum(probe.value - probe.time / elasticity for probe in near) / len(near)

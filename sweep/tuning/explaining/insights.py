"""What the study has learnt of the winner's changes. None of it bears on the verdict."""

from collections.abc import Mapping, Sequence

from sweep.programs.runners.solver import RunnerSolver
from sweep.tuning.design.space import Space, Values
from sweep.tuning.proposing.surrogate import Surrogate, on_one_thread
from sweep.verdict.sizes import Paired
from sweep.verdict.statistics import Interval
from sweep.verdict.study_record import Undoing

_EDGE = 0.02  # of a range


@on_one_thread
def carried(space: Space, model: Surrogate | None, values: Values) -> dict[str, float]:
    """For each of these values that is a change, its share of what the model expects their undoing to lose."""
    names = list(space.changes(values))
    if not (model and names):
        return dict.fromkeys(names, 1 / max(1, len(names)))
    rises, _ = model.contrasts(model.encoding.undone(values, names), model.encoding.encode(values)[None])
    return _shares(dict(zip(names, rises.clip(0).tolist(), strict=True)))


def importance(expected: Mapping[str, float], test: Paired, undoings: Sequence[Undoing]) -> dict[str, float]:
    """Each change's share of the gain. The expected one is moved to within a standard error of the measured one."""
    has_ratios = all(row.per_cent for row in (test, *undoings) if row.difference)
    is_tied = test.difference is not None and not test.difference.mean

    def size(row: Paired) -> Interval:
        return (row.second if is_tied else row.size(has_ratios)) or Interval(0, 0, 0)

    gain = max(abs(size(test).mean), sum(max(0, size(row).mean) for row in undoings)) or 1
    losses = {name: share * gain for name, share in expected.items()}
    for row in undoings:
        mean, low, high = vars(size(row)).values()
        error = 0 if low is None else (high - low) / 4
        own = {name: losses.get(name, 0) for name in row.undone}
        lost = max(0, mean - error, min(sum(own.values()), mean + error)) if row.difference else gain  # all failed
        shares = _shares(own) or dict.fromkeys(own, 1 / len(own))
        losses |= {name: lost * share for name, share in shares.items()}
    return _shares(losses)


def at_edges(space: Space, values: Values) -> dict[str, str]:
    """The changes that lie at the "lower" or "upper" end of a range that could be widened."""
    is_from_a_file = isinstance(space.baseline.solver.solver, RunnerSolver)  # whose ranges are also its limits
    edges = {}
    for name, value in space.changes(values).items():
        own = space.dimensions[name]
        if own.choices or value is None or _EDGE < own.position(value) < 1 - _EDGE:
            continue
        is_upper = own.position(value) > _EDGE
        end = own.high if is_upper else own.low
        beyond = end + (1 if is_upper else -1) * own.resolution(end)
        if is_from_a_file or space.legal(values | {name: beyond}):
            edges[name] = "upper" if is_upper else "lower"
    return edges


def _shares(sizes: Mapping[str, float]) -> dict[str, float]:
    total = sum(sizes.values())
    return {name: round(size / total, 6) for name, size in sizes.items()} if total else {}

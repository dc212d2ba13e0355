"""How many challengers race at once. A study chooses that at its first start and keeps it, so that it repeats."""

from sweep.tuning.accounting.shares import shares
from sweep.tuning.design.design import NARROW, Design

_FEW_WORKERS = 4  # on up to this many, every study is narrow
_A_WORKER = 2  # runs, so that none waits while the tuner thinks
_FEWEST_WAVES = 10  # of challengers that a race must have room for, since each learns only from those before it


def choose_width(design: Design, workers: int) -> int:
    if design.options.parallel:
        return design.options.parallel
    if workers <= _FEW_WORKERS:
        return NARROW
    return max(NARROW, min(_A_WORKER * workers, _widest(design)))


def why_idle(design: Design, workers: int) -> str | None:
    """A warning, if the race is too narrow for these workers."""
    if workers <= _FEW_WORKERS or design.width >= workers:
        return None
    wanted = _A_WORKER * workers
    if design.options.parallel:
        reason = f"tune.parallel says so. Remove it, or raise it to {wanted:,}"
    elif design.width >= _widest(design):
        reason = "a wider race would spend this budget before it had learnt anything. Raise tune.runs to use them all"
    else:
        reason = f"this study began on fewer workers. To begin it anew on these, set tune.parallel to {wanted:,}"
    return f"Some of the {workers:,} workers will be idle. Only {design.width:,} candidates race at a time: {reason}."


def _widest(design: Design) -> int:
    return shares(design, design.options.runs or 10**9)["race"] // (_FEWEST_WAVES * len(design.each_case))

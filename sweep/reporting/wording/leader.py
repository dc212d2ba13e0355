"""Which setting of an unfinished campaign is ahead. That is no verdict."""

from sweep.messages.wording import counted
from sweep.verdict.results import MISSING, Results


def leader_of(results: Results) -> str | None:
    """By mean rank over the pairs of instance and seed that every setting has finished, in words."""
    runs = results.runs[results.runs["status"] != MISSING]
    is_complete = runs.groupby(["instance", "seed"])["arm"].transform("nunique") == len(results.arms)
    shared = runs[is_complete & runs["instance"].isin(results.instances)]
    if shared.empty:
        return None
    ranks = shared.groupby(["instance", "seed"])["loss"].rank()
    arm = ranks.groupby(shared["arm"]).mean().idxmin()
    solved = shared[(shared["arm"] == arm) & (shared["status"] == "ok")]
    if solved.empty:
        return None
    name = results.measure.name
    mean = f"mean {name} {solved['objective'].mean():.6g} over {counted(len(solved), 'run')}"
    if len(results.arms) > 1:
        return f"{results.arms[arm].label}, with {mean}"
    best = solved.loc[solved["loss"].idxmin()]
    return f"{name} {best['objective']:.6g} on {best['instance']} with seed {best['seed']}; {mean}"

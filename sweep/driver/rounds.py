"""Making the runs of a comparison that stops early. Workers never wait for a look: they go on with the next round."""

from collections.abc import Callable

import pyarrow as pa

from sweep.campaign.plan import Plan
from sweep.campaign.rounds import runs_in_rounds
from sweep.driver.failures import FailureWatch
from sweep.driver.progress import Progress
from sweep.store.supply import Supply
from sweep.verdict.comparison import course_of
from sweep.verdict.results import MISSING, Results

_RUNS_A_PLACE = 3  # that are under way, so that there is work while a look is taken


def needed_members(results: Results, members: pa.Table) -> pa.Table:
    """Without the runs that come after a setting has stopped."""
    course = course_of(results)
    own = results.runs[~results.runs["is_foreign"]]
    return members.filter(pa.array(own["slot"] < own["arm"].map(course.ends).fillna(course.slots), pa.bool_()))


def make_rounds(
    plan: Plan, supply: Supply, load: Callable[[], Results], progress: Progress, watch: FailureWatch
) -> None:
    """`load` gives the results so far."""
    queue = runs_in_rounds(plan)
    started: set[str] = set()
    while (course := course_of(results := load())).awaited:
        missing = results.runs[(results.runs["status"] == MISSING) & ~results.runs["arm"].isin(course.ends)]
        wanted = set(missing["key"])
        awaited = set(missing.loc[missing["slot"] < course.awaited, "key"])
        progress.expect(len(wanted))
        pace = 0
        while awaited:
            places = supply.pool().places()
            # Quick runs travel in batches. A single worker has none to wait for, and so makes no run in vain.
            room = 1 if places == 1 else _RUNS_A_PLACE * max(places, pace)
            while supply.under_way < room and (run := next(queue, None)):
                if run.key in wanted and run.key not in started:
                    started.add(run.key)
                    supply.submit(run)
            finished = supply.collect(timeout=0.5)
            pace = len(finished)
            awaited -= {run.key for run, _ in finished}
            progress.advance(len(finished), sum(plan.config.measure.is_failure(one.status) for _, one in finished))
            for run, result in finished:
                watch.note(run, result.status, result.error)
            if not supply.under_way and not finished:
                return  # only another command's doing can leave a look without its runs
        supply.save()

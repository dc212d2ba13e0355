"""Getting a batch of runs: what the store has is read, and the rest is made."""

from collections.abc import Callable, Sequence

import pyarrow as pa

from sweep.campaign.keys.runs import Run
from sweep.campaign.loss.measure import Facts, Measure
from sweep.driver.progress import Progress
from sweep.store.facts import stored_facts
from sweep.store.supply import Supply


def get_batch(
    supply: Supply,
    runs: Sequence[Run],
    measure: Measure,
    progress: Progress,
    after_each_look: Callable[[], None] = lambda: None,
) -> list[Facts]:
    """Waits for all of these runs. They are read back from the store, so a resumed command sees just the same."""
    distinct = {run.key: run for run in runs}
    stored = supply.store.keys()
    for run in distinct.values():
        progress.skip() if run.key in stored else supply.submit(run)
    while supply.under_way:
        finished = supply.collect(timeout=0.5)
        progress.advance(len(finished), sum(measure.is_failure(result.status) for _, result in finished))
        after_each_look()
    supply.save()
    facts = stored_facts(supply.store, pa.array(list(distinct), pa.string()), measure)
    return [facts[run.key] for run in runs]

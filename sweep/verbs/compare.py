"""Run variants on the same instances and seeds, and say which differ."""

import pyarrow as pa

from sweep.driver.campaigns import complete, complete_comparison, warned_of_failures
from sweep.driver.options import taking
from sweep.driver.preparing import prepare_comparison
from sweep.driver.request import CampaignRequest
from sweep.reporting.tables.campaign import contrasts


@taking(CampaignRequest)
def compare(request: CampaignRequest) -> pa.Table:
    """Run variants on the same instances and seeds, and say which is better.

    Returns:
        A row for each setting against its baseline, with the verdict. A dry run and a shard return what those of
        `run` do.
    """
    prepared = prepare_comparison(request)
    if request.dry_run:
        return prepared.counts()
    if request.share:
        return warned_of_failures(complete(prepared, "comparison"), prepared)
    runs, results, comparison = complete_comparison(prepared)
    warned_of_failures(runs, prepared)
    return contrasts(results, comparison).as_arrow()

"""Run a campaign: execute what the store lacks, and mirror it to MLflow."""

import logging

import pyarrow as pa

from sweep.driver.campaigns import complete, warned_of_failures
from sweep.driver.options import taking
from sweep.driver.preparing import prepare
from sweep.driver.request import CampaignRequest

log = logging.getLogger("sweep")


@taking(CampaignRequest)
def run(request: CampaignRequest) -> pa.Table:
    """Run a campaign: every combination of instances, seeds and parameters that the store lacks.

    Returns:
        The runs, as `export` gives them; a shard returns its own. A dry run returns one row: `name`, `runs`, `stored`
        and `to_run`.
    """
    prepared = prepare(request)
    return prepared.counts() if request.dry_run else warned_of_failures(complete(prepared), prepared)

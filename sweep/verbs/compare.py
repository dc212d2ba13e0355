"""Run variants on the same instances and seeds, and say which differ."""

import pyarrow as pa

from sweep.driver.campaigns import complete_comparison, prepare_comparison, warned_of_failures
from sweep.driver.options import taking
from sweep.driver.request import Request
from sweep.reporting.tables.campaign import contrasts


@taking(Request)
def compare(request: Request) -> pa.Table:
    """Run variants on the same instances and seeds, and say which is better.

    Returns:
        A row for each setting against its baseline, with the verdict. A dry run returns what that of `run` does.
    """
    prepared = prepare_comparison(request)
    if request.dry_run:
        return prepared.counts()
    runs, results, comparison = complete_comparison(prepared)
    warned_of_failures(runs, prepared)
    return contrasts(results, comparison).as_arrow()

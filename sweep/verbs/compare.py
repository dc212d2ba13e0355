"""Run variants on the same instances and seeds, and say which differ."""

import pyarrow as pa

from sweep.analyse.comparison import Comparison, compare_arms
from sweep.analyse.results import Results, load_results
from sweep.analyse.tables import contrasts
from sweep.store.campaigns import Campaign
from sweep.verbs.options import taking
from sweep.verbs.request import Request
from sweep.verbs.run import Prepared, complete, prepare, warned_of_failures


@taking(Request)
def compare(request: Request) -> pa.Table:
    """Run variants on the same instances and seeds, and say which is better.

    Returns:
        A row for each setting against its baseline, with the verdict. A dry run returns what that of `run` does.
    """
    prepared = prepare_comparison(request)
    if request.dry_run:
        return prepared.counts()
    warned_of_failures(complete(prepared, "comparison"), prepared)
    return contrasts(*analyse(prepared)).as_arrow()


def prepare_comparison(request: Request) -> Prepared:
    prepared = prepare(request)
    if len(prepared.plan.settings) < 2:
        raise prepared.plan.config.document.error(
            ("variants",),
            "must give at least two settings to compare. Add variants, a grid, or compare: {ablation: true}",
        )
    return prepared


def analyse(prepared: Prepared) -> tuple[Results, Comparison]:
    results = load_results(Campaign(prepared.store, prepared.plan.name))
    return results, compare_arms(results)

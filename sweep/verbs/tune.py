"""Tune a solver's parameters, and judge the winner on instances that tuning never saw."""

import logging
import math
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from sweep.analyse.statistics import FEWEST_UNITS
from sweep.analyse.wording import counted
from sweep.api.errors import EverythingFails
from sweep.api.outcome import OperatorStatistics
from sweep.campaign.instances import tell_what_was_read
from sweep.campaign.runs import Run
from sweep.execute.result import Status
from sweep.store.campaigns import Campaign
from sweep.store.facts import FACT_COLUMNS, stored_traces
from sweep.store.live import Live, announcing
from sweep.store.looks import keep_look
from sweep.store.mirror import is_mirrored, settle_database
from sweep.store.supply import Supply
from sweep.store.views import campaign_runs, write_table
from sweep.tuning.budget import Budget
from sweep.tuning.capping import runs_that_tell
from sweep.tuning.design import Design, make_design
from sweep.tuning.ledger import Candidate, Ledger, Members, OutOfTime
from sweep.tuning.measurements import Measurement
from sweep.tuning.records import Statement, members_table, save_study, state_verdict
from sweep.tuning.released import is_finished_by_release
from sweep.tuning.study import conduct, shares
from sweep.tuning.width import choose_width, why_idle
from sweep.verbs.failures import FailureWatch
from sweep.verbs.mirror import mirrored
from sweep.verbs.options import taking
from sweep.verbs.progress import Progress
from sweep.verbs.request import Request
from sweep.verbs.reuse import Reuse, accounting

log = logging.getLogger("sweep")

_RECORD_SECONDS = 5
_ROWS_AT_ONCE = 10_000


class _Tally(NamedTuple):
    stored: int  # runs
    made: int
    has_executed: bool  # whether any run was started, and MLflow's writer with it


@taking(Request)
def tune(request: Request) -> pa.Table:
    """Search for better parameters, and test the winner on held-out instances.

    Returns:
        The trials, with the winner first. `improved` says whether it beat the defaults. A dry run returns one row,
        with the sizes of the space and of the split, and the budget's shares.
    """
    design, reuse = prepare(request)
    if request.dry_run:
        return pa.Table.from_pylist([outline(design)])
    _, statement, account = complete(request, design, reuse)
    log.info("%s", account)
    return statement.trials


def prepare(request: Request) -> tuple[Design, Reuse]:
    """The study, validated and compared with the store. Nothing is written yet."""
    config = request.read()
    design = make_design(config)
    if request.dry_run:
        tell_what_was_read([*design.training, *design.test])
    reuse = request.reuse(config, is_study=True)
    return design.with_plan(reuse.settle(design.plan)), reuse


def outline(design: Design) -> dict[str, Any]:
    sizes = {"parameters": len(design.space.dimensions), "training": len(design.training), "test": len(design.test)}
    runs = shares(design, design.options.runs) if design.options.runs else {}
    return {"name": design.plan.name, **sizes} | {f"{phase}_runs": count for phase, count in runs.items()}


def complete(request: Request, design: Design, reuse: Reuse) -> tuple[Campaign, Statement, str]:
    """Returns the study's record, its verdict, and a sentence on where its runs came from."""
    reuse.save()
    campaign = Campaign(reuse.store, design.plan.name)
    settle_database(campaign.store)
    keep_look(campaign)  # before its record is written anew
    with ExitStack() as mirror:
        if not request.retry_failed and is_finished_by_release(campaign, design):
            log.warning("Release 0.1.0 finished this study, so its winner stays. To tune anew, give it another name.")
            tally = _Tally(len(campaign.members()), 0, has_executed=False)
        else:
            tally = _conduct(request, design, reuse, campaign, mirror)
        statement = state_verdict(campaign)
        write_table(runs := campaign_runs(campaign), campaign.folder / "runs.parquet")
        if request.mlflow and not tally.has_executed and not is_mirrored(campaign, runs):
            mirror.enter_context(mirrored(campaign))
    return campaign, statement, accounting(tally.stored, tally.made)


def _conduct(request: Request, design: Design, reuse: Reuse, campaign: Campaign, mirror: ExitStack) -> _Tally:
    if len(design.test) < FEWEST_UNITS:
        log.warning(
            "The verdict will speak of the %s alone. It takes %d to say anything of others.",
            counted(len(design.test), "test instance"),
            FEWEST_UNITS,
        )
    for reason in campaign.changes(design.plan):
        log.warning("%s", reason)
    if (request.retry_failed or reuse.has_kept) and campaign.exists():
        campaign.store.discard_failures(campaign.members()["key"].combine_chunks())
    supply = Supply(campaign.store, lambda: request.open_pool(design.plan.config))
    source = _StoredSource(request, design, campaign, supply, mirror)
    with supply, closing(source), announcing(campaign, source.state):
        try:
            findings = conduct(source.widen(), source.ledger, source.budget.runs)
        except EverythingFails:
            source.record()
            raise
    if design.caps_by_quality and not source.has_censored:
        log.warning(
            "Capping ended no run. "
            "It takes a few dozen runs to start, and a solver that reports on one search as it goes: "
            "a function with sweep.report_progress, or a program with a `trace` pattern."
        )
    source.settle_members(findings.out_of_time)
    campaign.store.compact(allowed=4)
    save_study(campaign, design, source.ledger, findings)
    return _Tally(source.from_store, supply.made, source.executed)


def _in_words(candidate: Candidate, design: Design) -> str:
    defaults = design.space.defaults
    changes = [
        f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in candidate.values.items()
        if value != defaults.get(name)
    ]
    return f"{candidate.label} ({', '.join(changes)})" if changes else candidate.label


class _StoredSource:
    """Serves a study from the store, and executes what is not there. Ray and MLflow start with the first such run."""

    def __init__(self, request: Request, design: Design, campaign: Campaign, supply: Supply, mirror: ExitStack) -> None:
        self._request = request
        self._design = design
        self._campaign = campaign
        self._supply = supply
        self._mirror = mirror
        self.ledger = Ledger(self, design)
        self.executed = False
        self.from_store = 0
        self.budget = Budget(design, self.ledger, campaign.folder / "clock.json")
        self._progress = Progress(design.options.runs)
        self._recorded = time.monotonic()
        self._known: dict[str, Measurement] = {}
        self._errors: dict[str, str | None] = {}
        self._stand_ins: dict[str, str] = {}  # by a whole run's key, that of the censored run that served for it
        self._watch = FailureWatch(design.measure)
        self._load()

    def _load(self) -> None:
        design = self._design
        store = self._campaign.store
        stored = store.read("runs", columns=[*FACT_COLUMNS, "solver_version", "error"])
        stored = stored.filter(pc.equal(stored["solver_version"], design.space.baseline.solver.version.name))
        needs_traces = design.measure.needs_trace or design.caps_by_quality
        traces = stored_traces(store, stored["key"].combine_chunks()) if needs_traces else {}
        for batch in stored.to_batches(max_chunksize=_ROWS_AT_ONCE):
            for run in batch.to_pylist():
                self._learn(run["key"], Measurement.of(run, traces.pop(run["key"], []), design), run["error"])

    def _serving(self, run: Run) -> str | None:
        """The key of a known run that tells how this one ends."""
        return next((other.key for other in runs_that_tell(run) if other.key in self._known), None)

    def widen(self) -> Design:
        """The design with the width that this study has had since its first start."""
        is_open = not (self.budget.width or self._design.options.parallel) and self._request.workers is None
        if is_open and not self._workers():
            log.warning("The cluster has no workers yet, so the race is narrow. --workers says how many to ask for.")
        self.budget.width = self.budget.width or choose_width(self._design, self._workers())
        self._design = replace(self._design, width=self.budget.width)
        return self._design

    def _workers(self) -> int:
        given = self._request.workers
        return self._supply.pool().places() if given is None else given

    def request(self, run: Run) -> None:
        if self._serving(run):
            self.from_store += 1
            self._progress.skip()
            return
        if self.budget.is_out_of_time():
            return
        if not self.executed:
            self.executed = True
            self.record()
            if self._request.mlflow:
                self._mirror.enter_context(mirrored(self._campaign))
            if warning := why_idle(self._design, self._workers()):
                log.warning("%s", warning)
        self._supply.submit(run)
        self.budget.note_started()

    def measure(self, run: Run) -> Measurement:
        # Also when the run is there already: collecting is what hands the workers their next runs.
        key = self._serving(run)
        while not self.budget.is_out_of_time():
            self._collect(timeout=0 if key else 0.1)
            if key := key or self._serving(run):
                break
        if not key:
            raise OutOfTime
        known = self._known[key]
        self._watch.note(run, known.status, self._errors.get(key))
        if known.status == Status.CENSORED:
            self._stand_ins[run.capped(None).key] = key
        return known

    def operators(self, runs: Sequence[Run]) -> list[OperatorStatistics]:
        """Always from the store, which rounds the weights, and in a fixed order: so a resumed study sees the same."""
        self._supply.save()
        rows = self._campaign.store.read("operators", pa.array([run.key for run in runs], pa.string()))
        rows = rows.sort_by([(column, "ascending") for column in ("key", "role", "operator")])
        return [OperatorStatistics(**row) for row in rows.drop_columns("key").to_pylist()]

    def _collect(self, timeout: float) -> None:
        finished = self._supply.collect(timeout, deadline=time.time() + self.budget.seconds_left())
        for done, result in finished:
            self._learn(done.key, Measurement.of(vars(result), result.trace, self._design), result.error)
        self._progress.advance(len(finished), sum(self._design.measure.is_failure(one.status) for _, one in finished))
        self.budget.note_finished([result for _, result in finished])
        if self.executed and time.monotonic() > self._recorded + _RECORD_SECONDS:
            self.record()

    def state(self) -> Live:
        estimates = self._progress.seconds_left(), self.budget.seconds_left()
        left = min((one for one in estimates if one is not None and one < math.inf), default=None)
        leader = self.ledger.leader
        return Live(*self._supply.workers, left, _in_words(leader, self._design) if leader else None)

    @property
    def has_censored(self) -> bool:
        return bool(self._stand_ins)

    def members(self) -> Members:
        """The ledger's, under the keys that the store has them by."""
        members = self.ledger.members.items()
        return {key if key in self._known else self._stand_ins.get(key, key): member for key, member in members}

    def settle_members(self, out_of_time: bool) -> None:
        """A run that was asked for, but that the time did not allow, is no part of the study."""
        members = self.members().items()
        self.ledger.members = {key: member for key, member in members if key in self._known or not out_of_time}

    def close(self) -> None:
        self._progress.close()
        self.budget.save()

    def _learn(self, key: str, measurement: Measurement, error: str | None) -> None:
        self._known[key] = measurement
        if error and not self._watch.satisfied:
            self._errors[key] = error

    def record(self) -> None:
        self._campaign.record(self._design.plan, members_table(self.members()), kind="study")
        self._campaign.findings_file.unlink(missing_ok=True)  # the findings of another budget
        self.budget.save()
        self._recorded = time.monotonic()

"""Serving a study's runs from the store, and making those that are not there."""

import logging
import math
import time
from collections import deque
from collections.abc import Collection, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from sweep.api.outcome import OperatorStatistics
from sweep.campaign.keys.runs import Run
from sweep.campaign.loss.status import Status
from sweep.driver.failures import FailureWatch, OutageWatch
from sweep.driver.progress import Progress
from sweep.driver.request import Request
from sweep.execute.pool import Finished
from sweep.execute.result import Result
from sweep.messages.errors import EverythingFails
from sweep.messages.wording import counted
from sweep.store.campaigns import Campaign, Members, members_table
from sweep.store.facts import FACT_COLUMNS, stored_traces
from sweep.store.live import Live
from sweep.store.reuse.deciding import accounting
from sweep.store.supply import Supply
from sweep.store.tables import failed_keys
from sweep.tracking.mirror import mirrored
from sweep.tuning.accounting.budget import Budget
from sweep.tuning.accounting.ledger import Candidate, Ledger, OutOfTime
from sweep.tuning.accounting.measurements import Measurement
from sweep.tuning.design.design import Design
from sweep.tuning.racing.capping import runs_that_tell
from sweep.tuning.racing.width import choose_width, why_idle

log = logging.getLogger("sweep")
_RECORD_SECONDS = 5
_LOOK_SECONDS = 0.005  # between two looks for results, while there is no need to wait for one
_WAIT_SECONDS = 0.1
_ROWS_AT_ONCE = 10_000


def _in_words(candidate: Candidate, design: Design) -> str:
    defaults = design.space.defaults
    changes = [
        f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in candidate.values.items()
        if value != defaults.get(name)
    ]
    return f"{candidate.label} ({', '.join(changes)})" if changes else candidate.label


class StoredSource:
    """Serves a study from the store, and executes what is not there. Ray and MLflow start with the first such run."""

    def __init__(self, request: Request, design: Design, campaign: Campaign, supply: Supply, mirror: ExitStack) -> None:
        self._request = request
        self._design = design
        self._campaign = campaign
        self._supply = supply
        self._mirror = mirror
        self.ledger = Ledger(self, design)
        self.executed = False
        self._from_store = 0
        self.budget = Budget(design, self.ledger, campaign.clock_file)
        self._progress = Progress(design.options.runs)
        self._recorded = time.monotonic()
        self._known: dict[str, Measurement] = {}
        self._errors: dict[str, str | None] = {}
        self._stand_ins: dict[str, str] = {}  # by a whole run's key, that of the censored run that served for it
        self._to_retry: set[str] = set()  # the keys of stored failures, which are made again if the study asks
        self._watch = FailureWatch(design.measure)
        self._outage = OutageWatch()
        self._unread: dict[str, None] = {}  # the keys of the whole runs that have ended, in that order, until measured
        self._foreseen: deque[Run] = deque()
        self._early: set[str] = set()  # the keys of those that were started before they were asked for
        self._looked = -math.inf
        self._load()

    def _load(self) -> None:
        design = self._design
        store = self._campaign.store
        stored = store.read("runs", columns=[*FACT_COLUMNS, "solver_version", "error"])
        stored = stored.filter(pc.field("solver_version").isin(design.space.baseline.solver.version.names))
        if self._request.retry_failed:
            failed = failed_keys(stored)
            self._to_retry = set(failed.to_pylist())
            stored = stored.filter(pc.invert(pc.is_in(stored["key"], failed)))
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
        if run.key in self._early:
            return
        if self._serving(run):
            self._from_store += 1
            self._progress.skip()
            self._unread[run.capped(None).key] = None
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
        self._submit(run)

    def foresee(self, runs: Sequence[Run]) -> None:
        self._foreseen = deque(runs)

    def _submit(self, run: Run) -> None:
        self._discard_failures(run)
        self._supply.submit(run)
        self.budget.note_started()

    def _wait(self) -> None:
        """Waits a little for results. Workers that would be idle meanwhile get the runs that are foreseen."""
        if self.budget.is_out_of_time():
            raise OutOfTime
        while self._foreseen and self._supply.under_way < self._supply.pool().places():
            run = self._foreseen.popleft()
            if not (run.key in self._known or run.key in self._early or run.key in self.ledger.members):
                self._early.add(run.key)
                self._submit(run)
        self._collect(_WAIT_SECONDS)

    def first_finished(self, keys: Collection[str]) -> str:
        while not (key := next((key for key in self._unread if key in keys), None)):
            self._wait()
        return key

    def finish(self) -> None:
        """Waits for the word on an outage, and for the runs that were started early in vain."""
        with suppress(OutOfTime):
            self._foreseen.clear()
            while self._outage.probe or not self._early <= self._known.keys():
                self._wait()

    def _discard_failures(self, run: Run) -> None:
        """Removes the stored failures that this run is to replace."""
        if self._to_retry and (keys := self._to_retry & {other.key for other in runs_that_tell(run)}):
            self._campaign.store.discard_failures(pa.array(sorted(keys), pa.string()))
            self._to_retry -= keys

    def measure(self, run: Run) -> Measurement:
        while not (key := self._serving(run)):
            self._wait()
        # Also when the run is there already: collecting is what hands the workers their next runs.
        if time.monotonic() > self._looked + _LOOK_SECONDS and not self.budget.is_out_of_time():
            self._collect(timeout=0)
        known = self._known[key]
        self._watch.note(run, known.status, self._errors.get(key))
        whole = run.capped(None)
        self._unread.pop(whole.key, None)
        if known.status == Status.CENSORED:
            self._stand_ins[whole.key] = key
        elif known.status == Status.OK:
            self._outage.note_success(whole, known.seconds or 0)
        return known

    def operators(self, runs: Sequence[Run]) -> list[OperatorStatistics]:
        """Reads the statistics from the store, which rounds the weights, so that a resumed study sees the same."""
        self._supply.save()
        rows = self._campaign.store.read("operators", pa.array([run.key for run in runs], pa.string()))
        rows = rows.sort_by([(column, "ascending") for column in ("key", "role", "operator")])
        return [OperatorStatistics(**row) for row in rows.drop_columns("key").to_pylist()]

    def _collect(self, timeout: float) -> None:
        finished = self._supply.collect(timeout, deadline=time.time() + self.budget.seconds_left())
        self._looked = time.monotonic()
        finished = self._without_probe(finished)
        for done, result in finished:
            self._learn(done.key, Measurement.of(vars(result), result.trace, self._design), result.error)
            self._unread[done.capped(None).key] = None
        if probe := self._outage.start_probe():
            self._supply.save()  # so that its first result stands
            self._supply.submit(probe)
        self._progress.advance(len(finished), sum(self._design.measure.is_failure(one.status) for _, one in finished))
        self.budget.note_finished([result for _, result in finished])
        if self.executed and time.monotonic() > self._recorded + _RECORD_SECONDS:
            self.record()

    def _without_probe(self, finished: Sequence[Finished]) -> list[Finished]:
        """The study's own runs among these. Ends the command if the probe shows an outage."""
        is_failure = self._design.measure.is_failure
        own = [(run, result) for run, result in finished if not self._is_probe(run)]
        for run, result in own:
            self._outage.note_made(run.key, is_failure(result.status))
        for run, result in finished:
            if self._is_probe(run):
                self._supply.made -= 1
                if self._outage.end_probe(is_failure(result.status)):
                    self._give_up(run, result)
        return own

    def _is_probe(self, run: Run) -> bool:
        return self._outage.probe is not None and run.key == self._outage.probe.key

    def _give_up(self, probe: Run, result: Result) -> None:
        self._supply.save()
        self._campaign.store.discard_failures(pa.array(self._outage.row, pa.string()))
        raise EverythingFails(
            f"Stopped early: {len(self._outage.row):,} runs in a row failed, and so did one that had worked before. "
            f"That is {probe.instance.name}, seed {probe.seed} ({result.status}):\n"
            f"{result.error or 'It gave no reason.'}\n"
            "Those runs are not stored, and cost no budget. Correct the cause, and run the same command again."
        )

    def state(self) -> Live:
        estimates = self._progress.seconds_left(), self.budget.seconds_left()
        left = min((one for one in estimates if one is not None and one < math.inf), default=None)
        leader = self.ledger.leader
        return Live(*self._supply.workers, left, _in_words(leader, self._design) if leader else None)

    @property
    def has_censored(self) -> bool:
        return bool(self._stand_ins)

    def account(self) -> str:
        supply = self._supply
        account = accounting(self._from_store, supply.made)
        if supply.retried:
            retried = counted(len(supply.retried), "run")
            account += f" After a failure, {retried} had another try: {supply.recovered:,} then succeeded."
        return account

    def members(self) -> Members:
        """The ledger's runs, under the keys that the store has them by."""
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
        self._campaign.study_file.unlink(missing_ok=True)  # the findings of another budget
        self._campaign.record(self._design.plan, members_table(self.members()), kind="study")
        self.budget.save()
        self._recorded = time.monotonic()

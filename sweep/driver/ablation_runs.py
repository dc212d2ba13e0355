"""Serving an ablation's batches from the store, and keeping the clock of its budget."""

import json
import math
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack

import pyarrow as pa

from sweep.ablation.design.reading import Design
from sweep.campaign.keys.runs import Run
from sweep.campaign.loss.measure import Facts
from sweep.driver.batches import get_batch
from sweep.driver.progress import Progress
from sweep.driver.request import Request
from sweep.store.atomic import replacing
from sweep.store.campaigns import Campaign, Members, members_table
from sweep.store.live import Live
from sweep.store.reuse.deciding import accounting
from sweep.store.supply import Supply
from sweep.tracking.mirror import mirrored
from sweep.verdict.results import attributes_by_instance

_CAUTION = 0.85  # a batch waits for its slowest run, and test instances may be slower
_SAVE_SECONDS = 5
_PACE_RUNS = 20  # after which the pace is known
_SHORTEST_RUN = 0.005  # seconds that any run is taken to cost until then


class Clock:
    """It is kept in a file, with each estimate that it has given. So a resumed ablation repeats its decisions."""

    def __init__(self, campaign: Campaign, design: Design) -> None:
        self._file = campaign.clock_file
        self._design = design
        self._digest = design.digest
        try:
            saved = json.loads(self._file.read_text())
            saved = saved if saved["study"] == self._digest else {}
        except (OSError, ValueError, KeyError, TypeError):
            saved = {}
        self._estimates: list[float] = saved.get("estimates", [])
        self._asked = 0
        self._seconds: float = saved.get("seconds", 0.0)
        self._made: int = saved.get("made", 0)
        self._last: float | None = None  # it counts from the first result on, after Ray and any compiling
        self._saved_at = time.monotonic()
        self.solver_time = 0.0

    def note(self, made: int) -> None:
        now = time.monotonic()
        if self._last is not None:
            self._seconds += now - self._last
            self._made += made
        if made or self._last is not None:
            self._last = now
        if now > self._saved_at + _SAVE_SECONDS:
            self.save()

    def seconds_left(self) -> float:
        return (self._design.options.seconds or math.inf) - self._seconds

    def runs_in_time(self, seconds_a_run: float) -> float:
        """At the pace so far or, until that is known, at one run after another."""
        if self._asked == len(self._estimates):
            pace = self._made / self._seconds if self._made >= _PACE_RUNS else 1 / seconds_a_run
            self._estimates.append(_CAUTION * pace * max(0.0, self.seconds_left()))
            self.save()
        self._asked += 1
        return self._estimates[self._asked - 1]

    def save(self) -> None:
        options = self._design.options
        state = {
            "study": self._digest,
            "seconds": self._seconds,
            "made": self._made,
            "estimates": self._estimates,
            "solver_time": [self.solver_time, options.solver_seconds],
            "limits": [options.runs, options.time],
        }
        with replacing(self._file) as draft:
            draft.write_text(json.dumps(state))
        self._saved_at = time.monotonic()


class StoredBatches:
    """Ray and MLflow start with the first run that the store lacks."""

    def __init__(self, request: Request, design: Design, campaign: Campaign, supply: Supply, mirror: ExitStack) -> None:
        self.is_mirroring = False
        self._request = request
        self._design = design
        self._campaign = campaign
        self._supply = supply
        self._mirror = mirror
        self._progress = Progress(design.options.runs)
        self._clock = Clock(campaign, design)
        self._members: Members = {}
        self._noted = 0  # of the runs that were made

    def get(self, runs: Sequence[Run], members: Members) -> list[Facts]:
        campaign = self._campaign
        self._members = members
        campaign.ablation_file.unlink(missing_ok=True)  # the findings of another design
        campaign.record(self._design.plan, members_table(members), kind="ablation")
        self._clock.save()
        if self._request.mlflow and not self.is_mirroring and not campaign.store.keys() >= {run.key for run in runs}:
            self._mirror.enter_context(mirrored(campaign))
            self.is_mirroring = True
        facts = get_batch(self._supply, runs, self._design.measure, self._progress, self._note)
        self._clock.solver_time += sum(run.clocked or 0 for run in facts)
        return facts

    def error_of(self, run: Run) -> str | None:
        return self._campaign.store.read("runs", pa.array([run.key]), ["error"])["error"][0].as_py()

    def runs_in_time(self) -> float:
        if self._design.options.seconds is None:
            return math.inf
        seconds = self._read(["seconds"])["seconds"].drop_null().to_pylist()
        return self._clock.runs_in_time(max(sum(seconds) / max(1, len(seconds)), _SHORTEST_RUN))

    def attributes(self) -> Mapping[str, Mapping[str, float | str]]:
        runs = self._read(["key", "attributes"])
        names = [self._members[key][1] for key in runs["key"].to_pylist()]
        return attributes_by_instance(names, runs["attributes"].to_pylist(), self._campaign.manifest())

    def state(self) -> Live:
        estimates = self._progress.seconds_left(), self._clock.seconds_left()
        return Live(*self._supply.workers, min((one for one in estimates if one and one < math.inf), default=None))

    def account(self) -> str:
        return accounting(len(self._members) - self._supply.made, self._supply.made)

    def close(self) -> None:
        self._progress.close()
        self._clock.save()

    def _note(self) -> None:
        self._clock.note(self._supply.made - self._noted)
        self._noted = self._supply.made

    def _read(self, columns: Sequence[str]) -> pa.Table:
        return self._campaign.store.read("runs", pa.array(list(self._members), pa.string()), columns)

"""Before stored runs are used, a few of them are made again. That notices changes which no scan of the code can."""

import logging
import re
import socket
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

from sweep.api import InputError
from sweep.campaign.keys.runs import Run
from sweep.campaign.loss.measure import ITERATIONS, OBJECTIVE, Measure
from sweep.campaign.loss.status import ERRORS, Status
from sweep.code.found import FoundSolver
from sweep.execute.replaying import SLOWDOWN, Replayer
from sweep.execute.result import Result
from sweep.messages.wording import duration
from sweep.store.reuse.checks import Check
from sweep.store.reuse.same_result import ANSWER, Parts, differences, parts_of_result, time_ratio

log = logging.getLogger("sweep")

_START_SECONDS = 4  # beyond the budget, for a process to start and warm up
_CONFIRMING_SECONDS = 5  # for further replays of a run that differs, since chance may give one result several times
_MOST_REPEATS = 40
_CLOCK_TICK = 1.1  # seconds, after which a solver that takes its seed from the clock has another
_TOLERANCE = 1e-9
_TOLERANCE_ELSEWHERE = 1e-5  # for a run from another machine, whose single precision may round another way
_OTHER_SPEED = 3  # a machine's load does not explain this ratio of times
_MEASURABLE_SECONDS = 0.05
_TIME = re.compile(r"(?i)time|sec|cpu|wall|ms$")  # in the name of a metric


class Sample(NamedTuple):
    run: Run  # under its stored key
    row: Mapping[str, Any]  # from the table of runs
    parts: Parts


@dataclass(frozen=True)
class Checker:
    found: FoundSolver
    measure: Measure
    budget: float  # seconds
    earlier: Check
    keep_runs: bool
    is_shard: bool

    def check(self, samples: Sequence[Sample]) -> tuple[Check, InputError | None]:
        """What the store is to know from now on, and the error with which the command must stop, if any."""
        end = time.monotonic() + self.budget + _START_SECONDS
        replays: list[tuple[Sample, Result]] = []
        obstacle = f"making one again took over {duration(self.budget + _START_SECONDS)}"
        failure = None
        with closing(Replayer()) as replayer:
            for sample in samples:
                try:
                    result = replayer.run(sample.run, end - time.monotonic())
                except OSError as error:
                    obstacle = f"no process could be started for it ({error})"
                    break
                if _has_answered(result):
                    replays.append((sample, result))
                elif result.status in ERRORS:
                    failure = str(result.error).partition("\n")[0]
                else:
                    break
            changed = [(one, result) for one, result in replays if self._differs(one, self._expected(one), result)]
            unsteady = self._unsteady(replayer, *changed[0]) if changed else set()
            if unsteady and unsteady.isdisjoint(ANSWER):  # only the clock varies
                changed = [
                    one for one in changed if set(self._differs(one[0], self._expected(one[0]), one[1])) - unsteady
                ]
            if not changed and self.measure.is_timed:
                self._compare_times(replayer, replays)
            if not unsteady.isdisjoint(ANSWER):
                log.warning(
                    "%s does not repeat its results: one run, made several times with one seed, gave different ones. "
                    "So its stored runs cannot be checked. Give it a new `version` when something it reads changes.",
                    self.found.name,
                )
                return Check("unrepeatable"), None
        if failure:
            log.warning("Warning: a stored run of %s fails when it is made again here: %s", self.found.name, failure)
        elif not replays:
            tell_none_checked(self.found, obstacle)
        if changed:
            return self._decide(replays, *changed[0])
        return self.earlier if self.earlier.state == "kept" or not replays else Check(), None

    def _expected(self, sample: Sample) -> Parts:
        accepted = self.earlier.answers if self.earlier.state == "kept" else {}
        return accepted.get(sample.run.key) or sample.parts

    def _judged(self, sample: Sample) -> list[str]:
        """The parts of a result that the measure reads, but for times."""
        measure = self.measure
        if measure.kind == "time" and measure.clock == OBJECTIVE:
            return ["status"]
        count = f"metric {measure.clock}"
        is_count = measure.kind == "time" and count in sample.parts and not _TIME.search(measure.clock)
        has_trace = measure.needs_trace and measure.clock == ITERATIONS and "trace" in sample.parts
        return [*ANSWER, *[count] * is_count, *["trace"] * has_trace]

    def _differs(self, sample: Sample, expected: Parts, result: Result) -> list[str]:
        tolerance = _TOLERANCE if sample.row["host"] == socket.gethostname() else _TOLERANCE_ELSEWHERE
        return differences(expected, parts_of_result(result), self._judged(sample), tolerance)

    def _unsteady(self, replayer: Replayer, sample: Sample, first: Result) -> set[str]:
        """Parts of the new result that do not come every time: also on a slow machine, and in another process."""
        expected = parts_of_result(first)
        unsteady: set[str] = set()
        for repeat in filter(_has_answered, self._repeats(replayer, sample.run, first.seconds or 0)):
            unsteady.update(self._differs(sample, expected, repeat))
            if unsteady.issuperset(self._differs(sample, self._expected(sample), first)):
                break
        return unsteady

    def _repeats(self, replayer: Replayer, run: Run, seconds: float) -> Iterator[Result]:
        began = time.monotonic()
        patience = 2 * seconds + self.budget + _START_SECONDS
        yield replayer.run(run, SLOWDOWN * seconds + patience, is_hindered=True)
        for _ in range(_MOST_REPEATS):
            if time.monotonic() + seconds < began + _CONFIRMING_SECONDS:
                yield replayer.run(run, patience)
        time.sleep(max(0.0, began + _CLOCK_TICK - time.monotonic()))
        with closing(Replayer(hash_seed=1)) as other:
            yield other.run(run, patience)

    def _decide(
        self, replays: Sequence[tuple[Sample, Result]], sample: Sample, result: Result
    ) -> tuple[Check, InputError | None]:
        """The first command stops and asks. The next one is the answer."""
        before = self._expected(sample)
        now = parts_of_result(result)
        part, *_ = self._differs(sample, before, result)
        elsewhere = "" if sample.row["host"] == socket.gethostname() else f" on {sample.row['host']}"
        values = f"the {part} {before.get(part)}{elsewhere}, and now gives {now.get(part)}"
        values = f"another trace{elsewhere} than it gives now" if part == "trace" else values
        finding = (
            f"The results of {self.found.name} have changed. Run {sample.run.key[:12]} ({sample.run.instance.name}, "
            f"seed {sample.run.seed}) had {values}."
        )
        if self.is_shard and not (self.keep_runs and self.earlier.state == "differs"):
            return Check("differs"), InputError(
                f"{finding} The cause may be this machine, an environment variable, a library or a data file. "
                "A shard does not decide for the others, so nothing was changed.\n"
                "To redo all its runs, give the solver a new `version`, and submit the shards again.\n"
                "To keep the stored ones, run the command here once without --shard, which stops with this finding. "
                "Then submit the shards with --keep-runs."
            )
        if self.earlier.state != "differs":
            return Check("differs"), InputError(
                f"{finding} The cause may be an environment variable, a library, a data file, or an edit "
                "that --keep-runs took for harmless. Nothing was changed.\n"
                "To redo all its runs, run the same command again.\n"
                "To keep the stored ones all the same, run it again with --keep-runs."
            )
        if not self.keep_runs:
            return Check("retired"), None
        log.warning("%s The stored runs are kept, as you asked, and new ones will be mixed with them.", finding)
        answers = {
            one.run.key: {name: parts_of_result(own).get(name) for name in self._judged(one)} for one, own in replays
        }
        return Check("kept", answers, time.time()), None

    def _compare_times(self, replayer: Replayer, replays: Sequence[tuple[Sample, Result]]) -> None:
        """Only a warning, since the machine's load may be the cause. So may a process's first run, if it is alone."""

        def ratio_if_far(sample: Sample, result: Result) -> float | None:
            ratio = time_ratio(self.measure, [(sample.row, result)], _MEASURABLE_SECONDS)
            return None if 1 / _OTHER_SPEED < ratio < _OTHER_SPEED else ratio

        for sample, result in replays:
            if sample.row["host"] == socket.gethostname() and ratio_if_far(sample, result):
                again = replayer.run(sample.run, self.budget + _START_SECONDS)
                if _has_answered(again) and (ratio := ratio_if_far(sample, again)):
                    log.warning(
                        "Warning: made again, run %s of %s takes %.2g times as long. Unless the machine's load "
                        "explains that, the stored times are out of date: give the solver a new `version`.",
                        *(sample.run.key[:12], self.found.name, ratio),
                    )
                    return


def tell_none_checked(found: FoundSolver, reason: str) -> None:
    log.warning("None of the stored runs of %s was checked: %s.", found.name, reason)


def _has_answered(result: Result) -> bool:
    """An error may be this machine's, as on a login node, and a timeout the check's own."""
    return result.status not in ERRORS and (result.repeatable or result.status != Status.TIMEOUT)

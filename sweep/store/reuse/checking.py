"""Before stored runs are used, a few of them are made again. That notices changes which no scan of the code can."""

import logging
import math
import socket
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

from sweep.api import InputError
from sweep.campaign.keys.runs import Run
from sweep.campaign.loss.measure import OBJECTIVE, Measure
from sweep.campaign.loss.status import ERRORS, Status
from sweep.code.found import FoundSolver
from sweep.execute.replaying import SLOWDOWN, Replayer
from sweep.execute.result import Result
from sweep.messages.wording import duration
from sweep.store.reuse.checks import Check
from sweep.store.reuse.same_result import ANSWER, Parts, differences, parts_of_result, parts_of_row, time_ratio

log = logging.getLogger("sweep")

_START_SECONDS = 4  # beyond the budget, for a process to start and warm up
_CONFIRMING_SECONDS = 5  # for further replays of a run that differs, since chance may give one result several times
_MOST_REPEATS = 40
_CLOCK_TICK = 1.1  # seconds, after which a solver that takes its seed from the clock has another
_TOLERANCE = 1e-9
_TOLERANCE_ELSEWHERE = 1e-5  # for a run from another machine, whose single precision may round another way
_OTHER_SPEED = 3  # a machine's load does not explain this ratio of times
_MEASURABLE_SECONDS = 0.1


class Sample(NamedTuple):
    run: Run  # under its stored key
    row: Mapping[str, Any]  # from the table of runs


@dataclass(frozen=True)
class Checker:
    found: FoundSolver
    measure: Measure
    budget: float  # seconds
    earlier: Check
    keep_runs: bool

    def check(self, samples: Sequence[Sample]) -> tuple[Check, InputError | None]:
        """What the store is to know from now on, and the error with which the command must stop, if any."""
        end = time.monotonic() + self.budget + _START_SECONDS
        replays: list[tuple[Sample, Result]] = []
        obstacle = f"making one again took over {duration(self.budget + _START_SECONDS)}"
        failure = None
        with closing(Replayer()) as replayer:
            for sample in samples:
                result = replayer.run(sample.run, end - time.monotonic())
                if _has_answered(result):
                    replays.append((sample, result))
                elif result.status in ERRORS:
                    failure = str(result.error).partition("\n")[0]
                else:
                    break
            changed = [(one, result) for one, result in replays if self._differs(one, self._expected(one), result)]
            if changed and not self._is_steady(replayer, *changed[0]):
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
        self._compare_times(replays)
        return self.earlier if self.earlier.state == "kept" or not replays else Check(), None

    def _expected(self, sample: Sample) -> Parts:
        accepted = self.earlier.answers if self.earlier.state == "kept" else {}
        return accepted.get(sample.run.key) or parts_of_row(sample.row)

    def _differs(self, sample: Sample, expected: Parts, result: Result) -> list[str]:
        is_objective_a_time = self.measure.kind == "time" and self.measure.clock == OBJECTIVE
        tolerance = _TOLERANCE if sample.row["host"] == socket.gethostname() else _TOLERANCE_ELSEWHERE
        return differences(expected, parts_of_result(result), ANSWER[:1] if is_objective_a_time else ANSWER, tolerance)

    def _is_steady(self, replayer: Replayer, sample: Sample, first: Result) -> bool:
        """Whether the new result comes every time: also on a slow machine, and later in another process."""
        expected = parts_of_result(first)
        repeats = self._repeats(replayer, sample.run, first.seconds or 0)
        return not any(_has_answered(one) and self._differs(sample, expected, one) for one in repeats)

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
        finding = (
            f"The results of {self.found.name} have changed. Run {sample.run.key[:12]} ({sample.run.instance.name}, "
            f"seed {sample.run.seed}) had the {part} {before.get(part)}{elsewhere}, and now gives {now.get(part)}."
        )
        if self.earlier.state != "differs":
            return Check("differs"), InputError(
                f"{finding} Its code is the same, so look for what else it depends on, such as an environment "
                "variable, a library or a data file. Nothing was changed.\n"
                "To redo all its runs, run the same command again.\n"
                "To keep the stored ones all the same, add --keep-runs."
            )
        if not self.keep_runs:
            return Check("retired"), None
        log.warning("%s The stored runs are kept, as you asked, and new ones will be mixed with them.", finding)
        answers = {one.run.key: {name: parts_of_result(own).get(name) for name in ANSWER} for one, own in replays}
        return Check("kept", answers, time.time()), None

    def _compare_times(self, replays: Sequence[tuple[Sample, Result]]) -> None:
        """Only a warning, since the machine's load may be the cause."""
        if not self.measure.is_timed:
            return
        here = [(sample.row, result) for sample, result in replays if sample.row["host"] == socket.gethostname()]
        ratios = [time_ratio(self.measure, [pair], _MEASURABLE_SECONDS) for pair in here]
        if ratios and (min(ratios) > _OTHER_SPEED or max(ratios) < 1 / _OTHER_SPEED):
            log.warning(
                "Warning: made again, runs of %s take %.2g times as long as the stored ones. Unless the machine's "
                "load explains that, the stored times are out of date: give the solver a new `version`.",
                self.found.name,
                math.prod(ratios) ** (1 / len(ratios)),
            )


def tell_none_checked(found: FoundSolver, reason: str) -> None:
    log.warning("None of the stored runs of %s was checked: %s.", found.name, reason)


def _has_answered(result: Result) -> bool:
    """An error may be this machine's, as on a login node, and a timeout the check's own."""
    return result.status not in ERRORS and (result.repeatable or result.status != Status.TIMEOUT)

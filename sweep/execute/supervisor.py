"""Runs a run in another process, and holds that process and all that it starts to the run's limits."""

import fcntl
import math
import os
import select
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from multiprocessing import Pipe
from pathlib import Path

import psutil

from sweep.api.errors import Unfit
from sweep.api.transcript import Transcript
from sweep.campaign.keys.limits import Limits
from sweep.campaign.loss.status import ERRORS, FAILURES, Status
from sweep.code.found import SolverAddress
from sweep.code.watching.starts import IMPORT_LOG, TRACER
from sweep.execute.orders import REAL_HOME, THREAD_COUNTS, Placed, Task, Workplace
from sweep.execute.result import Result
from sweep.execute.runner import ClockStarts, ClockStops
from sweep.programs.calling import FLOODED, MAX_OUTPUT_BYTES, TIMED_OUT, describe_exit
from sweep.programs.hints import empty_folder_hint

_ATTEMPTS = 2  # the first death may have been the machine's doing
_PIPE_BYTES = 2**18
_TRICKLE_BYTES = 2**12  # after a shorter read, output is left to gather, since waking for each line slows the run
_PAUSE_SECONDS = 0.005
_TAIL_LENGTH = 2000  # of the output that goes into an error message
_CLOCKS_AGREE = 0.9  # a run that took this share of its limit has reached it
# Memory is cheap to read, and the process tree is not.
_LOOK_SECONDS = 0.03
_CENSUS_SECONDS = 0.25
_ATTEND_SECONDS = 0.005

# Is called again and again during a run, with a way to list its processes. It returns True to end the run.
Attend = Callable[[Callable[[], list[psutil.Process]]], bool]


class Supervisor:
    """Keeps a process from run to run, and replaces it when a run has ended it.

    Each Python solver has a process of its own, so that none sees another's modules or threads. Programs share one.
    """

    def __init__(self, workplace: Workplace, echo: bool = False, hash_seed: int = 0) -> None:
        """With `echo`, what solvers print is passed on to standard error."""
        self.workplace = workplace
        self._echo = echo
        self._hash_seed = hash_seed
        self._runners: dict[SolverAddress | None, _Runner] = {}

    def run(self, task: Task, instance: Placed, seed: int, attend: Attend | None = None) -> Result:
        owner = None if task.solver.is_program else task.solver
        for _ in range(_ATTEMPTS):
            if (runner := self._runners.get(owner)) is None or not runner.alive:
                own = Path(self.workplace.folder)
                folder = own if own.is_dir() else Path(task.solver.root + task.solver.folder)
                runner = _Runner(
                    folder if folder.is_dir() else Path.cwd(), task.limits.cpus, self._echo, self._hash_seed
                )
                self._runners[owner] = runner
            result, final = runner.run(task, instance, seed, attend)
            if task.limits.fresh_process and runner.alive:
                runner.end()
            if final:
                break
        return result

    def close(self) -> None:
        for runner in self._runners.values():
            if runner.alive:
                runner.end()


class _Runner:
    def __init__(self, folder: Path, cpus: int, echo: bool, hash_seed: int) -> None:
        (self._channel, channel) = Pipe()
        (self._lifeline, lifeline) = Pipe()
        self._output, output = os.pipe()
        self._pause = _PAUSE_SECONDS if _widen(output) else 0
        environment = os.environ | dict.fromkeys(THREAD_COUNTS, str(cpus)) | {"PYTHONHASHSEED": str(hash_seed)}
        environment.pop(IMPORT_LOG, None)  # the new process keeps a log of its own
        if home := environment.pop(REAL_HOME, None):
            environment["HOME"] = home
        with channel, lifeline, os.fdopen(output, "wb") as printed:
            ends = channel.fileno(), lifeline.fileno()
            subprocess.run(
                [sys.executable, "-P", "-m", "sweep.execute.guard", *map(str, ends)],
                stdin=subprocess.DEVNULL,
                stdout=printed,
                stderr=printed,
                pass_fds=ends,
                cwd=folder,
                env=environment,
                start_new_session=True,
            )
        self._events = select.poll()
        for descriptor in (self._output, self._channel.fileno()):
            self._events.register(descriptor, select.POLLIN)
        self._answers = select.poll()
        self._answers.register(self._channel.fileno(), select.POLLIN)
        self.alive = True
        self._echo = echo
        self._sent: tuple[Task | None, Placed | None] = None, None
        self._printed = Transcript()
        self._leeway = 0.0
        self._family: list[psutil.Process] = []
        self._counted = self._looked = self._started = -math.inf
        try:
            self._guard, self._runner = self._lifeline.recv()
            self._channel.send(sys.path)
        except (EOFError, OSError):
            self.end()
            raise Unfit(f"No process could be started for the runs ({self._text()}). Reinstall railsweep.") from None

    def run(self, task: Task, instance: Placed, seed: int, attend: Attend | None) -> tuple[Result, bool]:
        """The result, and whether another attempt would be pointless."""
        self._printed = Transcript()
        self._started = math.inf
        self._counted = -math.inf
        try:
            self._channel.send(
                (None if task == self._sent[0] else task, None if instance is self._sent[1] else instance, seed)
            )
            self._sent = task, instance
            result = self._await(task, attend)
            if (result.status == Status.TIMEOUT and not result.repeatable) or TIMED_OUT in result.metrics:
                result = self._after_time_limit(result, task.limits)
            final = result.status != Status.CRASHED or not self.alive
        except (EOFError, OSError):
            code = self.end()
            message = (
                f"The process running this {describe_exit(code)}, twice. "
                "Look for a segmentation fault, a call to exit or a lack of memory."
            )
            result = Result(Status.CRASHED, error=message, host=socket.gethostname())
            final = False
        if result.status in FAILURES and (text := self._text()):
            result = replace(result, error=f"{result.error}\nIts last output:\n{text}")
        if result.status in ERRORS and task.solver.is_program:
            folder = Path(task.solver.root + task.solver.folder)
            result = replace(
                result, error=f"{result.error}{empty_folder_hint(task.solver.spec, folder, str(result.error))}"
            )
        if self._printed.size:
            heading = f"{result.output.rstrip()}\n[standard error]\n" if result.output else ""
            result = replace(result, output=heading + self._printed.text())
        return result, final

    def end(self) -> int:
        """Returns the exit code, once the whole tree is gone."""
        self.alive = False
        code = -9
        with self._lifeline, self._channel, suppress(EOFError, OSError):
            if not self._lifeline.poll(0.2 if self._channel.poll() else 0):  # one that is dying may tell us how
                with suppress(OSError):
                    self._lifeline.send("end")
            code = self._lifeline.recv()
        os.set_blocking(self._output, False)
        with suppress(BlockingIOError):
            self._read()
        os.close(self._output)
        return code

    def _await(self, task: Task, attend: Attend | None) -> Result:
        limits = task.limits
        pause = 1000 * _ATTEND_SECONDS if attend else 1000 * _LOOK_SECONDS if limits.are_watched else None
        while True:
            ready = dict(self._events.poll(pause))
            if self._output in ready and self._read() < _TRICKLE_BYTES and self._channel.fileno() not in ready:
                self._answers.poll(1000 * self._pause)
            if self._printed.size > MAX_OUTPUT_BYTES:
                return self._stop(Status.ERROR, FLOODED)
            if self._channel.fileno() in ready:
                answer = self._channel.recv()
                if isinstance(answer, Unfit):
                    raise answer
                if isinstance(answer, ClockStops):
                    self._started = math.inf
                    continue
                if not isinstance(answer, ClockStarts):
                    if self._output in dict(self._events.poll(0)):
                        self._read()
                    return answer
                self._started = time.monotonic()
                self._leeway = answer.leeway
            elif broken := self._broken_limit(limits, task.solver.is_program):
                return self._stop(*broken)
            elif attend and attend(partial(self._charged, is_program=False)):
                return self._stop(Status.TIMEOUT, "")

    def _after_time_limit(self, result: Result, limits: Limits) -> Result:
        """Nothing that the run started may outlive it. A solver's own word that it timed out stays as it is."""
        if not limits.seconds or (result.seconds or 0) < limits.seconds * _CLOCKS_AGREE:
            return result
        if self.alive and self._charged(is_program=True):
            self.end()
        if result.status != Status.TIMEOUT:
            return result
        if limits.time_cap:
            return replace(result, status=Status.CENSORED, error=f"The race capped this run at {limits.time_cap:g} s.")
        return replace(result, error=result.error or f"The run outlasted its timeout of {limits.timeout:g} s.")

    def _charged(self, is_program: bool) -> list[psutil.Process]:
        """The run's processes. A program is not charged for the Python that calls it."""
        try:
            family = psutil.Process(self._guard).children(recursive=True)
        except psutil.Error:
            return []
        return [one for one in family if not (is_program and one.pid == self._runner) and not _is_tracer(one)]

    def _broken_limit(self, limits: Limits, is_program: bool) -> tuple[Status, str] | None:
        now = time.monotonic()
        if limits.seconds and now > self._started + limits.seconds + self._leeway:
            return Status.TIMEOUT, ""
        if limits.memory and now > max(self._started, self._looked + _LOOK_SECONDS):
            self._looked = now
            if self._memory(now, is_program, limits.memory) > limits.memory:
                return Status.CRASHED, f"The run was ended at its memory limit of {limits.memory / 2**20:.0f} MB."
        return None

    def _memory(self, now: float, is_program: bool, limit: int) -> int:
        if now > self._counted + _CENSUS_SECONDS or not self._family:
            self._family = self._charged(is_program)
            self._counted = now
        resident = sum(_memory_of(member, is_shared_out=False) for member in self._family)
        return resident if resident <= limit else sum(_memory_of(one, is_shared_out=True) for one in self._family)

    def _stop(self, status: Status, message: str) -> Result:
        seconds = time.monotonic() - self._started
        self.end()
        return Result(
            status, error=message, seconds=seconds if seconds > 0 else None, host=socket.gethostname(), repeatable=False
        )

    def _read(self) -> int:
        chunk = os.read(self._output, _PIPE_BYTES)
        self._printed.add(chunk)
        if self._echo and self._printed.size < 2**20:
            sys.stderr.write(chunk.decode(errors="replace"))
        return len(chunk)

    def _text(self) -> str:
        return self._printed.text()[-_TAIL_LENGTH:].strip()


def _widen(pipe: int) -> bool:
    """Whether the pipe now holds so much that a solver need not wait while it is left unread for a moment."""
    try:
        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    except (AttributeError, OSError):
        return False
    return True


def _memory_of(process: psutil.Process, is_shared_out: bool) -> int:
    """Sharing out is slower, but counts a page of forked processes only once. macOS does not allow it."""
    with suppress(psutil.Error, AttributeError):
        if is_shared_out:
            return int(process.memory_full_info().pss)
    with suppress(psutil.Error):
        return int(process.memory_info().rss)
    return 0


def _is_tracer(process: psutil.Process) -> bool:
    try:
        return TRACER in process.cmdline()
    except psutil.Error:
        return False

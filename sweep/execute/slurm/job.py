"""What a job does: make its nodes a Ray cluster, run one command on that, and clear everything away."""

import json
import logging
import os
import secrets
import select
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

from sweep.api import InputError
from sweep.execute.orders import environment_with
from sweep.execute.slurm.control import address_for_other_nodes
from sweep.execute.slurm.node import Greeting, StartFailed, head
from sweep.execute.slurm.script import WARNING_SIGNAL
from sweep.messages.wording import listed

log = logging.getLogger("sweep")

_NAMED = 5  # nodes
_INTERRUPTED = 130  # the command's exit code
_LOOK_SECONDS = 0.2
_STRAGGLER_SECONDS = 60  # after the first node is ready; later ones are used too, but a study is not widened for them
_SAVING_SECONDS = 12  # with the clearing, within the half minute that Slurm usually allows
_CLEARING_SECONDS = 8


class Stopped(BaseException):
    """Slurm has signalled the job."""

    def __init__(self, is_warning: bool) -> None:
        self.is_warning = is_warning  # of the time limit


class ClusterLost(InputError):
    pass


def run_here(arguments: Sequence[str], cpus: int) -> int:
    """Like `run_on_allocation`, on this node alone."""
    verb, *others = arguments
    asked = os.environ.get("SLURM_CPUS_PER_TASK")  # Slurm may give more, to fill a core
    workers = [f"--workers={max(1, int(asked) // cpus)}"] if asked else []  # the user's own come later, and so count
    with _raising_signals():
        return _drive([verb, *workers, *others], {})


def run_on_allocation(arguments: Sequence[str], cpus: int) -> int:
    """Runs `sweep` with these arguments, and returns its exit code. Each of its runs needs `cpus`."""
    host = address_for_other_nodes()
    environment = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    try:
        with (
            _raising_signals(),
            environment_with(environment),
            head(host) as started,
            _workers(started.address) as workers,
        ):
            _await_nodes(workers, cpus)
            needed = {"workers have": workers, "head has": started.process}
            return _drive([*arguments, "--address", started.address], needed)
    except StartFailed as error:
        raise ClusterLost(
            f"Ray's head did not start ({error}). Ask for more memory or CPUs, or another node."
        ) from None


@contextmanager
def _raising_signals() -> Iterator[None]:
    """Only the first is raised, so that no other cuts the clearing short. They stay ignored afterwards."""
    numbers = signal.SIGTERM, signal.Signals[f"SIG{WARNING_SIGNAL}"]

    def ignore() -> None:
        for number in numbers:
            signal.signal(number, lambda *_: None)  # SIG_IGN would be inherited

    def stop(number: int, frame: object) -> None:
        ignore()
        raise Stopped(is_warning=number != signal.SIGTERM)

    for number in numbers:
        signal.signal(number, stop)
    try:
        yield
    finally:
        ignore()


@contextmanager
def _workers(address: str) -> Iterator["subprocess.Popen[bytes]"]:
    """One process on each node. Where one fails, the others carry on."""
    nodes = os.environ["SLURM_JOB_NUM_NODES"]
    cpus = os.environ.get("SLURM_CPUS_PER_TASK")
    options = [f"--nodes={nodes}", f"--ntasks={nodes}", "--ntasks-per-node=1", "--export=ALL", "--input=all"]
    options += ["--no-kill", "--kill-on-bad-exit=0", "--wait=0", f"--cpus-per-task={cpus}" if cpus else "--whole"]
    options += ["--cpu-bind=none", "--mem-bind=none"]  # a site's default may bind the task, with its workers, to a core
    own_node = os.environ.get("SLURMD_NODENAME", "")
    command = ["srun", *options, sys.executable, "-P", "-m", "sweep.execute.slurm.node", address, own_node]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as workers:
        assert workers.stdin
        try:
            yield workers
        finally:
            workers.stdin.close()  # a signal would make srun kill them before they have cleared up
            _end(workers, _CLEARING_SECONDS)


def _await_nodes(workers: "subprocess.Popen[bytes]", cpus: int) -> None:
    assert workers.stdout
    greetings: list[Greeting] = []
    deadline = None
    while len(greetings) < int(os.environ["SLURM_JOB_NUM_NODES"]):
        left = deadline and max(0.0, deadline - time.monotonic())
        if not select.select([workers.stdout], [], [], left)[0] or not (line := workers.stdout.readline()):
            break
        try:
            greetings.append(greeting := Greeting(*json.loads(line)))
        except (ValueError, TypeError):  # a prolog's, or a sitecustomize's
            continue
        if greeting.failure:
            log.warning("Ray did not start on %s (%s).", greeting.node, greeting.failure)
        else:
            deadline = deadline or time.monotonic() + _STRAGGLER_SECONDS
    ready = [greeting for greeting in greetings if not greeting.failure]
    if not ready:
        raise ClusterLost("No worker could start; the cause is above. Mend it, and queue the job again.")
    if (most := max(greeting.cpus for greeting in ready)) < cpus:
        raise ClusterLost(f"Each run needs {cpus} CPUs, but the job has {most} on a node. Add --cpus {cpus} or more.")
    log.info("Workers: %s.", ", ".join(f"{greeting.cpus} on {greeting.node}" for greeting in sorted(ready)))
    if cramped := [greeting.node for greeting in ready if greeting.lacks_memory]:
        log.warning(
            "Warning: on %s, Ray and the driver need most of the job's memory, so runs may be killed. Raise --mem.",
            listed(sorted(cramped), most=_NAMED),
        )


def _drive(arguments: Sequence[str], needed: Mapping[str, "subprocess.Popen[bytes]"]) -> int:
    """`needed` has Ray's processes, each under the words that begin to say that it has ended."""
    command = [sys.executable, "-P", "-m", "sweep", *arguments]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL) as driver:
        try:
            while driver.poll() is None:
                if lost := next((words for words, process in needed.items() if process.poll() is not None), None):
                    raise ClusterLost(f"Ray's {lost} ended. Finished runs are stored; the same command carries on.")
                time.sleep(_LOOK_SECONDS)
        finally:
            driver.terminate()
            _end(driver, _SAVING_SECONDS)
    if driver.returncode == _INTERRUPTED:  # Slurm signals every process, and this one may hear of it last
        raise Stopped(is_warning=False)
    return driver.returncode if driver.returncode >= 0 else 128 - driver.returncode


def _end(process: "subprocess.Popen[bytes]", patience: float) -> None:
    with suppress(subprocess.TimeoutExpired):
        process.wait(patience)
    process.terminate()
    with suppress(subprocess.TimeoutExpired):
        process.wait(1)
    process.kill()

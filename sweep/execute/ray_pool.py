"""Dealing runs out to Ray: short ones in batches, each instance shipped once, and lost batches dealt again."""

import logging
import math
import pickle
import time
from collections import Counter, deque
from collections.abc import Callable, Hashable
from itertools import chain, islice
from statistics import fmean
from typing import Any

import ray

from sweep.api import InputError
from sweep.campaign.keys.runs import Run, Setting
from sweep.campaign.loss.status import Status
from sweep.execute.demand import Demand
from sweep.execute.orders import Workplace, task_of
from sweep.execute.pool import Finished
from sweep.execute.result import Result
from sweep.execute.shipping import pack, platform_version, solver_files
from sweep.execute.worker import Batch, Cargo
from sweep.messages.wording import counted

log = logging.getLogger("sweep")

_BATCH_SECONDS = 0.25
_BATCH_SECONDS_A_PLACE = 0.01  # a batch costs the driver some milliseconds, so a large cluster needs longer ones
_LARGEST_BATCH = 1000
_LOSSES_ALLOWED = 5  # of one run; more than that, and the run itself is what brings workers down
_FEW_TASKS = 100
_REST_A_TASK = 25e-6  # seconds between looks, of which a look itself takes about a twentieth
_CENSUS_SECONDS = 2
_WHOLE_NODE = 0.6  # of the most memory that a node has; not all of it, since like nodes report a little less
_SAMPLED_RUNS = 200  # from which the backlog's time is estimated


def _entrance() -> Callable[..., Any]:
    """Nested, so that Ray sends its code: it must answer even on a node whose railsweep is another, or none."""

    def railsweep(version: str, batch: bytes, *cargo: bytes) -> tuple[str, str, bytes | None, str | None]:
        import pickle
        import socket

        import ray

        node = ray.get_runtime_context().get_node_id(), socket.gethostname()
        try:
            from sweep.execute.shipping import platform_version
            from sweep.execute.worker import work
        except ImportError as error:
            return *node, None, f"It cannot import railsweep ({error}). Install the driver's version there."
        if platform_version() != version:
            return *node, None, "Its railsweep is not the driver's. Install one version everywhere."
        from sweep.execute.worker import cores_of_worker  # which another version may lack

        results, complaint = work(pickle.loads(batch), list(map(pickle.loads, cargo)))
        return *node, pickle.dumps((results, cores_of_worker())), complaint

    return railsweep


def _fetched(references: list[Any]) -> list[Any]:
    """For each, its task's answer or Ray's error. Fetching them together is several times cheaper."""
    try:
        return ray.get(references) if references else []
    except ray.exceptions.RayError as error:
        return [error] if len(references) == 1 else [_fetched([reference])[0] for reference in references]


class RayPool:
    def __init__(self, local: bool, limit: int | None, cpus: int, memory: int | None) -> None:
        """`limit` caps the runs under way, on a Ray whose size is not ours to choose.

        Each run takes `cpus`, and `memory` in bytes.
        """
        self._local = local
        self._limit = limit
        self._cpus = cpus
        self._memory = memory
        self._reserved = memory  # less, where no node has as much
        self._spread = 1.0  # the places by CPUs, over those by memory too
        self._remote = ray.remote(num_cpus=cpus, max_retries=0)(_entrance())
        self._options: dict[str, Any] = {}
        self._sender = self._remote
        self._demand = None if local else Demand(cpus, limit)
        self._workplace = Workplace.here()
        self._queue: deque[Run] = deque()
        self._losses: Counter[str] = Counter()
        self._flying: dict[Any, list[Run]] = {}
        self._shipped: dict[Hashable, Any] = {}
        self._pace: dict[str, float] = {}  # seconds a unit of effort, by solver
        self._refused: dict[str, str] = {}  # why, by node
        self._node_cpus: dict[str, float] = {}
        self._has_warned_of_crowding = False
        self._places = -1
        self._counted = -float("inf")
        self._deadline = math.inf
        self._looked = -math.inf

    def submit(self, run: Run) -> None:
        self._queue.append(run)

    def collect(self, timeout: float, deadline: float = math.inf) -> list[Finished]:
        self._deadline = deadline
        self._launch()
        if not self._flying:
            time.sleep(timeout if self._queue else 0)  # the cluster has no workers yet
            return []
        ready = self._await(timeout)
        answers = zip(ready, _fetched(ready), strict=True)
        finished = [item for reference, answer in answers for item in self._land(self._flying.pop(reference), answer)]
        # After a refusal the next call may raise, and these must be handed over first. They may also move a deadline.
        if not self._refused and deadline == math.inf:
            self._launch()
        return finished

    def places(self) -> int:
        if self._places < 0:
            self._count_places()
        return min(self._places, self._limit or self._places)

    def busy(self) -> int:
        return max(0, min(len(self._flying), self._places))

    def cancel(self) -> None:
        if self._demand:
            self._demand.withdraw()
        for reference in self._flying:
            ray.cancel(reference, force=True)

    def _await(self, timeout: float) -> list[Any]:
        """Each look costs time for every task under way. So where they are many, it looks seldom and takes all."""
        flying = list(self._flying)
        if len(flying) <= _FEW_TASKS:
            ready, waiting = ray.wait(flying, num_returns=1, timeout=timeout)
            if ready and len(waiting) > 8:
                ready += ray.wait(waiting, num_returns=len(waiting), timeout=0)[0]
            return ready
        rest = self._looked + _REST_A_TASK * len(flying) - time.monotonic()
        time.sleep(max(0.0, min(rest, timeout)))
        if rest > timeout:
            return []
        ready = ray.wait(flying, num_returns=len(flying), timeout=0)[0]
        self._looked = time.monotonic()
        return ready

    def _launch(self) -> None:
        if time.monotonic() > self._counted + _CENSUS_SECONDS:
            self._count_places()
            self._tell_backlog()
        slots = 2 * self._places  # two a place, so that no worker waits for the driver
        if self._deadline < math.inf and not self._pace:  # the first result will set the clock, and so the deadline
            slots //= 2
        slots = min(self._limit or slots, slots)
        while len(self._flying) < slots and self._queue:
            batch = self._next_batch(slots)
            self._flying[self._send(batch)] = batch

    def _count_places(self) -> None:
        """Nodes come and go."""
        nodes = [node for node in ray.nodes() if node["Alive"] and node["NodeID"] not in self._refused]
        self._node_cpus = {node["NodeID"]: node["Resources"].get("CPU", 0) for node in nodes}
        sizes = [node["Resources"] for node in nodes if node["Resources"].get("CPU", 0) >= self._cpus]
        places = self._places_on(sizes)
        self._choose_options()
        if not places and self._refused:
            raise InputError(next(iter(self._refused.values())))
        if not places and self._places:
            log.warning(
                "No node of the cluster has %d %s. Waiting for one.", self._cpus, "CPUs" if self._cpus > 1 else "CPU"
            )
        self._places = places
        self._counted = time.monotonic()

    def _places_on(self, nodes: list[dict[str, float]]) -> int:
        """A run whose limit is above every node's memory may well use less, so it gets a large node to itself."""
        by_cpus = [int(node["CPU"]) // self._cpus for node in nodes]
        if not self._memory or not nodes:
            return sum(by_cpus)
        memories = [int(node.get("memory", 0)) for node in nodes]
        self._reserved = self._memory if self._memory <= max(memories) else 1 + int(_WHOLE_NODE * max(memories))
        places = sum(min(count, memory // self._reserved) for count, memory in zip(by_cpus, memories, strict=True))
        self._spread = sum(by_cpus) / max(1, places)
        if places < min(sum(by_cpus), self._limit or math.inf) and places != self._places:
            log.warning(
                "With `memory` at %.0f MB a run, there is room for %d at a time, though the CPUs would allow %d.",
                *(self._memory / 2**20, places, sum(by_cpus)),
            )
        return places

    def _choose_options(self) -> None:
        options: dict[str, Any] = {"memory": self._reserved} if self._reserved else {}
        if self._refused:
            options["label_selector"] = {"ray.io/node-id": f"!in({','.join(self._refused)})"}
        if options != self._options:
            self._options, self._sender = options, self._remote.options(**options)

    def _tell_backlog(self) -> None:
        if not self._demand:
            return
        groups = [self._queue, *self._flying.values()]
        backlog = sum(map(len, groups))
        sample = list(islice(chain(*groups), 0, None, max(1, backlog // _SAMPLED_RUNS)))
        paces = [self._pace.get(run.setting.solver.name) for run in sample]
        known = [pace * run.effort for pace, run in zip(paces, sample, strict=True) if pace is not None]
        self._demand.update(backlog, backlog * fmean(known) if known else None, self._spread)

    @property
    def _batch_seconds(self) -> float:
        return max(_BATCH_SECONDS, self._places * _BATCH_SECONDS_A_PLACE)

    def _next_batch(self, slots: int) -> list[Run]:
        share = min(_LARGEST_BATCH, -(-len(self._queue) // slots))
        batch: list[Run] = []
        seconds = 0.0
        while len(batch) < share and seconds <= self._batch_seconds:
            run = self._queue[0]
            pace = self._pace.get(run.setting.solver.name)
            alone = pace is None or (self._losses and self._losses[run.key] > 1)
            seconds += 2 * self._batch_seconds if alone or pace is None else pace * run.effort
            if not batch or seconds <= self._batch_seconds:
                batch.append(self._queue.popleft())
        return batch

    def _send(self, runs: list[Run]) -> Any:
        cargo: dict[Hashable, int] = {}
        tasks: dict[Setting, int] = {}
        orders = []
        for _, setting, instance, seed in runs:
            if instance not in self._shipped:
                self._ship(instance, Cargo(pack(() if self._local else instance.files), instance.pickled))
            orders.append((tasks.setdefault(setting, len(tasks)), cargo.setdefault(instance, len(cargo)), seed))
        for found in {setting.solver for setting in tasks}:
            if found not in self._shipped:
                self._ship(found, Cargo(pack(() if self._local else solver_files(found))))
            cargo[found] = len(cargo)
        batch = Batch(
            self._workplace,
            [(task_of(setting), cargo[setting.solver]) for setting in tasks],
            orders,
            4 * self._batch_seconds,
            self._deadline,
        )
        return self._sender.remote(platform_version(), pickle.dumps(batch), *(self._shipped[item] for item in cargo))

    def _ship(self, item: Hashable, cargo: Cargo) -> None:
        content = pickle.dumps(cargo)
        self._shipped[item] = content if len(content) < 2000 else ray.put(content)

    def _land(self, batch: list[Run], answer: Any) -> list[Finished]:
        if isinstance(answer, ray.exceptions.RayTaskError):  # not the run's fault, so it must not become the run's row
            if isinstance(answer.cause, ray.exceptions.RayError | KeyboardInterrupt):
                return self._after_loss(batch, answer.cause)
            raise InputError(f"A worker could not start a run ({answer.cause!r}). Check that node's set-up.")
        if isinstance(answer, ray.exceptions.RayError):
            return self._after_loss(batch, answer)
        node, host, packed, complaint = answer
        results: list[Result] = []
        if packed:
            results, cores = pickle.loads(packed)
            self._warn_if_crowded(node, host, cores)
        self._queue.extendleft(reversed(batch[len(results) :]))
        if complaint and node not in self._refused:
            self._refuse(node, host, complaint)
        if results:
            name = batch[0].setting.solver.name
            efforts = sum(run.effort for run in batch[: len(results)])
            pace = sum(result.seconds or 0 for result in results) / efforts
            self._pace[name] = 0.5 * self._pace.get(name, pace) + 0.5 * pace
        return list(zip(batch, results, strict=False))

    def _warn_if_crowded(self, node: str, host: str, cores: int) -> None:
        workers = min(int(self._node_cpus.get(node, 0)) // self._cpus, self.places())
        if workers * self._cpus > cores and not self._has_warned_of_crowding:
            self._has_warned_of_crowding = True
            each = f" of {self._cpus} CPUs each" if self._cpus > 1 else ""
            cure = "Lower --workers" if self._local else "Give Ray fewer CPUs there, or unbind its processes"
            log.warning(
                "Warning: on %s, %s%s may use only %s. Runs then take longer, and those with a time limit get less "
                "far, and that is stored. %s, unless the solver mostly waits.",
                *(host, counted(workers, "worker"), each, counted(cores, "core"), cure),
            )

    def _refuse(self, node: str, host: str, complaint: str) -> None:
        self._refused[node] = complaint if self._local else f"Node {host} ({node[:8]}) is refused. {complaint}"
        self._counted = -float("inf")
        if any(
            own["Alive"] and own["Resources"].get("CPU") and own["NodeID"] not in self._refused for own in ray.nodes()
        ):
            log.warning("%s The other nodes carry on.", self._refused[node])

    def _after_loss(self, batch: list[Run], error: BaseException) -> list[Finished]:
        self._losses.update(run.key for run in batch)
        if self._losses[batch[0].key] > _LOSSES_ALLOWED:
            message = (
                f"Ray lost the worker of this run {_LOSSES_ALLOWED + 1} times ({type(error).__name__}). "
                "If nodes ran out of memory, set `memory`, or use fewer workers."
            )
            return [(batch[0], Result(Status.CRASHED, error=message))]
        self._shipped.clear()  # the copies may have gone with a node
        self._queue.extendleft(reversed(batch))
        return []

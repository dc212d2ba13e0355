"""An instance as the search and the exact model see it.

Requests that start together form a *process*. A *task* is what one resource takes on in one piece:
a single request, or the two that block and free a track.
"""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from solvers.yard.problem.instance import INBOUND_STAGES, KINDS, OUTBOUND_STAGES, TRACK_SKILLS, Request, Yard


@dataclass
class Process:
    kind: str
    train: int  # position in Yard.trains, as are all trains here
    duration: int
    earliest: int
    latest: int


@dataclass(frozen=True)
class Task:
    first: int  # the process that it begins with
    last: int
    skill: int
    requests: tuple[int, ...]


class Model:
    def __init__(self, yard: Yard) -> None:
        self.yard = yard
        positions = {train.id: position for position, train in enumerate(yard.trains)}
        together: dict[tuple[int, str], list[Request]] = defaultdict(list)
        for request in sorted(yard.requests, key=lambda request: (positions[request.train], KINDS.index(request.kind))):
            together[positions[request.train], request.kind].append(request)
        self.process_of = {identity: index for index, identity in enumerate(together)}
        self.processes = [
            Process(kind, train, group[0].duration, max(r.earliest for r in group), min(r.latest for r in group))
            for (train, kind), group in together.items()
        ]
        self.precedences = self._precedences()
        for before, after in self.precedences:
            first = self.processes[before]
            second = self.processes[after]
            second.earliest = max(second.earliest, first.earliest + first.duration)
        for before, after in reversed(self.precedences):
            first = self.processes[before]
            second = self.processes[after]
            first.latest = min(first.latest, second.latest - first.duration)

        parts: dict[tuple[int, ...], list[tuple[int, Request]]] = defaultdict(list)
        for process, ((train, _), group) in enumerate(together.items()):
            for request in group:
                parts[(train, request.skill) if request.skill in TRACK_SKILLS else (request.id,)].append(
                    (process, request)
                )
        self.tasks = [
            Task(part[0][0], part[-1][0], part[0][1].skill, tuple(request.id for _, request in part))
            for part in parts.values()
        ]
        self.inbound_of = [positions[block.train] for block in yard.blocks]
        self.humps = [self.process_of[train, "HUM"] for train in self.inbound_of]

    def _precedences(self) -> list[tuple[int, int]]:
        pairs: list[tuple[int, int]] = []
        for position, train in enumerate(self.yard.trains):
            stages = [
                [self.process_of[position, kind] for kind in stage if (position, kind) in self.process_of]
                for stage in (INBOUND_STAGES if train.inbound else OUTBOUND_STAGES)
            ]
            for before, after in itertools.pairwise(filter(None, stages)):
                pairs += itertools.product(before, after)
        return pairs

    def span(self, task: Task) -> int:
        """The least time from the start of a task's first process to the start of its last."""
        offsets = {task.first: 0}
        for before, after in self.precedences:
            if before in offsets:
                offsets[after] = max(offsets.get(after, 0), offsets[before] + self.processes[before].duration)
        return offsets[task.last]

    def lag(self, resource_type: int, before: Task, after: Task) -> int:
        """From the start of one task's last process to the start of the resource's next task."""
        ending = self.processes[before.last]
        beginning = self.processes[after.first]
        return ending.duration + self.yard.transition(resource_type, ending.kind, beginning.kind)

    def trains_for(self, block: int) -> list[int]:
        """The outbound trains that a block could catch in an empty yard, the earliest first."""
        hump = self.processes[self.humps[block]]
        wanted = self.yard.blocks[block]
        trains = [
            position
            for position, train in enumerate(self.yard.trains)
            if not train.inbound
            and train.destination == wanted.destination
            and hump.earliest + hump.duration <= self.processes[self.process_of[position, "COU"]].latest
        ]
        return sorted(trains, key=lambda position: self.yard.trains[position].time)

    def as_plan(self, blocks: Sequence[int], starts: Sequence[int], resources: Sequence[int]) -> dict[str, Any]:
        """From positions: each block's train, each process's start, each task's resource or a negative number."""
        starts = self._classifying_late(blocks, starts)
        requests = [
            {
                "id": request,
                "start": starts[process],
                "resource": self.yard.resources[resource].id if resource >= 0 else None,
            }
            for task, resource in zip(self.tasks, resources, strict=True)
            for request, process in zip(task.requests, (task.first, task.last), strict=False)
        ]
        return {
            "blocks": [self.yard.trains[train].id for train in blocks],
            "requests": sorted(requests, key=lambda request: request["id"] or 0),
        }

    def _classifying_late(self, blocks: Sequence[int], starts: Sequence[int]) -> list[int]:
        """Reserve each classification track no sooner than it is needed."""
        late = list(starts)
        staffed = {task.last for task in self.tasks}
        for (train, kind), index in self.process_of.items():
            if kind == "SCL" and index not in staffed:
                needed = [
                    self.process_of[train, "COU"],
                    *(self.humps[b] for b, taker in enumerate(blocks) if taker == train),
                ]
                process = self.processes[index]
                late[index] = min(process.latest, min(starts[after] for after in needed) - process.duration)
        return late

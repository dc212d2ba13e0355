"""Which stored runs were made by the code that a solver has now.

A key holds the name of a *version*. That is the fingerprint of the scanned code, with these exceptions:

- Runs also record the code that they were seen to use. If that has changed, the same fingerprint gets a new version.
- Two states of the code may be on record as equal. Then the later one goes on under the version of the earlier.
- So it does if they differ only in what cannot matter: see `code.scanning.essence`, and the files that runs write.
- A version whose runs give other results when made again is retired, and the same fingerprint gets a new one.
"""

import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, NamedTuple

import pyarrow as pa

from sweep.api.hashing import hash_content
from sweep.code.found import FoundSolver, Version
from sweep.code.scanning.contents import MISSING
from sweep.code.scanning.essence import essence_of
from sweep.code.scanning.scan import DESCRIPTION, PACKAGE, portable_name
from sweep.code.watching.used import Present, file_of
from sweep.programs.solver import ProgramSolver
from sweep.store import older_releases
from sweep.store.atomic import replacing
from sweep.store.reuse.checks import Check, read_check, write_check
from sweep.store.tables import Store

Used = set[tuple[str, str]]  # names with their hashes; a name comes twice if runs disagree
_CHANGES_NAMED = 6
_NEVER = datetime.min.replace(tzinfo=UTC)


@dataclass(frozen=True)
class State:
    """A solver's code at one time."""

    fingerprint: str
    used: Used


class Origin(NamedTuple):
    """What some runs were made with, beside their code."""

    inputs: Mapping[str, str]
    cpus: int
    written: Collection[str]
    batch: str  # of the command that made them
    runs: int


@dataclass
class History:
    """What the store knows of one version."""

    name: str
    runs: int = 0
    latest: datetime = _NEVER
    specs: set[str] = field(default_factory=set)
    fingerprints: set[str] = field(default_factory=set)  # of its runs, if they recorded one
    used: Used = field(default_factory=set)  # by its runs
    equals: list[State] = field(default_factory=list)  # states that are on record as equal, oldest first
    added: dict[str, Any] = field(default_factory=dict)
    joined: set[str] = field(default_factory=set)  # the versions that are on record as one with it
    origins: dict[str, Origin] = field(default_factory=dict)  # by the text of that column
    written: set[str] = field(default_factory=set)  # by its runs

    def states(self) -> list[State]:
        """Those that this version stands for."""
        if not self.equals:
            return [State(fingerprint, self.used) for fingerprint in sorted(self.fingerprints)]
        since = self.used.difference(*(state.used for state in self.equals))
        return [State(state.fingerprint, state.used | since) for state in self.equals]


class Versions:
    def __init__(self, store: Store) -> None:
        self._folder = store.root / "versions"
        self._histories: dict[tuple[str, str], History] = {}  # by the names of the solver and the version
        self._unsaved: list[dict[str, Any]] = []
        self._essences: dict[FoundSolver, dict[str, str]] = {}
        self._read_runs(store)
        for record in sorted(self._records("equal-*.json"), key=lambda record: str(record.get("recorded"))):
            with suppress(KeyError, TypeError, ValueError):
                self._learn(record)

    def of(self, found: FoundSolver, preferred: Collection[str] = ()) -> Version:
        """The version for the code as it is now. Of several that are one, it is a `preferred` one if there is any."""
        present = Present(found.folders[0])
        fingerprint = found.address.fingerprint
        states = [(history, state) for history in self.all_of(found) for state in history.states()]
        known = {name for _, state in states if state.fingerprint == fingerprint for name, _ in state.used}
        states = [(history, state) for history, state in states if found.neighbours.keys() <= dict(state.used).keys()]
        own = [(history, state) for history, state in states if state.fingerprint == fingerprint]
        alike = (pair for pair in states if self._has_same_essence(found, *pair))
        for pairs in (own, alike):
            current = [pair for pair in pairs if all(present.is_still(*item) for item in pair[1].used)]
            if current := [pair for pair in current if not self.is_retired(found, pair[0])]:
                history, state = max(current, key=lambda pair: (bool(pair[0].equals), pair[0].runs))
                return self._version(found, history, {name: present.value(name) for name, _ in state.used}, preferred)
        if (unclaimed := self.unclaimed_of(found)) and not older_releases.needs_replay(found):
            return self.declare_equal(found, unclaimed, older_releases.UNCHANGED)
        used = {name: present.value(name) for name in (*known, *found.neighbours)}
        name = hash_content([fingerprint, used])[:16] if used else fingerprint
        while (found.name, name) in self._histories:
            name = hash_content(name)[:16]
        used = {name: value for name, value in used.items() if value != MISSING}
        return Version(name, used, written=self._written_by(found))

    def identity_of(self, found: FoundSolver) -> str:
        """The same for two solvers that can share their runs."""
        return hash_content([found.name, self._essence(found), found.neighbours])

    def histories(self, found: FoundSolver) -> list[History]:
        """Those whose runs its version may use."""
        return [history for history in self.all_of(found) if history.name in found.version.names]

    def check_of(self, found: FoundSolver, version: str) -> Check:
        return read_check(self._folder, found.name, version)

    def is_retired(self, found: FoundSolver, history: History) -> bool:
        return self.check_of(found, history.name).state == "retired"

    def note_check(self, found: FoundSolver, check: Check) -> None:
        """At once, since the command may stop before `save`."""
        for version in found.version.names:
            if check != self.check_of(found, version):
                write_check(self._folder, found.name, version, check)

    def unclaimed_of(self, found: FoundSolver) -> History | None:
        """Runs that recorded no code, if the solver's files are still theirs and no version has taken them over."""
        unclaimed = {history.name: history for history in self.all_of(found) if not history.states()}
        return unclaimed.get(older_releases.first_version(found) or "") if unclaimed else None

    def all_of(self, found: FoundSolver) -> list[History]:
        """The versions of solvers of this name, the latest to have run first."""
        histories = [history for (solver, _), history in self._histories.items() if solver == found.name]
        return sorted(histories, key=lambda history: history.latest, reverse=True)

    def declare_equal(
        self,
        found: FoundSolver,
        history: History,
        reason: str,
        used: Mapping[str, str] | None = None,
        added: Mapping[str, Any] | None = None,
    ) -> Version:
        """The code as it is now goes on under an earlier version. `save` makes that last.

        Args:
            found: The solver now.
            history: The earlier version.
            reason: Why they are equal, for the record.
            used: What the present code was seen to use in a replay. Then the runs that it has made already count too.
            added: Its new parameters, with the values at which they change nothing.
        """
        is_replayed = used is not None
        present = Present(found.folders[0])
        now = {name: present.value(name) for name, _ in history.used} | dict(found.neighbours) | dict(used or {})
        states = [*history.states(), State(found.address.fingerprint, set(now.items()))]
        record = {
            "solver": found.name,
            "version": history.name,
            "reason": reason,
            "recorded": datetime.now(UTC).isoformat(),
            "states": [{"fingerprint": state.fingerprint, "used": sorted(state.used)} for state in states],
            "added": dict(added or {}),
            "joined": found.version.names if is_replayed else [],
        }
        self._learn(record)
        self._unsaved.append(record)
        return self._version(found, history, now)

    def save(self, solvers: list[FoundSolver]) -> None:
        """Also keeps the parts of each solver's code, by which a later command can say what has changed."""
        files = {f"equal-{record['version']}-{hash_content(record)[:8]}.json": record for record in self._unsaved}
        files |= {f"code-{found.address.fingerprint}.json": dict(found.code.parts) for found in solvers}
        files |= {f"essence-{found.address.fingerprint}.json": self._essence(found) for found in solvers}
        for name, content in files.items():
            if not (self._folder / name).exists():
                with replacing(self._folder / name) as draft:
                    draft.write_text(json.dumps(content, indent=1) + "\n")
        for record in self._unsaved:  # a replay has agreed, whatever a check found before
            write_check(self._folder, record["solver"], record["version"], Check())
        self._unsaved.clear()

    def changes(self, found: FoundSolver, history: History) -> str:
        """What is different now from an earlier version, in words."""
        if not (states := history.states()):
            return older_releases.UNKNOWN_CHANGE
        state = next((one for one in states if one.fingerprint == found.address.fingerprint), states[-1])
        present = Present(found.folders[0])
        before = next(self._records(f"code-{state.fingerprint}.json"), found.code.parts)
        triples = [
            (name, before.get(name), found.code.parts.get(name))
            for name in {*before, *found.code.parts} - _outputs(found, history)
        ]
        triples += [
            (name, value, present.value(name)) for name, value in state.used if not present.is_still(name, value)
        ]
        changes = sorted({_change(name, old, new) for name, old, new in triples if old != new})
        if len(changes) > _CHANGES_NAMED:
            changes[_CHANGES_NAMED:] = [f"and {len(changes) - _CHANGES_NAMED} more"]
        return ", ".join(changes) or "the store does not say how"

    def take_in(self, other: "Versions") -> list[tuple[str, str]]:
        """Notes the code that another store's runs used. Returns the solvers and versions where that clashes."""
        clashes = []
        for identity, foreign in other._histories.items():
            own = self._history(*identity).used
            names = {name for name, _ in own} & {name for name, _ in foreign.used}
            if any(name in names for name, _ in own ^ foreign.used):
                clashes.append(identity)
            else:
                own.update(foreign.used)
        return clashes

    def packages(self, solver: str, version: str) -> set[str]:
        """Those that this version's runs were seen to use, and those of each state that it stands for."""
        history = self._histories.get((solver, version), History(version))
        pairs = set(history.used)
        for state in history.states():
            pairs.update(next(self._records(f"code-{state.fingerprint}.json"), {}).items())
        return {value for name, value in pairs if name.startswith(PACKAGE) and value != MISSING}

    def _version(
        self, found: FoundSolver, history: History, used: Mapping[str, str], preferred: Collection[str] = ()
    ) -> Version:
        family = [history]
        for member in family:
            others = (self._histories.get((found.name, name)) for name in sorted(member.joined))
            family += [other for other in others if other and other.runs and all(other is not one for one in family)]
        family = [one for one in family if one is history or not self.is_retired(found, one)]
        chosen = next((member for member in family if member.name in preferred), history)
        equals = {member.name: member.added for member in family if member is not chosen}
        return Version(chosen.name, used, chosen.added, equals, self._written_by(found))

    def _written_by(self, found: FoundSolver) -> frozenset[str]:
        return frozenset().union(*(history.written for history in self.all_of(found)))

    def _essence(self, found: FoundSolver) -> dict[str, str]:
        if found not in self._essences:
            self._essences[found] = essence_of(found.code)
            if isinstance(found.solver, ProgramSolver):
                written = found.solver.as_written()
                if program := found.solver.compiled():
                    written["command"][0] = self._essences[found].pop(found.code.names[program])
                self._essences[found][DESCRIPTION] = hash_content(written)
        return self._essences[found]

    def _has_same_essence(self, found: FoundSolver, history: History, state: State) -> bool:
        before = next(self._records(f"essence-{state.fingerprint}.json"), None)
        if before is None:
            return False
        now = self._essence(found)
        return all(before.get(name) == now.get(name) for name in {*before, *now} - _outputs(found, history))

    def _history(self, solver: str, version: str) -> History:
        return self._histories.setdefault((solver, version), History(version))

    def _read_runs(self, store: Store) -> None:
        columns = ["solver", "solver_version", "origin"]
        runs = store.read("runs", columns=[*columns, "finished"], encoded=columns).unify_dictionaries()
        groups: pa.Table = runs.group_by(columns).aggregate([("finished", "max"), ("finished", "count")])
        for group in groups.to_pylist():
            origin = json.loads(group["origin"])
            history = self._history(group["solver"], group["solver_version"])
            history.runs += group["finished_count"]
            history.latest = max(history.latest, group["finished_max"])
            history.specs.add(origin["solver"])
            history.used.update(origin.get("used", {}).items())
            facts = origin.get("inputs", {}), origin.get("cpus", 1), origin.get("written", ()), origin.get("batch", "")
            history.origins[group["origin"]] = Origin(*facts, group["finished_count"])
            history.written.update(origin.get("written", ()))
            if "code" in origin:
                history.fingerprints.add(origin["code"])

    def _learn(self, record: Mapping[str, Any]) -> None:
        states = [State(state["fingerprint"], set(map(tuple, state["used"]))) for state in record["states"]]
        history = self._history(record["solver"], record["version"])
        # A later record may pin more names for a state that an earlier one had, and then replaces it.
        kept = [old for old in history.equals if not any(_includes(new, old) for new in states)]
        history.equals = [*kept, *states]
        history.added = record["added"] | history.added
        for other in record.get("joined", ()):
            history.joined.add(other)
            if (record["solver"], other) in self._histories:
                self._histories[record["solver"], other].joined.add(history.name)

    def _records(self, pattern: str) -> Iterator[dict[str, Any]]:
        for file in self._folder.glob(pattern):
            try:
                record = json.loads(file.read_text())
            except (OSError, ValueError):
                continue
            if isinstance(record, dict):
                yield record


def _outputs(found: FoundSolver, history: History) -> set[str]:
    """The files that its runs wrote, by the names that they would have as parts of the code."""
    home = found.folders[0]
    return {portable_name(file_of(name, home), home, "") for name in history.written}


def _includes(state: State, other: State) -> bool:
    return state.fingerprint == other.fingerprint and state.used >= other.used


def _change(name: str, old: str | None, new: str | None) -> str:
    is_package = name.startswith(PACKAGE)
    if old is None or old == MISSING:
        return f"it now uses {new if is_package else name}"
    if new is None:
        return f"it no longer uses {old if is_package else name}"
    if new == MISSING:
        return f"{old if is_package else name} is gone"
    return f"{old} is now {new}" if is_package else f"{name} has changed"

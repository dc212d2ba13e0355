"""Which stored runs a plan may use, what to say when its code has changed, and `--keep-runs`."""

import json
import logging
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from sweep.api import InputError
from sweep.campaign.plan import Plan
from sweep.code.found import FoundSolver, Version
from sweep.execute.pool import Pool
from sweep.messages.wording import counted, duration
from sweep.store import older_releases
from sweep.store.campaigns import Campaign
from sweep.store.reuse.keep_runs import added_parameters, prove_equal
from sweep.store.reuse.versions import History, Versions
from sweep.store.tables import Store

log = logging.getLogger("sweep")

OpenPool = Callable[[], AbstractContextManager[Pool]]
_VERSIONS_SEARCHED = 3  # for the runs that a campaign has lost; each costs as much as listing its keys


class Reuse:
    """Gives a plan's solvers their versions. It writes nothing before `save`."""

    def __init__(self, store: Store, is_study: bool, keep_runs: bool, open_pool: OpenPool | None) -> None:
        """Without `open_pool`, as in a dry run, runs that are to be kept count as kept without a replay."""
        store.verify()
        self.has_kept = False
        self.store = store
        self._versions = Versions(store)
        self._is_study = is_study
        self._keep_runs = keep_runs
        self._open_pool = open_pool
        self._solvers: list[FoundSolver] = []

    def settle(self, plan: Plan) -> Plan:
        plan = plan.with_versions({found: self._versions.of(found) for found in plan.instances})
        self._solvers = list(plan.instances)
        kept = {}
        for found in self._solvers:
            history, lost = self._lost(plan, found)
            if history and self._keep_runs:
                kept[found] = self._keep(plan, found, history)
                self.has_kept = True
            elif history and (version := self._taken_over(plan, found, history)):
                kept[found] = version
            elif history:
                log.warning(
                    "The code of %s has changed: %s. %s that took %s will be redone. "
                    "If the change affects no result, add --keep-runs.",
                    found.name,
                    self._versions.changes(found, history),
                    counted(len(lost), "run"),
                    duration(pc.sum(lost["seconds"]).as_py() or 0),
                )
        return plan.with_versions(kept)

    def save(self) -> None:
        self.store.create().set_damage_aside()
        self._versions.save(self._solvers)

    def _keep(self, plan: Plan, found: FoundSolver, history: History) -> Version:
        changes = self._versions.changes(found, history)
        runs = self._runs_of(found, history)
        added = added_parameters(found, runs, history.added)
        if self._open_pool is None:
            log.warning("The code of %s has changed: %s. Its runs are kept if a replay agrees.", found.name, changes)
            return Version(history.name, added=added)
        try:
            replayed, used = prove_equal(self.store, plan, found, runs, self._open_pool)
        except InputError as error:
            raise InputError(
                f"--keep-runs is refused. The code of {found.name} has changed: {changes}. {error} "
                "Nothing was changed. Leave out --keep-runs to redo the runs."
            ) from None
        agreement = f"{counted(replayed, 'replayed run')} gave the same results"
        log.warning("The code of %s has changed: %s. %s, so its runs are kept.", found.name, changes, agreement)
        return self._versions.declare_equal(found, history, agreement, used, added)

    def _taken_over(self, plan: Plan, found: FoundSolver, history: History) -> Version | None:
        """For runs that recorded no code. Their file is unchanged, but may start or load others that are not."""
        if history is not self._versions.unclaimed_of(found):
            return None
        log.warning(older_releases.NEEDS_REPLAY, found.name)
        if self._open_pool is None:
            return Version(history.name)
        try:
            _, used = prove_equal(self.store, plan, found, self._runs_of(found, history), self._open_pool)
        except InputError as error:
            log.warning("%s", error)
            return None
        return self._versions.declare_equal(found, history, older_releases.REPLAYED, used)

    def _lost(self, plan: Plan, found: FoundSolver) -> tuple[History | None, pa.Table]:
        """The earlier version under which the store has runs that must now be made again, and those runs."""
        in_use = {other.version.name for other in plan.instances}
        others = [history for history in self._versions.all_of(found) if history.name not in in_use]
        recorded = self._recorded_versions(plan)
        # A namesake from another file is another solver, unless this campaign used it.
        related = [history for history in others if history.name in recorded or _is_from(history, found)]
        related.sort(key=lambda history: history.name not in recorded)
        lost_under = self._lost_to_study if self._is_study else self._lost_runs
        for history in related[:_VERSIONS_SEARCHED]:
            if lost := lost_under(plan, found, history):
                return history, lost
        return None, pa.table({})

    def _lost_runs(self, plan: Plan, found: FoundSolver, history: History) -> pa.Table:
        stored = self.store.keys()
        settings = [(variant, setting) for variant, setting in plan.settings if setting.solver == found]
        own = replace(plan, settings=settings, instances={found: plan.instances[found]})
        if all(run.key in stored for _, run in own.runs()):
            return pa.table({})
        added = added_parameters(found, self._runs_of(found, history), history.added)
        earlier = own.with_versions({found: Version(history.name, added=added)})
        pairs = zip(own.runs(), earlier.runs(), strict=True)
        keys = [old.key for (_, new), (_, old) in pairs if new.key not in stored and old.key in stored]
        return self.store.read("runs", pa.array(keys, pa.string()), ["key", "seconds"])

    def _lost_to_study(self, plan: Plan, found: FoundSolver, history: History) -> pa.Table:
        """A study's runs are not known beforehand. Those on its instances are the ones that it may have asked for."""
        campaign = Campaign(self.store, plan.name)
        recorded = self._recorded_versions(plan)
        if found.version.name in recorded and campaign.has_concluded():
            return pa.table({})
        columns = ["key", "seconds", "solver_version", "instance_digest"]
        runs = self.store.read("runs", columns=columns)
        digests = pa.array([instance.digest for instance in plan.instances[found]])
        runs = runs.filter(pc.is_in(runs["instance_digest"], digests))
        old = runs.filter(pc.equal(runs["solver_version"], history.name))
        if history.name in recorded:
            with suppress(InputError):
                return old.filter(pc.is_in(old["key"], campaign.members()["key"].combine_chunks()))
        made = len(runs.filter(pc.equal(runs["solver_version"], found.version.name)))
        return old.slice(made)

    def _recorded_versions(self, plan: Plan) -> set[str]:
        try:
            return {solver["version"] for solver in Campaign(self.store, plan.name).manifest()["solvers"].values()}
        except InputError:
            return set()

    def _runs_of(self, found: FoundSolver, history: History) -> pa.Table:
        repeated = ["solver", "solver_version", "params", "instance_digest", "status", "origin"]
        runs = self.store.read("runs", columns=["key", "seed", "seconds", "repeatable", *repeated], encoded=repeated)
        return runs.filter((pc.field("solver") == found.name) & (pc.field("solver_version") == history.name))


def _is_from(history: History, found: FoundSolver) -> bool:
    return any(_named(spec) == _named(found.address.spec) for spec in history.specs)


def _named(spec: str) -> Any:
    """A program is known by its first word, since the rest of its description may be what has changed."""
    return json.loads(spec)["command"][0] if spec.startswith('{"') else spec


def accounting(stored: int, made: int) -> str:
    return f"{counted(stored, 'run')} came from the store, and {made:,} {'was' if made == 1 else 'were'} made."

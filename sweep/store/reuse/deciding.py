"""Which stored runs a plan may use, what to say when its code has changed, and `--keep-runs`."""

import json
import logging
from collections.abc import Callable, Container, Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from sweep.api import InputError
from sweep.campaign.plan import Plan
from sweep.campaign.shards import Shard
from sweep.code.found import FoundSolver, Version
from sweep.execute.pool import Pool
from sweep.messages.wording import counted, duration, listed
from sweep.store import older_releases
from sweep.store.campaigns import Campaign
from sweep.store.reuse.checking import Checker, tell_none_checked
from sweep.store.reuse.checks import Check
from sweep.store.reuse.keep_runs import added_parameters, prove_equal
from sweep.store.reuse.redirects import Outdated, borrowed_runs, outdated_runs
from sweep.store.reuse.sampling import Scope, choose
from sweep.store.reuse.stored_runs import runs_of
from sweep.store.reuse.versions import History, Versions
from sweep.store.tables import Store

log = logging.getLogger("sweep")

OpenPool = Callable[[], AbstractContextManager[Pool]]
_REVISIONS_CHECKED = 2  # since what would change them all shows in any
_NAMED = 5  # reasons
_VERSIONS_SEARCHED = 3  # for the runs that a campaign has lost; each costs as much as listing its keys


class Wishes(NamedTuple):
    """What a command's options say of reuse."""

    keep_runs: bool
    open_pool: OpenPool | None  # None in a dry run, which makes no run again, and counts those to be kept as kept
    workers: int
    shard: Shard | None


class Reuse:
    """Gives a plan's solvers their versions. Before `save`, it writes only what a check has found."""

    def __init__(self, store: Store, wishes: Wishes, study_runs: int | None = None) -> None:
        """`study_runs` is a study's budget, or 0 if that is not a number of runs. It is None for a campaign."""
        store.verify()
        self.has_kept = False
        self.store = store
        self._versions = Versions(store)
        self._study_runs = study_runs
        self._keep_runs = wishes.keep_runs
        self._open_pool = wishes.open_pool
        self._scope = Scope(study_runs, wishes.workers, wishes.shard)
        self._solvers: list[FoundSolver] = []
        self._outdated: dict[str, Outdated] = {}

    def settle(self, plan: Plan) -> Plan:
        plan = self._versioned(plan)
        revisions = [found for found in plan.instances if found.revision and self._versions.histories(found)]
        unchecked = revisions[_REVISIONS_CHECKED:]
        plan = self._versioned(plan) if self._retires(plan, unchecked) else plan
        self._solvers = list(plan.instances)
        kept = {}
        for found in self._solvers:
            if found.revision and (not self._keep_runs or self._versions.histories(found)):
                continue  # other code than today's is what was asked for
            history, lost = self._lost(plan, found)
            if history and self._keep_runs:
                kept[found] = self._keep(plan, found, history)
                self.has_kept = True
            elif history and (version := self._taken_over(plan, found, history)):
                kept[found] = version
            elif history:
                is_retired = self._versions.is_retired(found, history)
                is_new_study = self._study_runs is not None and not Campaign(self.store, plan.name).exists()
                log.warning(
                    "%s %s that took %s %s.%s",
                    self._what_has_changed(found, history),
                    counted(len(lost), "run"),
                    duration(pc.sum(lost["seconds"]).as_py() or 0),
                    "cannot count as runs of this study" if is_new_study else "will be redone",
                    "" if is_retired else " If the change affects no result, add --keep-runs.",
                )
        return self._redirected(plan, kept)

    def tell_of_outdated(self, replaced: Container[str] = (), asked: Container[str] = ()) -> bool:
        """Says why runs are redone, if one of the `replaced` is outdated, or one of the `asked` replaces such a run."""
        outdated = [one for key, one in self._outdated.items() if key in replaced or one.successor in asked]
        if reasons := sorted({reason for one in outdated for reason in one.reasons}):
            log.warning("%s will be redone, because %s.", counted(len(outdated), "run"), listed(reasons, most=_NAMED))
        return bool(outdated)

    def has_outdated(self, campaign: Campaign) -> bool:
        """Whether runs that a study has used are to be redone. It says why."""
        with suppress(InputError):
            return bool(self._outdated) and self.tell_of_outdated(replaced=set(campaign.members()["key"].to_pylist()))
        return False

    def save(self) -> None:
        self.store.create().set_damage_aside()
        self._versions.save(self._solvers)

    def _versioned(self, plan: Plan) -> Plan:
        recorded = self._recorded_versions(plan)
        versions = {found: self._versions.of(found, recorded) for found in plan.instances}
        first: dict[str, Version] = {}
        for found, version in versions.items() if len(versions) > 1 else ():
            twin = first.setdefault(self._versions.identity_of(found), version)
            versions[found] = (
                version
                if self._versions.histories(replace(found, version=version))
                else replace(twin, used=version.used)
            )
        return self._redirected(plan, versions)

    def _redirected(self, plan: Plan, versions: Mapping[FoundSolver, Version]) -> Plan:
        redirected = {}
        for old, version in versions.items():
            found = replace(old, version=version)
            outdated = outdated_runs(self.store, found, self._versions.histories(found), plan.config)
            self._outdated |= outdated
            successors = {key: one.successor for key, one in outdated.items()}
            redirected[old] = replace(version, redirects=borrowed_runs(self.store, found) | successors)
        return plan.with_versions(redirected)

    def _retires(self, plan: Plan, unchecked: Container[FoundSolver]) -> bool:
        """Checks a few stored runs of each solver. Returns whether any's are to be redone, and raises to ask that."""
        checks = {
            found: one for found in plan.instances if found not in unchecked and (one := self._check(plan, found))
        }
        sound = {found.version.name for found, (check, _) in checks.items() if check.state == "sound"}
        for found, (check, _) in checks.items():
            if check.state in ("differs", "retired") and found.version.name in sound:
                raise InputError(
                    f"{plan.config.document.label}: two variants have the same code of {found.name}, yet give "
                    "different results, so they read different data. List that under the solver's `files`."
                )
        for found, (check, _) in checks.items():
            if not self._scope.shard or check.state in ("kept", "unrepeatable"):  # it neither asks nor answers
                self._versions.note_check(found, check)
        if question := next((question for _, question in checks.values() if question), None):
            raise question
        return any(check.state == "retired" for check, _ in checks.values())

    def _check(self, plan: Plan, found: FoundSolver) -> tuple[Check, InputError | None] | None:
        if self._open_pool is None or found.is_built_in or not self._versions.histories(found):
            return None
        if (earlier := self._versions.check_of(found, found.version.name)).state == "unrepeatable":
            return None
        samples, budget, obstacle = choose(self.store, plan, found, earlier, self._scope)
        if obstacle:
            tell_none_checked(found, obstacle)
        checker = Checker(found, plan.config.measure, budget, earlier, self._keep_runs, bool(self._scope.shard))
        return checker.check(samples) if samples else None

    def _what_has_changed(self, found: FoundSolver, history: History) -> str:
        if self._versions.is_retired(found, history):
            return f"The results of {found.name} have changed, as runs that were made again have shown."
        return f"The code of {found.name} has changed: {self._versions.changes(found, history)}."

    def _keep(self, plan: Plan, found: FoundSolver, history: History) -> Version:
        changes = self._what_has_changed(found, history)
        runs = runs_of(self.store, found, [history.name])
        added = added_parameters(found, runs, history.added)
        if self._open_pool is None:
            log.warning("%s Its runs are kept if a replay agrees.", changes)
            return Version(history.name, added=added)
        try:
            replayed, used = prove_equal(self.store, plan, found, runs, self._open_pool)
        except InputError as error:
            raise InputError(
                f"--keep-runs is refused. {changes} {error} "
                "Nothing was changed. Leave out --keep-runs to redo the runs."
            ) from None
        agreement = f"{counted(replayed, 'replayed run')} gave the same results"
        log.warning("%s %s, so its runs are kept.", changes, agreement)
        return self._versions.declare_equal(found, history, agreement, used, added)

    def _taken_over(self, plan: Plan, found: FoundSolver, history: History) -> Version | None:
        """For runs that recorded no code. Their file is unchanged, but may start or load others that are not."""
        if history is not self._versions.unclaimed_of(found):
            return None
        log.warning(older_releases.NEEDS_REPLAY, found.name)
        if self._open_pool is None:
            return Version(history.name)
        try:
            _, used = prove_equal(self.store, plan, found, runs_of(self.store, found, [history.name]), self._open_pool)
        except InputError as error:
            log.warning("%s", error)
            return None
        return self._versions.declare_equal(found, history, older_releases.REPLAYED, used)

    def _lost(self, plan: Plan, found: FoundSolver) -> tuple[History | None, pa.Table]:
        """The earlier version under which the store has runs that must now be made again, and those runs."""
        in_use = {name for other in plan.instances for name in other.version.names}
        if not found.revision:  # an earlier commit is not what the working tree has changed from
            in_use |= self._recorded_versions(plan, of_commits=True) - self._recorded_versions(plan, of_commits=False)
        others = [history for history in self._versions.all_of(found) if history.name not in in_use]
        recorded = self._recorded_versions(plan)
        # A namesake from another file is another solver, unless this campaign used it.
        related = [history for history in others if history.name in recorded or _is_from(history, found)]
        related.sort(key=lambda history: history.name not in recorded)
        lost_under = self._lost_runs if self._study_runs is None else self._lost_to_study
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
        added = added_parameters(found, runs_of(self.store, found, [history.name]), history.added)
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

    def _recorded_versions(self, plan: Plan, of_commits: bool | None = None) -> set[str]:
        """Those of the campaign's last command: all, those of its commits, or the others."""
        try:
            solvers = Campaign(self.store, plan.name).manifest()["solvers"].values()
        except InputError:
            return set()
        return {solver["version"] for solver in solvers if of_commits in (None, "revision" in solver)}


def _is_from(history: History, found: FoundSolver) -> bool:
    return any(_named(spec) == _named(found.address.spec) for spec in history.specs)


def _named(spec: str) -> Any:
    """A program is known by its first word, since the rest of its description may be what has changed."""
    return json.loads(spec)["command"][0] if spec.startswith('{"') else spec


def accounting(stored: int, made: int) -> str:
    return f"{counted(stored, 'run')} came from the store, and {made:,} {'was' if made == 1 else 'were'} made."

"""A run and its key."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from pydantic import ValidationError

from sweep.api import InputError, Parameters
from sweep.api.hashing import digest
from sweep.campaign.instances.instance import Instance
from sweep.campaign.keys.classes import FOR_EACH, Classes
from sweep.campaign.keys.limits import TIMEOUT, Cap, Limits
from sweep.code.found import FoundSolver
from sweep.files.model import explain
from sweep.files.values import is_same
from sweep.programs.solver import ProgramSolver


@dataclass(frozen=True, eq=False)
class Setting:
    """A solver with every parameter resolved."""

    solver: FoundSolver
    params: Parameters
    limits: Limits = Limits()  # noqa: RUF009
    classes: Classes | None = None  # with the values that replace some of `params` on each instance

    @cached_property
    def params_json(self) -> str:
        return self.params.model_dump_json()

    @cached_property
    def digest(self) -> str:
        version = self.solver.version
        values = json.loads(self.params_json)
        for name, neutral in version.added.items():
            if name in values and is_same(values[name], neutral):
                del values[name]
        identity: list[Any] = [self.solver.name, version.name, values]
        if self.limits.timeout:
            identity.append(float(self.limits.timeout))
        if self.limits.cap:
            identity.append({"cap": self.limits.cap})
        if self.limits.fresh_process:
            identity.append("fresh process")
        if isinstance(program := self.solver.solver, ProgramSolver) and (spellings := program.spellings(self.params)):
            identity.append(spellings)
        if self.classes:
            identity.append(repr(self.classes))
        return digest(json.dumps(identity, sort_keys=True).encode())

    @cached_property
    def budget(self) -> float:
        """What run time is taken to grow with, for scheduling alone."""
        iterations = getattr(self.params, "iterations", 1)
        return max(iterations, 1) if isinstance(iterations, int | float) else 1

    def run(self, instance: Instance, seed: int) -> "Run":
        setting = self.on(instance)
        key = key_of(setting, instance.digest, seed)
        while key in (redirects := self.solver.version.redirects):
            key = redirects[key]
        return Run(key, setting, instance, seed)

    def identity_on(self, instance: Instance) -> str:
        """Stands for its runs on an instance, whatever the store has."""
        return key_of(self.on(instance), instance.digest, 0)

    def with_values(self, values: Mapping[str, Any]) -> "Setting":
        """As if the config had them in its `params`: only those and its own count as given."""
        given = {name: getattr(self.params, name) for name in self.params.model_fields_set}
        with self.solver.imports:
            return replace(self, params=type(self.params).model_validate(given | dict(values)))

    def differences_from(self, other: "Setting") -> dict[str, Any]:
        """Its values that the other does not have, as JSON holds them."""
        own, others = json.loads(self.params_json), json.loads(other.params_json)
        return {name: value for name, value in own.items() if not is_same(value, others[name])}

    def on(self, instance: Instance) -> "Setting":
        """With the values that depend on the instance."""
        if not (instance.given or self.classes):
            return self
        if instance not in self._by_instance:
            fields = type(self.params).model_fields
            given = {name: value for name, value in instance.given.items() if name in fields}
            limits = self.limits._replace(timeout=instance.given.get(TIMEOUT, self.limits.timeout))
            given.pop(TIMEOUT, None)
            given = {**self.classes.values_for(instance), **given} if self.classes else given
            try:
                params = self.with_values(given).params if given else self.params
            except ValidationError as errors:
                error = errors.errors()[0]
                complaint = f"{error['loc'][0]} {explain(error)}" if error["loc"] else error["msg"]
                section = "per_instance" if instance.given else FOR_EACH
                raise InputError(f"{section} does not fit {instance.name}: {complaint}") from None
            self._by_instance[instance] = Setting(self.solver, params, limits)
        return self._by_instance[instance]

    @cached_property
    def _by_instance(self) -> dict[Instance, "Setting"]:
        return {}


def key_of(setting: Setting, instance: str, seed: int) -> str:
    """Before any redirect. `instance` is a digest, and the setting has the values that depend on it."""
    return digest(f"{setting.digest} {instance} {seed}".encode())


class Run(NamedTuple):
    key: str
    setting: Setting
    instance: Instance
    seed: int

    def capped(self, cap: Cap | None) -> "Run":
        """Without a cap, it is the whole run."""
        if cap == self.setting.limits.cap:
            return self
        return replace(self.setting, limits=self.setting.limits._replace(cap=cap)).run(self.instance, self.seed)

    @property
    def effort(self) -> float:
        return self.setting.budget * self.instance.size

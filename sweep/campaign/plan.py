"""A validated campaign: every solver found, every instance loaded, every setting resolved."""

import itertools
import logging
import random
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from sweep.api import InputError
from sweep.campaign.config.best_known import best_known
from sweep.campaign.config.classes import build_setting, read_given
from sweep.campaign.config.comparing import Comparing, check_comparing, read_comparing
from sweep.campaign.config.families import count_instances, names_of
from sweep.campaign.config.grid import Given, Grid, Point
from sweep.campaign.config.per_instance import SECTION, PerInstance
from sweep.campaign.config.reading import MAX_RUNS, Config
from sweep.campaign.equal_time import changed, check_equal_time
from sweep.campaign.foreign.variants import Foreign, read_foreign
from sweep.campaign.instances.instance import Instance
from sweep.campaign.instances.loading import held_instance, load_instances, with_distinct_names
from sweep.campaign.keys.limits import TIMEOUT
from sweep.campaign.keys.runs import Run, Setting
from sweep.campaign.loss.measure import BEST_KNOWN, WALL
from sweep.campaign.variants import find_solvers
from sweep.code.found import FoundSolver, Version
from sweep.files.document import Place
from sweep.programs.solver import ProgramSolver

log = logging.getLogger("sweep")


@dataclass(frozen=True)
class Plan:
    config: Config
    settings: Sequence[tuple[str, Setting]]  # each with its variant's name
    instances: Mapping[FoundSolver, Sequence[Instance]]
    varied: Sequence[str]
    comparing: Comparing
    best_known: Mapping[str, float]  # by instance name
    per_instance: PerInstance
    unscaled: Mapping[Setting, Setting] = field(default_factory=dict)  # as the config has those scaled for equal time
    foreign: Sequence[Foreign] = ()
    table_instances: Sequence[Instance] = ()  # those that tables name, in a plan without a solver

    @property
    def name(self) -> str:
        return self.config.settings.name

    @property
    def every_instance(self) -> list[Instance]:
        return [*(instance for group in self.instances.values() for instance in group), *self.table_instances]

    def with_versions(self, versions: Mapping[FoundSolver, Version]) -> "Plan":
        """The same plan, with the keys of these versions."""
        solvers = {found: replace(found, version=versions.get(found, found.version)) for found in self.instances}
        settings = [(variant, replace(setting, solver=solvers[setting.solver])) for variant, setting in self.settings]
        instances = {solvers[found]: group for found, group in self.instances.items()}
        return replace(self, settings=settings, instances=instances)

    def runs(self) -> Iterator[tuple[str, Run]]:
        """In the order of the config, each with its variant's name."""
        return ((variant, run) for variant, setting in self.settings for run in self.runs_of(setting))

    def runs_of(self, setting: Setting) -> Iterator[Run]:
        return (
            setting.run(instance, seed) for instance in self.instances[setting.solver] for seed in self.config.seeds
        )

    def with_scaled(self, scaled: Mapping[Setting, Setting]) -> "Plan":
        """The same plan, with these settings in the place of those that they are listed under."""
        settings = [(variant, scaled.get(setting, setting)) for variant, setting in self.settings]
        return replace(self, settings=settings, unscaled={new: old for old, new in scaled.items() if new is not old})

    def interleaved(self) -> Iterator[Run]:
        """Each run once. All settings meet an instance and a seed together, in a random order, so that a machine which
        changes its speed favours none. Large instances go first, so that the campaign does not end on a long run.
        """
        by_name = {solver: {one.name: one for one in group} for solver, group in self.instances.items()}
        sizes = {name: one.size for group in by_name.values() for name, one in group.items()}
        names = sorted(sizes, key=lambda name: -sizes[name])
        settings = list({setting.digest: setting for _, setting in self.settings}.values())
        rng = random.Random(0)
        for name, seed in itertools.product(names, self.config.seeds):
            rng.shuffle(settings)
            if (name, seed) == (names[-1], self.config.seeds[-1]):
                settings.sort(key=lambda setting: -setting.budget)
            for setting in settings:
                if instance := by_name[setting.solver].get(name):
                    yield setting.run(instance, seed)

    def at_random(self) -> Iterator[Run]:
        """Without end, and with repeats."""
        rng = random.Random(0)
        while True:
            setting = rng.choice(self.settings)[1]
            yield setting.run(rng.choice(self.instances[setting.solver]), rng.choice(self.config.seeds))


def make_plan(config: Config, comparing: Comparing | None = None, more: Point | None = None) -> Plan:
    """Validates a config and loads what it names.

    `comparing` stands in for its `compare` section, and `more` is added to its `params`.
    """
    document = config.document
    instance_count = _count_instances(config)
    _check_size(config, instance_count)
    comparing = comparing or read_comparing(config)
    if not (solvers := find_solvers(config)):
        return _plan_of_tables(config, comparing)
    for found in solvers.values():
        _check_trace(config, found)
    # A shared parameter reaches the variants whose solvers have it: an exact solver takes no `iterations`.
    fields: dict[str, FieldInfo] = {}
    for found in solvers.values():
        fields = found.solver.parameters.model_fields | fields
    what = "a parameter of " + " or ".join(dict.fromkeys(found.name for found in solvers.values()))
    held = read_given(document, ("params",), config.settings.params, fields, what) | (more or {})
    grid = Grid(document, config.settings.grid, fields, what)
    for name in held.keys() & grid.places.keys():
        raise document.error(grid.places[name], "is also held in params. Remove it from one of the two.")
    _check_size(config, _count_settings(config, solvers, grid) * instance_count)
    per_instance = PerInstance(config, fields)
    for name in per_instance.names:
        is_in_variant = any(isinstance(one.params, Mapping) and name in one.params for one in config.variants.values())
        if name != TIMEOUT and (name in held or name in grid.places or is_in_variant):
            raise document.error((SECTION, name), "is also set for all instances. Remove one of the two.")
    instances = {found: per_instance.applied(load_listed(config, found)) for found in dict.fromkeys(solvers.values())}
    # The settings stand for all instances, so they get the first one's values, which each run then replaces.
    first = next(iter(instances.values()))[0]
    held |= {name: Given(value, (SECTION, name)) for name, value in first.given.items() if name != TIMEOUT}
    points = [held | point for point in grid.points()]
    if not points:
        raise document.error(("grid", "exclude"), "leaves nothing to run. Exclude less.")
    settings = [
        (variant, setting)
        for variant, found in solvers.items()
        for setting in _settings(config, variant, found, points)
    ]
    settings += _ablations(config, settings) if comparing.ablation else []
    _check_size(config, sum(len(instances[setting.solver]) for _, setting in settings))
    for _, setting in settings:
        for instance in instances[setting.solver] if setting.classes else ():
            setting.on(instance)  # raises for one that has no class
    everything = [instance for group in instances.values() for instance in group]
    check_comparing(config, comparing, instances, everything)
    check_equal_time(config, [setting for _, setting in settings], per_instance.names)
    known = known_values(config, comparing, everything)
    maximise = any(found.solver.maximise for found in instances)
    foreign, _ = read_foreign(config, comparing, next(iter(instances.values())), maximise)
    return Plan(config, _named(settings), instances, list(grid.places), comparing, known, per_instance, foreign=foreign)


def _plan_of_tables(config: Config, comparing: Comparing) -> Plan:
    for key in ("instances", "params", "grid", "equal_time"):
        if getattr(config.settings, key):
            raise config.document.error(
                (key,), "has no effect, since every variant is a table. Remove it, or add a variant to run."
            )
    foreign, instances = read_foreign(config, comparing, [], comparing.maximise)
    per_instance = PerInstance(config, {})
    instances = per_instance.applied(instances)
    check_comparing(config, comparing, [], instances)
    known = known_values(config, comparing, instances)
    return Plan(config, [], {}, [], comparing, known, per_instance, foreign=foreign, table_instances=instances)


def _check_trace(config: Config, found: FoundSolver) -> None:
    """A program's output may be held back in a buffer, so when a line arrives says nothing of when it was written."""
    measure = config.measure
    solver = found.solver
    pattern = solver.description.trace if isinstance(solver, ProgramSolver) else None
    group = "seconds" if measure.clock == WALL else "iteration"
    if pattern and measure.needs_trace and group not in re.compile(pattern).groupindex:
        raise config.document.error(
            ("measure",),
            f"is {measure.kind} on the clock {measure.clock}, but the trace pattern of {found.name} has no group "
            f"(?P<{group}>...). Add that, or choose with timing.clock what its lines do have: wall or iterations.",
        )


def known_values(config: Config, comparing: Comparing, instances: Sequence[Instance]) -> Mapping[str, float]:
    """The best known objectives, which every instance must have if they are the target."""
    known = best_known(config, comparing, instances)
    lacking = [instance.name for instance in instances if instance.name not in known]
    if config.measure.target == BEST_KNOWN and lacking:
        raise config.document.error(
            ("timing", "target"), f"is best-known, but {lacking[0]} has no such value. List it in compare.best_known."
        )
    return known


def _count_settings(config: Config, solvers: Mapping[str, FoundSolver], grid: Grid) -> int:
    """Before exclusions.

    The grid does not multiply a variant by a parameter that it holds, or that its solver lacks.
    """
    count = 0
    for variant, found in solvers.items():
        fields = found.solver.parameters.model_fields
        count += grid.size_in(fields.keys() - _own_values(config, variant, found).keys())
    return count


def _count_instances(config: Config) -> int:
    entries = enumerate(config.settings.instances)
    return sum(count_instances(config.document, ("instances", index), entry, config.folder) for index, entry in entries)


def _check_size(config: Config, runs_a_seed: int) -> None:
    if (size := runs_a_seed * len(config.seeds)) > MAX_RUNS:
        label = config.document.label
        raise InputError(f"{label}: {size:,} runs are above the limit of {MAX_RUNS:,}. Split the campaign.")


def _named(settings: list[tuple[str, Setting]]) -> list[tuple[str, Setting]]:
    """Beside its ablations, a config's one unnamed variant needs a name."""
    return [(name or "baseline", setting) for name, setting in settings] if settings[-1][0] else settings


def _ablations(config: Config, settings: Sequence[tuple[str, Setting]]) -> list[tuple[str, Setting]]:
    """Of the first variant. One that the solver refuses, such as that of its only repair operator, is left out."""
    ablated: dict[str, dict[str, Setting]] = {}
    for setting in (setting for name, setting in settings if name == settings[0][0]):
        for name, changes in setting.params.ablations().items():
            with suppress(ValidationError):
                without = changed(setting, changes)
                ablated.setdefault(name, {})[without.digest] = without
    if not ablated:
        raise config.document.error(
            ("compare", "ablation"), "finds no weight_ or true parameter to switch off. List the variants instead."
        )
    return [
        (name, setting) for name, group in ablated.items() if name not in config.variants for setting in group.values()
    ]


def _settings(config: Config, variant: str, found: FoundSolver, points: Sequence[Point]) -> list[Setting]:
    own = _own_values(config, variant, found)
    distinct: dict[str, Setting] = {}
    for point in points:
        setting = build_setting(config.document, found, config.settings.limits, point, own)
        if setting.classes and (budget := config.settings.equal_time):  # one value is scaled for all instances
            setting = replace(setting, classes=setting.classes.without([budget]))
        distinct.setdefault(setting.digest, setting)
    return list(distinct.values())


def _own_values(config: Config, variant: str, found: FoundSolver) -> Point:
    place = ("variants", variant, "params")
    fields = found.solver.parameters.model_fields
    return read_given(config.document, place, config.variants[variant].params, fields, f"a parameter of {found.name}")


def load_listed(
    config: Config, found: FoundSolver, entries: Sequence[object] | None = None, place: Place = ("instances",)
) -> list[Instance]:
    """The distinct instances of a list in the config: `instances`, unless another is given."""
    distinct: dict[str, Instance] = {}
    for index, entry in enumerate(entries or config.settings.instances):
        names = names_of(config.document, (*place, index), entry)
        try:
            if isinstance(entry, str) and entry in config.objects:
                loaded = [held_instance(found, entry, config.objects[entry])]
            else:
                loaded = [instance for name in names for instance in load_instances(found, name, config.folder)]
        except InputError as error:
            raise InputError(f"{config.document.where((*place, index))}: {error}") from None
        for instance in loaded:
            first = distinct.setdefault(instance.digest, instance)
            if first.source != instance.source:
                log.warning("%s has the same content as %s, so it is counted once.", instance.source, first.source)
    return with_distinct_names(list(distinct.values()))

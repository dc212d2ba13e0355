"""Finding the solver of each of a config's variants."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from sweep.api import InputError
from sweep.campaign.config.reading import Config
from sweep.campaign.finding import find_program, find_solver
from sweep.campaign.revisions import find_at_commit, lend_data
from sweep.code.found import FoundSolver
from sweep.code.git import present_commit
from sweep.code.neighbours import neighbours_of
from sweep.code.scanning.owners import is_users
from sweep.programs.description import read_description


def find_solvers(config: Config) -> dict[str, FoundSolver]:
    """For the variants that are run. Each solver is found, and built, once."""
    known: dict[str, FoundSolver] = {}
    solvers = {}
    for name, variant in config.variants.items():
        if variant.results is None:
            identity = json.dumps([variant.solver, variant.commit], default=str)
            solvers[name] = known[identity] = known.get(identity) or _find(config, name)
    counts = Counter(found.name for found in {found.folders[0]: found for found in known.values()}.values())
    configs = [Path(config.document.label)]
    twins = {found for found in known.values() if found.revision or counts[found.name] > 1}
    values = list(_texts_in([one.params for one in config.variants.values()]))
    values += _texts_in([config.settings.params, config.settings.grid])
    for found in twins:
        lend_data(found, values)
    told_apart = {found: neighbours_of(found, configs, values) for found in twins}
    return {name: replace(found, neighbours=told_apart.get(found, {})) for name, found in solvers.items()}


def _texts_in(value: object) -> Iterator[str]:
    if isinstance(value, str | Path):
        yield str(value)
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts_in(item)


def _find(config: Config, name: str) -> FoundSolver:
    document = config.document
    variant = config.variants[name]
    place = ("variants", name, "solver") if variant.solver else ("solver",)
    if not (entry := variant.solver or config.settings.solver):
        raise document.error(("solver",), "is missing. Name one, as in solver: yard")
    if isinstance(entry, str):
        spec = entry
    elif variant.commit is None:
        return _with_commit(find_program(document, place, entry, config.folder))
    else:
        spec = json.dumps(read_description(document, place, entry).model_dump(exclude_defaults=True))
    try:
        if variant.commit is None:
            return _with_commit(find_solver(spec, config.folder))
        return find_at_commit(spec, config.folder, variant.commit)
    except InputError as error:
        where = document.where(place if variant.commit is None else ("variants", name, "commit"))
        raise InputError(f"{where}: {error}") from None


def _with_commit(found: FoundSolver) -> FoundSolver:
    """Of the repository that its own files lie in, wherever the config is."""
    places = [] if found.is_built_in else [file for file in found.code.files if is_users(file)]
    places = list(dict.fromkeys(file.parent for file in places if file not in found.code.data))[:2]
    return replace(found, commit=next(filter(None, map(present_commit, places)), None))

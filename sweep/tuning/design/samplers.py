"""Reading `tune.sampler`: one of Optuna's by its name, `module:Class`, or an object."""

import importlib.util
import inspect
import pickle
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from optuna import samplers

from sweep.api.hashing import digest
from sweep.campaign.config.reading import Config
from sweep.code.loading import import_main, main_of_file, main_of_module
from sweep.code.scanning.modules import search_path
from sweep.files.paths import resolve
from sweep.messages.errors import suggest

AUTO = "auto"
_PLACE = ("tune", "sampler")
_NAMED: dict[str, Callable[[int], samplers.BaseSampler]] = {
    "tpe": lambda seed: samplers.TPESampler(seed=seed, multivariate=True),
    "gp": lambda seed: samplers.GPSampler(seed=seed),
    "cma-es": lambda seed: samplers.CmaEsSampler(seed=seed, warn_independent_sampling=False),
    "qmc": lambda seed: samplers.QMCSampler(seed=seed, scramble=True, independent_sampler=samplers.RandomSampler(seed)),
    "random": samplers.RandomSampler,
}


class Sampler(NamedTuple):
    sampler: samplers.BaseSampler
    identity: str  # another one makes another study


def read_sampler(config: Config, entry: str, seed: int) -> Sampler | None:
    """None stands for the race's own surrogate."""
    name = entry.lower().replace("cmaes", "cma-es")
    if name == AUTO:
        return None
    if name == "gp" and not importlib.util.find_spec("torch"):
        raise config.document.error(_PLACE, "is gp, which needs PyTorch. Install it: pip install torch")
    if name not in _NAMED and entry not in config.objects and ":" not in entry:
        known = [*_NAMED, AUTO]
        raise config.document.error(
            _PLACE, f"is {entry}, but must be {', '.join(map(repr, known))} or module:Class. {suggest(name, known)}"
        )
    try:
        with warnings.catch_warnings(action="ignore"):  # of features that Optuna calls experimental
            if name in _NAMED:
                return Sampler(_NAMED[name](seed), name)
            sampler = config.objects[entry] if entry in config.objects else _imported(config, entry)
            if callable(sampler):
                sampler = sampler(seed=seed) if "seed" in inspect.signature(sampler).parameters else sampler()
    except Exception as error:
        complaint = f"is {entry}, which cannot be made ({type(error).__name__}: {error}). Correct it."
        raise config.document.error(_PLACE, complaint) from None
    if not isinstance(sampler, samplers.BaseSampler):
        raise config.document.error(_PLACE, f"is {entry}, which is no Optuna sampler. Derive it from BaseSampler.")
    return Sampler(sampler, _identity(sampler))


def _imported(config: Config, entry: str) -> object:
    """Its module is looked for as a solver's is."""
    where, _, name = entry.rpartition(":")
    if where.endswith(".py"):
        main = main_of_file(resolve(config.folder, where).absolute(), search_path())
    else:
        main = main_of_module(where, [config.folder.absolute()], search_path())
    return getattr(import_main(main)[0], name)


def _identity(sampler: samplers.BaseSampler) -> str:
    """A hash of its class and its state, as far as Python can give them."""
    content = type(sampler).__qualname__.encode()
    with suppress(OSError, TypeError):
        content += inspect.getsource(type(sampler)).encode()
    for value in vars(sampler).values():
        with suppress(Exception):
            content += pickle.dumps(value)
    return digest(content)

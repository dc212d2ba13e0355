"""The options of the commands that take a config, declared once for them and for the Python functions."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

DEFAULT_STORE = "sweep-store"

Arguments = ParamSpec("Arguments")
OptionsT = TypeVar("OptionsT", bound="Options")
ResultT = TypeVar("ResultT")


def _about(help: str, metavar: str | None = None) -> dict[str, str | None]:
    return {"help": help, "metavar": metavar}


@dataclass(frozen=True)
class Options:
    config: str | Path | Mapping[str, Any] = field(metadata=_about("A YAML file, or a mapping with the same keys."))
    _: KW_ONLY
    store: str | Path = field(default=DEFAULT_STORE, metadata=_about("The folder of results.", "DIR"))
    workers: int | None = field(
        default=None,
        metadata=_about("How many runs are made at once. The default is one for each core; 0 uses no Ray.", "N"),
    )
    address: str | None = field(default=None, metadata=_about("Join this Ray cluster instead of starting one.", "RAY"))
    overrides: Mapping[str, Any] | None = field(
        default=None, metadata=_about("Set a config key, such as seeds or grid.eta, or hold a parameter at a value.")
    )
    dry_run: bool = field(
        default=False, metadata=_about("Check the config and count the runs, but run and write nothing.")
    )
    mlflow: bool = field(
        default=True, metadata=_about("Copy the runs to MLflow now. Otherwise `sweep sync` does it later.")
    )
    retry_failed: bool = field(default=False, metadata=_about("Run again the runs that are stored as failures."))
    keep_runs: bool = field(
        default=False,
        metadata=_about("Keep the stored runs after a change of code, if a few of them give the same results."),
    )


SHARD = _about(
    "Make only this share of the runs, such as 3/100. The same command without it closes the campaign.", "K/N"
)


def taking(
    options: Callable[Arguments, OptionsT],
) -> Callable[[Callable[[OptionsT], ResultT]], Callable[Arguments, ResultT]]:
    """Turns a function of the options into one that takes each of them as an argument, and documents them."""

    def decorate(function: Callable[[OptionsT], ResultT]) -> Callable[Arguments, ResultT]:
        def verb(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> ResultT:
            return function(options(*arguments, **keywords))

        explained = "\n".join(f"{one.name}: {one.metadata['help']}" for one in fields(cast(type[Options], options)))
        summary, _, returns = (inspect.getdoc(function) or "").partition("Returns:")
        verb.__doc__ = f"{summary}Args:\n{textwrap.indent(explained, '    ')}\n\nReturns:{returns}"
        for name in ("__name__", "__qualname__", "__module__"):
            setattr(verb, name, getattr(function, name))
        result = inspect.signature(function).return_annotation
        verb.__signature__ = inspect.signature(options).replace(return_annotation=result)  # type: ignore[attr-defined]
        return verb

    return decorate

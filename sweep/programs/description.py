"""The section of a config that describes a program."""

import re
import shlex
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from sweep.api import Parameters
from sweep.api.parameters import RESERVED
from sweep.files.document import Document, Place
from sweep.files.model import Model
from sweep.files.numbers import parse_duration
from sweep.messages.errors import suggest
from sweep.programs.declarations import read_declarations

PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([A-Za-z_][\w.-]*)\}")
BUILT_IN = ("instance", "seed", "solution")
# irace's placeholders that stand for several words, each with that which stands for the same as one word.
AS_ONE_WORD = {"instance": "instanceText", "targetRunnerArgs": "targetRunnerArgsText"}
IRACE_BUILT_IN = ("configurationID", "instanceID", "targetRunnerArgs", *AS_ONE_WORD.values())
TRACE_GROUPS = ("iteration", "seconds", "best", "current")
NO_OBJECTIVE = "none"  # for a program that is judged by its time
_LONGEST_GRACE = 3600
_SHELL_WORDS = {"|", "||", "&&", "&", ";", ">", ">>", "<", "2>", "2>&1"}
_QUOTED_OR_ESCAPED = re.compile(r"""'[^']*'|"(?:\\.|[^"\\])*"|\\(.)""")
_ESCAPABLE = " \t'\"|&;<>()$`*?#"  # what a shell would take for more than text


def _words(value: Any) -> Any:
    if isinstance(value, str):
        try:
            value = shlex.split(_QUOTED_OR_ESCAPED.sub(_keeping_backslashes, value))
        except ValueError:
            raise ValueError("has a quote that is never closed. Close it, or write a list") from None
    if not isinstance(value, list | tuple):
        return value
    # YAML reads a placeholder without quotes as a mapping.
    words = [f"{{{next(iter(word))}}}" if _is_bare_placeholder(word) else word for word in value]
    words = [word if word is None or isinstance(word, dict | list) else str(word) for word in words]
    for word in words:
        if isinstance(word, str) and word in _SHELL_WORDS:
            raise ValueError(f"has {word}, but no shell reads it. Put the line in a script, and name that")
    return words


def _keeping_backslashes(match: re.Match[str]) -> str:
    """A shell drops every backslash outside quotes, also that of data\\new.txt, which escapes nothing."""
    return match[0].replace("\\", "\\\\") if match[1] and match[1] not in _ESCAPABLE else match[0]


def _is_bare_placeholder(word: Any) -> bool:
    return isinstance(word, dict) and list(word.values()) == [None]


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int) else value


def _seconds(value: Any) -> float:
    if not 0 <= (seconds := parse_duration(str(value))) <= _LONGEST_GRACE:
        raise ValueError("must be from 0 to an hour")
    return seconds


Command = Annotated[list[str], BeforeValidator(_words)]


class Convention(Model):
    """What another tuner's scenario says of the program, beside its command."""

    parameters: str
    directory: str = "."
    forbidden: str | None = None  # irace's, as are the next three
    digits: int = Field(4, ge=0, le=15)
    evaluator: str | None = None
    lists: list[str] = Field([])  # of instances, whose lines are passed as they are
    runtime: bool = False  # whether the runtime that a SMAC wrapper reports is its objective


class Description(Model):
    command: Command = Field(min_length=1)
    name: str | None = None
    build: str | list[str] | None = None
    parameters: object = None
    objective: object = None
    maximise: bool = False
    infeasible: str | None = None
    trace: str | None = None
    check: Command | None = Field(None, min_length=1)
    warm_up: Command | None = Field(None, min_length=1)
    exit_codes: Annotated[list[int], BeforeValidator(_listed)] = Field([0], min_length=1)
    grace: Annotated[Any, BeforeValidator(_seconds)] = 0.0  # seconds
    files: Annotated[list[str], BeforeValidator(_listed)] = Field([])
    version: str = ""
    folder: str = "."
    irace: Convention | None = None
    smac: Convention | None = None

    @property
    def reading(self) -> tuple[str, str]:
        """How the objective is found: by `json`, `pattern` or `none`, and the key or the pattern."""
        return next(iter(self.objective.items())) if isinstance(self.objective, dict) else ("json", "objective")


def read_description(document: Document, place: Place, section: Any) -> Description:
    """Validated, and written out so that reading it again gives the same."""
    values = document.mapping(place, section, Description.model_fields, "a key of a program")
    for tuner in ("irace", "smac"):
        if values.get(tuner) is not None:
            values[tuner] = document.validate((*place, tuner), values[tuner], Convention, f"a key of {tuner}")
    description = document.validate(place, values, Description, "a key of a program")
    declared = read_declarations(document, (*place, "parameters"), description.parameters)
    for name in declared:
        if name in RESERVED or name in BUILT_IN or hasattr(Parameters, name) or not name[:1].isalpha():
            raise document.error((*place, "parameters", name), "is a name that railsweep uses itself. Rename it.")
    _check_placeholders(document, place, description, declared)
    if placeholders(description.warm_up):
        raise document.error((*place, "warm_up"), "runs before any run, so it can have no placeholder. Remove that.")
    objective = _objective(document, (*place, "objective"), description.objective)
    if description.infeasible:
        _compile(document, (*place, "infeasible"), description.infeasible)
    if description.trace:
        groups = set(_compile(document, (*place, "trace"), description.trace).groupindex)
        if "best" not in groups or groups - set(TRACE_GROUPS):
            raise document.error(
                (*place, "trace"), r"needs a group (?P<best>\S+), and may have iteration, seconds and current."
            )
    return description.model_copy(update={"parameters": declared or None, "objective": objective})


def placeholders(command: list[str] | None) -> list[str]:
    return [match[1] for word in command or () for match in PLACEHOLDER.finditer(word) if match[1]]


def _check_placeholders(document: Document, place: Place, own: Description, declared: Mapping[str, Any]) -> None:
    known = [*BUILT_IN, *(IRACE_BUILT_IN if own.irace or own.smac else declared)]
    for key, command in (("command", own.command), ("check", own.check)):
        if placeholders(command and command[:1]):
            raise document.error((*place, key), "must start with the program itself, not with a placeholder.")
        for name in placeholders(command):
            if name not in known or (key, name) == ("check", "seed"):
                raise document.error(
                    (*place, key), f"has {{{name}}}, which is not declared under parameters. {suggest(name, known)}"
                )
    used = placeholders(own.command)
    for name in declared:
        if name not in used:
            raise document.error(
                (*place, "parameters", name), f"never reaches the program. Put {{{name}}} in the command."
            )
    if {"instance", AS_ONE_WORD["instance"]}.isdisjoint(used):
        raise document.error((*place, "command"), "never gives the program its instance. Put {instance} in it.")


def _objective(document: Document, place: Place, value: Any) -> dict[str, str] | None:
    if value is None or value == "json":
        return None
    if value in (NO_OBJECTIVE, {NO_OBJECTIVE: ""}):
        return {NO_OBJECTIVE: ""}
    entry = document.mapping(
        place, {"pattern": value} if isinstance(value, str) else value, ("json", "pattern"), "a way to find it"
    )
    if len(entry) != 1 or not isinstance(text := next(iter(entry.values())), str):
        raise document.error(place, r"must be either {json: KEY} or {pattern: 'Best: (\S+)'}")
    if "pattern" in entry and _compile(document, place, text).groups != 1:
        raise document.error(place, r"needs one group around the number, as in {pattern: 'Best: (\S+)'}")
    return entry


def _compile(document: Document, place: Place, pattern: str) -> re.Pattern[str]:
    try:
        return re.compile(pattern)
    except (re.error, RecursionError, OverflowError) as error:
        raise document.error(place, f"is not a regular expression ({error}). Correct it.") from None

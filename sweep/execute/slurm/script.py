"""The batch script of a job, or of an array of shards."""

import math
import re
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from sweep.api import InputError
from sweep.campaign.shards import as_ranges
from sweep.files.numbers import parse_duration

WARNING_SIGNAL = "USR1"
_WARNING_SECONDS = 60  # before the time limit; Slurm may send the signal up to half a minute earlier
_WARNING_SHARE = 0.2  # of a short limit
_SLURM_TIME = re.compile(r"(?:(\d+)-)?(\d+)(?::(\d+))?(?::(\d+))?")
_NO_LIMIT = ("infinite", "unlimited")
_SHORT_TIME = re.compile(r"-t ?(\S+)")
# The job would not work with the user's own --signal, --wrap or --array, which sbatch also takes abbreviated.
_SET_HERE = re.compile(r"(--(si(g(n(al?)?)?)?|wr(ap?)?|ar(r(ay?)?)?)(=.*)?|-a.*)", re.DOTALL)
_WAITING = ("--wait", "-W")
_CPU_OPTIONS = ("-c", "--cpus-per-task", "--exclusive")


class Resources(NamedTuple):
    """What is None is left to the cluster's defaults."""

    nodes: int | None
    cpus: int | None  # on each node
    time: str | None
    others: Sequence[str]  # words for sbatch

    def with_cpus_for(self, needed: int) -> "Resources":
        """Enough for one run, where the user has not said how many."""
        is_open = not self.cpus and not any(word.startswith(_CPU_OPTIONS) for word in self.others)
        return self._replace(cpus=needed) if is_open and needed > 1 else self


class Array(NamedTuple):
    shards: Sequence[int]
    among: int


def batch_script(name: str, arguments: Sequence[str], resources: Resources, array: Array | None = None) -> str:
    """The job runs `sweep` with these arguments, in the present folder and with this Python."""
    passed_on = _passed_on(resources.others)
    if array:  # it is the closing job that is waited for
        passed_on = [directive for directive in passed_on if directive not in _WAITING]
    time = next((match[1] for match in map(_SHORT_TIME.fullmatch, reversed(passed_on)) if match), resources.time)
    minutes = _minutes(time) if time else math.inf
    # Slurm puts the job's number for %j in the whole path, the present folder included.
    folder = f"{Path.cwd()}/".replace("%", "%%") if "%" in str(Path.cwd()) else ""
    options = [
        f"--job-name={name}",
        f"--output={folder}{name}-{'%A_%a' if array else '%j'}.out",
        "--open-mode=append",
        "--requeue",
        "--no-kill",  # the job outlives a node that fails
        f"--signal=B:{WARNING_SIGNAL}@{min(_WARNING_SECONDS, 60 * minutes * _WARNING_SHARE):.0f}",
        "--ntasks-per-node=1",
    ]
    given = {"nodes": resources.nodes, "cpus-per-task": resources.cpus}
    options += [f"--{option}={value}" for option, value in given.items() if value]
    if array:
        options.append(f"--array={','.join(as_ranges(array.shards))}")
    if time:
        options.append(f"--time={minutes if minutes < math.inf else 0}")
    directives = [_quoted(option) for option in options] + [one for one in passed_on if not _SHORT_TIME.fullmatch(one)]
    command = shlex.join([sys.executable, "-P", "-m", "sweep", "slurm", "job", *arguments])
    command += f' "--shard=$SLURM_ARRAY_TASK_ID/{array.among}"' if array else ""
    lines = ["#!/bin/sh", *(f"#SBATCH {directive}" for directive in directives)]
    return "\n".join([*lines, f"cd {shlex.quote(str(Path.cwd()))} || exit", f"exec {command}", ""])


def _minutes(text: str) -> float:
    """Of a duration with a unit, or of one of Slurm's own forms, in which a bare number is minutes."""
    if text.lower() in _NO_LIMIT:
        return math.inf
    if match := _SLURM_TIME.fullmatch(text):
        days, *parts = match.groups()
        units = (3600, 60, 1) if days or parts[-1] else (60, 1, 0)
        seconds: float = 86_400 * int(days or 0) + sum(
            unit * int(part or 0) for unit, part in zip(units, parts, strict=True)
        )
        return math.ceil(seconds / 60) or math.inf
    try:
        seconds = parse_duration(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < math.inf:
        raise InputError(f"--time is {text}, which is no duration. Write one such as 90m, 24h or 1-12:00:00")
    return math.ceil(seconds / 60)


def _passed_on(words: Sequence[str]) -> list[str]:
    """A directive for each option, with its values."""
    directives: list[str] = []
    for word in words:
        if word.partition("=")[0] == "--shard":
            raise InputError("--shard cannot go with a job. `run` and `compare` take --array N, which queues shards.")
        if _SET_HERE.fullmatch(word):
            cure = "`run` and `compare` take --array N." if word.lstrip("-").startswith("a") else "Leave it out."
            raise InputError(f"{word} cannot be passed on to sbatch, since the job would not work. {cure}")
        if word.startswith("-"):
            directives.append(_quoted(word))
        elif directives:
            directives[-1] += f" {_quoted(word)}"
        else:
            raise InputError(f"{word} is neither an option nor the value of one. Give one config, and then options.")
    return directives


def _quoted(word: str) -> str:
    """As sbatch reads a directive, which is not as a shell would."""
    if "\n" in word or "\r" in word:
        raise InputError(f"{word!r} has a line break, which a batch script cannot hold. Remove it.")
    if re.fullmatch(r"[\w%+,./:=@-]+", word):
        return word
    return '"' + re.sub(r"""(["'\\])""", r"\\\1", word) + '"'

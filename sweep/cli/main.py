"""The group of commands, and the exit codes that they share."""

import errno
import logging
import os
import signal
import sys
from typing import Any

import click

from sweep.cli import (
    ablate,
    compare,
    export,
    forget,
    generate,
    logs,
    merge,
    replay,
    report,
    run,
    slurm,
    solve,
    solvers,
    status,
    sync,
    tune,
    ui,
)
from sweep.execute.collecting import collect_seldom

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
_RESUMING = ("run", "tune", "compare", "ablate")
_SOLVING = {*_RESUMING, "solve", "replay"}  # the commands that may run a solver in their own process


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            message = "Interrupted."
            if ctx.invoked_subcommand in (*_RESUMING, "slurm"):
                message += " Finished runs are stored; the same command carries on."
            click.echo(f"\n{message}", err=True)
            sys.exit(INTERRUPTED)
        except (click.ClickException, click.exceptions.Exit):
            raise
        except Exception as error:
            from sweep.messages.errors import EverythingFails, InputError

            if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
                place = error.filename or "The disk"
                error = InputError(f"{place}: {error.strerror}. Free some space, then run the same command again.")
            if isinstance(error, OSError) and error.errno == errno.ENAMETOOLONG:
                error = InputError(f"{error.filename}: the name is too long for this file system. Shorten it.")
            if not isinstance(error, InputError):
                raise
            click.echo(error, err=True)
            sys.exit(FAILED if isinstance(error, EverythingFails) else BAD_INPUT)


@click.group("sweep", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="railsweep")
def main() -> None:
    """Sweep, tune and compare stochastic solvers over instances, seeds and parameters.

    Exit codes: 0 done; 1 some runs failed, or there is no solution; 2 bad input; 3 worse, with --fail-if-worse;
    130 interrupted.
    """
    log = logging.getLogger("sweep")
    log.handlers = [logging.StreamHandler()]
    log.propagate = False
    log.setLevel(logging.INFO)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")


for module in (run, tune, compare, ablate, slurm, solve, replay, solvers, generate):
    main.add_command(module.command)
for module in (status, report, export, logs, ui, sync, forget, merge):
    main.add_command(module.command)


def start() -> None:
    """The entry of the `sweep` program. Like the workers, it runs with fixed hashes, and so a fixed order of sets."""
    if "PYTHONHASHSEED" not in os.environ and not _SOLVING.isdisjoint(sys.argv[1:2]):
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], os.environ | {"PYTHONHASHSEED": "0"})
    collect_seldom()
    main()

"""`sweep slurm`."""

import sys
from typing import Any

import click

from sweep.cli import ablate, compare, options, run, tune

_VERBS = {str(module.command.name): module.command for module in (run, compare, tune, ablate)}


@click.group("slurm")
def command() -> None:
    """Queue a campaign, comparison, study or ablation as a Slurm job.

    At its time limit or on preemption, the job saves its runs, requeues itself and carries on.
    """


def _queueing(verb: str) -> click.Command:
    @click.command(
        verb,
        help=f"Check the config, and queue `sweep {verb}` on it. Options that are not listed go to sbatch.",
        # Without -h, which would be found inside an option such as -phigh.
        context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]},
    )
    @options.campaign
    @click.option("--nodes", type=click.IntRange(1), metavar="N", help="Nodes.  [default: one]")
    @click.option("--cpus", type=click.IntRange(1), metavar="N", help="CPUs on each.  [default: what Slurm gives]")
    @click.option("--time", metavar="TIME", help="Limit of each allocation, as in 24h or 1-00:00:00.")
    @click.argument("others", nargs=-1, type=click.UNPROCESSED, metavar="[SBATCH OPTIONS]")
    def queue(nodes: int | None, cpus: int | None, time: str | None, others: tuple[str, ...], **given: Any) -> None:
        from sweep.driver.request import Request
        from sweep.driver.slurm import check
        from sweep.execute.slurm.script import Resources, batch_script, submit

        if given["config"].startswith("-"):
            raise click.UsageError(f"Put the config before {given['config']} and the other options for sbatch.")
        settings = check(verb, Request(**given), cpus).settings
        resources = Resources(nodes, cpus, time, others).with_cpus_for(settings.cpus)
        script = batch_script(settings.name, [verb, *_as_arguments(given)], resources)
        if given["dry_run"]:
            click.echo(script, nl=False)
        else:
            sys.exit(submit(script))

    for option in queue.params:
        if isinstance(option, click.Option) and option.name == "dry_run":
            option.help = "Check the config and print the batch script, but queue nothing."
        if isinstance(option, click.Option) and option.name == "address":
            option.hidden = True
    return queue


def _as_arguments(given: dict[str, Any]) -> list[str]:
    words = [given["config"], f"--store={given['store']}"]
    words += [f"--set={name}={value}" for name, value in given["overrides"].items()]
    if given["workers"]:
        words.append(f"--workers={given['workers']}")
    flags = {
        "--no-mlflow": not given["mlflow"],
        "--retry-failed": given["retry_failed"],
        "--keep-runs": given["keep_runs"],
    }
    return words + [flag for flag, is_set in flags.items() if is_set]


@command.command("job", context_settings={"ignore_unknown_options": True})
@click.argument("verb", type=click.Choice(list(_VERBS)))
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def job(verb: str, arguments: tuple[str, ...]) -> None:
    """Inside a batch script of your own: run `sweep VERB ARGUMENTS` on the job's nodes."""
    from sweep.driver.request import Request
    from sweep.driver.slurm import carry_out

    given = _VERBS[verb].make_context(verb, list(arguments)).params
    given.pop("fail_if_worse", None)
    sys.exit(carry_out([verb, *arguments], Request(**given)))


for _verb in _VERBS:
    command.add_command(_queueing(_verb))

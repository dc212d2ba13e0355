"""`sweep slurm`."""

import re
import sys
from typing import Any

import click

from sweep.cli import ablate, compare, options, run, tune

_VERBS = {str(module.command.name): module.command for module in (run, compare, tune, ablate)}
_IN_SHARDS = ("run", "compare")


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
        from sweep.execute.slurm.script import Array, Resources, batch_script
        from sweep.execute.slurm.submitting import submit, submit_in_turn

        shards = _count_of_shards(given.pop("array", None), nodes)
        if given["config"].startswith("-"):
            raise click.UsageError(f"Put the config before {given['config']} and the other options for sbatch.")
        config, behind = check(verb, Request(**given), cpus, shards)
        name = config.settings.name
        resources = Resources(nodes, cpus, time, others).with_cpus_for(config.settings.cpus)
        scripts = []
        if shards and behind:
            scripts.append(batch_script(name, [verb, *_as_arguments(given)], resources, Array(behind, shards)))
            given["retry_failed"] = False  # the shards have retried them
        scripts.append(batch_script(name, [verb, *_as_arguments(given)], resources))
        if given["dry_run"]:
            click.echo("\n".join(scripts), nl=False)
        else:
            sys.exit(submit_in_turn(*scripts) if behind else submit(*scripts))

    if verb in _IN_SHARDS:
        about = "Queue N shards of one node each, and a job that closes the campaign after them."
        queue.params.append(click.Option(["--array"], metavar="N", help=about))
    for option in queue.params:
        if isinstance(option, click.Option) and option.name == "dry_run":
            option.help = "Check the config and print the batch script, but queue nothing."
        if isinstance(option, click.Option) and option.name == "address":
            option.hidden = True
    return queue


def _count_of_shards(array: str | None, nodes: int | None) -> int | None:
    from sweep.campaign.shards import MOST_SHARDS

    if array is None:
        return None
    if not re.fullmatch("[0-9]{1,9}", array) or not 1 <= int(array) <= MOST_SHARDS:
        raise click.UsageError(
            f"--array is {array}, but takes the number of shards, from 1 to {MOST_SHARDS:,}, as in --array 100. "
            "Only those that are behind are queued."
        )
    if nodes and nodes > 1:
        raise click.UsageError("Each shard has one node, so --nodes cannot go with --array. Ask for more shards.")
    return int(array)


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
    from sweep.driver.request import CampaignRequest
    from sweep.driver.slurm import carry_out

    given = _VERBS[verb].make_context(verb, list(arguments)).params
    given.pop("fail_if_worse", None)
    sys.exit(carry_out([verb, *arguments], CampaignRequest(**given)))


for _verb in _VERBS:
    command.add_command(_queueing(_verb))

"""Which shard gets which runs."""

import random
import shutil
from collections import Counter, defaultdict

import pytest

from sweep.campaign.config.reading import read_config
from sweep.campaign.plan import make_plan
from sweep.campaign.shards import as_ranges, shards_of_runs

BY_PATH = "def toy(path, seed, iterations: int = 1, time_limit: float = 0):\n    return 1"


def divided(config, count):
    plan = make_plan(read_config(config))
    return list(zip((run for _, run in plan.runs()), shards_of_runs(plan, count), strict=True))


def with_sizes(project, sizes, rest):
    project.write("toy.py", BY_PATH)
    for number, size in enumerate(sizes):
        project.write(f"in/{number}.txt", str(number).ljust(size))
    return project.config(rest, instances="[in/*.txt]")


def longest_over_mean(runs, count, seconds):
    loads = Counter()
    for run, shard in runs:
        loads[shard] += seconds(run)
    return max(loads.values()) * count / sum(loads.values())


@pytest.mark.parametrize("seed", range(8))
def test_shares_are_even_whether_or_not_time_grows_with_size(project, seed):
    rng = random.Random(seed)
    sizes = [int(1000 * 30 ** rng.random()) for _ in range(rng.randint(40, 80))]
    seeds, count = rng.choice([1, 3, 10]), rng.randint(2, 7)
    runs = divided(with_sizes(project, sizes, f"seeds: {seeds}\ngrid: {{iterations: [1, 100]}}"), count)
    shards = defaultdict(set)
    for run, shard in runs:
        shards[run.instance.name, run.seed].add(shard)
    assert {len(own) for own in shards.values()} == {1}
    assert longest_over_mean(runs, count, lambda run: run.instance.source.stat().st_size) < 1.06
    assert max(Counter(shard for (shard,) in shards.values()).values()) == -(-len(shards) // count)


@pytest.mark.parametrize("name", ["iterations", "time_limit", "timeout"])
def test_a_budget_for_each_instance_counts(project, name):
    project.write("t.csv", "instance,b\n" + "".join(f"{number}.txt,{1 + 11 * (number == 5)}\n" for number in range(13)))
    runs = divided(with_sizes(project, [100] * 13, f"seeds: 1\nper_instance: {{{name}: b, table: t.csv}}"), 2)
    assert sorted(Counter(shard for _, shard in runs).values()) == [1, 12]


def test_the_division_does_not_depend_on_the_folder(project):
    config = with_sizes(project, range(10, 400, 13), "seeds: 2")
    elsewhere = project.folder / ("x" * 90)
    shutil.copytree(project.folder / "in", elsewhere / "in")
    for file in (config, project.folder / "toy.py"):
        shutil.copy(file, elsewhere)
    here, there = ([(run.key, shard) for run, shard in divided(file, 7)] for file in (config, elsewhere / "c.yaml"))
    assert here == there


def test_ranges():
    assert as_ranges({9, 3, 7, 8, 11, 12}) == ["3", "7-9", "11-12"]

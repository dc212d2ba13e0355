"""How even shards are, and what it costs that many of them share a store."""

import multiprocessing
import random
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import chdir
from pathlib import Path
from statistics import median

import pyarrow.parquet as pq

import sweep
from benchmarks.measuring import Bench, main, show
from sweep.campaign.config.reading import read_config
from sweep.campaign.plan import make_plan
from sweep.campaign.shards import shards_of_runs

_SEEDS = 3
_SHARDS = 200
_RUNS_A_SHARD = 100
_SECONDS = 1  # of a run, which sleeps, so that two cores can stand for many
_SLEEPER = f"import time\ndef sleep(path, seed):\n    time.sleep({_SECONDS})\n    return seed\n"


def _longest_over_mean(shards: Sequence[int], seconds: Sequence[float], count: int) -> float:
    loads: dict[int, float] = defaultdict(float)
    for shard, own in zip(shards, seconds, strict=True):
        loads[shard] += own
    return max(loads.values()) * count / sum(seconds)


def evenness(bench: Bench) -> None:
    yards = [str(bench.data / f"yard/InstancesI1/Trains/trains{number}.csv") for number in range(1, 487, 8)]
    lines = [
        f"TT-{stops}-{steps}-2-{trains}" for stops in (3, 6, 10) for steps in (200, 600, 1200) for trains in (5, 10, 20)
    ]
    rows = []
    for solver, instances, iterations in (("yard", yards, 1000), ("line", lines, 100_000)):
        given = {"seeds": _SEEDS, "params": {"iterations": iterations}}
        seconds = [run["cpu_seconds"] for run in bench.run(solver, solver, instances, **given)]
        plan = make_plan(read_config({"name": solver, "solver": solver, "instances": instances, **given}))
        for count in (5, 20):
            places = range(len(seconds))
            draws = ([random.Random(f"{draw} {place}").randrange(count) for place in places] for draw in range(99))
            divisions = {
                "railsweep": [shards_of_runs(plan, count)],
                "in turn": [[place % count for place in places]],
                "in blocks": [[place * count // len(places) for place in places]],
                "by hash": list(draws),
            }
            ratios = {
                name: f"{median(_longest_over_mean(one, seconds, count) for one in all_of):.2f}"
                for name, all_of in divisions.items()
            }
            rows.append({"solver": solver, "runs": len(seconds), "shards": count} | ratios)
    show("The longest shard's CPU time over the mean", rows)


def _make(number: int, store: str) -> None:
    sweep.run("c.yaml", shard=f"{number}/{_SHARDS}", store=store.format(number), workers=0)


def _all_at_once(store: str) -> float:
    """They are forked after the imports, since two cores would spend minutes on those."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["sweep.verbs.run", "benchmarks.shards"])
    shards = [context.Process(target=_make, args=(number, store)) for number in range(1, _SHARDS + 1)]
    began = time.perf_counter()
    for shard in shards:
        shard.start()
    for shard in shards:
        shard.join()
    assert not any(shard.exitcode for shard in shards)
    return time.perf_counter() - began


def _timed(*words: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "sweep", *words], check=True, capture_output=True)
    return time.perf_counter() - began


def many(bench: Bench) -> None:
    bench.store.mkdir(parents=True, exist_ok=True)
    with chdir(bench.store):
        Path("sleeper.py").write_text(_SLEEPER)
        Path("a.txt").write_text("a")
        Path("c.yaml").write_text(f"solver: sleeper.py:sleep\ninstances: [a.txt]\nseeds: {_SHARDS * _RUNS_A_SHARD}\n")
        seconds = {"one store": _all_at_once("one"), "a store each": _all_at_once("own-{}")}
        seconds["status"] = _timed("status", "--store", "one")
        seconds["merge"] = _timed("merge", *map(str, Path().glob("own-*")), "--store", "all", "--no-mlflow")
        for store in ("one", "all"):
            keys = pq.read_table(Path(store, "runs"), columns=["key"])["key"]
            assert len(keys) == len(keys.unique()) == _SHARDS * _RUNS_A_SHARD
    title = f"Seconds for {_SHARDS} shards at once, each with {_RUNS_A_SHARD} runs of {_SECONDS} s"
    show(title, [{name: f"{value:.1f}" for name, value in seconds.items()}])


if __name__ == "__main__":
    main(evenness, many)

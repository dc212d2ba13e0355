"""How even shards are, and what it costs that many of them share a store."""

import io
import multiprocessing
import random
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import chdir, redirect_stderr
from pathlib import Path
from statistics import mean

import pyarrow.parquet as pq

import sweep
from benchmarks.measuring import Bench, main, show
from sweep.campaign.config.reading import read_config
from sweep.campaign.plan import Plan, make_plan
from sweep.campaign.shards import shards_of_runs

_SEEDS = 3
_COUNTS = (range(3, 10), range(10, 30))  # of shards
_SHARDS = 200
_RUNS_A_SHARD = 30
_SECONDS = 2  # of a run, which sleeps, so that two cores can stand for many
_SLEEPER = f"import time\ndef sleep(path, seed):\n    time.sleep({_SECONDS})\n    return seed\n"


def _longest_over_mean(shards: Sequence[int], seconds: Sequence[float], count: int) -> float:
    loads: dict[int, float] = defaultdict(float)
    for shard, own in zip(shards, seconds, strict=True):
        loads[shard] += own
    return max(loads.values()) * count / sum(seconds)


def _divisions(plan: Plan, runs: int, count: int) -> dict[str, list[int]]:
    rng = random.Random(count)
    return {
        "railsweep": shards_of_runs(plan, count),
        "in turn": [place % count for place in range(runs)],
        "in blocks": [place * count // runs for place in range(runs)],
        "at random": [rng.randrange(count) for _ in range(runs)],
    }


def evenness(bench: Bench) -> None:
    yards = [str(bench.data / f"yard/InstancesI1/Trains/trains{number}.csv") for number in range(1, 487, 8)]
    lines = [
        f"TT-{stops}-{steps}-2-{trains}" for stops in (3, 6, 10) for steps in (200, 600, 1200) for trains in (5, 10, 20)
    ]
    paths = [f"PATHS-{journeys}-h{minutes}" for journeys in range(10, 100, 10) for minutes in (60, 120, 240)]
    rows = []
    for solver, instances, iterations in (("yard", yards, 1000), ("line", lines, 100_000), ("paths", paths, 1000)):
        given = {"seeds": _SEEDS, "params": {"iterations": iterations}}
        seconds = [run["cpu_seconds"] for run in bench.run(solver, solver, instances, **given)]
        plan = make_plan(read_config({"name": solver, "solver": solver, "instances": instances, **given}))
        for counts in _COUNTS:
            ratios = defaultdict(list)
            for count in counts:
                for name, shards in _divisions(plan, len(seconds), count).items():
                    ratios[name].append(_longest_over_mean(shards, seconds, count))
            means = {name: f"{mean(values):.2f}" for name, values in ratios.items()}
            rows.append({"solver": solver, "runs": len(seconds), "shards": f"{counts[0]} to {counts[-1]}"} | means)
    show("The longest shard's CPU time over the mean", rows)


def _make(number: int, store: str) -> None:
    with redirect_stderr(io.StringIO()):
        sweep.run("c.yaml", shard=f"{number}/{_SHARDS}", store=store.format(number), workers=0)


def _all_at_once(store: str) -> float:
    """They are forked after the imports, since two cores would spend minutes on those."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["sweep.verbs.run", "pandas", "pyarrow.dataset"])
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

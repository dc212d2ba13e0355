"""One study by one tuner, judged, and kept so that an interrupted benchmark goes on."""

import json
import time
from pathlib import Path

from benchmarks.tuning.ours import config_of, railsweep
from benchmarks.tuning.peers import PEERS
from benchmarks.tuning.scenarios import BUDGET, SCENARIOS
from benchmarks.tuning.virtual import simulate

TUNERS = {
    "railsweep": (railsweep, BUDGET),
    "railsweep, a third of the runs": (railsweep, BUDGET // 3),
    **{name: (tuner, BUDGET) for name, tuner in PEERS.items()},
}


def study(job: tuple[Path, str, str, int]) -> dict[str, float]:
    store, scenario, tuner, seed = job
    path = store / "tuners" / f"{scenario} {tuner} {seed}.json"
    if not path.exists():
        (tune, budget), started = TUNERS[tuner], time.perf_counter()
        values = tune(SCENARIOS[scenario], budget, seed)
        result = {
            "seconds": time.perf_counter() - started,
            "quality": SCENARIOS[scenario].judge(values),
            "values": values,
        }
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(result))
    return json.loads(path.read_text())


def simulated_study(job: tuple[str, int, int, float, int]) -> tuple[float, ...]:
    name, runs, workers, sigma, seed = job
    scenario = SCENARIOS[name]
    found = simulate(config_of(scenario, runs, seed), workers, sigma)
    return scenario.judge(found.winner), found.busy, found.seconds, found.tuner_seconds

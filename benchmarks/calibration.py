"""How often the verdict is wrong, and how often it finds what is there, on simulated results whose truth is known."""

import multiprocessing
import os
import zlib
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from benchmarks.measuring import Bench, main, show
from sweep.campaign.config.reading import Average
from sweep.campaign.rounds import early_looks
from sweep.verdict.equivalence import change_in_per_cent
from sweep.verdict.judging import BETTER, EQUIVALENT, MIXED, WORSE, Evidence, Runs, Verdict, judge
from sweep.verdict.sequential import early_verdict, last_verdicts
from sweep.verdict.sizes import per_cent_of, shows_per_cent
from sweep.verdict.statistics import ALPHA, POWER, Floats, Interval, mean_interval

TRIALS = 1000
_SEEDS = 3
_TRUTH_INSTANCES = 400_000  # over which the true mean change is computed
Rng = np.random.Generator
# From a generator, the number of instances and the setting's advantage, to its losses and the baseline's.
Draw = Callable[[Rng, int, float], tuple[Floats, Floats]]


def _noise(rng: Rng, instances: int) -> Floats:
    return rng.normal(size=(2, instances, _SEEDS))


def _ahead(gain: float) -> Floats:
    return np.array([gain, 0])[:, None, None]


def normal(rng: Rng, instances: int, gain: float) -> tuple[Floats, Floats]:
    own, baseline = rng.uniform(90, 110, (instances, 1)) + _noise(rng, instances) - _ahead(gain)
    return own, baseline


def heavy_tailed(rng: Rng, instances: int, gain: float) -> tuple[Floats, Floats]:
    """Student's t with three degrees of freedom, which has no fourth moment."""
    own, baseline = 1000 + rng.standard_t(3, (2, instances, _SEEDS)) - _ahead(1.5 * gain)
    return own, baseline


def skewed(rng: Rng, instances: int, gain: float) -> tuple[Floats, Floats]:
    """As run times are: log-normal, with a σ of 1."""
    own, baseline = np.exp(_noise(rng, instances) - _ahead(gain))
    return own, baseline


def different_scales(rng: Rng, instances: int, gain: float) -> tuple[Floats, Floats]:
    scales = 10 ** rng.uniform(0, 6, (instances, 1))
    own, baseline = normal(rng, instances, gain)
    return scales * own, scales * baseline


def crossing_zero(rng: Rng, instances: int, gain: float) -> tuple[Floats, Floats]:
    own, baseline = rng.normal(0, 10, (instances, 1)) + _noise(rng, instances) - _ahead(gain)
    return own, baseline


def many_ties(rng: Rng, instances: int, gain: float) -> tuple[Floats, Floats]:
    """On 60% of the instances both find the optimum, and elsewhere objectives are integers."""
    is_hard = rng.random((instances, 1)) < 0.4
    own, baseline = 100 + is_hard * np.round(3 + _noise(rng, instances) - _ahead(2 * gain))
    return own, baseline


def _failing(share: float) -> Draw:
    def draw(rng: Rng, instances: int, gain: float) -> tuple[Floats, Floats]:
        own, baseline = np.where(rng.random((2, instances, _SEEDS)) < share, np.inf, normal(rng, instances, gain))
        return own, baseline

    return draw


def drift(rng: Rng, instances: int, gain: float) -> tuple[Floats, Floats]:
    """The machine loses 30% of its speed over the campaign. Each pair is run together, in a random order."""
    first = rng.integers(0, 2, (instances, _SEEDS))
    turns = 2 * np.arange(instances * _SEEDS).reshape(instances, _SEEDS) + np.array([first, 1 - first])
    own, baseline = 100 + 10 / (1 - 0.3 * turns / turns.max()) + _noise(rng, instances) - _ahead(gain)
    return own, baseline


class Shape(NamedTuple):
    draw: Draw
    instances: int = 20
    gain: float = 0.5  # in units of one run's noise; Wilcoxon's test finds that in about 70% of the trials


SHAPES = {
    "normal": Shape(normal),
    "heavy-tailed": Shape(heavy_tailed),
    "skewed": Shape(skewed, gain=0.6),
    "very different scales": Shape(different_scales),
    "crossing zero": Shape(crossing_zero),
    "many ties": Shape(many_ties),
    "rare failures (1%)": Shape(_failing(0.01)),
    "frequent failures (20%)": Shape(_failing(0.2), gain=0.7),
    "drift": Shape(drift),
    "six instances": Shape(normal, 6, 1.2),
    "100 instances": Shape(normal, 100, 0.22),
}


def _evidence(own: Floats, baseline: Floats, average: Average) -> Evidence:
    sides = (Runs.of(losses.ravel()) for losses in (own, baseline))
    return Evidence(np.repeat(np.arange(len(own)), _SEEDS), *sides, average)


def _wilcoxon_finds(evidence: Evidence) -> bool:
    """SciPy's test alone, on the same changes, with failed runs ignored."""
    changes = evidence.changes[evidence.changes != 0]
    return len(changes) > 0 and stats.wilcoxon(changes, alternative="less").pvalue <= ALPHA / 2


def _size(evidence: Evidence, per_cent: bool) -> Interval:
    return per_cent_of(evidence) if per_cent else mean_interval(evidence.plain, evidence.alpha)


def _calibrate(job: tuple[str, Average]) -> dict[str, str]:
    name, average = job
    shape = SHAPES[name]
    rng = np.random.default_rng(zlib.crc32(f"{name} {average}".encode()))
    counts: Counter[str] = Counter()
    for case, gain in (("none", 0), ("gain", shape.gain)):
        population = _evidence(*shape.draw(rng, _TRUTH_INSTANCES, gain), average)
        truths = {per_cent: _size(population, per_cent).mean if gain else 0 for per_cent in (True, False)}
        for _ in range(TRIALS):
            evidence = _evidence(*shape.draw(rng, shape.instances, gain), average)
            counts[case + judge([evidence])[0].word] += 1
            per_cent = shows_per_cent(evidence)
            shown = _size(evidence, per_cent)
            counts[case + "covered"] += shown.low <= truths[per_cent] <= shown.high
            counts["wilcoxon"] += bool(gain) and _wilcoxon_finds(evidence)
    shares = {
        "false better or worse": counts["none" + BETTER] + counts["none" + WORSE],
        "covered, no change": counts["nonecovered"],
        "covered, a change": counts["gaincovered"],
        "found": counts["gain" + BETTER],
        "mixed": counts["gain" + MIXED],
        "found by Wilcoxon alone": counts["wilcoxon"],
    }
    return {"shape": name} | {column: f"{100 * count / TRIALS:.1f}" for column, count in shares.items()}


def stopped_early(
    own: Floats, baseline: Floats, average: Average, margin: float | None = None
) -> tuple[Verdict, float]:
    """The verdict of a comparison that stops early, and the share of the runs that it took."""
    count = len(own)
    instances = np.tile(np.arange(count), _SEEDS)
    looks = early_looks(count, _SEEDS)

    def evidence(slots: int) -> Evidence:
        return Evidence(instances[:slots], *(Runs.of(side.T.ravel()[:slots]) for side in (own, baseline)), average)

    for look, weight in looks.items():
        if verdict := early_verdict(evidence(look), weight, 1, margin, look >= count):
            return verdict, look / own.size
    return last_verdicts([evidence(own.size)], 0, margin, bool(looks))[0], 1


def _calibrate_stopping(name: str) -> dict[str, str]:
    """A large change is three times that which the full sample finds in 80% of the trials."""
    shape = SHAPES[name]
    rng = np.random.default_rng(zlib.crc32(f"{name} stopping".encode()))
    population = _evidence(*shape.draw(rng, _TRUTH_INSTANCES, shape.gain), "relative")
    truths = {per_cent: _size(population, per_cent).mean for per_cent in (True, False)}
    margin = abs(change_in_per_cent(population).mean)
    counts: Counter[str] = Counter()
    for _ in range(TRIALS):
        verdict, _ = stopped_early(*shape.draw(rng, shape.instances, 0), "relative")
        counts["false better or worse"] += verdict.word in (BETTER, WORSE)
        sides = shape.draw(rng, shape.instances, shape.gain)
        verdict, _ = stopped_early(*sides, "relative")
        shown = _size(verdict.evidence, per_cent := shows_per_cent(verdict.evidence))
        counts["covered"] += shown.low <= truths[per_cent] <= shown.high
        counts["found"] += verdict.word == BETTER
        counts["found by the full sample"] += judge([_evidence(*sides, "relative")])[0].word == BETTER
        counts["false equivalent"] += stopped_early(*sides, "relative", margin)[0].word == EQUIVALENT
    power = counts["found by the full sample"] / TRIALS
    detectable = (
        shape.gain * stats.norm.ppf([1 - ALPHA / 2, POWER]).sum() / stats.norm.ppf([1 - ALPHA / 2, power]).sum()
    )
    for _ in range(TRIALS):
        counts["runs for a large change"] += stopped_early(
            *shape.draw(rng, shape.instances, 3 * detectable), "relative"
        )[1]
    return {"shape": name} | {column: f"{100 * count / TRIALS:.1f}" for column, count in counts.items()}


def _in_parallel(function: Callable[[Any], dict[str, str]], jobs: list[Any]) -> list[dict[str, str]]:
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    with multiprocessing.get_context("spawn").Pool() as pool:
        return pool.map(function, jobs, 1)


def _table(average: Average) -> None:
    rows = _in_parallel(_calibrate, [(name, average) for name in SHAPES])
    show(f"average: {average}. Per cent of {TRIALS:,} trials", rows)


def relative(bench: Bench) -> None:
    _table("relative")


def plain(bench: Bench) -> None:
    _table("plain")


def stopping(bench: Bench) -> None:
    show(f"With stop_early. Per cent of {TRIALS:,} trials", _in_parallel(_calibrate_stopping, list(SHAPES)))


if __name__ == "__main__":
    main(relative, plain, stopping)

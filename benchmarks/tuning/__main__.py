"""`suite.py` says what the scenarios need. `peers` also needs `smac`, `pyrfr` and R's irace."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from statistics import mean

import sweep
from benchmarks.measuring import CONFIGS, Bench, interval, main, process_pool, show, workers_in_solver
from benchmarks.tuning import standings
from benchmarks.tuning.budgets import DRIFTS, REAL, answer, joint_and_separate
from benchmarks.tuning.kept import Score, keep_scores, kept_scores
from benchmarks.tuning.operators import yard_study
from benchmarks.tuning.ours import null_study
from benchmarks.tuning.studies import own_scores, score_under, simulated_study
from benchmarks.tuning.suite import DEVELOPMENT, REPORTING, SIMULATED
from benchmarks.tuning.warm import warm_and_cold
from sweep.tuning.design.rules import Rules

_SEEDS = range(10)
_SIMULATED_SEEDS = range(20)
_RESTARTED = ("OSQP", "clasp", "line")
_FEW_SEEDS = range(3)
_RULE_SEEDS = range(40, 52)
_PEER_BUDGETS = (400, 2000)
_MIDDLE_BUDGET = 700
_BUDGETS = (400, _MIDDLE_BUDGET, 2000)
_PEERS = {"irace": _PEER_BUDGETS, "Optuna": _PEER_BUDGETS, "SMAC3": (400,)}
_OFF = {
    "elites": 1,
    "allowance_a_doubling": 0,
    "widest_instance": math.inf,
    "trimmed_share": 0,
    "rotates": False,
    "near_starts": 0,
    "leaps": False,
    "switches": 0,
    "jumps": False,
    "model_finalist": False,
}


def peers(bench: Bench) -> None:
    """Adds to peers.csv whatever it lacks. From an empty file that takes hours, and it can be interrupted."""
    jobs = [(name, *peer, seed) for seed, name, peer in itertools.product(_SEEDS, REPORTING, _PEERS.items())]
    jobs += [("CaDiCaL", "irace", _PEER_BUDGETS, seed) for seed in _SEEDS]
    with process_pool() as pool:
        pool.starmap(keep_scores, jobs, 1)


def _own_scores(
    bench: Bench, names: Iterable[str], budgets: Sequence[int], seeds: range, sampler: str = "auto"
) -> list[Score]:
    jobs = [(bench.store, name, budgets, seed, sampler) for seed, name in itertools.product(seeds, names)]
    with process_pool() as pool:
        return list(itertools.chain(*pool.starmap(own_scores, jobs, 1)))


def _against_peers(bench: Bench, names: Iterable[str], budgets: Sequence[int]) -> list[Score]:
    scores = _own_scores(bench, names, budgets, _SEEDS) + [one for one in kept_scores() if one.scenario in names]
    for budget in _PEER_BUDGETS:
        title = f"{budget:,} runs: per cent against the defaults, and p against railsweep"
        show(title, standings.table(scores, budget))
    return scores


def tuners(bench: Bench) -> None:
    scores = _against_peers(bench, REPORTING, _BUDGETS)
    show("railsweep with 700 runs, and the best peer with 2,000", standings.with_fewer(scores, *_BUDGETS[1:]))


def samplers(bench: Bench) -> None:
    scores = [_own_scores(bench, REPORTING, [_MIDDLE_BUDGET], _SEEDS, sampler) for sampler in ("auto", "tpe")]
    show("Two samplers under the same race, with 700 runs", standings.table(itertools.chain(*scores), _MIDDLE_BUDGET))


def cadical(bench: Bench) -> None:
    _against_peers(bench, ["CaDiCaL"], _PEER_BUDGETS)


def budgets(bench: Bench) -> None:
    show("Quality against the budget", standings.by_budget(_own_scores(bench, ["CaDiCaL"], (2000, 10_000), range(4))))


def development(bench: Bench) -> None:
    show("The development scenarios", standings.by_budget(_own_scores(bench, DEVELOPMENT, _BUDGETS, _FEW_SEEDS)))


def rules(bench: Bench) -> None:
    variants = {"none": Rules()} | {name: Rules(**{name: value}) for name, value in _OFF.items()}
    rows = []
    with process_pool() as pool:
        for label, own in variants.items():
            jobs = {name: [(own, name, _MIDDLE_BUDGET, seed) for seed in _RULE_SEEDS] for name in SIMULATED}
            rows.append({"off": label} | {name: interval(pool.starmap(score_under, jobs[name]), 1) for name in jobs})
    show("Each rule switched off, with 700 runs: 100 times the winner's log ratio to the defaults", rows)


def operators(bench: Bench) -> None:
    with process_pool() as pool:
        rows = pool.map(yard_study, [(bench.data, seed) for seed in (1, 2, 3)], 1)
    show("41 real yards, 1,000 iterations, 1,500 runs", rows)


def false_claims(bench: Bench) -> None:
    with process_pool() as pool:
        claims = pool.map(null_study, range(100), 1)
    show("A solver whose parameters do nothing", [{"studies": len(claims), "claim an improvement": sum(claims)}])


def _intervals(rows: Sequence[Mapping[str, float]]) -> dict[str, str]:
    return {name: interval([row[name] for row in rows]) for name in rows[0]}


def for_each(bench: Bench) -> None:
    rows = []
    with process_pool() as pool:
        for name in (*DRIFTS, *REAL):
            seeds = _SIMULATED_SEEDS if name in DRIFTS else _SEEDS
            rows.append({"solver": name} | _intervals(pool.starmap(joint_and_separate, [(name, s) for s in seeds], 1)))
    show("One study for three budgets, and three of 400 runs: per cent above the optimum or the defaults", rows)


def one_setting(bench: Bench) -> None:
    rows = []
    with process_pool() as pool:
        for name, studies in zip(DRIFTS, (20, 100), strict=True):
            answers = Counter(pool.starmap(answer, [(name, seed, 600) for seed in range(studies)], 1))
            rows.append({"solver": name, "studies": studies} | dict(answers))
    show("Is one setting enough? The answers of studies of 600 runs", rows)


def start_from(bench: Bench) -> None:
    rows = []
    with process_pool() as pool:
        for name in _RESTARTED:
            found = pool.starmap(warm_and_cold, [(bench.store, name, seed) for seed in _SEEDS], 1)
            for row, change in itertools.product(found, ("small", "far")):
                row[f"{change}, difference"] = row[f"{change}, warm"] - row[f"{change}, cold"]
            rows.append({"solver": name} | _intervals(found))
    show("After a change to the solver: per cent against the unchanged solver's defaults", rows)


def busy_workers(bench: Bench) -> None:
    """24 real workers, whose runs sleep for a log-normal time of half a second on average."""
    rows = []
    for sigma in (0.5, 1.5):
        config = {"solver": "benchmarks.tuning.synthetic:slow", "instances": "case-{1..20}", "params": {"sigma": sigma}}
        busy = {}
        for name, verb in (("campaign", sweep.run), ("study", sweep.tune)):
            store = bench.store / f"{name}-{sigma}"
            verb(config | {"name": name, "seeds": 100, "tune": {"runs": 2000}}, store=store, workers=24, mlflow=False)
            busy[name] = workers_in_solver(store)
        row = {"σ": sigma} | {name: f"{count:.1f}" for name, count in busy.items()}
        rows.append(row | {"ratio": f"{busy['study'] / busy['campaign']:.0%}"})
    show("Workers in the solver, of 24, from the first run to the last", rows)


def _show_simulated(title: str, cases: list[tuple[str, int, int, float, int]]) -> None:
    """A case is a scenario, its runs, the workers, the σ of the run times, and a count of tuner seeds."""
    rows = []
    with process_pool() as pool:
        for *case, seeds in cases:
            qualities, *others = zip(
                *pool.map(simulated_study, [(*case, seed) for seed in range(seeds)], 1), strict=True
            )
            busy, campaign_busy, seconds, tuner_seconds = map(mean, others)
            rows.append(
                dict(zip(("scenario", "runs", "workers", "σ"), case, strict=True))
                | {
                    "seeds": seeds,
                    "busy": f"{busy:.1%}",
                    "in a campaign": f"{campaign_busy:.1%}",
                    "seconds": f"{seconds:,.0f}",
                }
                | {"per cent": interval(qualities), "tuner ms a run": f"{1e3 * tuner_seconds:.1f}"}
            )
    show(title, rows)


def wide(bench: Bench) -> None:
    cases = [(*size, sigma, 4) for sigma in (0.5, 1.5) for size in ((2000, 24), (5000, 64), (20_000, 256))]
    _show_simulated("Simulated workers, and runs of 10 s on average", [("synthetic", *case) for case in cases])


def gains(bench: Bench) -> None:
    """The example studies, over Ray, with their own verdicts."""
    for name in ("line-tune", "yard-tune"):
        sweep.tune(CONFIGS / f"{name}.yaml", store=bench.store, mlflow=False)
        lines = (bench.store / "campaigns" / name / "winner.yaml").read_text().splitlines()
        print(f"\n### {name}\n", *(line for line in lines if line.startswith("#")), sep="\n", flush=True)


if __name__ == "__main__":
    main(
        peers,
        tuners,
        samplers,
        cadical,
        budgets,
        development,
        rules,
        operators,
        false_claims,
        for_each,
        one_setting,
        start_from,
        busy_workers,
        wide,
        gains,
    )

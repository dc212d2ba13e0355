"""The suite needs `pip install cma pymoo python-sat pyvrp`, and `peers` also `smac`, `pyrfr` and R's irace."""

import itertools
from collections.abc import Iterable, Sequence
from statistics import mean

import sweep
from benchmarks.measuring import CONFIGS, Bench, interval, main, process_pool, show
from benchmarks.tuning import standings
from benchmarks.tuning.kept import Score, keep_scores, kept_scores
from benchmarks.tuning.operators import yard_study
from benchmarks.tuning.ours import null_study
from benchmarks.tuning.peers import PEERS
from benchmarks.tuning.studies import own_scores, simulated_study
from benchmarks.tuning.suite import DEVELOPMENT, REPORTING
from sweep.store.campaigns import Campaign
from sweep.store.tables import Store
from sweep.verdict.held_out import review
from sweep.verdict.results import load_results

_SEEDS = range(10)
_FEW_SEEDS = range(3)
_PEER_BUDGETS = (400, 2000)
_BUDGETS = (400, 1000, 2000)


def peers(bench: Bench) -> None:
    """Adds to peers.csv whatever it lacks. From an empty file that takes many hours, and it can be interrupted."""
    jobs = [(name, peer, _PEER_BUDGETS, seed) for seed, name, peer in itertools.product(_SEEDS, REPORTING, PEERS)]
    with process_pool() as pool:
        pool.starmap(keep_scores, jobs, 1)


def _own_scores(bench: Bench, names: Iterable[str], budgets: Sequence[int], seeds: range) -> list[Score]:
    jobs = [(bench.store, name, budgets, seed) for seed, name in itertools.product(seeds, names)]
    with process_pool() as pool:
        return list(itertools.chain(*pool.starmap(own_scores, jobs, 1)))


def tuners(bench: Bench) -> None:
    scores = _own_scores(bench, REPORTING, _BUDGETS, _SEEDS) + kept_scores()
    for budget in _PEER_BUDGETS:
        show(
            f"{budget:,} runs: per cent against the defaults, and p against railsweep", standings.table(scores, budget)
        )
    show("railsweep with 1,000 runs, and the best peer with 2,000", standings.with_half(scores, 1000))


def budgets(bench: Bench) -> None:
    show(
        "Quality against the budget", standings.by_budget(_own_scores(bench, REPORTING, (*_BUDGETS, 10_000), range(2)))
    )


def development(bench: Bench) -> None:
    show("The development half", standings.by_budget(_own_scores(bench, DEVELOPMENT, _BUDGETS, _FEW_SEEDS)))


def operators(bench: Bench) -> None:
    with process_pool() as pool:
        rows = pool.map(yard_study, [(bench.data, seed) for seed in (1, 2, 3)], 1)
    show("41 real yards, 1,000 iterations, 1,500 runs", rows)


def false_claims(bench: Bench) -> None:
    with process_pool() as pool:
        claims = pool.map(null_study, range(100), 1)
    show("A solver whose parameters do nothing", [{"studies": len(claims), "claim an improvement": sum(claims)}])


def busy_workers(bench: Bench) -> None:
    """24 real workers, whose runs sleep for a log-normal time of half a second on average."""
    config = {"solver": "benchmarks.tuning.synthetic:slow", "instances": "case-{1..20}"}
    options = {"workers": 24, "mlflow": False}
    sweep.run(config | {"name": "campaign", "seeds": 100}, store=bench.store, **options)
    sweep.tune(config | {"name": "study", "tune": {"runs": 2000}}, store=bench.store / "study", **options)
    busy = {}
    for name, store in (("campaign", bench.store), ("study", bench.store / "study")):
        runs = sweep.export(name, store=store).to_pylist()
        start = min(run["finished"].timestamp() - run["seconds"] for run in runs)
        end = max(run["finished"].timestamp() for run in runs)
        busy[name] = sum(run["seconds"] for run in runs) / (end - start)
    row = {name: f"{count:.1f}" for name, count in busy.items()} | {"ratio": f"{busy['study'] / busy['campaign']:.0%}"}
    show("Workers in the solver, of 24, from the first run to the last", [row])


def _show_simulated(title: str, cases: list[tuple[str, int, int, float, int]]) -> None:
    """A case is a scenario, its runs, the workers, the σ of the run times, and a count of tuner seeds."""
    rows = []
    with process_pool() as pool:
        for *case, seeds in cases:
            qualities, *others = zip(
                *pool.map(simulated_study, [(*case, seed) for seed in range(seeds)], 1), strict=True
            )
            busy, seconds, tuner_seconds = map(mean, others)
            rows.append(
                dict(zip(("scenario", "runs", "workers", "σ"), case, strict=True))
                | {"seeds": seeds, "busy": f"{busy:.1%}", "seconds": f"{seconds:,.0f}"}
                | {"per cent": interval(qualities), "tuner ms a run": f"{1e3 * tuner_seconds:.1f}"}
            )
    show(title, rows)


def wide(bench: Bench) -> None:
    cases = [(2000, 24, 0.5, 2), (5000, 64, 0.5, 2), (20_000, 256, 0.5, 2), (5000, 64, 1.5, 2)]
    _show_simulated("Simulated workers, and runs of 10 s on average", [("synthetic", *case) for case in cases])


def speed_up(bench: Bench) -> None:
    cases = [(5000, 1, 0.5, 6), (5000, 64, 0.5, 6), (8000, 64, 0.5, 6)]
    _show_simulated("One simulated worker against 64", [("synthetic", *case) for case in cases])


def gains(bench: Bench) -> None:
    """The example studies, over Ray, with their own verdicts."""
    for name in ("line-tune", "yard-tune"):
        sweep.tune(CONFIGS / f"{name}.yaml", store=bench.store, mlflow=False)
        _, lines = review(load_results(Campaign(Store(bench.store), name)))
        print(f"\n### {name}\n", *lines, sep="\n", flush=True)


if __name__ == "__main__":
    main(peers, tuners, budgets, development, operators, false_claims, busy_workers, wide, speed_up, gains)

"""The path solvers against the exact model at the paper's sizes, and their speed."""

from statistics import mean

from benchmarks.measuring import Bench, average, grouped, main, show, show_memory, solve


def quality(bench: Bench) -> None:
    """Against the better plan, and the better bound, of the exact model's two forms."""
    runs = bench.run_config("paths-methods", instances=["PATHS-{8,11,14,15,46,55,106}-s{1..3}"])
    rows = []
    for journeys, group in sorted(grouped(runs, "journeys").items()):
        exact = grouped((run for run in group if run["solver"] == "paths-exact"), "instance")
        plans = {name: max(run["objective"] for run in both) for name, both in exact.items()}
        bounds = {name: min(run["bound"] for run in both) for name, both in exact.items()}
        row = {"journeys": journeys, "proven": sum(any(run["proven"] for run in both) for both in exact.values())}
        variants = grouped(group, "variant")
        for title, variant, best in (("ALNS", "alns", plans), ("GA", "genetic", plans), ("bound", "alns", bounds)):
            row[title] = (
                f"{mean(100 * (1 - run['objective'] / best[run['instance']]) for run in variants[variant]):.2f}%"
            )
        rows.append(row | {"refused": f"{average(variants['alns'], 'refused') / journeys:.0%}"})
    show("Per cent below the exact model's plan, and the ALNS below its bound (3 instances a size)", rows)


def small(bench: Bench) -> None:
    variants = {"exact": {"solver": "paths-exact"}, "genetic": {}, "published": {"params": {"rescheduling": 0}}}
    runs = bench.run("paths-small", "paths", ["PATHS-{8,11,14,15}-s{1..3}"], variants=variants)
    optima = {run["instance"]: run["objective"] for run in runs if run["proven"]}
    rows = []
    for journeys, group in sorted(grouped(runs, "journeys").items()):
        gaps = {
            variant: f"{mean(1 - run['objective'] / optima[run['instance']] for run in own):.2%}"
            for variant, own in grouped(group, "variant").items()
        }
        rows.append({"journeys": journeys} | gaps)
    show("Below the proven optimum (3 instances a size)", rows)


def large(bench: Bench) -> None:
    variants = {"alns": {"solver": "paths-alns"}, "genetic": {}}
    runs = bench.run("paths-large", "paths", ["PATHS-{46,55,106}-s{1..3}"], variants=variants)
    rows = []
    for journeys, group in sorted(grouped(runs, "journeys").items()):
        profits = {variant: average(own, "objective") for variant, own in grouped(group, "variant").items()}
        rows.append({"journeys": journeys, "genetic": f"{profits['genetic'] / profits['alns'] - 1:+.2%}"})
    show("The genetic algorithm against the ALNS (3 instances a size)", rows)


def speed(bench: Bench) -> None:
    rows = []
    for solver in ("paths", "paths-alns"):
        runs = [solve(solver, f"PATHS-106-s{number}") for number in range(1, 6)]
        assert {run["iterations_done"] for run in runs} == {70_000}
        seconds = [run["seconds"] for run in runs]
        rows.append({"solver": solver, "seconds": f"{mean(seconds):.2f}", "most": f"{max(seconds):.2f}"})
    show("70,000 evaluations at 106 journeys (5 instances)", rows)
    for solver in ("paths", "paths-alns"):
        show_memory(solver, "PATHS-106")


if __name__ == "__main__":
    main(quality, small, large, speed)

"""The tram solver against proven optima, its speed on a whole day, and the paper's sensitivity study."""

import time
from statistics import mean

from benchmarks.measuring import Bench, average, grouped, main, show, show_memory, solve

DAYS = [f"TRAM-{flow}-{layout}" for flow in ("uniform", "central", "directed") for layout in ("all", "edge")]


def quality(bench: Bench) -> None:
    """Gaps are shares of the heuristic's value, as in the paper. Cheaper freight than the optimum's is no gap."""
    runs = grouped(bench.run_config("tram-paper"), "variant")
    exact = runs.pop("exact")
    optima = {run["instance"]: run for run in exact if run["proven2"]}
    rows = []
    for variant, group in runs.items():
        pairs = [(run, optima[run["instance"]]) for run in group if run["instance"] in optima]
        first = [100 * (1 - best["objective"] / run["objective"]) for run, best in pairs]
        excess = [max(0, run["objective2"] - best["objective2"]) for run, best in pairs]
        second = [100 * more / run["objective2"] for more, (run, _) in zip(excess, pairs, strict=True) if more]
        rows.append(
            {"method": variant, "first": f"{mean(first):.2f}% (worst {max(first):.2f})"}
            | {"second": f"{sum(second) / len(pairs):.2f}% (worst {max(second, default=0):.1f})"}
            | {"both optimal": sum(one < 1e-9 and two < 1e-9 for one, two in zip(first, excess, strict=True))}
            | {"seconds": f"{average(group, 'seconds'):.2f}"}
        )
    show(f"Mean gaps to {len(optima)} optima of {len(exact)}, proven in {average(exact, 'seconds'):.1f} s each", rows)


def speed(bench: Bench) -> None:
    rows = []
    for method in ("published", "improved"):
        runs = [solve("tram", day, method=method, iterations=2000, stagnation=2000) for day in DAYS]
        assert {run["iterations_done"] for run in runs} == {2000}
        rows.append(
            {"method": method, "seconds": f"{average(runs, 'seconds'):.2f}"}
            | {"most": f"{max(run['seconds'] for run in runs):.2f}", "waiting": f"{average(runs, 'objective'):.2f}"}
        )
    show("2,000 iterations on six days, with the last assignment", rows)
    show_memory("tram", DAYS[0])


def assignment(bench: Bench) -> None:
    days = [f"{day}-v{{1,3,5}}-d{{1,3,5}}" for day in DAYS]
    runs = bench.run("tram-assignment", "tram", days, params={"iterations": 2000, "assignment_nodes": 10_000})
    rows = []
    for layout, group in grouped(runs, "layout").items():
        excess = [run["compiled_objective2"] - run["objective2"] for run in group]
        rows.append(
            {"depots": layout, "days": len(group), "proven": int(sum(run["assignment_proven"] for run in group))}
            | {"equal": sum(more < 1e-9 for more in excess), "compiled": f"{average(group, 'compiled_objective2'):.1f}"}
            | {"HiGHS": f"{average(group, 'objective2'):.1f}", "largest difference": f"{max(excess):.0f}"}
        )
    show("The freight cost of the final schedules; a rejection costs 60", rows)


def sensitivity(bench: Bench) -> None:
    started = time.perf_counter()
    runs = bench.run_config("tram-sensitivity")
    assert {run["status"] for run in runs} == {"ok"}
    seconds = time.perf_counter() - started
    rows = []
    for scenario, group in grouped(runs, "scenario").items():
        cells = grouped(group, "freight_capacity", "depot")
        corners = {f"v{v} d{d}": cells[10 * v, d] for v, d in ((1, 1), (1, 5), (5, 1), (5, 2), (3, 3), (5, 5))}
        delays = [average(cell, "average_delay") for cell in cells.values()]
        rows.append(
            {"scenario": scenario, "accepted": f"{average(group, 'accepted_share'):.0%}"}
            | {name: f"{average(cell, 'accepted_share'):.0%}" for name, cell in corners.items()}
            | {"delay": f"{min(delays):.1f} to {max(delays):.1f}", "waiting": f"{average(group, 'objective'):.2f}"}
            | {"fleet": f"{average(group, 'fleet'):.1f}"}
        )
    show(f"{len(runs):,} days in {seconds:.0f} s: containers accepted, by vehicle and depot capacity", rows)


if __name__ == "__main__":
    main(quality, speed, assignment, sensitivity)

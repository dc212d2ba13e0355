"""clasp, through clingo, on three-colouring near the threshold. The count of choices has heavy tails."""

import random
from typing import Literal

import clingo

from sweep import parameter, solver

_NODES = (70, 160)
_EDGES_A_NODE = (2.1, 2.3)
_MOST_CONFLICTS = 2000
_PENALTY = 3  # for a run that is not decided
_RULES = "1 {has(N, 1..3)} 1 :- N = 1..nodes. :- edge(A, B), has(A, C), has(B, C)."
_HEURISTICS = ("Berkmin", "Vmtf", "Vsids", "None")


def generate(name: str) -> tuple[int, list[list[int]]]:
    rng = random.Random(name)
    nodes = rng.randint(*_NODES)
    return nodes, [rng.sample(range(nodes), 2) for _ in range(int(nodes * rng.uniform(*_EDGES_A_NODE)))]


@solver(generate=generate)
def solve(
    graph: tuple[int, list[list[int]]],
    seed: int,
    heuristic: Literal["Berkmin", "Vmtf", "Vsids", "None"] = parameter("Vsids", tune=_HEURISTICS),
    decay: int = parameter(92, tune=(50, 99), when={"heuristic": "Vsids"}),
    moved: int = parameter(8, tune=(2, 64), log=True, when={"heuristic": "Vmtf"}),
    sign: Literal["asp", "pos", "neg", "rnd"] = parameter("asp", tune=("asp", "pos", "neg", "rnd")),
    scored: Literal["min", "set", "multiset"] = parameter("multiset", tune=("min", "set", "multiset")),
    others: Literal["no", "loop", "all"] = parameter("no", tune=("no", "loop", "all")),
    moms: bool = parameter(True, tune=(False, True)),
    at_random: float = parameter(0.001, tune=(0.001, 0.3), log=True),
    restarts: Literal["L", "x", "F"] = parameter("L", tune=("L", "x", "F")),
    interval: int = parameter(60, tune=(2, 500), log=True),
    growth: float = parameter(1.5, tune=(1.05, 3), when={"restarts": "x"}),
    saved: int = parameter(160, tune=(1, 200), log=True),
    strengthen: Literal["no", "local", "recursive"] = parameter("recursive", tune=("no", "local", "recursive")),
    reverse_arcs: int = parameter(0, tune=(0, 3)),
    subsumption: int = parameter(2, tune=(0, 2)),
    translated: Literal["no", "all"] = parameter("no", tune=("no", "all")),
) -> float:
    nodes, edges = graph
    rng = random.Random(seed)
    names = rng.sample(range(1, nodes + 1), nodes)
    edges = rng.sample(edges, len(edges))
    options = {
        "heuristic": heuristic + {"Vsids": f",{decay}", "Vmtf": f",{moved}"}.get(heuristic, ""),
        "sign-def": sign,
        "score-res": scored,
        "score-other": others,
        "rand-freq": at_random,
        "restarts": f"{restarts},{interval}" + (f",{growth}" if restarts == "x" else ""),
        "save-progress": saved,
        "strengthen": strengthen,
        "reverse-arcs": reverse_arcs,
        "otfs": subsumption,
        "trans-ext": translated,
        "seed": seed,
        "solve-limit": _MOST_CONFLICTS,
        "const": f"nodes={nodes}",
    }
    words = [f"--{name}={value}" for name, value in options.items()]
    control = clingo.Control([*words, "--init-moms" if moms else "--no-init-moms"])
    control.add(_RULES + "".join(f"edge({names[one]},{names[other]})." for one, other in edges))
    control.ground()
    is_decided = not control.solve().unknown
    return (1 + control.statistics["solving"]["solvers"]["choices"]) * (1 if is_decided else _PENALTY)

"""Writes 30 random 3-SAT formulas at the threshold, where they are hardest, into `formulas/` beside this file."""

import random
from pathlib import Path

VARIABLES, CLAUSES = 175, 753

folder = Path(__file__).with_name("formulas")
folder.mkdir(exist_ok=True)
for number in range(30):
    rng = random.Random(number)
    lines = [f"p cnf {VARIABLES} {CLAUSES}"]
    for _ in range(CLAUSES):
        literals = [rng.choice((-1, 1)) * variable for variable in rng.sample(range(1, VARIABLES + 1), 3)]
        lines.append(" ".join(map(str, [*literals, 0])))
    (folder / f"{number}.cnf").write_text("\n".join(lines) + "\n")

"""Writes 40 instances of 100 to 400 random towns into towns/."""

import random
from pathlib import Path

folder = Path(__file__).with_name("towns")
folder.mkdir(exist_ok=True)
for number in range(40):
    rng = random.Random(number)
    lines = [f"{rng.random():.4f} {rng.random():.4f}\n" for _ in range(100 * (1 + number % 4))]
    (folder / f"{number}.txt").write_text("".join(lines))

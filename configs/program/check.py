"""Prints what a split is worth, or exits with 1 if it is no split."""

import json
import sys
from pathlib import Path

numbers = [int(word) for word in Path(sys.argv[1]).read_text().split()]
sides = json.loads(Path(sys.argv[2]).read_text())
if len(sides) != len(numbers) or set(sides) - {1, -1}:
    sys.exit("each number must be on one of the two heaps")
print(abs(sum(number * side for number, side in zip(numbers, sides, strict=True))))

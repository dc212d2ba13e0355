"""Lists of candidates in order of priority, and drawing from them with a bias to the top."""

from solvers.alns.compiling import Array, Record, kernel, small_kernel
from solvers.alns.randomness import uniform

_SHELL_GAPS = (701, 301, 132, 57, 23, 10, 4, 1)


@small_kernel
def enter(candidates: Array, count: int, item: int, priority: float, rng: Record) -> int:
    """Append a candidate and return the new count. Ties fall at random."""
    candidates[count].item = item
    candidates[count].priority = priority + 1e-6 * uniform(rng)
    return count + 1


@kernel
def sort_candidates(candidates: Array, count: int) -> None:
    """Highest priority first, in place."""
    for gap in _SHELL_GAPS:
        for index in range(gap, count):
            item = candidates[index].item
            priority = candidates[index].priority
            position = index
            while position >= gap and candidates[position - gap].priority < priority:
                moved = candidates[position - gap]
                candidates[position].item = moved.item
                candidates[position].priority = moved.priority
                position -= gap
            candidates[position].item = item
            candidates[position].priority = priority


@kernel
def draw(candidates: Array, drawn: int, count: int, greediness: float, rng: Record) -> int:
    """One of the sorted candidates from `drawn` on, which then takes the place `drawn` (Ropke and Pisinger)."""
    position = drawn + int((count - drawn) * uniform(rng) ** greediness)
    item = candidates[position].item
    for index in range(position, drawn, -1):
        candidates[index].item = candidates[index - 1].item
    candidates[drawn].item = item
    return item

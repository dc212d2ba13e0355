"""The best times for one line while the others stay, by dynamic programming over its blocks.

Each arc has a weight, which is its passengers, and a fine for breaking its upper bound.
"""

from typing import NamedTuple

import numpy as np

from solvers.alns.compiling import Array, Record, copy_array, kernel, small_kernel
from solvers.alns.randomness import uniform
from solvers.periodic.event_alns.graph import NONE, Graph, events_of, members, slack_of

FINE = 1e12  # above any cost of waiting
# The marks of events. One that is being moved has the number of its block.
PLACED = -1
ABSENT = -2
_STAYING = 1e-3  # a bonus, so that a tie leaves a block where it is
_FEW_GAPS = 16  # between two blocks; up to so many are quickest tried one by one
_STRAIGHT = 0.01  # the error that adding and taking away fines may leave in a cost
_MOST_GAPS = 200  # between two blocks, that are tried; only a long period has more


class Table(NamedTuple):
    """The work space. Its columns are the shifts from 0 to the period."""

    marks: Array  # by event
    totals: Array  # by block: the least cost up to it, for two periods in a row
    gaps: Array  # by block: the cost of its shift less that of the block before
    own: Array  # the cost of one block's shift
    spare: Array  # for a row of `totals`


class Prices(NamedTuple):
    weights: Array  # by arc
    fines: Array
    noise: float  # each weight is multiplied by a random factor, of about 1 ± this
    highest_fine: float


def new_table(graph: Graph) -> Table:
    longest = int(np.diff(graph.line_starts).max())
    return Table(
        np.full(len(graph.line_of), PLACED, np.int32),
        np.zeros((longest, 2 * graph.period)),
        np.zeros((longest, graph.period + 1)),
        np.zeros(graph.period + 1),
        np.zeros(2 * graph.period),
    )


@small_kernel
def _add_arc(steps: Array, arc: Record, slack: int, at_head: bool, weight: float, fine: float, period: int) -> float:
    """Adds the arc's cost for each shift of one end, as the steps in it. Returns the slope between those."""
    if arc.span < period - 1:
        first = arc.span + 1 - slack if at_head else slack + 1
        first += period if first < 0 else 0
        end = first + period - 1 - arc.span
        steps[first] += fine
        if end > period:
            steps[0] += fine
            end -= period
        steps[end] -= fine
    if not weight:
        return 0.0
    cycle = arc.cycle
    while slack >= cycle:
        slack -= cycle
    steps[0] += weight * slack
    slope = weight if at_head else -weight
    shift = cycle - slack if at_head else slack + 1
    while shift < period:
        steps[shift] -= slope * cycle
        shift += cycle
    return slope


@small_kernel
def _sum_up(steps: Array, slope: float, period: int) -> None:
    total = 0.0
    for shift in range(period):
        total += steps[shift]
        steps[shift] = total + slope * shift


@kernel
def price_shifts(
    graph: Graph, table: Table, prices: Prices, times: Array, events: Array, block: int, rng: Record
) -> None:
    """Fills `table.own` and the block's row of `table.gaps`. The events must be marked with the block's number."""
    period = graph.period
    gaps = table.gaps[block]
    table.own[:] = 0.0
    gaps[:] = 0.0
    own_slope = 0.0
    gap_slope = 0.0
    for event in events:
        for index in members(graph.incident, event):
            arc = graph.arcs[index]
            weight = prices.weights[index]
            if not weight and arc.span == period - 1:
                continue
            at_head = arc.head == event
            mark = table.marks[arc.tail if at_head else arc.head]
            if mark != PLACED and mark != block - 1:
                continue
            if weight and prices.noise:
                weight *= np.exp(prices.noise * (2 * uniform(rng) - 1))
            slack = slack_of(arc, times, period)
            fine = prices.fines[index]
            if mark == PLACED:
                own_slope += _add_arc(table.own, arc, slack, at_head, weight, min(fine, prices.highest_fine), period)
            else:
                gap_slope += _add_arc(gaps, arc, slack, at_head, weight, fine, period)
    _sum_up(table.own, own_slope, period)
    _sum_up(gaps, gap_slope, period)


@small_kernel
def _bar_violations(gaps: Array, period: int) -> int:
    """Makes infinite the gaps that break more bounds than the best. Returns how many are left."""
    ceiling = np.inf
    for gap in range(period):
        ceiling = min(ceiling, gaps[gap] + FINE / 2)
    allowed = 0
    for gap in range(period):
        gaps[gap] = gaps[gap] if gaps[gap] < ceiling else np.inf
        allowed += gaps[gap] < ceiling
    return allowed


@small_kernel
def _thin_out(gaps: Array, allowed: int, period: int) -> None:
    """Of very many gaps, only the best and some evenly spaced ones are tried."""
    stride = 1 + allowed // _MOST_GAPS
    best = 0
    for gap in range(period if stride > 1 else 0):
        best = gap if gaps[gap] < gaps[best] else best
    for gap in range(period if stride > 1 else 0):
        if gap % stride and gap != best:
            gaps[gap] = np.inf


@small_kernel
def _start_of_straight_run(gaps: Array, allowed: int, period: int) -> int:
    """The first of the allowed gaps, if they follow each other and their cost grows evenly, as one activity's does."""
    first = 0
    for gap in range(period):
        if gaps[gap] < np.inf and gaps[gap - 1 if gap else period - 1] == np.inf:
            first = gap
    slope = (gaps[(first + allowed - 1) % period] - gaps[first]) / (allowed - 1)
    for step in range(allowed):
        if not abs(gaps[(first + step) % period] - gaps[first] - slope * step) < _STRAIGHT * (1 + abs(slope)):
            return NONE
    return first


@small_kernel
def _lower(totals: Array, before: Array, cost: float, period: int) -> None:
    for shift in range(period):
        total = before[shift] + cost
        totals[shift] = total if total < totals[shift] else totals[shift]


@kernel
def _reach_by_doubling(table: Table, block: int, first: int, allowed: int, period: int) -> None:
    """Tries a straight run of gaps in few passes. Each pass doubles the number of gaps that the totals cover."""
    totals = table.totals[block]
    gaps = table.gaps[block]
    slope = (gaps[(first + allowed - 1) % period] - gaps[first]) / (allowed - 1)
    _lower(totals, table.totals[block - 1, period - first :], gaps[first], period)
    covered = 1
    while covered < allowed:
        step = min(covered, allowed - covered)
        copy_array(totals[:period], table.spare)
        copy_array(totals[:period], table.spare[period:])
        _lower(totals, table.spare[period - step :], slope * step, period)
        covered += step


@kernel
def _extend(table: Table, block: int, period: int) -> None:
    totals = table.totals[block]
    totals[:period] = np.inf if block else 0.0
    if block:
        gaps = table.gaps[block]
        allowed = _bar_violations(gaps, period)
        first = _start_of_straight_run(gaps, allowed, period) if allowed > _FEW_GAPS else NONE
        if first != NONE:
            _reach_by_doubling(table, block, first, allowed, period)
        else:
            _thin_out(gaps, allowed, period)
            for gap in range(period):
                if gaps[gap] < np.inf:
                    _lower(totals, table.totals[block - 1, period - gap :], gaps[gap], period)
    table.own[0] -= _STAYING
    for shift in range(period):
        totals[shift] += table.own[shift]
        totals[period + shift] = totals[shift]


@small_kernel
def shift_events(times: Array, events: Array, shift: int, period: int) -> None:
    for event in events:
        time = times[event] + shift
        times[event] = time - period if time >= period else time


@small_kernel
def mark(table: Table, events: Array, value: int) -> None:
    for event in events:
        table.marks[event] = value


@kernel
def retime(graph: Graph, table: Table, prices: Prices, times: Array, line: int, rng: Record) -> None:
    """Arcs to absent events do not count, nor do those between two blocks of the line that are not neighbours."""
    period = graph.period
    first = graph.line_starts[line]
    count = graph.line_starts[line + 1] - first
    for block in range(count):
        mark(table, members(graph.blocks, first + block), block)
    for block in range(count):
        price_shifts(graph, table, prices, times, members(graph.blocks, first + block), block, rng)
        _extend(table, block, period)
    shift = 0
    for other in range(period):
        if table.totals[count - 1, other] < table.totals[count - 1, shift]:
            shift = other
    for block in range(count - 1, -1, -1):
        shift_events(times, members(graph.blocks, first + block), shift, period)
        if block:
            before = table.totals[block - 1]
            gaps = table.gaps[block]
            best = 0
            for gap in range(period):
                if before[period + shift - gap] + gaps[gap] < before[period + shift - best] + gaps[best]:
                    best = gap
            shift = shift - best if shift >= best else shift - best + period
    mark(table, events_of(graph, line), PLACED)

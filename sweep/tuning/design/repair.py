"""Moving a proposal to a legal setting nearby, so that a space with tight constraints is searched too."""

import math
import random
from collections.abc import Mapping
from contextlib import suppress

from sweep.tuning.design.constraints import Breach
from sweep.tuning.design.dimensions import Dimension
from sweep.tuning.design.space import Space, Values

_RETREATS = 8
_JOINT_STEPS = 12
_SINGLE_STEPS = 12
_NEGLIGIBLE = 1e-9  # of a range: the error of a step, from that of the slope
_PROBE = 1e-6  # of a range: the step by which a slope is measured


def repaired(space: Space, values: Values, anchor: Values, rng: random.Random) -> Values | None:
    """Sums and other relations of numbers are solved. Any other rule is met by retreating towards `anchor`."""
    for _ in range(_RETREATS):
        if (legal := space.legal(values) or space.legal(_projected(space, values, rng))) is not None:
            return legal
        values = {name: _halfway(own, values[name], anchor[name], rng) for name, own in space.dimensions.items()}
    return None


def _halfway(dimension: Dimension, value: object, anchor: object, rng: random.Random) -> object:
    if dimension.choices:
        return anchor if rng.random() < 0.5 and dimension.contains(anchor) else value
    ends = dimension.point(value), dimension.point(anchor)
    middle = math.sqrt(ends[0] * ends[1]) if dimension.log else sum(ends) / 2
    return dimension.value(round(middle) if dimension.whole else middle)


def _projected(space: Space, values: Values, rng: random.Random) -> Values:
    """Newton's steps on one broken comparison at a time. Rounding leaves a rest, which single parameters then take."""
    values = dict(values)
    held = dict(space.baseline.params)
    ranges = {name: own for name, own in space.dimensions.items() if not own.choices and own.contains(values[name])}
    with suppress(ZeroDivisionError, TypeError):
        for step in range(_JOINT_STEPS + _SINGLE_STEPS):
            everything = held | values
            broken = [(rule, breach) for rule in space.constraints for breach in rule.breaches(everything)]
            if not broken:
                break
            rule, breach = rng.choice(broken)
            slopes = _useful_slopes(breach, everything, {name: ranges[name] for name in ranges if name in rule.names})
            is_single = step >= _JOINT_STEPS
            if is_single and slopes:
                slopes = dict([rng.choice(list(slopes.items()))])
            values |= _step(breach, everything, slopes, ranges, is_single)
    return values


def _useful_slopes(breach: Breach, values: Values, ranges: Mapping[str, Dimension]) -> dict[str, float]:
    """The change of the excess over each parameter's whole range, for those that have room to move the right way."""
    excess = breach.excess(values)
    slopes = {}
    wanted = breach.sign or -excess
    for name, dimension in ranges.items():
        probed = values[name] + _PROBE * (dimension.high - dimension.low)
        slope = (breach.excess(values | {name: probed}) - excess) / _PROBE
        if slope and values[name] != (dimension.high if slope * wanted > 0 else dimension.low):
            slopes[name] = slope
    return slopes


def _step(
    breach: Breach, values: Values, slopes: Mapping[str, float], ranges: Mapping[str, Dimension], is_single: bool
) -> Values:
    excess = breach.excess(values)
    moved = {}
    steepness = sum(slope**2 for slope in slopes.values())
    for name, slope in slopes.items():
        dimension = ranges[name]
        move = -excess * slope / steepness * (dimension.high - dimension.low)
        if is_single and breach.sign:  # far enough that rounding does not take it back
            move = math.copysign(abs(move) + 0.6 * dimension.resolution(values[name]), slope * breach.sign)
        target = min(max(values[name] + move, dimension.low), dimension.high)
        if dimension.whole:
            moved[name] = round(target)
        elif is_single and not breach.sign:  # an equation may need more digits than a proposal has
            is_round = abs(dimension.value(target) - target) < _NEGLIGIBLE * (dimension.high - dimension.low)
            moved[name] = (
                dimension.value(target)
                if is_round and abs(move) > abs(dimension.value(target) - target)
                else float(f"{target:.13g}")
            )
        else:
            moved[name] = dimension.value(target)
    return moved

"""An earlier study's runs as the surrogate takes them, although the space may have changed since."""

import json
import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_jsonable_python

from sweep.campaign.keys.classes import is_number
from sweep.campaign.loss.losses import FAILED
from sweep.files.values import is_same, position_of
from sweep.tuning.accounting.scores import Scores
from sweep.tuning.design.design import Design
from sweep.tuning.design.dimensions import Dimension
from sweep.tuning.design.earlier import EarlierRun
from sweep.tuning.proposing.encoding import Array, Encoding
from sweep.tuning.proposing.surrogate import Observations
from sweep.verdict.study_record import FAILED_SCORE

_MOST_LEVELS = 12  # of a parameter that is no number, and is not tuned now
_WIDE_RANGE = 20  # the ratio of its ends, from which a number is taken by its logarithm
_NUISANCE_SIZE = 4  # of a range's width, or of e times the time, against the usual effect of a parameter


class Memory(NamedTuple):
    seen: Observations
    nuisances: Array  # for each row: parameters that are not tuned now, and how far values lie outside their ranges
    cases: NDArray[np.int_]  # for each row, the number of this study's case that it was run under, or -1


def remembered(design: Design, encoding: Encoding) -> Memory | None:
    if not (design.earlier and design.earlier.runs):
        return None
    scores = Scores(design.average == "plain", design.rules)
    settings: dict[tuple[str, int], list[EarlierRun]] = defaultdict(list)
    for run in design.earlier.runs:
        settings[run.params, _case_of(design, run)].append(run)
        if run.loss != FAILED:
            scores.observe(run.group, run.loss)
    instances: dict[Hashable, int] = {}
    pairs: dict[Hashable, int] = {}
    runs = []
    for number, own in enumerate(settings.values()):
        for run in [run for run in own if run.loss != FAILED] or own[:1]:
            score = FAILED_SCORE if run.loss == FAILED else scores.score(run.group, run.loss)
            instance = instances.setdefault(run.group, len(instances))
            runs.append((number, instance, pairs.setdefault((run.group, run.seed), len(pairs)), score))
    params = [json.loads(text) for text, _ in settings]
    values, columns = _within_space(design, params)
    ignored = {*design.space.dimensions, design.equal_time}
    for name in sorted({name for own in params for name in own} - ignored):
        columns += _shapes([own.get(name) for own in params])
    if design.equal_time:  # so that a setting gets no credit for having had more time
        columns += [_time_taken(list(settings.values()))]
    seen = Observations(np.array(list(map(encoding.encode, values))), *map(np.array, zip(*runs, strict=True)))
    nuisances = np.array([column for column in columns if np.ptp(column)]).reshape(-1, len(params)).T
    return Memory(seen, nuisances, np.array([case for _, case in settings]))


def _case_of(design: Design, run: EarlierRun) -> int:
    if not (each := design.each):
        return -1
    if each.is_attribute:
        value = run.attributes.get(each.by)
        fits = [value is not None and case.bounds.cover(value) for case in each.cases]
    else:
        value = json.loads(run.params).get(each.by)
        fits = [case.name == run.group[1] for case in each.cases]  # at equal time, its value was scaled
        fits = fits if any(fits) else [is_same(value, to_jsonable_python(case.held[each.by])) for case in each.cases]
    return fits.index(True) if any(fits) else -1


def _within_space(design: Design, params: Sequence[Mapping[str, Any]]) -> tuple[list[dict[str, Any]], list[Array]]:
    """Each setting's nearest in the space and, for each parameter, how far that has moved it."""
    values: list[dict[str, Any]] = [{} for _ in params]
    columns = []
    for name, dimension in design.space.dimensions.items():
        default = design.space.defaults[name]
        choices = to_jsonable_python([*dimension.choices, default], fallback=str)
        moves = []
        for own, nearest in zip(params, values, strict=True):
            old = own.get(name, choices[-1])
            if (place := position_of(old, choices)) is not None:
                nearest[name], move = [*dimension.choices, default][place], 0.0
            elif dimension.choices or not is_number(old):
                nearest[name], move = default, 1.0
            else:
                nearest[name], move = dimension.point(old), _beyond(dimension, old)
            moves.append(move)
        columns += [np.maximum(moves, 0), np.minimum(moves, 0)]
    return values, columns


def _beyond(dimension: Dimension, number: float) -> float:
    """In widths of the range, damped. It is negative below the range."""
    nearest = min(max(number, dimension.low), dimension.high)
    if dimension.log and number > 0:
        return _NUISANCE_SIZE * math.asinh(math.log(number / nearest) / math.log(dimension.high / dimension.low))
    return _NUISANCE_SIZE * math.asinh((number - nearest) / (dimension.high - dimension.low))


def _shapes(values: Sequence[Any]) -> Iterator[Array]:
    """Columns that can take up the effect of a parameter with these values."""
    levels, places = np.unique([json.dumps(value) for value in values], return_inverse=True)
    if len(levels) > 2 and all(map(is_number, values)):
        line = np.array(values, float)
        line = np.log(line) if line.min() > 0 and line.max() > _WIDE_RANGE * line.min() else line
        line = 2 * (line - line.min()) / (np.ptp(line) or 1) - 1
        yield from (line, 1.5 * line**2 - 0.5)
    elif len(levels) > 1:
        yield from (1.0 * (places == level) for level in np.argsort(-np.bincount(places))[:_MOST_LEVELS])


def _time_taken(settings: Sequence[Sequence[EarlierRun]]) -> Array:
    """For each setting, the logarithm of its time over the usual one on the same instances."""
    times = defaultdict(list)
    for run in (run for own in settings for run in own if run.seconds > 0):
        times[run.group].append(math.log(run.seconds))
    usual = {group: fmean(own) for group, own in times.items()}
    excesses = ([math.log(run.seconds) - usual[run.group] for run in own if run.seconds > 0] for own in settings)
    return _NUISANCE_SIZE * np.array([fmean(own or [0]) for own in excesses])

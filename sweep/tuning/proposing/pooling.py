"""The runs from which a study's one model learns: those of each of its cases, and those of an earlier study."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sweep.tuning.design.design import Design
from sweep.tuning.design.space import Values
from sweep.tuning.proposing.encoding import Array, Encoding
from sweep.tuning.proposing.modelling import FEWEST_TO_FIT
from sweep.tuning.proposing.remembering import remembered
from sweep.tuning.proposing.sharing import Kinds, SharedSurrogate, case_codes
from sweep.tuning.proposing.surrogate import Observations, Surrogate, on_one_thread

_EARLIER = 1.0  # the code of an earlier study's runs; those of this one have its negative


class Pool:
    def __init__(self, design: Design) -> None:
        self._encoding = Encoding.of(design.space)
        cases = design.each_case
        self._names = [one.case_name for one in cases]
        self._codes = case_codes(len(cases), design.each.ranks) if design.each else np.empty((1, 0))
        self._memory = remembered(design, self._encoding)
        self._seen: dict[int, Observations] = {}  # by the case's number
        self._model: SharedSurrogate | None = None
        self.leaders: dict[int, Values] = {}

    @classmethod
    def of(cls, design: Design) -> "Pool | None":
        """None if there is nothing to share."""
        return cls(design) if design.each or (design.earlier and design.earlier.runs) else None

    def number_of(self, design: Design) -> int:
        return self._names.index(design.case_name)

    @on_one_thread
    def fit(self, case: int, seen: Observations | None, hints: Array, encoding: Encoding) -> Surrogate | None:
        """Takes the latest that a case has seen, and returns its model. None while there are too few candidates."""
        if seen:
            self._seen[case] = seen
        numbers = sorted(self._seen)
        parts = [self._seen[number] for number in numbers]
        codes = [np.tile(self._codes[number], (len(self._seen[number].rows), 1)) for number in numbers]
        present = sum(len(part.rows) for part in parts)
        nuisances = np.empty((0, 0))
        if self._memory:
            parts.append(self._memory.seen)
            known = np.vstack([self._codes, np.zeros(self._codes.shape[1])])  # -1 stands for no case of this study
            codes.append(known[self._memory.cases])
            nuisances = self._memory.nuisances
        if (count := sum(len(part.rows) for part in parts)) < FEWEST_TO_FIT:
            return None
        # The latest of each case come last, as the surrogate expects.
        order = np.argsort(np.concatenate([np.linspace(0, 1, len(part.rows)) for part in parts]), kind="stable")
        is_present = np.arange(count) < present
        reasons = [np.vstack(codes)] if self._codes.size else []
        reasons += [np.where(is_present, -_EARLIER, _EARLIER)[:, None]] if self._memory else []
        nuisances = np.vstack([np.zeros((present, nuisances.shape[1])), nuisances])
        kinds = Kinds([own[order] for own in reasons], nuisances[order], is_present[order])
        self._model = SharedSurrogate(self._encoding, _joined(parts, order), kinds, hints, self._model)
        return self._model.of_kind(np.append(self._codes[case], [-_EARLIER] if self._memory else []), encoding)


def _joined(parts: Sequence[Observations], order: NDArray[np.int_]) -> Observations:
    """With the rows in this order. No two parts have an instance or a pair in common."""

    def renumbered(columns: Sequence[NDArray[np.int_]]) -> NDArray[np.int_]:
        starts = np.cumsum([0, *(column.max() + 1 for column in columns)])
        return np.concatenate([column + start for column, start in zip(columns, starts, strict=False)])

    rows, candidates, instances, pairs, scores = zip(*parts, strict=True)
    places = np.argsort(order)[renumbered(candidates)]
    return Observations(
        np.vstack(rows)[order], places, renumbered(instances), renumbered(pairs), np.concatenate(scores)
    )

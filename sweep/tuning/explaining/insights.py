"""What the race's surrogate has learnt of the winner's changes and the operators. None of it bears on the verdict."""

from collections.abc import Mapping

import numpy as np

from sweep.tuning.design.space import Space, Values
from sweep.tuning.proposing.operators import PREFIX, Record, usual_weight
from sweep.tuning.proposing.surrogate import Surrogate
from sweep.verdict.study_record import (
    Advice,
    OperatorAdvice,
)

_CLEAR = 3.0  # standard errors, which allows for some dozens of operators


class Insights:
    def __init__(self, space: Space, model: Surrogate) -> None:
        self._space = space
        self._model = model
        self._encoding = model.encoding

    def carried(self, values: Values) -> dict[str, float]:
        """By how much the expected score rises if one of these values goes back to its default."""
        defaults = self._space.defaults
        return {
            name: self._contrast(values | {name: defaults[name]}, values)[0] for name in self._space.changes(values)
        }

    def operators(self, values: Values, records: Mapping[str, Record]) -> list[OperatorAdvice]:
        """For each operator, whether these values are clearly better with it or without it."""
        return [
            OperatorAdvice(name.removeprefix(PREFIX), self._advice(values, name), *record)
            for name, record in records.items()
        ]

    def _advice(self, values: Values, name: str) -> Advice:
        if not self._space.dimensions[name].contains(0):
            return "cannot tell"
        off = values | {name: 0}
        usual = values | {name: usual_weight(self._space, name)}
        loss, error = self._contrast(off, values if values[name] else usual)
        if loss > _CLEAR * error:
            return "keep"
        # The winner's own weight may be all but zero, and then only the usual one shows the harm.
        usual_loss, usual_error = self._contrast(off, usual)
        return "drop" if loss <= error and usual_loss < -_CLEAR * usual_error else "cannot tell"

    def _contrast(self, values: Values, other: Values) -> tuple[float, float]:
        rows = self._encoding.without_idle(np.array([self._encoding.encode(one) for one in (values, other)]))
        means, errors = self._model.contrasts(rows[:1], rows[1:])
        return float(means[0]), float(errors[0])

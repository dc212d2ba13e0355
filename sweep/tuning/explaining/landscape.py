"""How the objective depends on the parameters, for a study's figures. None of it bears on the winner or the verdict.

The race's own surrogate damps large differences, which suits a search but would bend a picture. So this is another
fit, to the objectives as they are. Runs that failed are left out of it, and their candidates are marked instead.
"""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.campaign.loss.losses import FAILED, Loss
from sweep.tuning.accounting.ledger import Candidate, Pair
from sweep.tuning.design.space import Space, Values
from sweep.tuning.proposing.encoding import Array, Encoding
from sweep.tuning.proposing.modelling import FEWEST_TO_FIT, MOST_CANDIDATES
from sweep.tuning.proposing.surrogate import Observations, Surrogate, on_one_thread
from sweep.verdict.statistics import evenly_spaced
from sweep.verdict.study_record import Effect, Interaction, Landscape

_FITS = 5  # each learns the sizes of the effects better
_SAMPLE = 300  # candidates
_BACKGROUND = 30  # of those, over which the other parameters are averaged
_SHOWN = 6  # parameters
_GRID = 9  # values along a range
_FEWEST_LEGAL = 0.1  # of the background; where the constraints allow less, no estimate is drawn
_FEWEST_CELLS = 0.25  # of an interaction's, that must have an estimate
_LARGEST_EXPONENT = 50


@on_one_thread
def landscape_of(space: Space, tried: Sequence[Candidate]) -> "FittedLandscape | None":
    """None if too few candidates have a result, or if nothing made a difference."""
    tried = [candidate for candidate in tried if candidate.losses][-MOST_CANDIDATES:]
    solved = [candidate for candidate in tried if set(candidate.losses.values()) != {FAILED}]
    if len(solved) < FEWEST_TO_FIT:
        return None
    runs = [(index, *run) for index, one in enumerate(solved) for run in one.losses.items() if run[1] != FAILED]
    candidates, pairs, losses = zip(*runs, strict=True)
    instances = np.unique([pair.instance.name for pair in pairs], return_inverse=True)[1]
    scores, sign = _scores(losses, instances)
    if not (spread := float(scores.std())):
        return None
    encoding = Encoding.of(space)
    rows = np.array([encoding.encode(candidate.values) for candidate in solved])
    numbers: dict[Pair, int] = {}
    pair_ids = np.array([numbers.setdefault(pair, len(numbers)) for pair in pairs])
    seen = Observations(rows, np.array(candidates), instances, pair_ids, scores / spread)
    model = None
    for _ in range(_FITS):
        model = Surrogate(encoding, seen, np.zeros(len(encoding.names)), model)
    assert model
    solvable = {pair.instance for pair in pairs}
    failing = [
        candidate
        for candidate in tried
        if any(loss == FAILED and pair.instance in solvable for pair, loss in candidate.losses.items())
    ]
    return FittedLandscape(space, model, spread, sign, [candidate.values for candidate in failing])


def _scores(losses: Sequence[Loss], instances: NDArray[np.int_]) -> tuple[Array, int]:
    """Each less its instance's mean. They are logarithms if all the losses have one sign, which is returned."""
    values = np.array([loss.first for loss in losses])
    if len(set(zip(instances, values, strict=True))) == instances.max() + 1:  # only the second objective differs
        values = np.array([loss.second or 0 for loss in losses], float)
    sign = 1 if (values > 0).all() else -1 if (values < 0).all() else 0
    if sign:
        values = sign * np.log(np.abs(values))
    firsts = values[np.unique(instances, return_index=True)[1]]
    values = values - firsts[instances]  # so that equal results come to exactly zero
    return values - (np.bincount(instances, values) / np.bincount(instances))[instances], sign


class FittedLandscape:
    def __init__(self, space: Space, model: Surrogate, spread: float, sign: int, failing: Sequence[Values]) -> None:
        """The model's scores are in units of `spread`. `failing` are the settings that had a failed run."""
        self._space = space
        self.model = model
        self._encoding = model.encoding
        self._spread = spread
        self._sign = sign
        sample = evenly_spaced(len(model.rows), _SAMPLE)
        self._rows = model.rows[sample]
        self._residuals = model.residuals[sample]
        self._background = self._rows[:: max(1, len(self._rows) // _BACKGROUND)]
        self._failing = [self._encoding.encode(failing[index]) for index in evenly_spaced(len(failing), _SAMPLE)]

    def _most_telling(self) -> list[str]:
        """The parameters for which the expected scores move most when the candidates swap their values."""
        rng = np.random.default_rng(0)
        expected = self.model.predict(self._rows)
        moves = {}
        for column, name in enumerate(self._encoding.names):
            swapped = self._rows.copy()
            swapped[:, column] = rng.permutation(swapped[:, column])
            moves[name] = float(np.mean((self.model.predict(self._encoding.without_idle(swapped)) - expected) ** 2))
        return sorted(moves, key=lambda name: -moves[name])[:_SHOWN] if any(moves.values()) else []

    @on_one_thread
    def record(self, winner: Values) -> Landscape | None:
        """What the figures need, or None if no parameter matters."""
        if not (shown := self._most_telling()):
            return None
        row = self._encoding.encode(winner)
        origin = self.model.predict(row[None])[0]
        expected = self.model.predict(self._rows) - origin
        return Landscape(
            parameters=[self._effect(name, row, origin) for name in shown],
            expected=self._as_losses(expected),
            scores=self._as_losses(expected + self._residuals),
            interaction=self._interaction(shown, origin),
            is_per_cent=bool(self._sign),
        )

    def _effect(self, name: str, winner: Array, origin: float) -> Effect:
        column = self._encoding.names.index(name)
        grid = self._encoding.grid(name, _GRID)
        return Effect(
            name=name,
            is_list=self._encoding.is_list(name),
            grid=_rounded(grid),
            values=[self._encoding.value(name, position) for position in grid],
            effect=self._as_losses(self._mean_scores([name]) - origin),
            candidates=_rounded(self._rows[:, column]),
            failing=_rounded([row[column] for row in self._failing]),
            default=_rounded(self._encoding.default_row[column]),
            winner=_rounded(winner[column]),
        )

    def _interaction(self, shown: list[str], origin: float) -> Interaction | None:
        """The two important parameters whose joint effect differs most from the sum of their own."""
        pairs = itertools.combinations(range(len(shown)), 2)
        grids = {pair: self._mean_scores([shown[index] for index in pair]) for pair in pairs}
        grids = {pair: grid for pair, grid in grids.items() if np.isfinite(grid).mean() >= _FEWEST_CELLS}
        if not grids:
            return None
        pair = max(grids, key=lambda pair: _interaction_variance(grids[pair]))
        share = _interaction_variance(grids[pair]) / (float(np.nanvar(grids[pair])) or 1)
        return Interaction(pair, self._as_losses(grids[pair] - origin), round(share, 3))

    def _mean_scores(self, names: list[str]) -> Array:
        """An axis for each of these parameters. The others are as in the candidates. Illegal cells are not numbers."""
        grids = [self._encoding.grid(name, _GRID) for name in names]
        columns = [self._encoding.names.index(name) for name in names]
        cells = np.array(list(itertools.product(*grids)))
        rows = np.tile(self._background, (len(cells), 1))
        rows[:, columns] = np.repeat(cells, len(self._background), axis=0)
        means = self.model.predict(self._encoding.without_idle(rows)).reshape(len(cells), -1).mean(axis=1)
        is_legal = [self._is_often_legal(dict(zip(names, cell, strict=True))) for cell in cells]
        return np.where(is_legal, means, math.nan).reshape(*map(len, grids))

    def _is_often_legal(self, positions: dict[str, float]) -> bool:
        rules = [rule for rule in self._space.constraints if rule.names & positions.keys()]
        values = {name: self._encoding.decoded(name, position) for name, position in positions.items()}
        if not rules:
            return True
        try:
            legal = [all(rule.holds(others | values) for rule in rules) for others in self._background_values]
        except TypeError:
            return False
        return sum(legal) >= _FEWEST_LEGAL * len(legal)

    @cached_property
    def _background_values(self) -> list[Values]:
        held = dict(self._space.baseline.params)
        return [held | self._encoding.decode(row) for row in self._background]

    def _as_losses(self, scores: Array) -> Any:
        """In per cent where the scores are logarithms, and as JSON can hold them."""
        losses = scores * self._spread
        if self._sign:
            losses = self._sign * 100 * np.expm1(np.minimum(self._sign * losses, _LARGEST_EXPONENT))
        digits = np.vectorize(lambda loss: None if math.isnan(loss) else float(f"{loss:.4g}"), otypes=[object])
        return digits(losses).tolist()


def _rounded(numbers: Any) -> Any:
    return np.round(numbers, 4).tolist()


def _interaction_variance(grid: Array) -> float:
    """What is left of the cells after the best sum of a number for each row and one for each column."""
    rows, columns = np.nonzero(np.isfinite(grid))
    design = np.hstack([np.eye(grid.shape[0])[rows], np.eye(grid.shape[1])[columns]])
    cells = grid[rows, columns]
    return float(np.var(cells - design @ np.linalg.lstsq(design, cells)[0]))

"""One column's closed test, given the others. A candidate is fitted only if it could matter."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri

from ews.models.logit import LogitFit, fit_logit, inverse
from ews.models.mfp.bounds import Merged, lower_bounds, merge, slices
from ews.models.mfp.powers import DROPPED, FP1, FP2, LINEAR, Powers, basis, basis_rows

_TIE = 1e-7  # deviances this close are equal, and the earlier candidate wins
_CERTAIN = 15.0  # log-odds on its own side from which a row adds next to nothing


def standardise(rows: np.ndarray) -> np.ndarray:
    """Centre and scale each row in place. No deviance changes, and the sums lose fewer digits."""
    rows -= rows.mean(axis=1, keepdims=True)
    rows /= np.sqrt(np.einsum("ij,ij->i", rows, rows) / rows.shape[1])[:, None] + 1e-300
    return rows


class Contest:
    """The candidates for a column x. Each has a floor under its deviance until it is fitted.

    ``others`` are the intercept and the other columns' terms, and ``fit`` is the model with them
    and x at its ``current`` powers.
    """

    def __init__(
        self,
        x: np.ndarray,
        degree: int,
        others: list[np.ndarray],
        y: np.ndarray,
        weight: np.ndarray,
        current: Powers,
        fit: LogitFit,
    ) -> None:
        self._x, self._degree, self._others = x, degree, others
        self._y, self._weight = y, weight
        self.fits = {current: fit}
        self._floors = dict.fromkeys([DROPPED, *FP1, *FP2], 0.0)
        self._starts: dict[Powers, np.ndarray] = {}
        # The rounding in sums over the rows is far below this.
        self._slack = 1e-5 + 1e-9 * fit.deviance
        self._basis = standardise(basis(x) if degree else x[None].copy())
        self._bounded_from: dict[int, Powers] = {}
        self._merged: dict[Powers, Merged] = {}

    def winner(self, select: float, alpha: float) -> Powers:
        """Test inclusion at the level ``select``, then linearity and complexity at ``alpha``."""
        richest = [[LINEAR], FP1, FP2][self._degree]
        freedom = max(1, 2 * self._degree)
        if select < 1 and not self._beats(richest, [DROPPED], chdtri(freedom, select)):
            return self._best([DROPPED])
        if self._degree == 0 or not self._beats(richest, [LINEAR], chdtri(freedom - 1, alpha)):
            return self._best([LINEAR])
        if self._degree == 1 or not self._beats(FP2, FP1, chdtri(2, alpha)):
            return self._best(FP1)
        return self._best(FP2)

    def _beats(self, rich: Sequence[Powers], plain: Sequence[Powers], margin: float) -> bool:
        """Whether the best of ``rich`` has a deviance at least ``margin`` below that of plain."""
        if margin == 0:
            return True  # at the level 1 every test passes, whatever the rounding
        while True:
            (rich_low, rich_high), (plain_low, plain_high) = self._range(rich), self._range(plain)
            if plain_low - rich_high >= margin:
                return True
            if plain_high - rich_low < margin:
                return False
            # Floors are close to the truth, so they tell which side can settle the question.
            if plain_low == 0 < plain_high:
                self._narrow(plain)
            else:
                self._narrow(rich if plain_low - rich_low >= margin else plain)

    def _best(self, family: Sequence[Powers]) -> Powers:
        while self._contenders(family):
            self._narrow(family)
        lowest = self._lowest(family)
        return next(
            powers
            for powers in family
            if powers in self.fits and self.fits[powers].deviance <= lowest + _TIE
        )

    def _lowest(self, family: Sequence[Powers]) -> float:
        fitted = (self.fits[powers].deviance for powers in family if powers in self.fits)
        return min(fitted, default=np.inf)

    def _range(self, family: Sequence[Powers]) -> tuple[float, float]:
        """Between which values the family's lowest deviance lies."""
        # A candidate with fewer terms is nested in one of the family, so it cannot fit better.
        nested = [powers for powers in self.fits if len(powers) < len(family[0])]
        high = self._lowest([*family, *nested])
        floors = [self._floors[powers] for powers in family if powers not in self.fits]
        return min([high, *floors]), high

    def _contenders(self, family: Sequence[Powers]) -> list[Powers]:
        high = self._lowest(family) + _TIE
        return [p for p in family if p not in self.fits and self._floors[p] <= high]

    def _narrow(self, family: Sequence[Powers]) -> None:
        """Bound the contenders afresh if there is a better fit to do it from, or else fit one."""
        contenders = self._contenders(family)
        size = len(family[0])
        near = min(self.fits, key=lambda powers: self.fits[powers].deviance)
        last = self._bounded_from.get(size)
        if self._degree and (last is None or (last != near and len(contenders) > 2)):
            self._bound(FP1 if size == 1 else contenders, near)
            self._bounded_from[size] = near
            return
        powers = min(contenders, key=self._floors.__getitem__)
        design = np.array([*self._others, *self._basis[self._rows(powers)]]).T
        start = self._starts.get(powers)
        if start is None:
            # No bound could be had, as under separation, where a cold start takes thirty steps.
            start = inverse(design.T @ design) @ (self.fits[near].eta @ design)
        self.fits[powers] = fit_logit(design, self._y, self._weight, start=start)

    def _bound(self, candidates: Sequence[Powers], near: Powers) -> None:
        doubtful = (2 * self._y - 1) * self.fits[near].eta < _CERTAIN
        if doubtful.mean() < 0.5 and 0 < self._y[doubtful].sum() < doubtful.sum():
            self._bound_on(doubtful, candidates)
            return
        if near not in self._merged:
            columns, eta = [*self._others, *self._basis], self.fits[near].eta
            self._merged[near] = merge(columns, self._y, self._weight, eta, slices(self._x))
        shared = len(self._others)
        designs = [[*range(shared), *(shared + row for row in self._rows(p))] for p in candidates]
        bounds, starts = lower_bounds(self._merged[near], np.array(designs))
        for powers, bound, start in zip(candidates, bounds, starts, strict=True):
            self._floors[powers] = max(self._floors[powers], bound - self._slack)
            if np.isfinite(bound):
                self._starts[powers] = start

    def _bound_on(self, rows: np.ndarray, candidates: Sequence[Powers]) -> None:
        """Floors from some rows alone: the others cannot lower a deviance, and if they are
        all but separated they hardly raise it."""
        others, terms = [column[rows] for column in self._others], self._basis[:, rows]
        for powers in candidates:
            design = np.array([*others, *terms[self._rows(powers)]]).T
            fit = fit_logit(design, self._y[rows], self._weight[rows])
            if fit.converged:
                self._floors[powers] = max(self._floors[powers], fit.deviance - self._slack)

    def _rows(self, powers: Powers) -> list[int]:
        return basis_rows(powers) if self._degree else [0] * len(powers)

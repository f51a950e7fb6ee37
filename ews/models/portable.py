"""A logit on measures that mean the same in any country, which local evidence can move."""

import copy
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import expit
from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from ews.models.logit import deviance, fit_logit
from ews.models.newton import Line, Point, minimise
from ews.models.term import ANCHOR, LEVEL_SD, YEAR_LEVEL_SD

MEASURES = ("z_to_peers", "equity_to_peers", "loss_to_equity")
TYPE = "type_code"
# How far one year may lie from the long run, as a share of the slopes.
_YEAR_SLOPE_SD = 0.5

_LONGEST = 12
_MOST_SURVIVORS = 100_000
_MOST_TYPES = 50


class PortableHazard(BaseEstimator):
    """The log-odds at h quarters are ``a[h] + b[h] × score + level + the type's effect``.

    The score is linear in fixed curves of the `MEASURES`, and is 0 for the median bank.
    `fit_term` learns the score, a and b. `adapted` moves the level, the types' effects and the
    slopes from there, under normal priors whose deviations are the parameters.
    """

    def __init__(
        self,
        *,
        directions: Mapping[str, int] | None = None,
        level_sd: float = LEVEL_SD,
        type_sd: float = 1.0,
        slope_sd: float = 0.3,
    ) -> None:
        self.directions = directions
        self.level_sd, self.type_sd, self.slope_sd = level_sd, type_sd, slope_sd

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def fit_term(self, X: pd.DataFrame, failed_in: ArrayLike, observed: ArrayLike) -> Self:
        failed_in, observed = np.asarray(failed_in), np.asarray(observed)
        kept, weight = _sampled(failed_in > 0)
        curves, failed_in, observed = _curves(X)[kept], failed_in[kept], observed[kept]

        def logit_at(horizon: int, columns: np.ndarray) -> np.ndarray:
            rows = observed >= horizon
            y = ((failed_in > 0) & (failed_in <= horizon))[rows].astype(float)
            design = np.column_stack([np.ones(len(y)), columns[rows]])
            ridge = np.diag([0.0, *np.full(design.shape[1] - 1, 0.1)])
            return fit_logit(design, y, weight[rows], penalty=ridge).coef

        self.coef_ = logit_at(ANCHOR, curves)[1:]
        longest = min(_LONGEST, int(observed.max()))
        score = curves @ self.coef_
        self.links_ = np.array([logit_at(min(h + 1, longest), score) for h in range(_LONGEST)])
        self.level_, self.types_, self.effects_ = 0.0, np.empty(0), np.empty(0)
        return self

    def predict_term(self, X: pd.DataFrame, horizons: Sequence[int]) -> np.ndarray:
        a, b = self.links_[np.asarray(horizons) - 1].T
        shift = self.level_ + self._type_effects(X)
        return expit(a + np.outer(_curves(X) @ self.coef_, b) + shift[:, None])

    def contributions(self, X: pd.DataFrame) -> pd.DataFrame:
        """Terms that sum to the log-odds at `ANCHOR`, less those of the median bank of no type."""
        terms = _curves(X) * self.coef_ * self.links_[ANCHOR - 1, 1]
        return pd.DataFrame(terms, X.index, MEASURES).assign(**{TYPE: self._type_effects(X)})

    def levelled(self, X: pd.DataFrame, rate: float) -> Self:
        """A copy whose mean one-year PD on these rows is the rate. It ranks them as before."""
        a, b = self.links_[ANCHOR - 1]
        log_odds = a + b * (_curves(X) @ self.coef_) + self._type_effects(X)
        moved = copy.copy(self)
        moved.level_ = shift_to_rate(log_odds, rate)
        return moved

    def adapted(
        self,
        X: pd.DataFrame,
        failed_in: np.ndarray,
        observed: np.ndarray,
        *,
        years: np.ndarray,
        weight: float,
        level_sd: float | None = None,
    ) -> tuple[Self, float]:
        """The posterior mode, and the deviation of the log of the failures that it expects.

        A report counts for as much of its year as is over. ``weight`` is what each counts for,
        since the reports before one failure are not so many failures.

        The failures of one year share their causes. So each of the reports' ``years`` has a level
        and a slope of its own, which are not kept: one bad year is not taken for the rule.
        """
        failed = (failed_in > 0) & (failed_in <= ANCHOR)
        kept, sampling = _sampled(failed)
        curves, codes = _curves(X)[kept], X[TYPE].to_numpy(float)[kept]
        a, b = self.links_[np.minimum(observed[kept], ANCHOR) - 1].T
        terms = curves * self.coef_ * b[:, None]
        types = np.sort(pd.Series(codes).value_counts().index[:_MOST_TYPES].to_numpy(float))
        # Slopes turn about the reports that make the level, so that they leave it alone.
        start = a + terms.sum(axis=1) + self.level_
        centre = np.average(terms, axis=0, weights=sampling * expit(start))
        slopes = terms - centre
        together, in_year = slopes.sum(axis=1)[:, None], years[kept, None] == np.unique(years)
        y, weights = failed[kept].astype(float), weight * sampling
        levels = [
            (np.ones((len(kept), 1)), level_sd or self.level_sd),
            (codes[:, None] == types, self.type_sd),
            (in_year, YEAR_LEVEL_SD),
        ]
        turns = [(together, self.slope_sd), (slopes, self.slope_sd)]
        design, precision = _stacked([*turns, (in_year * together, _YEAR_SLOPE_SD), *levels])
        mode, _ = _posterior(design, start, y, weights, precision)
        # A measure may lose all its say, but never turn round.
        change = np.maximum(mode[0] + mode[1 : 1 + len(MEASURES)], -1)
        # The levels are found again, to suit the slopes that are kept.
        start = start + slopes @ change
        design, precision = _stacked(levels)
        mode, covariance = _posterior(design, start, y, weights, precision)
        count = 1 + len(types)
        design, mode, covariance = design[:, :count], mode[:count], covariance[:count, :count]

        moved = copy.copy(self)
        moved.coef_ = self.coef_ * (1 + change)
        moved.level_ = float(self.level_ + mode[0] - change @ centre)
        moved.types_, moved.effects_ = types, mode[1:]
        chance = expit(start + design @ mode)
        gradient = (weights * chance * (1 - chance)) @ design / (weights @ chance)
        return moved, float(np.sqrt(gradient @ covariance @ gradient))

    def _type_effects(self, X: pd.DataFrame) -> np.ndarray:
        """A type that it has not met has none."""
        places = pd.Index(self.types_).get_indexer(pd.Index(X[TYPE].to_numpy(float)))
        return np.append(self.effects_, 0.0)[places]


def shift_to_rate(log_odds: np.ndarray, rate: float) -> float:
    """What to add to all the log-odds, so that their mean PD is the rate."""
    return float(brentq(lambda by: expit(log_odds + by).mean() - rate, -60, 60))


def _curves(X: pd.DataFrame) -> np.ndarray:
    """Logarithms, so that halving counts the same anywhere. Bounds keep out absurd filings."""
    z, equity, loss = (X[name].to_numpy(float) for name in MEASURES)
    curves = [
        np.arcsinh(20 * z.clip(-0.2, 4)) - np.arcsinh(20),
        np.log(equity.clip(0.1, 2)),
        loss.clip(0, 1),
    ]
    return np.nan_to_num(np.column_stack(curves))


def _sampled(failed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions of all failures and enough survivors, and how many rows each stands for."""
    share = min(1.0, _MOST_SURVIVORS / max((~failed).sum(), 1))
    kept = np.flatnonzero(failed | (np.random.default_rng(0).random(len(failed)) < share))
    return kept, np.where(failed[kept], 1.0, 1 / share)


def _stacked(blocks: Sequence[tuple[np.ndarray, float]]) -> tuple[np.ndarray, np.ndarray]:
    """Blocks of columns, each with its prior's deviation, as a design and its precisions."""
    precision = [np.full(columns.shape[1], deviation**-2.0) for columns, deviation in blocks]
    return np.column_stack([columns for columns, _ in blocks]), np.concatenate(precision)


def _posterior(
    design: np.ndarray, offset: np.ndarray, y: np.ndarray, weight: np.ndarray, precision: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mode and covariance of a logit's coefficients, under normal priors about zero."""

    def at(coef: np.ndarray) -> Point:
        eta = offset + design @ coef
        return Point(coef, eta, deviance(eta, y, weight) + precision @ coef**2)

    def curvature(point: Point) -> np.ndarray:
        variance = weight * expit(point.eta) * expit(-point.eta)
        return (design.T * variance) @ design + np.diag(precision)

    def propose(point: Point) -> Line | None:
        slope = (weight * (y - expit(point.eta))) @ design - precision * point.coef
        step = np.linalg.solve(curvature(point), slope)
        return None if slope @ step < 1e-12 else lambda share: at(point.coef + share * step)

    point, _ = minimise(at(np.zeros(len(precision))), propose, 100)
    return point.coef, np.linalg.inv(curvature(point))

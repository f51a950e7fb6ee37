"""What a fitted hazard computes. It needs NumPy alone, so that scoring loads no scikit-learn."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from ews.models.hazard.smooth import Curves, nearness
from ews.models.hazard.trees import Trees
from ews.models.odds import expit

_CHUNK_ROWS = 2048
# A year of all US banks stays on one thread: backfills and backtests use the other cores.
_ROWS_WORTH_THREADS, _MOST_THREADS = 45_000, 4


class Hazard:
    """The formula of `HazardClassifier`. By itself it scores with what `fit_term` has learnt."""

    curves_: Curves
    trees_: Trees
    medians_: np.ndarray
    feature_names_in_: np.ndarray
    horizon_: int

    def predict_term(self, X: Any, horizons: Sequence[int]) -> np.ndarray:
        return self._term_pds(self._or_medians(X), np.asarray(horizons, dtype=np.int64))

    def contributions(self, X: Any) -> pd.DataFrame:
        return pd.DataFrame(self._contributions(self._or_medians(X)), X.index, self._names)

    @property
    def _names(self) -> list[str]:
        return list(self.feature_names_in_)

    def _or_medians(self, X: pd.DataFrame) -> np.ndarray:
        rows = X[self._names].to_numpy(float)
        return np.where(np.isnan(rows), self.medians_, rows)

    def _term_pds(self, rows: np.ndarray, quarters: np.ndarray) -> np.ndarray:
        return -np.expm1(-cumulative(self._log_odds(rows, quarters.max()))[:, quarters - 1])

    def _pd_log_odds(self, rows: np.ndarray) -> np.ndarray:
        return _of_cumulative(cumulative(self._log_odds(rows, self.horizon_))[:, -1])

    def _contributions(self, rows: np.ndarray) -> np.ndarray:
        quarters = self._quarters(self.horizon_)
        table = self.trees_.shapley_table(quarters, self.medians_)
        typical = self._log_odds(self.medians_[None], self.horizon_)
        terms = np.empty(rows.shape)

        def fill(part: slice) -> None:
            shares = self._shares(rows[part], quarters, table)
            slopes = _slopes(typical, typical + shares.sum(axis=2))
            terms[part] = (shares * slopes[:, :, None]).sum(axis=1)

        _in_chunks(fill, len(rows))
        return terms

    def _shares(self, X: np.ndarray, quarters: np.ndarray, table: np.ndarray) -> np.ndarray:
        """Each feature's part in the hazard's log-odds, by row, quarter and feature."""
        near, far = (term[:, None] for term in self.curves_.terms(X))
        shares = self.trees_.look_up(X, table).reshape(len(X), len(quarters), -1)
        shares += far + nearness(quarters)[:, None] * (near - far)
        return shares

    def _quarters(self, horizon: int) -> np.ndarray:
        """Beyond the last quarter seen in training, the hazard stays as it was then."""
        return np.minimum(np.arange(1, horizon + 1), len(self.curves_.baseline))

    def _log_odds(self, X: np.ndarray, horizon: int) -> np.ndarray:
        """Of the hazard, for each row and quarter."""
        quarters = self._quarters(horizon)
        table, log_odds = self.trees_.value_table(quarters), np.empty((len(X), horizon))

        def fill(part: slice) -> None:
            smooth = self.curves_.log_odds(X[part], quarters)
            log_odds[part] = smooth + self.trees_.look_up(X[part], table)

        _in_chunks(fill, len(X))
        return log_odds


def _in_chunks(fill: Callable[[slice], None], rows: int) -> None:
    """Each chunk is computed by itself, so the figures are the same on any number of threads."""
    parts = [slice(start, start + _CHUNK_ROWS) for start in range(0, rows, _CHUNK_ROWS)]
    if rows < _ROWS_WORTH_THREADS:
        for part in parts:
            fill(part)
        return
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        list(pool.map(fill, parts))


def cumulative(log_odds: np.ndarray) -> np.ndarray:
    """Minus the log of the chance of surviving each quarter and those before it."""
    return np.logaddexp(0, log_odds).cumsum(axis=1)


def _of_cumulative(total: Any) -> Any:
    """The log-odds of the PD."""
    return total + np.log(-np.expm1(-total))


def _slopes(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Weights for the quarters' changes in log-odds that add up to the change in the PD's."""

    def chord(rise: np.ndarray, run: np.ndarray, tangent: np.ndarray, tiny: Any) -> np.ndarray:
        flat = np.abs(run) < tiny
        return np.where(flat, tangent, rise / np.where(flat, 1, run))

    before, after = np.logaddexp(0, start), np.logaddexp(0, end)
    inner = chord(after - before, end - start, expit(start), 1e-8)
    before, after = before.sum(axis=1, keepdims=True), after.sum(axis=1, keepdims=True)
    rise = _of_cumulative(after) - _of_cumulative(before)
    return inner * chord(rise, after - before, -1 / np.expm1(-before), 1e-8 * before)

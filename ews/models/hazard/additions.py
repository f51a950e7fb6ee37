"""The formulas of the floor, the blend and sudden failures. Their classifiers give the reasons."""

import math

import numpy as np

from ews.indicators.capital import CRITICAL_LEVEL
from ews.models.hazard.formula import Hazard
from ews.models.odds import bound_log_odds, logit

YEAR = 4
_FADE = 300.0  # in log-odds a unit of capital to assets: the floor is gone by about 4%
_COLUMN, _SHARE = "z_expc", 0.1
_CAPITAL_POWER, _GROWTH_SLOPE = 1.5, 3.0  # a logit on the sound US reports of 1995-2012, rounded
_USUAL_CAPITAL, _LEAST_CAPITAL, _SMALLEST, _FASTEST = 0.1, 0.02, -3.0, 0.5
_SOUND = 0.001  # a report looks sound below this one-year PD


class Floored(Hazard):
    floor_: float
    _column = "equity_ratio"

    def _log_odds(self, X: np.ndarray, horizon: int) -> np.ndarray:
        log_odds = super()._log_odds(X, horizon)
        return log_odds + self._lift(X, log_odds)

    def _shares(self, X: np.ndarray, quarters: np.ndarray, table: np.ndarray) -> np.ndarray:
        """What the floor adds is put down to its column."""
        shares, medians = super()._shares(X, quarters, table), self.medians_[None]
        typical = super()._log_odds(medians, len(quarters))
        lift = self._lift(X, typical + shares.sum(axis=2)) - self._lift(medians, typical)
        shares[:, :, self._names.index(self._column)] += lift
        return shares

    def _lift(self, X: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
        above = np.maximum(X[:, [self._names.index(self._column)]] - CRITICAL_LEVEL, 0)
        lift = np.maximum(logit(self.floor_) - _FADE * above - log_odds, 0)
        lift[:, YEAR:] = 0
        return lift


class Tier1Floored(Floored):
    _column = "tier1_to_assets"


class _Blend(Hazard):
    """A tenth of each quarter's log-odds comes from the bound, spread over a year's quarters."""

    def _log_odds(self, X: np.ndarray, horizon: int) -> np.ndarray:
        own = super()._log_odds(X, horizon)
        return own + _SHARE * (self._bound(X) - own) if _COLUMN in self._names else own

    def _shares(self, X: np.ndarray, quarters: np.ndarray, table: np.ndarray) -> np.ndarray:
        shares = super()._shares(X, quarters, table)
        if _COLUMN in self._names:
            shares *= 1 - _SHARE
            bound = self._bound(X) - self._bound(self.medians_[None])
            shares[:, :, self._names.index(_COLUMN)] += _SHARE * bound
        return shares

    def _bound(self, X: np.ndarray) -> np.ndarray:
        return bound_log_odds(X[:, [self._names.index(_COLUMN)]]) - math.log(4)


class Blended(Tier1Floored, _Blend):
    pass


class Sudden(Blended):
    sudden_rate_: float

    def _sound(self, X: np.ndarray) -> np.ndarray:
        return np.logaddexp(0, super()._log_odds(X, self.horizon_)).sum(axis=1) < _SOUND

    def _terms(self, X: np.ndarray) -> np.ndarray:
        """Each column's part in the log of the weight."""
        terms, place = np.zeros(X.shape), {name: i for i, name in enumerate(self._names)}
        tier1 = place["tier1_to_assets"]
        book = place.get("equity_ratio", tier1)

        def thin(capital: np.ndarray) -> np.ndarray:
            return -_CAPITAL_POWER * np.log(capital.clip(_LEAST_CAPITAL, 1) / _USUAL_CAPITAL)

        # Book equity answers only for what it falls short of tier 1.
        terms[:, book] = np.maximum(thin(X[:, book]) - thin(X[:, tier1]), 0)
        terms[:, tier1] = thin(X[:, tier1])
        if (size := place.get("relative_size")) is not None:
            # No credit for size above the median: large banks are few, and several were rescued.
            terms[:, size] = -X[:, size].clip(_SMALLEST, 0)
        if (growth := place.get("organic_growth")) is not None:
            terms[:, growth] = _GROWTH_SLOPE * X[:, growth].clip(0, _FASTEST)
        return terms

    def _sudden(self, X: np.ndarray) -> np.ndarray:
        return np.log(self.sudden_rate_) + self._terms(X).sum(axis=1, keepdims=True)

    def _log_odds(self, X: np.ndarray, horizon: int) -> np.ndarray:
        return np.logaddexp(super()._log_odds(X, horizon), self._sudden(X))

    def _shares(self, X: np.ndarray, quarters: np.ndarray, table: np.ndarray) -> np.ndarray:
        """Each cause counts by the logarithmic mean of its odds, which keeps the sum exact."""
        shares, medians = super()._shares(X, quarters, table), self.medians_[None]
        seen0, sudden0 = super()._log_odds(medians, len(quarters)), self._sudden(medians)
        seen, sudden = seen0 + shares.sum(axis=2), self._sudden(X)
        both = _log_mean(np.logaddexp(seen0, sudden0), np.logaddexp(seen, sudden))
        terms = (self._terms(X) - self._terms(medians))[:, None]
        return (
            shares * (_log_mean(seen0, seen) / both)[:, :, None]
            + terms * (_log_mean(sudden0, sudden) / both)[:, :, None]
        )


def _log_mean(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """(e^end - e^start) / (end - start)."""
    rise = end - start
    return np.exp(start) * np.divide(np.expm1(rise), rise, np.ones(rise.shape), where=rise != 0)

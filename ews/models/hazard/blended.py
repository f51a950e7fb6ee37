"""The forward hazard, blended with the Z-score's bound on insolvency."""

import math

import numpy as np

from ews.models.hazard.classifier import HazardClassifier
from ews.models.hazard.floored import Tier1FlooredHazardClassifier
from ews.models.zscores import bound_log_odds

_COLUMN, _SHARE = "z_expc", 0.1


class _Blend(HazardClassifier):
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


class BlendedHazardClassifier(Tier1FlooredHazardClassifier, _Blend):
    """The blend, with the floor at critical capital under it. Without a Z-score, no blend."""

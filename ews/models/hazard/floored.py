"""Forward hazards for which no income makes up for a lack of capital."""

from typing import Self

import numpy as np

from ews.errors import ModelError
from ews.indicators.capital import CRITICAL_LEVEL
from ews.models.hazard.additions import YEAR, Floored, Tier1Floored
from ews.models.hazard.classifier import HazardClassifier

_PRIOR_FAILURES, _PRIOR_QUARTERS = 2, 10  # for training rows with few such reports


class FlooredHazardClassifier(Floored, HazardClassifier):
    """In its first year, a report with ``equity_ratio`` at most 2% has at least their mean hazard.

    The few profitable banks without book equity are mostly US banks of 2022 to 2024, which held
    securities at a loss and had regulatory capital. Three figures cannot tell those from the
    insolvent, so the model must not learn that such a bank is safe.
    """

    _share = 1.0
    _directs_absent_indicators = True

    def _fit(self, X: np.ndarray, failed_in: np.ndarray, survived: np.ndarray) -> Self:
        if self._column not in self._names:
            raise ModelError(f"This model needs the column {self._column!r}.")
        critical = X[:, self._names.index(self._column)] <= CRITICAL_LEVEL
        failures = (critical & (failed_in > 0) & (failed_in <= YEAR)).sum()
        quarters = failures + np.minimum(survived[critical], YEAR).sum()
        mean = float((failures + _PRIOR_FAILURES) / (quarters + _PRIOR_QUARTERS))
        self.floor_ = self._share * mean
        return super()._fit(X, failed_in, survived)


class Tier1FlooredHazardClassifier(Tier1Floored, FlooredHazardClassifier):
    """The floor on ``tier1_to_assets``, at a quarter of the mean hazard.

    A critically undercapitalised bank with profits and clean loans is all but unknown in training,
    and the sum of its curves would call it safe. The floor is low, to leave the usual ones alone.
    """

    _share = 0.25

"""The forward hazard, plus failures that no filing foretells: a hidden loss, such as a fraud."""

from typing import Self

import numpy as np

from ews.models.hazard.additions import YEAR, Sudden
from ews.models.hazard.blended import BlendedHazardClassifier

_OWN_COLUMNS = ("relative_size", "organic_growth")  # the curves and trees do not see these
_PRIOR_FAILURES, _PRIOR_RATE = 4.0, 1e-5  # one bank's four reports, at a quarter's usual rate
_EXPOSURE_ROWS = 50_000


class SuddenHazardClassifier(Sudden, BlendedHazardClassifier):
    """Each quarter's odds are the blend's plus ``sudden_rate_`` times a weight for the report.

    The weight is larger where capital is thin, for a hidden loss must exceed it; in a small bank,
    which one loan or person can sink; and after fast growth, which hides bad loans. The rate is
    that of the training reports which looked sound and failed within a year all the same.
    """

    def _fit(self, X: np.ndarray, failed_in: np.ndarray, survived: np.ndarray) -> Self:
        own = [self._names.index(name) for name in _OWN_COLUMNS if name in self._names]
        seen = X.copy(order="F")
        seen[:, own] = self.medians_[own]
        self.sudden_rate_ = _PRIOR_RATE  # until the blend can say which reports look sound
        super()._fit(seen, failed_in, survived)
        step = 1 + len(X) // _EXPOSURE_ROWS
        some = X[::step]
        exposure = np.exp(self._terms(some).sum(axis=1)) * np.minimum(survived[::step], YEAR)
        failures = self._sound(X[(failed_in > 0) & (failed_in <= YEAR)]).sum()
        self.sudden_rate_ = float(
            (failures + _PRIOR_FAILURES)
            / (step * exposure[self._sound(some)].sum() + _PRIOR_FAILURES / _PRIOR_RATE)
        )
        self.intercept_ = float(self._pd_log_odds(self.medians_[None])[0])
        return self

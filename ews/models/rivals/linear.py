"""The full and the stepwise linear logit."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri

from ews.models.checks import Training
from ews.models.logit import fit_logit, inverse
from ews.models.mfp.contest import standardise
from ews.models.mfp.options import check_level
from ews.models.mfp.power_logit import PowerLogit
from ews.models.mfp.powers import DROPPED, LINEAR
from ews.models.mfp.search import without


class LogitClassifier(PowerLogit):
    """A linear logit on capped and scaled columns, with standard errors and plots.

    Parameters
    ----------
    winsorize : float or None, default=0.05
        The share of the training rows that is capped in each tail of each column. 0 or None caps
        none.
    rescale : bool, default=True
        Map each column onto [0.1, 1]. If false, the coefficients are in the columns' own units.
    stepwise : bool, default=False
        Drop the weakest column, again and again, until each that is left is significant.
    select : float, default=0.05
        The significance level of that likelihood-ratio test.
    failure_label : object, optional
        The value of ``y`` that means failure, where the labels do not say.

    Attributes
    ----------
    intercept_, coef_, terms_, covariance_
        The estimates, on the scaled columns.
    deviance_ : float
        Minus twice the log-likelihood of the training rows.

    Examples
    --------
    >>> from ews.demo import generate_ratios
    >>> from ews.models import LogitClassifier
    >>> X, y = generate_ratios()
    >>> model = LogitClassifier(rescale=False, stepwise=True).fit(X, y)
    >>> model.summary().coefficients[["coef", "std_error"]].round(1)
                  coef  std_error
    intercept     -0.6        0.4
    equity_ratio -43.8        5.4
    roa          -59.0       12.1
    texas_ratio    6.1        0.6
    """

    def __init__(
        self,
        winsorize: float | None = 0.05,
        rescale: bool = True,
        *,
        stepwise: bool = False,
        select: float = 0.05,
        failure_label: Any = None,
    ) -> None:
        self.winsorize = winsorize
        self.rescale = rescale
        self.stepwise = stepwise
        self.select = select
        self.failure_label = failure_label

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Estimate the coefficients.

        Parameters
        ----------
        X : DataFrame or array
            A row for each report, and a column for each ratio. A missing value gets its column's
            median, with a warning.
        y : array-like
            Each row's outcome: 1 for a failure and 0 for a survivor, or any two labels.
        sample_weight : array-like, optional
            Each row's weight. Whole numbers count as so many rows: see docs/python.md.
        groups : array-like, optional
            Each row's bank or firm, to cluster the standard errors.

        Returns
        -------
        self
            The fitted model.
        """
        check_level("select", self.select)
        rows = self._scaled_training_rows(X, y, sample_weight, self.rescale)
        clusters = self._clusters(groups, rows)
        kept = np.flatnonzero(self.used_).tolist()
        if self.stepwise:
            kept = _eliminate(rows, kept, self.select)
        powers = [LINEAR if column in kept else DROPPED for column in range(len(rows.names))]
        self._estimate(rows, powers, clusters)
        return self


def _eliminate(rows: Training, kept: list[int], level: float) -> list[int]:
    design = np.vstack([np.ones(len(rows.y)), standardise(rows.X.T[kept])]).T
    fit = fit_logit(design, rows.y, rows.weight)
    while True:
        # Wald's statistics rank the columns for free, but collapse under separation: so confirm.
        wald = fit.coef**2 / inverse(fit.information).diagonal().clip(1e-300)
        for place in np.argsort(wald[1:], kind="stable"):
            smaller = without(place + 1, design, rows.y, rows.weight, fit)
            if smaller.deviance - fit.deviance < chdtri(1, level):
                fit, design = smaller, np.delete(design.T, place + 1, axis=0).T
                kept = kept[:place] + kept[place + 1 :]
                break
        else:
            return kept

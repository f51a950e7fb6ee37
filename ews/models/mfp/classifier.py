"""The multivariable fractional polynomial logit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from ews.errors import ModelError
from ews.models.checks import ConvergenceWarning, Training, warn
from ews.models.mfp.options import check_count, check_level, check_setting, mark_columns
from ews.models.mfp.power_logit import PowerLogit
from ews.models.mfp.powers import DROPPED
from ews.models.mfp.search import Rule, search


class MFPClassifier(PowerLogit):
    """A logit in which each column is dropped, linear, or one or two powers of itself.

    These are multivariable fractional polynomials (Taoushianis 2025, section 3): log-odds = b0 + Σ
    (b1·x^p1 + b2·x^p2), with p in {-2, -1, -0.5, 0, 0.5, 1, 2, 3}. Power 0 is ln x, and a repeated
    power gives x^p·ln x. Tests decide each column's form. docs/methods/mfp.md has the method.

    Parameters
    ----------
    winsorize : float or None, default=0.05
        The share of the training rows that is capped in each tail of each column. 0 or None caps
        none.
    rescale : bool, default=True
        Map each column onto [0.1, 1]. If false, one that is not positive is shifted as R does.
    select : float, default=0.05
        The significance level for keeping a column. 1 keeps them all.
    alpha : float, default=0.05
        The significance level for a curve over a line, and for two powers over one.
    degree : {1, 2}, default=2
        The most powers that a column may have.
    forced : sequence of str or int, optional
        Columns, by name or position, that are never dropped.
    linear : sequence of str or int, optional
        Columns that are never curved. One with two values is linear and unscaled anyway.
    max_cycles : int, default=20
        The search goes through the columns until nothing changes, or stops with a warning after so
        many rounds.
    failure_label : object, optional
        The value of ``y`` that means failure, where the labels do not say.

    Attributes
    ----------
    powers_ : dict
        Each column's name with a tuple of its powers, which is empty if it was dropped.
    deviance_ : float
        Minus twice the log-likelihood of the training rows.
    intercept_, coef_, terms_, covariance_
        The estimates, on the scaled columns.
    history_ : list
        The (cycle, column, powers, deviance) after each test.

    Examples
    --------
    >>> from ews.demo import generate_ratios
    >>> from ews.models import MFPClassifier
    >>> X, y = generate_ratios()
    >>> model = MFPClassifier().fit(X, y)
    >>> model.powers_
    {'equity_ratio': (1,), 'roa': (1,), 'texas_ratio': (-0.5,), 'noise': ()}
    >>> model.contributions(X.nsmallest(1, "equity_ratio")).iloc[0].idxmax()  # its main driver
    'equity_ratio'
    >>> model.summary().dropped
    ['noise']
    >>> model.marginal_effects()["raw"].round(1).to_dict()
    {'equity_ratio': -2.0, 'roa': -2.8, 'texas_ratio': 0.4}
    >>> print(model.equation().splitlines()[-1])
    x3 = 0.1 + 1.6007447·(clip(texas_ratio, 0.03088999, 0.59312829) - 0.03088999)
    >>> model.shapes(points=3)["texas_ratio"].round(2)
       value  effect   low  high
    0   0.03   -2.93 -3.53 -2.33
    1   0.31    1.41  1.12  1.70
    2   0.59    2.24  1.78  2.70
    >>> model.plot_shapes().savefig("shapes.png")
    """

    def __init__(
        self,
        winsorize: float | None = 0.05,
        rescale: bool = True,
        *,
        select: float = 0.05,
        alpha: float = 0.05,
        degree: int = 2,
        forced: Sequence[str | int] = (),
        linear: Sequence[str | int] = (),
        max_cycles: int = 20,
        failure_label: Any = None,
    ) -> None:
        self.winsorize = winsorize
        self.rescale = rescale
        self.select = select
        self.alpha = alpha
        self.degree = degree
        self.forced = forced
        self.linear = linear
        self.max_cycles = max_cycles
        self.failure_label = failure_label

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Choose each column's powers, and estimate the coefficients.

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
        check_level("alpha", self.alpha)
        check_setting("degree", self.degree, self.degree in (1, 2), "1 or 2")
        check_count("max_cycles", self.max_cycles)
        rows = self._scaled_training_rows(X, y, sample_weight, self.rescale)
        clusters = self._clusters(groups, rows)
        forced = mark_columns("forced", self.forced, rows.names)
        straight = self.scaling_.binary | mark_columns("linear", self.linear, rows.names)
        curved = self.used_ & ~straight
        if not self.rescale:
            self._make_positive(rows, curved)
        columns = np.flatnonzero(self.used_).tolist()
        rules = [
            Rule(int(self.degree) if curved[column] else 0, 1.0 if forced[column] else self.select)
            for column in columns
        ]
        # The search's products are small, and threads would spend more time waiting than working.
        with threadpool_limits(1, "blas"):
            usable = rows.X[:, columns]
            found = search(usable, rows.y, rows.weight, rules, self.alpha, self.max_cycles)
        if not found.stable:
            warn(
                ConvergenceWarning,
                f"The powers still changed in cycle {self.max_cycles}, and the last ones are used. "
                "Raise max_cycles, or see in history_ which columns take turns and drop one.",
            )
        self.history_ = [
            (visit.cycle, rows.names[columns[visit.column]], visit.powers, visit.deviance)
            for visit in found.visits
        ]
        chosen = dict(zip(columns, found.powers, strict=True))
        self._estimate(rows, [chosen.get(c, DROPPED) for c in range(len(rows.names))], clusters)
        return self

    def _make_positive(self, rows: Training, curved: np.ndarray) -> None:
        """Lift a column above zero by its smallest gap, rounded up to a tenth, as R does."""
        lift = np.zeros(len(curved))
        for column in np.flatnonzero(curved):
            x = rows.X[:, column]
            if x.min() <= 0:
                lift[column] = np.ceil(10 * (np.diff(np.unique(x)).min() - x.min())) / 10
                x += lift[column]
            if x.min() < 1e-30 or x.max() > 1e30:
                raise ModelError(
                    f"The powers of {rows.names[column]!r} are too large to work with. "
                    "Set rescale=True."
                )
        self.scaling_ = replace(self.scaling_, floor=lift)

"""The scikit-learn face of the model."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.model_selection import StratifiedKFold, check_cv
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import check_is_fitted

from ews.errors import ModelError
from ews.models import checks
from ews.models.bgeva import columns, inference, selection
from ews.models.bgeva.fitting import Fit, Fitter
from ews.models.bgeva.links import GEVLink, LogitLink
from ews.models.bgeva.terms import Design, blocks, build_design
from ews.models.checks import FailureClassifier, Training, listed, warn
from ews.models.collinear import independent_columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPER_TAUS = (-1.0, -0.75, -0.5, -0.25)
_LARGEST_TAU = 2.0
_MOST_COEFFICIENTS = 4000


class BGEVAClassifier(FailureClassifier):
    """A model for rare failures, with a smooth curve for each ratio and a skewed link.

    It is the binary generalised extreme value additive model of Calabrese, Marra and Osmetti: ``PD
    = exp(-(1 + τη)^(-1/τ))`` with ``η = α + Σ fⱼ(xⱼ)``, so PD rises with η. Each fⱼ is a penalised
    thin-plate spline, level past the training range. Its effective degrees of freedom (edf, 1 for a
    straight line) are chosen by UBRE, a criterion like AIC. docs/methods/bgeva.md has the method.

    Parameters
    ----------
    tau : float or sequence of float, default=-0.25
        The link's tail parameter, from -2 to 2. Of several, such as the paper's ``(-1, -0.75, -0.5,
        -0.25)``, the one that predicts held-out training rows best is taken.
    link : {"gev", "logit", "loglog"}, default="gev"
        The last two are the paper's rivals, and ignore ``tau``.
    smooth : bool or sequence of str, default=True
        True for a curve in every column, False for the linear model, or the columns to curve.
    basis_size : int, default=20
        The dimension of each spline's basis, from 3 to 100. Its edf stays below this.
    gamma : float, default=1.0
        UBRE's charge for a degree of freedom. Above 1 the curves are smoother.
    winsorize : float, default=0.0
        The share of the training rows that is capped in each tail of each column.
    max_vif : float, optional
        Drop columns until no variance inflation factor is above this. The paper has 5.
    select : float, optional
        Drop terms until no p-value is above this. The paper has 0.05.
    tau_criterion : {"deviance", "h_measure", "auroc", "mae_plus", "mse_plus"}, default="deviance"
        The measure by which τ is chosen.
    cv : int or splits, default=3
        For the search over τ: a number of shuffled folds, or scikit-learn splits.
    max_iter : int, default=300
        The most steps in one fit.
    failure_label : object, optional
        The value of ``y`` that means failure, where the labels do not say.

    Attributes
    ----------
    deviance_, total_edf_, ubre_ : float
        Of the fit to the training rows.
    tau_ : float or None
        The τ in use, and None for the logit.
    tau_scores_ : dict
        The measure of each τ that was searched.
    edf_, p_values_ : dict
        For each column in the model, by name.
    left_out_ : dict
        For each other column, the reason.
    intercept_, coef_ : ndarray
        η's straight-line part in the columns' units: all of it in a linear model.

    Examples
    --------
    >>> from ews.demo import generate_ratios
    >>> from ews.models import BGEVAClassifier
    >>> X, y = generate_ratios()
    >>> model = BGEVAClassifier(basis_size=6, select=0.05).fit(X, y)
    >>> list(model.left_out_), model.summary().smooth.index.tolist()
    (['noise'], ['equity_ratio', 'texas_ratio'])
    >>> model.contributions(X.nsmallest(1, "equity_ratio")).iloc[0].idxmax()  # its main driver
    'equity_ratio'
    >>> model.linear_predictor(X[:2]).round(1).tolist()
    [-1.8, -0.2]
    >>> model.curve("texas_ratio", [0.1, 0.5])["effect"].round(1).tolist()
    [-0.3, 0.9]
    >>> model.plot().savefig("curves.png")
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "tau": [Real, "array-like"],
        "link": [StrOptions({"gev", "logit", "loglog"})],
        "smooth": ["boolean", str, "array-like"],
        "basis_size": [Interval(Integral, 3, 100, closed="both")],
        "gamma": [Interval(Real, 0, None, closed="neither")],
        "winsorize": [Interval(Real, 0, 0.5, closed="left"), None],
        "max_vif": [Interval(Real, 1, None, closed="left"), None],
        "select": [Interval(Real, 0, 1, closed="right"), None],
        "tau_criterion": [StrOptions(set(selection.CRITERIA))],
        "cv": ["cv_object"],
        "failure_label": [object],
        "max_iter": [Interval(Integral, 1, None, closed="left")],
    }

    def __init__(
        self,
        tau: float | Sequence[float] = -0.25,
        *,
        link: str = "gev",
        smooth: bool | Sequence[str] = True,
        basis_size: int = 20,
        gamma: float = 1.0,
        winsorize: float = 0.0,
        max_vif: float | None = None,
        select: float | None = None,
        tau_criterion: str = "deviance",
        cv: Any = 3,
        max_iter: int = 300,
        failure_label: Any = None,
    ) -> None:
        self.tau = tau
        self.link = link
        self.smooth = smooth
        self.basis_size = basis_size
        self.gamma = gamma
        self.winsorize = winsorize
        self.max_vif = max_vif
        self.select = select
        self.tau_criterion = tau_criterion
        self.cv = cv
        self.max_iter = max_iter
        self.failure_label = failure_label

    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> "BGEVAClassifier":
        """Screen the columns, select the terms, choose τ and fit.

        Parameters
        ----------
        X : DataFrame or array
            A row for each report, and a column for each ratio. A missing value gets its column's
            median, with a warning.
        y : array-like
            Each row's outcome: 1 for a failure and 0 for a survivor, or any two labels.
        sample_weight : array-like, optional
            Each row's weight. Whole numbers count as so many rows: see docs/python.md.

        Returns
        -------
        self
            The fitted model.
        """
        taus = self._checked_taus()
        rows = self._training_rows(X, y, sample_weight)
        design = self._design(rows)
        # Terms are selected first, at the mildest τ, so that the search has the small model to fit.
        link = LogitLink() if self.link == "logit" else GEVLink(min(taus, key=abs))
        fitter = Fitter(link, float(self.gamma), self.max_iter)
        design, fit = self._selected(fitter, design)
        self.tau_scores_: dict[float, float] = {}
        if len(taus) > 1:
            tau, self.tau_scores_ = selection.search_tau(
                fitter, design, taus, self._splits(rows), self.tau_criterion
            )
            if GEVLink(tau) != link:
                design, fit = self._selected(replace(fitter, link=GEVLink(tau)), design)
        self._keep(fit, rows)
        return self

    def linear_predictor(self, X: ArrayLike) -> np.ndarray:
        """η: the intercept plus the curves, before the link turns it into a PD.

        Parameters
        ----------
        X : DataFrame or array
            The rows to score, with the model's columns.

        Returns
        -------
        ndarray
            A number for each row. Higher is riskier.
        """
        return self._effects(X).sum(axis=1) + self.fit_.coefficients[0]

    def _failure_log_odds(self, X: ArrayLike) -> np.ndarray:
        eta = self.linear_predictor(X)
        return self.fit_.link.log_odds(eta)

    def contributions(self, X: ArrayLike) -> pd.DataFrame:
        """Each column's part in the log-odds. With ``base_log_odds_`` they add up to them exactly.

        The terms add up on the link's scale. A row's are all multiplied by the mean slope of the
        log-odds between the intercept and its η, which makes them integrated gradients.

        Parameters
        ----------
        X : DataFrame or array
            The rows to score, with the model's columns.

        Returns
        -------
        DataFrame
            A term for each row and column of ``X``. A positive one raises the PD.
        """
        effects = self._effects(X)
        total = effects.sum(axis=1)
        total[np.abs(total) < 1e-8] = 1e-8
        rise = self.fit_.link.log_odds(self.fit_.coefficients[0] + total) - self.base_log_odds_
        return self._frame(X, effects * (rise / total)[:, None])

    def summary(self) -> inference.BGEVASummary:
        """The estimates and their tests. Print it, or show it in a notebook.

        Returns
        -------
        object
            Its DataFrame ``parametric`` has the straight lines with their z tests, and ``smooth``
            the curves with their edf and χ² tests. ``left_out`` gives the reason for each other
            column.
        """
        check_is_fitted(self)
        link = f"GEV link, τ = {self.tau_:g}" if self.link == "gev" else f"{self.link} link"
        heading = (
            f"{link}: {self.n_rows_:,} rows, {self.n_failures_:,} failures, deviance "
            f"{self.deviance_:,.2f}, edf {self.total_edf_:.2f}, UBRE {self.ubre_:.5f}"
        )
        return inference.summarise(self.fit_, self._names, heading, dict(self.left_out_))

    def curve(self, column: str, x: ArrayLike | None = None, level: float = 0.95) -> pd.DataFrame:
        """One column's effect on η, with its Bayesian band.

        Parameters
        ----------
        column : str
            A column that is in the model.
        x : array-like, optional
            The column's values to evaluate, by default a grid over its training range.
        level : float, default=0.95
            The band's coverage at each point.

        Returns
        -------
        DataFrame
            ``x``, ``effect``, ``std_error``, ``lower`` and ``upper``.
        """
        index = self._term_of(column)
        if not 0 < level < 1:
            raise ModelError(f"level must lie between 0 and 1, such as 0.95, not {level}.")
        if x is None:
            knots = self.fit_.terms[index].knots
            x = np.union1d(np.linspace(knots[0], knots[-1], 100), knots[::3])
        return inference.band(self.fit_, index, np.asarray(x, dtype=float).ravel(), level)

    def plot(
        self, columns: Sequence[str] | None = None, *, level: float = 0.95, axes: Any = None
    ) -> "Figure":
        """Draw each term with its band, over tick marks at its knots.

        Parameters
        ----------
        columns : sequence of str, optional
            The terms to draw, by default all.
        level : float, default=0.95
            The bands' coverage at each point.
        axes : matplotlib Axes, or an array of them, optional
            Where to draw, one for each term. By default a new figure.

        Returns
        -------
        matplotlib Figure
            To show or to save.
        """
        from ews.models.bgeva.plots import Panel, plot_smooths

        check_is_fitted(self)
        names = [columns] if isinstance(columns, str) else self.edf_ if columns is None else columns
        panels = {
            name: Panel(
                self.curve(name, level=level),
                self.edf_[name],
                self.fit_.terms[self._term_of(name)].knots,
            )
            for name in names
        }
        if not panels:
            raise ModelError("There is no term to plot. See left_out_ for the reasons.")
        return plot_smooths(panels, axes)

    def _checked_taus(self) -> list[float]:
        try:
            self._validate_params()
            taus = list(dict.fromkeys(np.asarray(self.tau, dtype=float).ravel().tolist()))
        except ValueError as error:
            raise ModelError(str(error)) from None
        if not taus or not all(abs(tau) <= _LARGEST_TAU for tau in taus):
            raise ModelError(f"tau must be one or more numbers from -2 to 2, not {self.tau!r}.")
        return taus if self.link == "gev" else [0.0]

    def _design(self, rows: Training) -> Design:
        wanted = columns.wanted_smooth(self.smooth, rows.names)
        X = columns.capped(rows, self.winsorize)
        usable = independent_columns(X, rows.weight, rows.names)
        self.left_out_ = {
            rows.names[column]: "repeats other columns" if np.ptp(X[:, column]) else "constant"
            for column in np.flatnonzero(~usable)
        }
        if self.max_vif is not None:
            left = np.flatnonzero(usable)
            for at, vif in selection.screen_by_vif(X[:, left], rows.weight, self.max_vif).items():
                usable[left[at]] = False
                self.left_out_[rows.names[left[at]]] = f"VIF {vif:,.1f}"
        curved = wanted & columns.able_to_curve(X, rows, usable)
        curved &= curved.any() and columns.enough_for_curves(rows)
        sizes = {int(at): self.basis_size if curved[at] else 2 for at in np.flatnonzero(usable)}
        if (count := sum(sizes.values()) - len(sizes)) > _MOST_COEFFICIENTS:
            raise ModelError(
                f"The model would have {count:,} coefficients, and the limit is "
                f"{_MOST_COEFFICIENTS:,}. Lower basis_size, set max_vif, or give fewer columns."
            )
        return build_design(X, rows.y, rows.weight, sizes)

    def _selected(self, fitter: Fitter, design: Design) -> tuple[Design, Fit]:
        fit = fitter.fit(design)
        if self.select is not None:
            design, fit, dropped = selection.select_backward(fitter, design, fit, self.select)
            self.left_out_ |= {self._names[at]: f"p-value {p:.3f}" for at, p in dropped.items()}
        return design, fit

    def _splits(self, rows: Training) -> list[tuple[np.ndarray, np.ndarray]]:
        # Files are often sorted by outcome or by date, so plain folds are shuffled.
        cv = self.cv
        if isinstance(cv, Integral):
            cv = StratifiedKFold(cv, shuffle=True, random_state=0)
        failed = np.zeros(len(rows.kept))
        failed[rows.kept] = rows.y
        position = np.cumsum(rows.kept) - 1
        splits = [
            (position[train][rows.kept[train]], position[test][rows.kept[test]])
            for train, test in check_cv(cv, failed, classifier=True).split(failed, failed)
        ]
        held_out = np.concatenate([test for _, test in splits])
        if any(len(np.unique(rows.y[part])) < 2 for part in (held_out, *(s[0] for s in splits))):
            raise ModelError(
                "The search over tau needs failures and survivors on both sides of its splits. "
                "Give a single tau, or another cv."
            )
        return splits

    def _keep(self, fit: Fit, rows: Training) -> None:
        used = [term.column for term in fit.terms]
        names = [rows.names[column] for column in used]
        self.fit_, self.deviance_, self.n_iter_ = fit, fit.deviance, fit.iterations
        self.tau_ = fit.link.tau if isinstance(fit.link, GEVLink) else None
        self.n_rows_, self.n_failures_ = len(rows.y), int(rows.y.sum())
        self.edf_ = dict(zip(names, fit.edf.tolist(), strict=True))
        self.p_values_ = dict(zip(names, inference.term_tests(fit)["p_value"], strict=True))
        self.total_edf_ = 1 + float(fit.edf.sum())
        self.ubre_ = float(
            (fit.deviance + 2 * self.gamma * self.total_edf_) / rows.weight.sum() - 1
        )
        self.base_log_odds_ = float(fit.link.log_odds(fit.coefficients[:1])[0])
        lines = inference.straight_lines(fit, np.ones(len(used), dtype=bool))[0]
        self.intercept_, self.coef_ = lines[:1], np.zeros((1, len(rows.names)))
        self.coef_[0, used] = lines[1:]
        if fit.restrained.any():
            loose = listed(np.array(names)[fit.restrained].tolist())
            warn(
                checks.SeparationWarning,
                f"The data do not bound the effect of {loose}: some rows are told apart perfectly, "
                "or columns nearly repeat each other. A prior keeps it finite, and its p-value "
                "means little. Check for a leak of the outcome, raise gamma, or drop the column.",
            )
        if not fit.converged:
            warn(
                checks.ConvergenceWarning,
                f"The fit had not settled after {fit.iterations} steps. Raise max_iter, keep tau "
                "between -1 and 0, or set winsorize=0.01.",
            )

    def _effects(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        values = self._scoring_rows(X, used=np.isin(self._names, list(self.edf_)))
        effects = np.zeros(values.shape)
        for term, block in zip(self.fit_.terms, blocks(self.fit_.terms), strict=True):
            at = term.column
            effects[:, at] = term.effect(values[:, at], self.fit_.coefficients[block])
        return effects

    def _term_of(self, column: str) -> int:
        check_is_fitted(self)
        if column not in self.edf_:
            why = self.left_out_.get(column, f"it has {listed(self.edf_)}")
            raise ModelError(f"{column!r} is not in the model ({why}).")
        return list(self.edf_).index(column)

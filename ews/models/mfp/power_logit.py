"""A logit on given powers of scaled columns: its estimates, errors, effects and shapes."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, ndtr
from sklearn.utils.validation import check_is_fitted

from ews.errors import ModelError
from ews.models.checks import LargeCoefficientWarning, Training, listed, warn
from ews.models.logit import LogitFit, fit_sound_logit, inverse, null_deviance
from ews.models.mfp.powers import Powers, slopes, term_names, terms
from ews.models.mfp.scaling import ScaledClassifier
from ews.models.mfp.summary import Summary, draw_shapes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LARGE = 15.0  # the standard deviation of one column's log-odds that no real risk has


class PowerLogit(ScaledClassifier):
    """What the fractional polynomial and the linear logit share once their powers are chosen.

    ``coef_`` has a value for each of ``terms_``, and ``covariance_`` has the intercept first.
    """

    def _failure_log_odds(self, X: ArrayLike) -> np.ndarray:
        return self._parts(self._scaled(X)).sum(axis=1) + self.intercept_

    def contributions(self, X: ArrayLike) -> pd.DataFrame:
        """Each column's log-odds over its training mean. Add ``baseline_`` to get the row's.

        Parameters
        ----------
        X : DataFrame or array
            The rows to score, with the model's columns.

        Returns
        -------
        DataFrame
            A term for each row and column of ``X``. A positive one raises the PD.
        """
        return self._frame(X, self._parts(self._scaled(X)) - self.part_means_)

    def summary(self) -> Summary:
        """The estimates and the fit. Print it, or show it in a notebook.

        Returns
        -------
        object
            Its DataFrame ``coefficients`` has ``coef``, ``std_error``, ``z`` and ``p_value`` by
            term. It also has ``marginal_effects``, ``dropped``, ``rows``, ``failures``,
            ``deviance`` and ``pseudo_r2``.
        """
        check_is_fitted(self)
        coef = np.append(self.intercept_, self.coef_)
        error = np.sqrt(self.covariance_.diagonal().clip(1e-300))
        table = {"coef": coef, "std_error": error, "z": coef / error}
        table["p_value"] = 2 * ndtr(-np.abs(table["z"]))
        return Summary(
            title=type(self).__name__,
            coefficients=pd.DataFrame(table, index=["intercept", *self.terms_]),
            marginal_effects=self.marginal_effects(),
            dropped=[name for name, powers in self.powers_.items() if not powers],
            rows=self.n_rows_,
            failures=self.n_failures_,
            deviance=self.deviance_,
            pseudo_r2=1 - self.deviance_ / self.null_deviance_,
            clusters=self.n_clusters_,
            separated=self.separated_,
        )

    def marginal_effects(self) -> pd.DataFrame:
        """How much the PD moves for a unit of each column, on average over the training rows.

        For a column with two values it is the mean difference in PD between them, over their gap.

        Returns
        -------
        DataFrame
            For each kept column, the slope for a unit of the ``scaled`` and of the ``raw`` column.
        """
        check_is_fitted(self)
        effects = {"scaled": self.mean_slopes_, "raw": self.mean_slopes_ * self.scaling_.factor}
        return pd.DataFrame(effects, index=self._names)[self.used_]

    def equation(self) -> str:
        """The fitted model written out, to use it in a spreadsheet or to check it.

        Returns
        -------
        str
            The log-odds, and how each column is capped and scaled, to eight digits.
        """
        check_is_fitted(self)
        lines = [f"log-odds = {self.intercept_:.8g}"]
        preparation = []
        for column, name, powers, coef in self._chosen():
            for term, value in zip(term_names(f"x{column + 1}", powers), coef, strict=True):
                lines.append(f"    {_signed(value)}·{term}")
            scaling = self.scaling_
            text = f"clip({name}, {scaling.low[column]:.8g}, {scaling.high[column]:.8g})"
            if scaling.origin[column]:
                text = f"({text} {_signed(-scaling.origin[column])})"
            if scaling.factor[column] != 1:
                text = f"{scaling.factor[column]:.8g}·{text}"
            if scaling.floor[column]:
                text = f"{scaling.floor[column]:.8g} + {text}"
            preparation.append(f"x{column + 1} = {text}")
        return "\n".join([*lines, *preparation])

    def shapes(self, points: int = 100) -> dict[str, pd.DataFrame]:
        """Each kept column's curve: its log-odds against those at its median.

        Parameters
        ----------
        points : int, default=100
            The number of values, spread evenly between the column's caps.

        Returns
        -------
        dict of str to DataFrame
            For each column: the raw ``value``, its ``effect``, and a 95% band from ``low`` to
            ``high``.
        """
        check_is_fitted(self)
        shapes, first = {}, 1
        for column, name, powers, coef in self._chosen():
            count = 2 if self.scaling_.binary[column] else points
            value = np.linspace(self.scaling_.low[column], self.scaling_.high[column], count)
            scaled = self.scaling_.apply(np.append(value, self.medians_[column]), column)
            design = np.column_stack(terms(scaled, powers))
            design = design[:-1] - design[-1]
            own = slice(first, first := first + len(powers))
            variance = ((design @ self.covariance_[own, own]) * design).sum(axis=1)
            effect, margin = design @ coef, 1.959964 * np.sqrt(variance.clip(0))
            shapes[name] = pd.DataFrame(
                {"value": value, "effect": effect, "low": effect - margin, "high": effect + margin}
            )
        return shapes

    def plot_shapes(self) -> "Figure":
        """Draw the ``shapes``.

        Returns
        -------
        matplotlib Figure
            With a panel for each kept column.
        """
        return draw_shapes(self.shapes(), self.powers_)

    def _clusters(self, groups: ArrayLike | None, rows: Training) -> np.ndarray | None:
        if groups is None:
            return None
        if np.shape(groups) != rows.kept.shape:
            raise ModelError(f"groups must name the entity of each of the {len(rows.kept)} rows.")
        codes, entities = pd.factorize(np.asarray(groups)[rows.kept])
        if codes.min() < 0 or len(entities) < 2:
            raise ModelError("groups must name two entities or more, and have no missing value.")
        return codes

    def _estimate(self, rows: Training, powers: list[Powers], clusters: np.ndarray | None) -> None:
        self.powers_ = dict(zip(rows.names, powers, strict=True))
        self.used_ = np.array([bool(each) for each in powers])
        self.terms_ = [term for item in self.powers_.items() for term in term_names(*item)]
        columns = (term for x, p in zip(rows.X.T, powers, strict=True) for term in terms(x, p))
        design = np.array([np.ones(len(rows.y)), *columns]).T
        # Fit on standardised terms, since powers of one column are nearly collinear, and map back.
        centre, spread = design.mean(axis=0), design.std(axis=0)
        centre[0], spread[0] = 0.0, 1.0
        design -= centre
        design /= spread
        back = np.diag(1 / spread)
        back[0] -= centre / spread
        fit = fit_sound_logit(design, rows.y, rows.weight)
        coef = back @ fit.coef
        self.intercept_, self.coef_ = float(coef[0]), coef[1:]
        self.covariance_ = back @ _covariance(design, rows, fit, clusters) @ back.T
        self.n_clusters_ = None if clusters is None else int(clusters.max()) + 1
        self.n_rows_, self.n_failures_ = float(rows.weight.sum()), float(rows.weight @ rows.y)
        self.deviance_, self.null_deviance_ = fit.deviance, null_deviance(rows.y, rows.weight)
        self.separated_ = fit.separated
        self._describe_parts(rows, fit.eta)

    def _describe_parts(self, rows: Training, eta: np.ndarray) -> None:
        share = rows.weight / rows.weight.sum()
        parts = self._parts(rows.X)
        self.part_means_ = share @ parts
        self.baseline_ = self.intercept_ + float(self.part_means_.sum())
        self.mean_slopes_ = np.zeros(len(rows.names))
        variance = share * expit(eta) * expit(-eta)
        large = []
        for column, name, powers, coef in self._chosen():
            part = parts[:, column]
            if self.scaling_.binary[column]:
                low, high = self.scaling_.low[column], self.scaling_.high[column]
                gain = expit(eta - part + coef * high) - expit(eta - part + coef * low)
                self.mean_slopes_[column] = share @ gain / (high - low)
            else:
                self.mean_slopes_[column] = variance @ (coef @ slopes(rows.X[:, column], powers))
            if share @ (part - self.part_means_[column]) ** 2 > _LARGE**2:
                large.append(name)
        if large and not self.separated_:
            warn(
                LargeCoefficientWarning,
                f"The effect of {listed(large)} on the log-odds is implausibly large. Look for a "
                "column that nearly gives the outcome away, nearly repeats another, or has "
                "extreme values that need winsorising.",
            )

    def _chosen(self) -> list[tuple[int, str, Powers, np.ndarray]]:
        """The position, name, powers and coefficients of each kept column."""
        ends = np.cumsum([len(powers) for powers in self.powers_.values()])
        return [
            (column, name, powers, self.coef_[ends[column] - len(powers) : ends[column]])
            for column, (name, powers) in enumerate(self.powers_.items())
            if powers
        ]

    def _parts(self, scaled: np.ndarray) -> np.ndarray:
        parts = np.zeros(scaled.shape, order="F")
        for column, _, powers, coef in self._chosen():
            parts[:, column] = coef @ terms(scaled[:, column], powers)
        return parts


def _covariance(
    design: np.ndarray, rows: Training, fit: LogitFit, clusters: np.ndarray | None
) -> np.ndarray:
    """The inverse information, or with clusters the sandwich with no small-sample factor."""
    bread = inverse(fit.information)
    if clusters is None:
        return bread
    residual = rows.weight * (rows.y - expit(fit.eta))
    scores = np.array([np.bincount(clusters, residual * column) for column in design.T])
    return bread @ scores @ scores.T @ bread


def _signed(value: Any) -> str:
    return f"{'-' if value < 0 else '+'} {abs(value):.8g}"

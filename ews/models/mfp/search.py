"""The cycles of closed tests that choose every column's powers, in the order of R's ``mfp``."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from ews.models.logit import LogitFit, fit_logit, inverse
from ews.models.mfp.contest import Contest, standardise
from ews.models.mfp.powers import LINEAR, Powers, terms


@dataclass(frozen=True)
class Rule:
    """What a column may become. Degree 0 is linear, and ``select`` 1 keeps it in the model."""

    degree: int
    select: float


@dataclass(frozen=True)
class Visit:
    cycle: int
    column: int
    powers: Powers
    deviance: float


@dataclass(frozen=True)
class Found:
    powers: list[Powers]
    visits: list[Visit]
    stable: bool


def search(
    X: np.ndarray,
    y: np.ndarray,
    weight: np.ndarray,
    rules: Sequence[Rule],
    alpha: float,
    max_cycles: int,
) -> Found:
    """Start with all columns linear, and revisit each until no other has changed since its turn."""
    powers = [LINEAR] * len(rules)
    ones = np.ones(len(y))
    columns = [standardise(np.array([x])) for x in X.T]
    design = np.concatenate([ones[None], *columns]).T
    fit = fit_logit(design, y, weight)
    order = _by_significance(design, y, weight, fit)
    del design
    visits: list[Visit] = []
    due = set(order)
    for cycle in range(1, max_cycles + 1):
        for column in (column for column in order if column in due):
            x, rule = X[:, column], rules[column]
            others = [row for other in order if other != column for row in columns[other]]
            contest = Contest(x, rule.degree, [ones, *others], y, weight, powers[column], fit)
            winner = contest.winner(rule.select, alpha)
            if winner != powers[column]:
                powers[column], fit, due = winner, contest.fits[winner], set(order)
                columns[column] = standardise(np.reshape(terms(x, winner), (-1, len(y))))
            due.remove(column)
            visits.append(Visit(cycle, column, winner, fit.deviance))
            del contest
    return Found(powers, visits, stable=not due)


def without(
    column: int, design: np.ndarray, y: np.ndarray, weight: np.ndarray, fit: LogitFit
) -> LogitFit:
    """Refit without a column of the design, starting where the full fit's curvature points."""
    start = None
    if not fit.separated:
        lean = inverse(fit.information)[column]
        start = np.delete(fit.coef - lean * fit.coef[column] / (lean[column] + 1e-300), column)
    return fit_logit(np.delete(design.T, column, axis=0).T, y, weight, start=start)


def _by_significance(
    design: np.ndarray, y: np.ndarray, weight: np.ndarray, fit: LogitFit
) -> list[int]:
    """The columns by the p-value of dropping each from the linear model."""
    losses = [without(c, design, y, weight, fit).deviance for c in range(1, design.shape[1])]
    gains = np.maximum(np.array(losses) - fit.deviance, 0)
    # As in R, p-values too small for a float (a gain over 1,480) tie and keep the columns' order.
    p_values = np.exp(np.log(2) + log_ndtr(-np.sqrt(gains)))
    return np.argsort(p_values, kind="stable").tolist()

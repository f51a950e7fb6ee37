"""The paper's three choices: columns by VIF, terms by backward selection, and τ by prediction."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit

from ews.evaluation.probability import log_likelihood, mae_plus, mse_plus
from ews.evaluation.ranking import auroc, h_measure
from ews.models.bgeva.fitting import Fit, Fitter
from ews.models.bgeva.inference import term_tests
from ews.models.bgeva.links import GEVLink
from ews.models.bgeva.terms import Design

SEVERITY = 0.01  # the paper's cost of a false alarm over that of a missed failure
# Near τ = -1 the likelihood's last digits come slowly, and the search can do without them.
_SEARCH_TOLERANCE, _SEARCH_STEPS = 0.1, 50

# For each way to judge a τ: the measure of held-out PDs, and +1 if higher is better.
CRITERIA: dict[str, tuple[Callable[[np.ndarray, np.ndarray], float], int]] = {
    "deviance": (lambda failed, pd: -2 * log_likelihood(failed, pd), -1),
    "h_measure": (lambda failed, pd: h_measure(failed, pd, SEVERITY), 1),
    "auroc": (auroc, 1),
    "mae_plus": (mae_plus, -1),
    "mse_plus": (mse_plus, -1),
}


def screen_by_vif(X: np.ndarray, weight: np.ndarray, most: float) -> dict[int, float]:
    """The columns to drop, worst first, each with its variance inflation factor when it went."""
    centred = X - np.average(X, axis=0, weights=weight)
    scaled = centred / np.abs(centred).max(axis=0) * np.sqrt(weight)[:, None]
    gram = scaled.T @ scaled
    kept, dropped = list(range(X.shape[1])), {}
    while len(kept) > 1:
        part = gram[np.ix_(kept, kept)]
        factors = np.linalg.inv(part).diagonal() * part.diagonal()
        # Two columns that mirror each other tie, and then the later one goes.
        worst = int(np.flatnonzero(factors >= factors.max() * (1 - 1e-9))[-1])
        if factors[worst] <= most:
            break
        dropped[kept.pop(worst)] = float(factors[worst])
    return dropped


def select_backward(
    fitter: Fitter, design: Design, fit: Fit, alpha: float
) -> tuple[Design, Fit, dict[int, float]]:
    """Drop the least significant term and fit again, until every p-value is at most ``alpha``.

    Also gives each dropped column's last p-value.
    """
    dropped = {}
    while design.terms:
        # A term that parts the classes has a meaningless p-value, and is anything but idle.
        p_values = np.where(fit.restrained, 0, term_tests(fit)["p_value"])
        worst = int(p_values.argmax())
        if p_values[worst] <= alpha:
            break
        dropped[design.terms[worst].column] = float(p_values[worst])
        design = design.without(worst)
        fit = fitter.fit(design, fit.start_without(worst))
    return design, fit, dropped


def search_tau(
    fitter: Fitter,
    design: Design,
    taus: Sequence[float],
    splits: Sequence[tuple[np.ndarray, np.ndarray]],
    criterion: str,
) -> tuple[float, dict[float, float]]:
    """The τ whose PDs do best on the held-out rows of all the splits, and each one's measure."""
    held_out = np.concatenate([test for _, test in splits])
    # The measures take no weights, so a heavy row is repeated.
    weight = design.weight[held_out]
    repeats = np.round(weight / max(weight.min(), weight.mean() / 10)).astype(int).clip(min=1)
    measure, sign = CRITERIA[criterion]
    rough = replace(
        fitter, tolerance=_SEARCH_TOLERANCE, max_iter=min(fitter.max_iter, _SEARCH_STEPS)
    )
    scores = {}
    for tau in taus:
        link, pds = GEVLink(tau), []
        for train, test in splits:
            fit = replace(rough, link=link).fit(design.rows(train))
            pds.append(expit(link.log_odds(design.matrix[test] @ fit.coefficients)))
        scores[tau] = measure(
            design.failed[held_out].repeat(repeats), np.concatenate(pds).repeat(repeats)
        )
    return max(scores, key=lambda tau: sign * scores[tau]), scores

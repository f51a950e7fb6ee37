"""A competitive loan market in which lenders differ only in their model.

After Agarwal and Taffler (2008), as used by Taoushianis (2025) and by Charalambous, Martzoukos and
Taoushianis (2019). Each lender refuses its riskiest applicants and sorts the rest into equal
groups, each with a spread set on the training rows. A borrower takes the lowest offer.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from ews.evaluation.cutoffs import equal_groups, middle_ranks
from ews.evaluation.inputs import EvaluationError, as_outcomes, check_share, predicted, scored

Scores = Mapping[str, ArrayLike]

_PD_FLOOR = 0.0003
_VARIED: Mapping[str, Sequence[float]] = {
    "lgd": (0.4, 0.55, 0.7),
    "base_spread": (0.002, 0.004),
    "refused": (0.0, 0.02, 0.1),
    "groups": (5, 20),
}


@dataclass(frozen=True, kw_only=True)
class MarketTerms:
    """The settings of `loan_market`. The defaults are the papers'.

    Parameters
    ----------
    size : float, default=100000
        The whole market, in any unit. The papers' is in millions.
    lgd : float, default=0.45
        Loss given default: the share of a failed loan that is lost.
    base_spread : float, default=0.003
        The spread that the safest group pays: 0.003 is 30 basis points.
    refused : float, default=0.05
        The share of applicants, its riskiest, that each lender refuses.
    groups : int, default=10
        The number of equal groups, each with its own spread.
    maturity : float, default=2.5
        Years, from 1 to 5, for the risk weights.
    prior : float, optional
        The failure rate that losses are scaled to, by default that of the training rows.
    risk_weights : {"group", "model"}, default="group"
        The PD in a loan's risk weight: its group's failure rate in training, which is how a rating
        grade gets its PD, or the model's own.

    Examples
    --------
    >>> from ews.evaluation import MarketTerms
    >>> MarketTerms(lgd=0.6).base_spread
    0.003
    """

    size: float = 100_000
    lgd: float = 0.45
    base_spread: float = 0.003
    refused: float = 0.05
    groups: int = 10
    maturity: float = 2.5
    prior: float | None = None
    risk_weights: Literal["group", "model"] = "group"

    def __post_init__(self) -> None:
        rules = {
            "size must be above 0": self.size > 0,
            "lgd must be above 0 and at most 1": 0 < self.lgd <= 1,
            "base_spread must be from 0 to 1": 0 <= self.base_spread <= 1,
            "refused must be at least 0 and below 1": 0 <= self.refused < 1,
            "groups must be a whole number from 1": self.groups >= 1 and self.groups % 1 == 0,
            "maturity must be from 1 to 5 years": 1 <= self.maturity <= 5,
            "prior must be from 0 to 1": self.prior is None or 0 <= self.prior <= 1,
            "risk_weights must be 'group' or 'model'": self.risk_weights in ("group", "model"),
        }
        if broken := [rule for rule, kept in rules.items() if not kept]:
            raise EvaluationError(f"In the loan market, {' and '.join(broken)}.")


_PAPERS = MarketTerms()


def basel_risk_weight(
    probability: ArrayLike, lgd: float = 0.45, maturity: float = 2.5
) -> np.ndarray:
    """The Basel II risk weight of a corporate loan, by the internal ratings-based formula.

    Parameters
    ----------
    probability : float or array-like
        One-year PDs, from 0 to 1. They are floored at 0.03%.
    lgd : float, default=0.45
        Loss given default, as a share of the loan.
    maturity : float, default=2.5
        In years.

    Returns
    -------
    ndarray
        The weights, as fractions of the loan.

    Examples
    --------
    >>> from ews.evaluation import basel_risk_weight
    >>> basel_risk_weight([0.001, 0.01]).round(4).tolist()
    [0.2965, 0.9232]
    """
    chance = np.asarray(probability, dtype=float)
    if ((chance < 0) | (chance > 1)).any():
        raise EvaluationError("Each PD must lie from 0 to 1. Divide a percent by 100.")
    check_share(lgd, "lgd")
    chance = np.maximum(chance, _PD_FLOOR)
    blend = np.expm1(-50 * chance) / np.expm1(-50)
    correlation = 0.12 * blend + 0.24 * (1 - blend)
    stressed = scipy.special.ndtr(
        (scipy.special.ndtri(chance) + correlation**0.5 * scipy.special.ndtri(0.999))
        / (1 - correlation) ** 0.5
    )
    slope = (0.11852 - 0.05478 * np.log(chance)) ** 2
    return 12.5 * lgd * (stressed - chance) * (1 + (maturity - 2.5) * slope) / (1 - 1.5 * slope)


def credit_spreads(
    failed: ArrayLike, score: ArrayLike, terms: MarketTerms = _PAPERS
) -> pd.DataFrame:
    """The spread that a lender asks of each group: odds of failing × LGD + the base spread.

    The safest group pays the base spread alone. A group that held only failures is not lent to: its
    spread is infinite.

    Parameters
    ----------
    failed : array-like
        1 or True for each row that failed, else 0 or False.
    score : array-like
        A number for each row. Higher is riskier.
    terms : MarketTerms, optional
        The number of groups, the LGD and the base spread, by default the papers'.

    Returns
    -------
    DataFrame
        ``failure_rate`` and ``spread`` by group, from 1, the safest.

    Examples
    --------
    >>> from ews.evaluation import MarketTerms, credit_spreads
    >>> credit_spreads([0] * 9 + [1], range(10), MarketTerms(groups=2)).round(4)
           failure_rate  spread
    group
    1               0.0  0.0030
    2               0.2  0.1155
    """
    failed, score = scored(failed, score)
    if not len(failed):
        raise EvaluationError("Setting spreads needs some training rows.")
    groups = int(terms.groups)
    order = np.argsort(score)
    # Tied rows share their failures, so that no group is empty and row order is immaterial.
    _, starts = np.unique(score[order], return_index=True)
    bounds = np.append(starts, len(score))
    so_far = np.append(0, failed[order].cumsum())[bounds]
    failures = np.diff(np.interp(np.linspace(0, len(score), groups + 1), bounds, so_far))
    rate = np.clip(failures * groups / len(score), 0, 1)
    odds = np.divide(rate, 1 - rate, out=np.full(groups, np.inf), where=rate < 1 - 1e-12)
    odds[0] = 0
    return pd.DataFrame(
        {"failure_rate": rate, "spread": odds * terms.lgd + terms.base_spread},
        index=pd.RangeIndex(1, groups + 1, name="group"),
    )


def _offers(
    failed: np.ndarray, score: ArrayLike, prices: pd.DataFrame, terms: MarketTerms
) -> tuple[np.ndarray, np.ndarray]:
    """The spread offered to each applicant, infinite if refused, and the loan's risk weight."""
    score = (predicted if terms.risk_weights == "model" else scored)(failed, score)[1]
    accepted = middle_ranks(score) <= (1 - terms.refused) * len(score)
    group = np.zeros(len(score), int)
    group[accepted] = equal_groups(score[accepted], len(prices))
    chance = score if terms.risk_weights == "model" else prices["failure_rate"].to_numpy()[group]
    offer = np.where(accepted, prices["spread"].to_numpy()[group], np.inf)
    return offer, basel_risk_weight(chance, terms.lgd, terms.maturity)


def loan_market(
    train_failed: ArrayLike,
    train_scores: Scores,
    test_failed: ArrayLike,
    test_scores: Scores,
    terms: MarketTerms = _PAPERS,
) -> pd.DataFrame:
    """What each model would earn for a lender that competes with the others for borrowers.

    Each lender refuses its riskiest applicants, and offers the rest its `credit_spreads`. A
    borrower takes the lowest offer, and lenders that tie share the loan equally.

    Parameters
    ----------
    train_failed : array-like
        The outcomes of the rows on which spreads are set: 1 for a failure.
    train_scores : dict of str to array-like
        Each lender's name, and its model's scores for those rows. Higher is riskier.
    test_failed : array-like
        The outcomes of the applicants.
    test_scores : dict of str to array-like
        The same lenders' scores for the applicants.
    terms : MarketTerms, optional
        The market's settings, by default the papers'.

    Returns
    -------
    DataFrame
        By lender: ``loans``, ``market_share``, ``defaults``, ``default_rate``, ``average_spread``,
        ``revenue`` (size × market share × average spread), ``loss`` (size × prior × share of all
        failures × LGD), ``profit``, and profit over loans (``roa``) and over risk-weighted loans
        (``rorwa``).

    Examples
    --------
    >>> from ews.evaluation import loan_market
    >>> failed = [0] * 98 + [1] * 2
    >>> scores = {"sharp": range(100), "blind": [0] * 100}
    >>> loan_market(failed, scores, failed, scores)[["loans", "defaults", "profit"]].round()
            loans  defaults  profit
    lender
    sharp    85.0       0.0   255.0
    blind    15.0       2.0  -717.0
    """
    trained, failed, names = as_outcomes(train_failed), as_outcomes(test_failed), list(test_scores)
    if not names or set(names) != set(train_scores) or not len(failed):
        raise EvaluationError("Each lender needs scores for the training rows and the test rows.")
    prices = [credit_spreads(trained, train_scores[name], terms) for name in names]
    books = [_offers(failed, test_scores[n], p, terms) for n, p in zip(names, prices, strict=True)]
    offers, weights = (np.array(each) for each in zip(*books, strict=True))
    wins = np.isfinite(offers) & (offers <= offers.min(axis=0) + 1e-12)
    lent = wins / np.maximum(wins.sum(axis=0), 1)
    loan = terms.size / len(failed)
    loans, defaults = lent.sum(axis=1), lent[:, failed].sum(axis=1)
    revenue = loan * (lent * np.where(wins, offers, 0)).sum(axis=1)
    prior = trained.mean() if terms.prior is None else terms.prior
    loss = terms.size * prior * terms.lgd * defaults / max(failed.sum(), 1)
    weighted = loan * (lent * weights).sum(axis=1)
    some = np.where(loans > 0, loans, np.nan)
    return pd.DataFrame(
        {
            "loans": loans,
            "market_share": loans / len(failed),
            "defaults": defaults,
            "default_rate": defaults / some,
            "average_spread": revenue / (loan * some),
            "revenue": revenue,
            "loss": loss,
            "profit": revenue - loss,
            "roa": (revenue - loss) / (loan * some),
            "rorwa": (revenue - loss) / np.where(weighted > 0, weighted, np.nan),
        },
        index=pd.Index(names, name="lender"),
    )


def loan_market_sensitivity(
    train_failed: ArrayLike,
    train_scores: Scores,
    test_failed: ArrayLike,
    test_scores: Scores,
    terms: MarketTerms = _PAPERS,
    vary: Mapping[str, Sequence[float | str]] = _VARIED,
) -> pd.DataFrame:
    """`loan_market` again, with one setting changed at a time.

    Parameters
    ----------
    train_failed : array-like
        The outcomes of the rows on which spreads are set: 1 for a failure.
    train_scores : dict of str to array-like
        Each lender's name, and its model's scores for those rows. Higher is riskier.
    test_failed : array-like
        The outcomes of the applicants.
    test_scores : dict of str to array-like
        The same lenders' scores for the applicants.
    terms : MarketTerms, optional
        The market's settings, by default the papers'.
    vary : dict of str to sequence, optional
        Fields of `MarketTerms`, each with the values to try beside that in ``terms``. By default
        ``lgd``, ``base_spread``, ``refused`` and ``groups`` vary.

    Returns
    -------
    DataFrame
        The columns of `loan_market`, in a row for each ``setting``, ``value`` and ``lender``.

    Examples
    --------
    >>> from ews.evaluation import loan_market_sensitivity
    >>> failed = [0] * 98 + [1] * 2
    >>> scores = {"sharp": range(100), "blind": [0] * 100}
    >>> found = loan_market_sensitivity(failed, scores, failed, scores, vary={"lgd": [0.7]})
    >>> found[["value", "lender", "profit"]].round(2)
       value lender   profit
    0   0.45  sharp   255.00
    1   0.45  blind  -717.24
    2   0.70  sharp   255.00
    3   0.70  blind -1140.71
    """
    known = [field.name for field in fields(terms)]
    if not vary or set(vary) - set(known):
        raise EvaluationError(f"vary must name some of the settings {', '.join(known)}.")
    markets = []
    for setting, values in vary.items():
        for value in sorted({*values, getattr(terms, setting)} - {None}):
            changed = replace(terms, **{setting: value})  # type: ignore[arg-type]
            market = loan_market(train_failed, train_scores, test_failed, test_scores, changed)
            heading = pd.DataFrame({"setting": setting, "value": [value] * len(market)})
            markets.append(heading.join(market.reset_index()))
    return pd.concat(markets, ignore_index=True)

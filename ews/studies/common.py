"""Parts that several studies share."""

from collections.abc import Mapping

import pandas as pd
from numpy.typing import ArrayLike

from ews import evaluation
from ews.reports.study import Section


def beside(ours: pd.DataFrame, paper: pd.DataFrame) -> pd.DataFrame:
    """Our table with the paper's figure next to each of ours, for the columns that it has."""
    columns = {}
    for name, values in ours.items():
        if name in paper:
            columns[name, "Ours"], columns[name, "Paper"] = values, paper[name].reindex(ours.index)
        else:
            columns["", name] = values
    return pd.DataFrame(columns)


def add_loan_market(
    section: Section,
    train_failed: ArrayLike,
    train_scores: Mapping[str, ArrayLike],
    test_failed: ArrayLike,
    test_scores: Mapping[str, ArrayLike],
    *,
    name: str = "loan_market",
    terms: evaluation.MarketTerms | None = None,
) -> pd.DataFrame:
    """Add the competitive loan market and its sensitivity to a section, and give the market."""
    terms = terms or evaluation.MarketTerms()
    arguments = train_failed, train_scores, test_failed, test_scores, terms
    market, varied = (
        evaluation.loan_market(*arguments),
        evaluation.loan_market_sensitivity(*arguments),
    )
    section.text(
        f"Each lender uses one model, refuses its riskiest {terms.refused:.0%} of applicants and "
        f"prices the rest in {terms.groups} groups, by the failure rates of the training rows. "
        "A borrower takes the lowest offer, and lenders that tie share the loan. The market is "
        f"worth {terms.size:,.0f} million, the loss given default is {terms.lgd:.0%} and the base "
        f"spread {terms.base_spread:.2%}."
    )
    section.table(
        name,
        market,
        "The lenders' books",
        best={"roa": "max", "rorwa": "max", "default_rate": "min"},
        note="Revenue, loss and profit are millions. Risk weights follow Basel II's corporate "
        f"formula, at a maturity of {terms.maturity:g} years.",
    )
    returns = varied.pivot(index=["setting", "value"], columns="lender", values="rorwa")
    returns = returns[list(market.index)].rename_axis(columns=None)
    leader = returns.dropna(how="all").idxmax(axis=1)
    section.table(
        f"{name}_sensitivity",
        returns.assign(**{"Best lender": leader}),
        "Return on risk-weighted assets, with one setting changed at a time",
        formats="z.2%",
    )
    return market

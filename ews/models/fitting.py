"""Fit a recipe on what was known on a date. Scoring and backtests both train through here."""

import hashlib
import json
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ews import __version__
from ews.errors import EwsError, ModelError
from ews.evaluation.outcomes import HORIZONS, Outcomes
from ews.models.checks import MissingValuesWarning, ModelWarning
from ews.models.recipe import Candidate, Recipe
from ews.models.term import ANCHOR, TermModel, chain_to, inputs, prepared
from ews.periods import quarter_end, to_period

_FEWEST_AT_A_HORIZON = 10
_MEDIAN_ROWS = 50_000


class TooFewFailures(ModelError):
    """The training rows hold too few outcomes for this recipe."""


@dataclass(frozen=True)
class Fitted:
    """A model with its name and its card: plain facts on how it came about."""

    version: str
    model: TermModel
    card: dict[str, Any] = field(default_factory=dict)

    @property
    def bundled(self) -> bool:
        return self.card.get("origin") == "bundled"


def first_quarter_due(year: int, lag_days: int) -> date:
    return quarter_end(4 * year) + timedelta(days=lag_days)


def cutoff_of(panel: pd.DataFrame, year: int, lag_days: int) -> date:
    """When the year's first quarter became available: its due date, or its first early filing's."""
    due = first_quarter_due(year, lag_days)
    first = panel["available"][panel["quarter"] == 4 * year].min()
    return due if pd.isna(first) else min(due, first.date())


def meets(recipe: Recipe, rows: pd.DataFrame) -> np.ndarray:
    """Which rows have all that the recipe requires, or if it requires nothing, any feature."""
    names = recipe.requires or recipe.columns(sorted(rows.columns))
    met = np.full(len(rows), bool(recipe.requires))
    for name in names:
        known = np.isfinite(rows[name].to_numpy(float)) if name in rows else False
        met = met & known if recipe.requires else met | known
    return met


@contextmanager
def quietly() -> Iterator[None]:
    """Missing and extreme values are routine in scoring: the drivers show them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        yield


def published(candidate: Candidate) -> Fitted:
    """A model with fixed coefficients. It has seen no typical report, so it must explain itself."""
    features = candidate.recipe.columns(())
    medians = np.full(len(features), np.nan)
    model = TermModel(features, medians, {ANCHOR: candidate.build()}, {ANCHOR: 0.0})
    suffix = f"-{_digest(candidate.key)}" if candidate.settings else ""
    card = {**_about(candidate, model), "origin": "published"}
    return Fitted(f"{candidate.recipe.name}-published{suffix}", model, card)


def fit_candidate(
    candidate: Candidate,
    panel: pd.DataFrame,
    outcomes: Outcomes,
    *,
    year: int,
    cutoff: date,
    min_failures: int,
    horizons: Sequence[int] = HORIZONS,
    explain: bool = False,
) -> Fitted:
    """The model for a year, from earlier years' reports and the outcomes known at the cutoff.

    Its version ends in a digest of the settings and of every number that it learnt from.
    With ``explain``, its card says how much each feature drove the PDs of those that failed.
    """
    recipe, estimator = candidate.recipe, candidate.build()
    whole_term = hasattr(estimator, "fit_term")
    observed = outcomes.observed(cutoff)
    usable = outcomes.at_risk & (panel["quarter"].to_numpy() < 4 * year) & meets(recipe, panel)
    rows = np.flatnonzero(usable & (observed > 0))
    known = outcomes[rows].as_of(cutoff)
    observed = np.minimum(observed[rows], max(HORIZONS))
    failed_in = np.where(known.failed_in <= observed, known.failed_in, 0)
    entities = panel["entity"].iloc[rows]

    def failures(horizon: int | None) -> int:
        counted = failed_in > 0
        if horizon:
            counted &= (failed_in <= horizon) & (observed >= horizon)
        return len(set(zip(entities[counted], known.event_date[counted], strict=True)))

    count = failures(None if whole_term else ANCHOR)
    if count < min_failures:
        raise TooFewFailures(
            f"{recipe.name} could learn from {count} failures known on {cutoff}, and needs "
            f"{min_failures}. Ingest earlier filings and their failures."
        )
    features = _features(recipe, panel, rows)
    X = inputs(panel[[name for name in features if name in panel]].iloc[rows], features)
    medians = X.iloc[:: 1 + len(X) // _MEDIAN_ROWS].median().fillna(_rare_medians(X)).to_numpy()
    digest = _digest((candidate.signature(), features), X.to_numpy().T, failed_in, observed)
    X, started = prepared(estimator, X, medians), time.perf_counter()
    estimators, offsets = {ANCHOR: estimator}, {ANCHOR: 0.0}
    with _watched(candidate) as caught:
        if whole_term:
            estimator.fit_term(X, failed_in, observed)
        else:
            for horizon in sorted(chain_to(horizons, HORIZONS)):
                if horizon == ANCHOR or failures(horizon) >= _FEWEST_AT_A_HORIZON:
                    failed = (failed_in > 0) & (failed_in <= horizon)
                    drawn, offsets[horizon] = _draw(failed, observed >= horizon, recipe)
                    estimators[horizon] = candidate.build()
                    estimators[horizon].fit(X.iloc[drawn], failed[drawn].astype(np.int64))
    model, quarters = TermModel(features, medians, estimators, offsets), panel["quarter"].iloc[rows]
    card = {
        **_about(candidate, model),
        "origin": "own",
        "year": year,
        "cutoff": cutoff.isoformat(),
        "first_period": to_period(int(quarters.min())),
        "last_period": to_period(int(quarters.max())),
        "reports": len(rows),
        "failures": count,
        "fit_seconds": time.perf_counter() - started,
        "warnings": list(dict.fromkeys(str(each.message) for each in caught)),
    }
    if explain:
        card["importance"] = _importance(model, X[(failed_in > 0) & (failed_in <= ANCHOR)])
    return Fitted(f"{recipe.name}-{year}-{digest}", model, card)


@contextmanager
def _watched(candidate: Candidate) -> Iterator[list[warnings.WarningMessage]]:
    """One thread, so that the fit is the same on any machine; and its warnings, for the card."""
    with warnings.catch_warnings(record=True) as caught, threadpool_limits(1):
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", MissingValuesWarning)
        try:
            yield caught
        except (ValueError, TypeError) as error:
            if isinstance(error, EwsError):
                raise
            raise ModelError(f"The model {candidate} could not be fitted: {error}") from error


def _importance(model: TermModel, failed: pd.DataFrame) -> dict[str, float]:
    if failed.empty:
        return {}
    with quietly():
        sizes = np.abs(model.contributions(failed.iloc[:: 1 + len(failed) // 500])).sum(axis=0)
    return dict(zip(model.features, (sizes / (sizes.sum() or 1)).tolist(), strict=True))


def _features(recipe: Recipe, panel: pd.DataFrame, rows: np.ndarray) -> list[str]:
    if not callable(recipe.features):
        return list(recipe.features)
    numbers = panel.select_dtypes("number")
    return recipe.columns(sorted(n for n, x in numbers.items() if x.notna().to_numpy()[rows].any()))


def _rare_medians(X: pd.DataFrame) -> pd.Series:
    """Of the columns so seldom reported that a sample of the rows could miss them."""
    return X.loc[:, X.count() < len(X) / 100].median()


def _draw(failed: np.ndarray, known: np.ndarray, recipe: Recipe) -> tuple[np.ndarray, float]:
    """The rows to train on, and the log of the share of survivors among them that were kept."""
    survivors = np.flatnonzero(known & ~failed)
    kept = survivors
    if recipe.max_survivors and len(survivors) > recipe.max_survivors:
        kept = np.random.default_rng(0).choice(survivors, recipe.max_survivors, replace=False)
    if not len(kept):
        raise TooFewFailures(f"{recipe.name} has no survivors to learn from. Ingest their filings.")
    rows = np.union1d(kept, np.flatnonzero(known & failed))
    return rows, float(np.log(len(kept) / len(survivors)))


def _about(candidate: Candidate, model: TermModel) -> dict[str, Any]:
    recipe, estimator = candidate.recipe, model.estimators[ANCHOR]
    parameters = estimator.get_params(deep=False) if hasattr(estimator, "get_params") else {}
    return {
        "recipe": recipe.name,
        "title": recipe.title,
        "kind": recipe.kind,
        "settings": dict(candidate.settings),
        "estimator": type(estimator).__name__,
        "parameters": {n: repr(v) for n, v in parameters.items() if n != "directions"},
        "directions": dict(parameters.get("directions") or {}),
        "features": model.features,
        "requires": list(recipe.requires),
        "exact": model.exact,
        "release": __version__,
    }


def _digest(facts: Any, *arrays: np.ndarray) -> str:
    digest = hashlib.sha1(json.dumps(facts).encode(), usedforsecurity=False)
    for array in arrays:
        # NaN has many bit patterns, and which one arithmetic leaves depends on the processor.
        digest.update(np.nan_to_num(array, nan=np.pi).astype(np.float32, order="C").data)
    return digest.hexdigest()[:8]

"""Fit a recipe on what was known on a date. Scoring and backtests both train through here."""

import json
import time
import warnings
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, Self

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ews import __version__
from ews.errors import EwsError, ModelError, ModelWarning
from ews.evaluation.outcomes import HORIZONS, Outcomes
from ews.models.recipe import Candidate, Recipe, is_unset
from ews.models.term import ANCHOR, TermModel, chain_to, inputs, prepared
from ews.models.variants import Variants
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
    """A model with fixed coefficients. Only its recipe can say what is typical."""
    features, typical = candidate.recipe.columns(()), candidate.recipe.typical
    medians = np.array([typical[name] for name in features]) if typical else None
    model = TermModel(features, medians, {ANCHOR: candidate.build()}, {ANCHOR: 0.0})
    suffix = f"-{checksum_of(candidate.key):08x}" if candidate.settings else ""
    card = {**_about(candidate, model), "origin": "published"}
    return Fitted(f"{candidate.recipe.name}-published{suffix}", model, card)


@dataclass(frozen=True)
class Known:
    """The panel's rows that a fit may learn from, and what was known of them at the cutoff."""

    panel: pd.DataFrame
    rows: np.ndarray
    failed_in: np.ndarray
    observed: np.ndarray
    event_date: np.ndarray

    @classmethod
    def at(cls, cutoff: date, panel: pd.DataFrame, outcomes: Outcomes, usable: np.ndarray) -> Self:
        observed = np.minimum(outcomes.observed(cutoff), max(HORIZONS))
        rows = np.flatnonzero(usable & outcomes.at_risk & (observed > 0))
        outcomes, observed = outcomes[rows], observed[rows]
        failed_in = outcomes.failed_in
        failed_in[failed_in > observed] = 0
        return cls(panel, rows, failed_in, observed, outcomes.event_date)

    def failed(self, horizon: int | None) -> np.ndarray:
        """Within a horizon that is over, or if None in any quarter observed."""
        within = (self.failed_in <= horizon) & (self.observed >= horizon) if horizon else True
        return (self.failed_in > 0) & within

    def failures(self, horizon: int | None) -> int:
        """Each counts once, however many reports came before it."""
        return self._count(self.failed(horizon))

    def failures_within(self, horizon: int) -> int:
        """Likewise, whether or not the horizon is over."""
        return self._count((self.failed_in > 0) & (self.failed_in <= horizon))

    def _count(self, failed: np.ndarray) -> int:
        entities = self.panel["entity"].iloc[self.rows[failed]]
        return len(set(zip(entities, self.event_date[failed].tolist(), strict=True)))

    def medians(self, features: Sequence[str]) -> np.ndarray:
        some = self.rows[:: 1 + len(self.rows) // _MEDIAN_ROWS]
        medians = inputs(self.panel, features, some).median()
        seldom = list(medians.index[medians.isna()])
        return medians.fillna(inputs(self.panel, seldom, self.rows).median()).to_numpy()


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

    Its version ends in a checksum of the settings and of every number that it learnt from.
    With ``explain``, its card says how much each feature drove the PDs of those that failed.
    """
    recipe, whole_term = candidate.recipe, hasattr(candidate.build(), "fit_term")
    quarter = panel["quarter"].to_numpy()
    known = Known.at(cutoff, panel, outcomes, (quarter < 4 * year) & meets(recipe, panel))
    if (failures := known.failures(None if whole_term else ANCHOR)) < min_failures:
        raise TooFewFailures(
            f"{recipe.name} could learn from {failures} failures known on {cutoff}, and needs "
            f"{min_failures}. Ingest earlier filings and their failures."
        )
    features = _features(recipe, panel, known.rows)
    medians, checksum = known.medians(features), checksum_of((candidate.signature(), features))
    estimators, offsets, seconds = {}, {}, 0.0
    with _watched(candidate) as caught:
        for horizon, rows, targets, offset in _lessons(known, recipe, whole_term, horizons):
            X = inputs(panel, features, rows)
            if horizon in HORIZONS:  # a backtest's choice of horizon leaves the version as it is
                checksum = checksum_of(horizon, X.to_numpy().T, *targets, start=checksum)
            if horizon in chain_to(horizons, HORIZONS):
                estimator, started = candidate.build(), time.process_time()
                learn = estimator.fit_term if whole_term else estimator.fit
                learn(prepared(estimator, X, medians), *targets)
                estimators[horizon], offsets[horizon] = estimator, offset
                seconds += time.process_time() - started
    model = TermModel(features, medians, estimators, offsets)
    card = {
        **_about(candidate, model),
        "origin": "own",
        "year": year,
        "cutoff": cutoff.isoformat(),
        "first_period": to_period(int(quarter[known.rows].min())),
        "last_period": to_period(int(quarter[known.rows].max())),
        "reports": len(known.rows),
        "failures": failures,
        "fit_seconds": seconds,
        "warnings": list(dict.fromkeys(str(each.message) for each in caught)),
    }
    if explain:
        failed = known.rows[(known.failed_in > 0) & (known.failed_in <= ANCHOR)]
        card["importance"] = _importance(model, inputs(panel, features, failed))
    return Fitted(f"{recipe.name}-{year}-{checksum:08x}", model, card)


def _lessons(
    known: Known, recipe: Recipe, whole_term: bool, horizons: Sequence[int]
) -> Iterator[tuple[int, np.ndarray, tuple[np.ndarray, ...], float]]:
    """Each estimator's horizon, rows and targets, and the log of the share of survivors kept."""
    if whole_term:
        yield ANCHOR, known.rows, (known.failed_in, known.observed), 0.0
        return
    for horizon in sorted({*horizons, *HORIZONS}):
        if horizon != ANCHOR and known.failures(horizon) < _FEWEST_AT_A_HORIZON:
            continue
        failed = known.failed(horizon)
        kept = survivors = np.flatnonzero((known.observed >= horizon) & ~failed)
        if not len(survivors):
            raise TooFewFailures(
                f"{recipe.name} has no survivors to learn from. Ingest their filings."
            )
        if recipe.max_survivors and len(survivors) > recipe.max_survivors:
            kept = np.random.default_rng(0).choice(survivors, recipe.max_survivors, replace=False)
        drawn = np.sort(np.concatenate([kept, np.flatnonzero(failed)]))
        offset = float(np.log(len(kept) / len(survivors)))
        yield horizon, known.rows[drawn], (failed[drawn].astype(np.int64),), offset


@contextmanager
def _watched(candidate: Candidate) -> Iterator[list[warnings.WarningMessage]]:
    """One thread, so that the fit is the same on any machine; and its warnings, for the card."""
    from ews.models.checks import MissingValuesWarning  # it loads scikit-learn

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


def _about(candidate: Candidate, model: TermModel) -> dict[str, Any]:
    recipe, estimator = candidate.recipe, model.estimators[ANCHOR]
    variants: Mapping[str, Sequence[str]] = {}
    if isinstance(estimator, Variants):
        estimator, variants = estimator.base, estimator.optional
    parameters = estimator.get_params(deep=False) if hasattr(estimator, "get_params") else {}
    return {
        "recipe": recipe.name,
        "title": recipe.title,
        "kind": recipe.kind,
        "settings": dict(candidate.settings),
        "estimator": type(estimator).__name__,
        "parameters": {
            n: repr(v) for n, v in parameters.items() if n != "directions" and not is_unset(n, v)
        },
        "directions": dict(parameters.get("directions") or {}),
        "features": model.features,
        "requires": list(recipe.requires),
        "exact": model.exact,
        "optional": {marker: list(group) for marker, group in variants.items()},
        "release": __version__,
    }


def checksum_of(facts: Any, *arrays: np.ndarray, start: int = 0) -> int:
    checksum = zlib.crc32(json.dumps(facts).encode(), start)
    for array in arrays:
        checksum = zlib.crc32(np.ascontiguousarray(array).data, checksum)
    return checksum

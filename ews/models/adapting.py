"""Move a bundled model towards a population, as far as what was known on a date allows.

The result rests on one of three things, which its version and its card name: the population's
own failures (``adapted``), a failure rate that the user expects (``stated``), or neither
(``bundled``).
"""

import copy
import time
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ews import __version__
from ews.evaluation.outcomes import Outcomes
from ews.indicators.portable import type_code
from ews.models.fitting import Fitted, Known, TooFewFailures, checksum_of, meets, quietly
from ews.models.odds import logit
from ews.models.recipe import Candidate
from ews.models.term import ANCHOR, LEVEL_SD, YEAR_LEVEL_SD, LevelledModel, inputs
from ews.periods import to_period

if TYPE_CHECKING:  # it loads scikit-learn, which scoring by the other models does without
    from ews.models.portable import PortableHazard

# Fewer are likelier a few recent cases than a complete list.
FEWEST_FAILURES = 5
# US banks failed at this rate only in a crisis. Where the model expects more even in the calmest
# year, and of so many filers, that is likelier a habit of the country's accounts.
CALM_RATE, _FEWEST_FILERS = 0.01, 50
# A list of failures may start later than the filings do.
_YEARS_BEFORE_FIRST_FAILURE = 3
# Deviations of the log of the level: of a rate that a user states, and from year to year.
_STATED_SD, _YEARLY_SD = 0.5, 0.5
_OF_THE_BUNDLED = ("data", "first_period", "last_period", "cutoff", "outcome")


def adapt(
    candidate: Candidate,
    bundled: Fitted,
    panel: pd.DataFrame,
    outcomes: Outcomes,
    *,
    year: int,
    cutoff: date,
    rate: float | None = None,
) -> Fitted:
    """The model for a year. Raises `TooFewFailures` if nothing moves the bundled one."""
    started, quarter = time.process_time(), panel["quarter"].to_numpy()
    usable = meets(candidate.recipe, panel) & outcomes.at_risk
    earlier, features = usable & (quarter < 4 * year), bundled.model.features
    model: PortableHazard = copy.copy(bundled.model.estimators[ANCHOR])
    model.set_params(**candidate.build().get_params())
    facts: dict[str, Any] = {"failures": 0}
    rows = _level_rows(quarter, usable, year)
    with threadpool_limits(1):
        if rate and len(rows):
            model = model.levelled(inputs(panel, features, rows), rate)
            facts |= {"rests_on": "stated", "rate": rate, "level_sd": _STATED_SD}
        elif len(calm := _calmest_year(model, panel, features, rows)):
            model = model.levelled(inputs(panel, features, calm), CALM_RATE)
            calm_year = int(quarter[calm[0]]) // 4
            facts |= {"rests_on": "bundled", "calm_year": calm_year, "calm_rate": CALM_RATE}
        known = _listed(cutoff, panel, outcomes, earlier)
        if known and (failures := known.failures_within(ANCHOR)) >= FEWEST_FAILURES:
            rows, failed = known.rows, (known.failed_in > 0) & (known.failed_in <= ANCHOR)
            model, deviation = model.adapted(
                inputs(panel, features, rows),
                known.failed_in,
                known.observed,
                years=quarter[rows] // 4,
                weight=failures / failed.sum(),
                level_sd=facts.get("level_sd"),
            )
            facts |= {"rests_on": "adapted", "failures": failures, "level_sd": deviation}
    if "rests_on" not in facts:
        raise TooFewFailures(
            f"{candidate.recipe.name} needs {FEWEST_FAILURES} failures known on {cutoff}, or a "
            "failure rate to expect, to move from the bundled model."
        )
    card = {
        **_card(candidate, bundled, quarter[rows], year, cutoff, started),
        "parameters": {n: repr(v) for n, v in model.get_params().items() if n != "directions"},
        "level_sd": model.level_sd,
        **facts,
        **_moves(model, bundled.model.estimators[ANCHOR], panel, rows),
    }
    learnt = np.concatenate([[model.level_], model.coef_, model.types_, model.effects_])
    checksum = checksum_of([candidate.signature(), bundled.version], learnt.round(9))
    version = f"{candidate.recipe.name}-{year}-{facts['rests_on']}-{checksum:08x}"
    return Fitted(version, replace(bundled.model, estimators={ANCHOR: model}), card)


def at_rate(
    candidate: Candidate,
    bundled: Fitted,
    panel: pd.DataFrame,
    outcomes: Outcomes,
    *,
    year: int,
    cutoff: date,
    rate: float,
) -> Fitted:
    """Any bundled model, with the level at which its mean one-year PD is the stated rate."""
    started, quarter, model = time.process_time(), panel["quarter"].to_numpy(), bundled.model
    usable = meets(candidate.recipe, panel) & outcomes.at_risk & model.can_read(panel)
    if not len(rows := _level_rows(quarter, usable, year)):
        return bundled
    with threadpool_limits(1), quietly():
        log_odds = logit(model.predict(inputs(panel, model.features, rows), [ANCHOR])[:, 0])
    from ews.models.portable import shift_to_rate

    shift = shift_to_rate(log_odds, rate)
    card = _card(candidate, bundled, quarter[rows], year, cutoff, started)
    card |= {"rests_on": "stated", "rate": rate, "failures": 0, "level_sd": _STATED_SD}
    card["level_factor"] = float(np.exp(shift))
    checksum = checksum_of([candidate.signature(), bundled.version], np.round([shift], 9))
    moved = LevelledModel(model.features, model.medians, model.estimators, model.offsets, shift)
    return Fitted(f"{candidate.recipe.name}-{year}-stated-{checksum:08x}", moved, card)


def level_deviation(card: dict[str, Any]) -> float:
    """How far one year's failures may lie from those expected, as the deviation of their log."""
    yearly = YEAR_LEVEL_SD if card.get("rests_on") == "adapted" else _YEARLY_SD
    return float(np.hypot(card.get("level_sd", LEVEL_SD), yearly))


def _level_rows(quarter: np.ndarray, usable: np.ndarray, year: int) -> np.ndarray:
    """The earlier years' rows. Without any, those of the first period, which hold no outcome."""
    earlier, own = usable & (quarter < 4 * year), usable & (quarter // 4 == year)
    if earlier.any() or not own.any():
        return np.flatnonzero(earlier)
    return np.flatnonzero(own & (quarter == quarter[own].min()))


def _card(
    candidate: Candidate,
    bundled: Fitted,
    quarters: np.ndarray,
    year: int,
    cutoff: date,
    started: float,
) -> dict[str, Any]:
    base = bundled.card
    return {
        **{name: base[name] for name in base if name not in ("check", "command", "importance")},
        "origin": "own",
        "bundled": {"version": bundled.version, **{name: base[name] for name in _OF_THE_BUNDLED}},
        "settings": dict(candidate.settings),
        "release": __version__,
        "year": year,
        "cutoff": cutoff.isoformat(),
        "first_period": to_period(int(quarters.min())),
        "last_period": to_period(int(quarters.max())),
        "reports": len(quarters),
        "fit_seconds": time.process_time() - started,
    }


def _listed(
    cutoff: date, panel: pd.DataFrame, outcomes: Outcomes, usable: np.ndarray
) -> Known | None:
    """The reports of the years that the list of failures can be taken to cover."""
    dates = outcomes.as_of(cutoff).event_date[usable]
    if np.isnat(dates).all():
        return None
    start = np.nanmin(dates) - np.timedelta64(365 * _YEARS_BEFORE_FIRST_FAILURE, "D")
    return Known.at(cutoff, panel, outcomes, usable & (outcomes.available >= start))


def _calmest_year(
    model: "PortableHazard", panel: pd.DataFrame, features: list[str], rows: np.ndarray
) -> np.ndarray:
    """Its rows, if even then the model expects failures at more than `CALM_RATE`. Else none."""
    quarter = panel["quarter"].to_numpy()[rows]
    full = np.bincount(quarter)[quarter] >= _FEWEST_FILERS
    rows, years = rows[full], quarter[full] // 4
    if not len(rows):
        return rows[:0]
    pds = model.predict_term(inputs(panel, features, rows), [ANCHOR])[:, 0]
    means = pd.Series(pds).groupby(years).mean()
    return rows[years == means.idxmin()] if means.min() > CALM_RATE else rows[:0]


def _moves(
    model: "PortableHazard", bundled: "PortableHazard", panel: pd.DataFrame, rows: np.ndarray
) -> dict[str, Any]:
    """For the card: the factors on the odds, and on each slope."""
    from ews.models.portable import MEASURES

    words = panel["institution_type"].iloc[rows].dropna().unique() if len(model.types_) else ()
    named = {type_code(word): word for word in words}
    effects = zip(model.types_.tolist(), np.exp(model.effects_).tolist(), strict=True)
    return {
        "level_factor": float(np.exp(model.level_)),
        "type_factors": dict(sorted((named[code], factor) for code, factor in effects)),
        "slope_factors": dict(zip(MEASURES, (model.coef_ / bundled.coef_).tolist(), strict=True)),
    }

"""What PDs rest on when they start from a bundled model, and how far they hold."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ews.indicators.catalogue import format_pd
from ews.indicators.frame import describe
from ews.models.odds import expit, logit
from ews.words import counted

_NINETY = 1.645
_FEWEST_FILINGS = 20
# Four times the share of the training reports that lay outside the range.
_TOO_MANY_OUTSIDE = 0.4


def rests_on(card: Mapping[str, Any]) -> str:
    """For a model that was moved from a bundled one: a clause that follows its name."""
    base = card["bundled"]
    start = (
        f"the bundled model {base['version']} ({base['data']}, {base['first_period']} to "
        f"{base['last_period']})"
    )
    stated = f"the stated failure rate of {100 * card.get('rate', 0):.3g}% a year"
    if card["rests_on"] == "adapted":
        also = f" and to {stated}" if "rate" in card else ""
        local = f"{card['failures']:,} local failures known by {card['cutoff']}"
        return f"{start}, adapted to {local}{also}"
    if card["rests_on"] == "stated":
        return f"{start}, set to {stated}. It has learnt from no local failure"
    return (
        f"{start}, with no local failures and no stated failure rate. It expected a crisis even in "
        f"the calmest year so far, {card['calm_year']}, so its level is lowered until that year's "
        f"mean PD is {card['calm_rate']:.0%}. If the crisis is real, set expected_failure_rate"
    )


def level_note(version: str, pds: np.ndarray, deviation: float, measured: bool) -> str:
    """``deviation`` is that of the log-odds that all these one-year PDs share."""
    low, high = (expit(logit(pds) + side * _NINETY * deviation).mean() for side in (-1, 1))
    kind = "90% interval" if measured else "an assumed 90% range"
    return (
        f"The mean one-year PD of the {counted(len(pds), 'filings')} that "
        f"{version.partition('-')[0]} scored is {format_pd(pds.mean())} "
        f"({kind}: {format_pd(low)} to {format_pd(high)})."
    )


def outside_note(version: str, card: Mapping[str, Any], rows: pd.DataFrame) -> str | None:
    """A warning if many rows lie beyond the middle 90% of what a bundled model learnt from."""
    found = []
    for name, (low, high) in card.get("ranges", {}).items():
        values = rows[name].dropna() if name in rows else pd.Series()
        if len(values) < _FEWEST_FILINGS:
            continue
        if (share := 1 - values.between(low, high).mean()) >= _TOO_MANY_OUTSIDE:
            indicator = describe(name, card["kind"])
            label = indicator.label[0].lower() + indicator.label[1:]
            span = f"{indicator.show(low)} to {indicator.show(high)}"
            found.append((share, f"{label} is outside {span} in {share:.0%} of the filings"))
    if not found:
        return None
    worst = "; ".join(words for _, words in sorted(found, reverse=True)[:2])
    advice = "" if card.get("rests_on") == "adapted" else " Trust the order more than the level."
    return (
        f"This population lies outside what {card.get('bundled', {}).get('version', version)} "
        f"learnt from: {worst}, against 10% there.{advice}"
    )

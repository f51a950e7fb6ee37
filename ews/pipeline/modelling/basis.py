"""Tell the reader of a period's PDs, or of a backtest, what they rest on."""

from collections.abc import Sequence
from itertools import takewhile

import pandas as pd

from ews.models.adapting import level_deviation
from ews.models.fitting import meets
from ews.models.ladder import Scored
from ews.models.recipe import Candidate
from ews.periods import to_period
from ews.pipeline.modelling.training import Models, bundled
from ews.reports.model_basis import level_note, outside_note, rests_on
from ews.reports.model_card import bundled_notes, caveats
from ews.words import year_span

_BASES = {
    "bundled": "the bundled model, with no local failures",
    "stated": "the bundled model, set to the stated failure rate",
    "adapted": "the bundled model, adapted to the local failures known at the start of each year",
}


def basis_notes(scored: Scored, rows: pd.DataFrame, quarter: int, trainer: Models) -> list[str]:
    """On each bundled or adapted model that scored some of the quarter's rows."""
    scores, chosen, period = (
        scored.scores,
        rows["quarter"].to_numpy() == quarter,
        to_period(quarter),
    )
    notes = []
    for version in sorted(scores["model"][chosen].dropna().unique()):
        fitted, own = scored.models[version], chosen & (scores["model"] == version).to_numpy(bool)
        card = fitted.card
        if "rests_on" in card:
            # Local failures teach it the local outcome.
            wanted = (
                card["bundled"]["outcome"] if card["rests_on"] == "adapted" else trainer.outcome
            )
            warned = caveats(card["bundled"], period, wanted, trainer.lag_days)
            said = [f"Scored by {version}: {rests_on(card)}.{warned}"]
        elif fitted.bundled:
            said = bundled_notes({version: card}, period, trainer.outcome, trainer.lag_days)
        else:
            continue
        pds = scores["pd_4q"].to_numpy()[own]
        said.append(
            level_note(version, pds, level_deviation(card), card.get("rests_on") == "adapted")
        )
        ranged = rows[[name for name in card.get("ranges", ()) if name in rows]]
        said += filter(None, [outside_note(version, card, ranged[own])])
        notes.append(" ".join(said))
    return notes


def stands_in(scored: Scored, rows: pd.DataFrame, ladder: Sequence[Candidate]) -> bool:
    """Whether a model that adapts took rows for which the daemon has a fuller bundled model."""
    adapted = [
        version
        for version, each in scored.models.items()
        if each.bundled or "rests_on" in each.card
    ]
    taken = scored.scores["model"].isin(adapted).to_numpy()
    above = takewhile(lambda rung: not rung.recipe.adapts, ladder)
    return any(
        rung.failures_times == 1 and (meets(rung.recipe, rows) & taken).any() and bundled(rung)
        for rung in above
    )


def backtest_notes(predictions: pd.DataFrame) -> list[str]:
    """Which years rest on a bundled model, and on what else."""
    versions = predictions[["period", "model"]].dropna().drop_duplicates()
    notes = []
    for basis, words in _BASES.items():
        periods = versions["period"][versions["model"].str.contains(f"-{basis}-")]
        if years := sorted({int(period[:4]) for period in periods}):
            notes.append(f"PDs of {year_span(years)} rest on {words}.")
    hindsight = (
        "The bundled model learnt from US data, later years included. On that data, or in the same "
        "crisis, these PDs have the benefit of hindsight."
    )
    return [*notes, hindsight] if notes else []

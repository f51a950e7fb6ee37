"""Who needs attention, in which order, and which of them a subscriber sees."""

import numpy as np
import pandas as pd

from ews.ids import among
from ews.monitoring.standings import LIVE
from ews.settings.mail import Recipient
from ews.severities import MEDIUM

PRICES_ONLY = "prices only"


def rank_entities(board: pd.DataFrame, alerts: pd.DataFrame, first_risky: int) -> pd.DataFrame:
    """The board with each entity's alerts summed up, the gravest entity first.

    ``severity`` is that of its gravest alert that is not snoozed, and ``previous_severity`` the
    same a period earlier. ``news`` is that of its gravest alert that has opened or escalated, and
    that nobody has acted on. ``watched`` marks the watchlist.
    """
    unlisted = alerts.loc[~among(alerts["entity"], board["entity"]), "entity"].unique()
    if len(unlisted):
        board = pd.concat([board, pd.DataFrame({"entity": unlisted, "status": PRICES_ONLY})])
    grew = (alerts["severity"] > alerts["previous_severity"]) & ~alerts["hidden"]
    summary = pd.DataFrame(
        {
            "severity": alerts["severity"].mask(alerts["action"] == "snoozed", 0),
            "previous_severity": alerts["previous_severity"],
            "news": alerts["severity"].where(grew & alerts["action"].isna(), 0),
        }
    )
    gravest = summary.groupby(alerts["entity"]).max().reindex(board["entity"], fill_value=0)
    board = board.assign(**{name: values.to_numpy(np.int64) for name, values in gravest.items()})
    live = board["status"].isin([*LIVE, PRICES_ONLY])
    board["watched"] = live & ((board["severity"] >= MEDIUM) | (board["grade"] >= first_risky))
    order = ["severity", "pd_4q", "entity"]
    return board.sort_values(order, ascending=[False, False, True], ignore_index=True)


def subscribed(recipient: Recipient, rows: pd.DataFrame, population: str) -> np.ndarray:
    """Which rows of entity, state and total_assets pass a subscriber's filters, severity aside."""
    seen = np.full(len(rows), population in (recipient.populations or (population,)))
    if recipient.states:
        states = rows["state"].astype("str").str.strip().str.upper()
        seen &= states.isin(recipient.states).to_numpy()
    if recipient.entities:
        seen &= rows["entity"].isin(recipient.entities).to_numpy()
    if recipient.min_assets is not None:
        seen &= (rows["total_assets"] >= recipient.min_assets).to_numpy()
    if recipient.max_assets is not None:
        seen &= (rows["total_assets"] <= recipient.max_assets).to_numpy()
    return seen

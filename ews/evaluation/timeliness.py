"""How long before each failure the model first gave warning, and whom it missed."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ews.evaluation.inputs import EvaluationError, check_share

_NEEDED = ("entity", "available", "pd", "failure_date")


def watchlist_cutoff(probability: ArrayLike, share: float = 0.045) -> float:
    """The lowest PD among the riskiest ``share`` of the rows, leaving out a tie that overflows."""
    check_share(share, "share")
    values = np.asarray(probability, dtype=float)
    ordered = np.sort(values[~np.isnan(values)])[::-1]
    places = max(round(share * len(values)), 1)
    listed = ordered[ordered > ordered[places]] if places < len(ordered) else ordered
    return float(listed[-1]) if len(listed) else np.inf


def lead_times(predictions: pd.DataFrame, cutoff: float, *, max_days: int = 1096) -> pd.DataFrame:
    """A row for each entity that failed, with the days from its first warning to its failure.

    ``predictions`` has ``entity, available, pd, failure_date`` and perhaps ``name``. A warning is
    a PD at or above ``cutoff``, available before the failure and at most ``max_days`` before it.
    ``lead_days`` is NaN for a failure that was missed. ``highest_pd`` is over the same span.
    """
    if lacking := [column for column in _NEEDED if column not in predictions]:
        raise EvaluationError(f"The predictions lack the columns {', '.join(lacking)}.")
    rows = predictions[predictions["failure_date"].notna()]
    rows = rows.assign(**{c: pd.to_datetime(rows[c]) for c in ("available", "failure_date")})
    rows = rows[rows.available < rows.failure_date].sort_values("available")
    recent = (rows.failure_date - rows.available).dt.days <= max_days
    rows = rows.assign(
        name=rows.get("name", rows.entity),
        recent_pd=rows.pd.where(recent),
        warning=rows.available.where(recent & (rows.pd >= cutoff)),
    )
    table = rows.groupby(["entity", "failure_date"], as_index=False, observed=True).agg(
        name=("name", "last"),
        first_warning=("warning", "min"),
        highest_pd=("recent_pd", "max"),
        last_pd=("recent_pd", "last"),
    )
    table["lead_days"] = (table.failure_date - table.first_warning).dt.days.astype(float)
    columns = ["entity", "name", "failure_date", "first_warning", "lead_days"]
    table = table.sort_values(["failure_date", "entity"], ignore_index=True)
    return table[[*columns, "highest_pd", "last_pd"]]


def missed_failures(
    predictions: pd.DataFrame, cutoff: float, *, days_ahead: int = 0, max_days: int = 1096
) -> pd.DataFrame:
    """The rows of `lead_times` without a warning at least ``days_ahead`` before the failure."""
    table = lead_times(predictions, cutoff, max_days=max_days)
    return table[~(table.lead_days >= days_ahead)].reset_index(drop=True)

"""How long before each failure the model first gave warning, and whom it missed."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ews.evaluation.inputs import EvaluationError, check_share

_NEEDED = ("entity", "available", "pd", "failure_date")


def watchlist_cutoff(probability: ArrayLike, share: float = 0.045) -> float:
    """The PD from which a row is on a watchlist of a given length.

    Parameters
    ----------
    probability : array-like
        Each row's PD. A row without one counts towards the length, and is never listed.
    share : float, default=0.045
        The length of the list, as a share of the rows.

    Returns
    -------
    float
        The lowest PD on the list. A tie that would overflow the list is left off it, and if that
        leaves nobody the cut-off is infinite.

    Examples
    --------
    >>> from ews.evaluation import watchlist_cutoff
    >>> watchlist_cutoff([0.01, 0.02, 0.03, 0.2, 0.5], share=0.4)
    0.2
    """
    check_share(share, "share")
    values = np.asarray(probability, dtype=float)
    ordered = np.sort(values[~np.isnan(values)])[::-1]
    places = max(round(share * len(values)), 1)
    listed = ordered[ordered > ordered[places]] if places < len(ordered) else ordered
    return float(listed[-1]) if len(listed) else np.inf


def lead_times(predictions: pd.DataFrame, cutoff: float, *, max_days: int = 1096) -> pd.DataFrame:
    """How many days before each failure the first warning came.

    Parameters
    ----------
    predictions : DataFrame
        A row for each report, with ``entity``, ``available`` (the day it became known), ``pd``,
        ``failure_date`` (missing for a survivor) and perhaps ``name``. The ``predictions`` of a
        backtest will do.
    cutoff : float
        A PD at or above this is a warning.
    max_days : int, default=1096
        A warning counts only within so many days before the failure: three years.

    Returns
    -------
    DataFrame
        A row for each failure that has an earlier report: ``entity``, ``name``, ``failure_date``,
        ``first_warning``, ``lead_days`` (NaN if it was missed), and the ``highest_pd`` and
        ``last_pd`` within ``max_days``.

    Examples
    --------
    >>> import pandas as pd
    >>> from ews.evaluation import lead_times
    >>> predictions = pd.DataFrame({"entity": ["A", "A", "B"], "pd": [0.2, 0.6, 0.01]})
    >>> predictions["available"] = ["2009-03-01", "2009-05-30", "2009-05-30"]
    >>> predictions["failure_date"] = "2009-09-17"
    >>> lead_times(predictions, cutoff=0.1)[["entity", "first_warning", "lead_days"]]
      entity first_warning  lead_days
    0      A    2009-03-01      200.0
    1      B           NaT        NaN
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
    """The failures of which there was no warning, or none in time.

    Parameters
    ----------
    predictions : DataFrame
        A row for each report, with ``entity``, ``available`` (the day it became known), ``pd``,
        ``failure_date`` (missing for a survivor) and perhaps ``name``. The ``predictions`` of a
        backtest will do.
    cutoff : float
        A PD at or above this is a warning.
    days_ahead : int, default=0
        A warning is in time if it comes at least so many days before the failure.
    max_days : int, default=1096
        A warning counts only within so many days before the failure: three years.

    Returns
    -------
    DataFrame
        Those rows of `lead_times`.

    Examples
    --------
    >>> import pandas as pd
    >>> from ews.evaluation import missed_failures
    >>> predictions = pd.DataFrame({"entity": ["A", "A", "B"], "pd": [0.2, 0.6, 0.01]})
    >>> predictions["available"] = ["2009-03-01", "2009-05-30", "2009-05-30"]
    >>> predictions["failure_date"] = "2009-09-17"
    >>> missed_failures(predictions, cutoff=0.1)["entity"].tolist()
    ['B']
    """
    table = lead_times(predictions, cutoff, max_days=max_days)
    return table[~(table.lead_days >= days_ahead)].reset_index(drop=True)

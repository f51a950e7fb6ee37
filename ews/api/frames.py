"""Z-scores and ratios of a plain DataFrame, without a workspace."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ews.errors import EwsError
from ews.indicators.frame import build_indicators, indicators_of
from ews.indicators.zscores import Z_SCORES
from ews.items import Kind, items_of
from ews.periods import quarter_of, to_quarter
from ews.settings.files import check
from ews.settings.zscores import ZScoreSettings
from ews.sources.tables.flows import FLOW_MONTHS, RESTART_MONTHS, Flows


def z_scores(filings: pd.DataFrame, *, flows: Flows | None = None, **settings: Any) -> pd.DataFrame:
    """Banks' Z-scores, from a plain DataFrame. It needs no workspace.

    A Z-score counts the standard deviations of profit between a bank and insolvency, so higher is
    safer. docs/methods/zscores.md defines the nine.

    Parameters
    ----------
    filings : DataFrame
        A row for each ``entity`` and ``period``, with ``total_assets``, ``equity`` and
        ``net_income`` in one unit. The regulatory scores also need ``total_capital_ratio``, as a
        fraction. A period is "2009Q4", a date or a year.
    flows : {"quarterly", "half_yearly", "annual", "year_to_date", "half_year_to_date"}, optional
        What net income and the other flows cover. It may be left out for yearly rows, or if
        ``filings`` has a column ``flow_months``.
    **settings
        Those under ``[zscores]`` in docs/settings.md, such as ``alpha_roa``.

    Returns
    -------
    DataFrame
        With the index of ``filings``: ``entity``, ``period``, the nine scores,
        ``insolvency_bound``, and in ``z_missing`` why any score is missing.

    Examples
    --------
    >>> import pandas as pd
    >>> from ews import z_scores
    >>> filings = pd.DataFrame({"entity": "A", "period": [2020, 2021, 2022]})
    >>> filings = filings.assign(total_assets=1000, equity=90, net_income=[10, 20, 0])
    >>> z_scores(filings)["z_r3"].round(1).tolist()  # (9% + 1%) / 1%, once there are three years
    [nan, nan, 10.0]
    """
    found = compute_indicators(filings, flows=flows, **settings)
    return found[["entity", "period", *Z_SCORES, "insolvency_bound", "z_missing"]]


def compute_indicators(
    filings: pd.DataFrame, kind: Kind = "bank", *, flows: Flows | None = None, **settings: Any
) -> pd.DataFrame:
    """Every ratio of banks or firms, from a plain DataFrame. It needs no workspace.

    Parameters
    ----------
    filings : DataFrame
        A row for each ``entity`` and ``period``, with ``total_assets`` and any other items of
        docs/indicators.md. Amounts are in thousands. A period is "2009Q4", a date or a year.
    kind : {"bank", "firm"}, default="bank"
        Whose indicators to compute.
    flows : {"quarterly", "half_yearly", "annual", "year_to_date", "half_year_to_date"}, optional
        What net income and the other flows cover. It may be left out for yearly rows, or if
        ``filings`` has a column ``flow_months``.
    **settings
        Those under ``[zscores]`` in docs/settings.md, such as ``alpha_roa``.

    Returns
    -------
    DataFrame
        With the index of ``filings``: ``entity``, ``period``, the indicators, with percentages as
        fractions, and ``z_missing``. An indicator that lacks an item is NaN.

    Examples
    --------
    >>> import pandas as pd
    >>> from ews import compute_indicators
    >>> filings = pd.DataFrame({"entity": ["A"], "period": "2024Q4", "total_assets": 1000})
    >>> found = compute_indicators(filings.assign(equity=80, net_income=12), flows="annual")
    >>> found[["equity_ratio", "roa"]]
       equity_ratio    roa
    0          0.08  0.012
    """
    if kind not in ("bank", "firm"):
        raise EwsError(f'The kind is {kind!r}. Give "bank" or "firm".')
    if lacking := [name for name in ("entity", "period", "total_assets") if name not in filings]:
        raise EwsError(f"The filings lack the column {lacking[0]!r}.")
    rows = filings.reset_index(drop=True)
    if rows[["entity", "period"]].isna().any(axis=None):
        raise EwsError("Every row needs an entity and a period.")
    codes, periods = pd.factorize(rows["period"])
    quarter = np.array([_quarter(period) for period in periods], np.int64)[codes]
    columns = {"entity": rows["entity"], "quarter": quarter}
    if (repeated := pd.DataFrame(columns).duplicated()).any():
        entity, period = rows.loc[repeated.idxmax(), ["entity", "period"]]
        raise EwsError(f"{entity} has more than one row for {period}.")
    columns["flow_months"] = _flow_months(rows, quarter, flows)
    columns |= {name: _numbers(rows[name]) for name in items_of(kind) if name in rows}
    chosen = check("The Z-score settings", settings, ZScoreSettings)
    frame = build_indicators(pd.DataFrame(columns), kind, chosen)
    names = [each.name for each in indicators_of(kind) if each.name in frame]
    parts = [rows[["entity", "period"]], frame[names], frame["z_missing"].astype("str")]
    return pd.concat(parts, axis=1).set_axis(filings.index).copy()


def _quarter(period: Any) -> int:
    if isinstance(period, pd.Period):
        return quarter_of(period.end_time)
    if hasattr(period, "month"):
        return quarter_of(period)
    text = str(period).strip()
    if re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])-\d\d", text):
        return to_quarter(f"{text[:4]}Q{(int(text[5:7]) + 2) // 3}")
    return to_quarter(f"{text[:4]}Q4" if re.fullmatch(r"\d{4}(\.0)?", text) else text)


def _flow_months(rows: pd.DataFrame, quarter: np.ndarray, flows: str | None) -> np.ndarray:
    if flows is None and "flow_months" in rows:
        return _numbers(rows["flow_months"])
    if flows in RESTART_MONTHS:
        return 3.0 * (quarter % (RESTART_MONTHS[flows] // 3) + 1)
    by_entity = pd.Series(quarter % 4).groupby(rows["entity"])
    if flows is None and (by_entity.nunique() == 1).all() and (by_entity.size() > 1).any():
        flows = "annual"
    if flows not in FLOW_MONTHS:
        choices = ", ".join(f'"{name}"' for name in (*FLOW_MONTHS, *RESTART_MONTHS))
        raise EwsError(f"Say what net income covers, with flows= one of {choices}.")
    return np.full(len(rows), float(FLOW_MONTHS[flows]))


def _numbers(column: pd.Series) -> np.ndarray:
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    if (bad := column.notna().to_numpy() & ~np.isfinite(numbers)).any():
        row = bad.argmax()
        raise EwsError(f"Row {row + 1}: {column.name} is {column.iloc[row]!r}, not a number.")
    return numbers

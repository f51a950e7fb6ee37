"""The year-end reports that the study compares the Z-scores on, under each of three labels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ews.errors import EwsError
from ews.evaluation.outcomes import FAILURE, find_outcomes
from ews.indicators.zscores import Z_SCORES
from ews.models.zscores import CONTROLS

Label = Literal["report", "available", "paper"]
LABELS: dict[Label, str] = {
    "report": "failure within a year of the report's date",
    "available": "failure within a year of the report's publication",
    "paper": "the paper's distress, in the year of the report",
}
PAPER_YEARS = range(2006, 2014)
LEAST_FAILURES = 5

_RESCUES = ("assistance", "rescue", "tarp")
_WEAK = {"tangible_equity_ratio": 0.02, "tier1_risk_ratio": 0.04, "total_capital_ratio": 0.08}
_LEAST_LOANS = 0.05
# The FDIC's savings banks and associations, and foreign banks' branches.
_NOT_COMMERCIAL = ("SB", "SI", "SL", "SA", "OI")
_CONTROL_COVERAGE = 0.95


class TooFewFailuresError(EwsError):
    """The chosen years and label leave nothing to compare the scores on."""


@dataclass(frozen=True)
class Sample:
    """``rows`` have ``failed`` and every one of the ``scores`` and ``controls``.

    ``left_out`` are the other reports, with a ``reason``. The index is the panel's.
    """

    rows: pd.DataFrame
    left_out: pd.DataFrame
    scores: list[str]
    controls: list[str]
    label: Label
    years: range

    @property
    def failed(self) -> np.ndarray:
        return self.rows["failed"].to_numpy(bool)

    @property
    def span(self) -> str:
        first, last = self.rows["year"].min(), self.rows["year"].max()
        return f"{first}-{last}" if last > first else str(first)


def year_ends(panel: pd.DataFrame) -> pd.DataFrame:
    """Fourth quarters, and the yearly reports of entities whose year ends in another quarter."""
    fourth = (panel["quarter"] % 4 == 3).to_numpy()
    codes = pd.factorize(panel["entity"])[0]
    other = (np.bincount(codes, fourth) == 0)[codes] & (panel["flow_months"] == 12)
    wanted = {
        *("entity", "name", "quarter", "end_date", "available", "charter", "z_missing"),
        *("total_assets", "loans", "allowance", "total_capital_ratio", *Z_SCORES, *CONTROLS),
    }
    rows = panel.loc[fourth | other, [name for name in panel if name in wanted]]
    return rows.assign(year=rows["quarter"] // 4).drop_duplicates(["entity", "year"], keep="last")


def select_sample(
    panel: pd.DataFrame,
    events: pd.DataFrame,
    years: range | None = None,
    label: Label = "report",
    outcome: Sequence[str] = (FAILURE,),
    scores: Sequence[str] = Z_SCORES,
) -> Sample:
    """The year-end reports of ``years`` whose outcome is known and that have every usable score.

    By default the years are the paper's if the panel has them all, and else all that it has.
    The paper's label starts from the banks of the first year, and scores the years after it.
    """
    if label not in LABELS:
        raise EwsError(f"The label must be one of {', '.join(LABELS)}, not {label!r}.")
    if panel.empty:
        raise EwsError("There are no filings to study. Load some with: ews ingest PATH")
    rows = year_ends(panel)
    if rows.empty:
        raise EwsError("The study needs year-end reports, and there are none. Ingest some.")
    held = range(rows["year"].min(), rows["year"].max() + 1)
    if years is None:
        years = PAPER_YEARS if set(PAPER_YEARS) <= set(held) else held
    if label == "paper":
        rows = _distress(rows, panel, events, years, outcome)
    else:
        rows = rows[rows["year"].between(years[0], years[-1])]
        start = rows["end_date" if label == "report" else "available"]
        outcomes = find_outcomes(rows.assign(available=start), events, outcome)
        today = pd.concat([panel["available"], events["date"]]).max()
        rows = rows.assign(failed=outcomes.within(4))[outcomes.known(4, today)]
    sample = _complete(rows, scores, label, years)
    failures = int(sample.failed.sum())
    if min(failures, len(sample.rows) - failures) < LEAST_FAILURES:
        raise TooFewFailuresError(
            f"The year-end reports of {years[0]}-{years[-1]} hold {failures} failures among "
            f"{len(sample.rows):,} with Z-scores and a known outcome, and the study needs at least "
            f"{LEAST_FAILURES} failures and as many survivors. The filings run from {held[0]} to "
            f"{held[-1]}: choose other --years, or ingest failures or earlier filings."
        )
    return sample


def _complete(rows: pd.DataFrame, wanted: Sequence[str], label: Label, years: range) -> Sample:
    """A score that most reports lack is set aside, so that it does not shrink the others' rows."""
    counts = rows[list(wanted)].count()
    scores = [name for name in wanted if 2 * counts[name] >= counts.max()]
    scored = rows[scores].notna().all(axis=1)
    controls = [
        name
        for name in CONTROLS
        if name in rows
        and rows.loc[scored, name].notna().mean() >= _CONTROL_COVERAGE
        and rows.loc[scored, name].nunique() > 1
    ]
    whole = scored & rows[controls].notna().all(axis=1)
    reason = rows.loc[~whole, "z_missing"].astype("str").where(~scored, "a control is missing")
    left_out = rows[~whole].assign(reason=reason)
    return Sample(rows[whole], left_out, scores, controls, label, years)


def _distress(
    rows: pd.DataFrame,
    panel: pd.DataFrame,
    events: pd.DataFrame,
    years: range,
    outcome: Sequence[str],
) -> pd.DataFrame:
    """The paper's sample. Distress falls on its year's report, or else on the last one before."""
    first, last = years[0] + 1, min(years[-1] + 1, rows["year"].max())
    newest = panel.groupby("entity")["quarter"].idxmax()
    final = panel.loc[newest, ["entity", "quarter", "end_date", *_WEAK]]
    weak = np.logical_or.reduce([final[name] < limit for name, limit in _WEAK.items()])
    # A weak bank that has filed nothing for a year, and did not fail, was taken over.
    gone = final[weak & (final["quarter"] <= panel["quarter"].max() - 4)]
    distress = pd.concat(
        [
            events.loc[events["event"].isin([*outcome, *_RESCUES]), ["entity", "date"]],
            pd.DataFrame({"entity": gone["entity"], "date": gone["end_date"]}),
        ]
    )
    distress = distress[distress["date"].dt.year >= first]
    event = rows["entity"].map(distress.groupby("entity")["date"].min().dt.year)
    rows = rows[~(rows["year"] > event)]
    span = rows.groupby("entity")["year"]
    began, ended = span.transform("min"), span.transform("max")
    distressed = (event[rows.index] <= ended + 1) & (ended <= last)
    net_loans = (rows["loans"] - rows["allowance"].fillna(0)) / rows["total_assets"]
    kept = (
        rows["year"].between(first, last)
        & (began < first)
        & (distressed | (ended >= last))
        & ~(net_loans < _LEAST_LOANS)
        & ~rows["charter"].isin(_NOT_COMMERCIAL)
    )
    return rows.assign(failed=distressed & (rows["year"] == ended))[kept]

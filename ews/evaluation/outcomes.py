"""What became of each report: the labels that every model is trained and judged on.

Time runs from a report's *available* date. Its k-th quarter is the three calendar months that
end ``3 * k`` months after that date, the last day included. An entity that leaves by merger is
a survivor.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from ews.ids import among

__all__ = ["FAILURE", "HORIZONS", "Outcomes", "find_outcomes", "has_failed"]

FAILURE = "failure"
HORIZONS = (1, 4, 8, 12)

# An id that still files this long after its failure belongs to a reopened entity.
_REOPENED_AFTER = np.timedelta64(366, "D")

Day = date | np.datetime64 | str


@dataclass(frozen=True)
class Outcomes:
    """Arrays aligned with the rows of a panel. ``outcomes[rows]`` selects some of them.

    ``event_date`` is the first outcome event after ``available``, or NaT. ``at_risk`` is false
    for a report whose entity had failed by its available date: it is neither trained on nor scored.
    """

    available: np.ndarray
    event_date: np.ndarray
    at_risk: np.ndarray

    def __len__(self) -> int:
        return len(self.available)

    def __getitem__(self, rows: np.ndarray | slice) -> "Outcomes":
        return Outcomes(self.available[rows], self.event_date[rows], self.at_risk[rows])

    @property
    def failed_in(self) -> np.ndarray:
        """The quarter in which the event falls (1, 2, ...), and 0 without one."""
        quarter = np.zeros(len(self), np.int64)
        rows = np.flatnonzero(~np.isnat(self.event_date))
        day_before = self.event_date[rows] - np.timedelta64(1, "D")
        quarter[rows] = _whole_quarters(self.available[rows], day_before) + 1
        return quarter

    def within(self, quarters: int) -> np.ndarray:
        """Fails after the available date and at most so many quarters after it."""
        failed_in = self.failed_in
        return (failed_in > 0) & (failed_in <= quarters)

    def observed(self, by: Day) -> np.ndarray:
        """How many of each report's quarters had ended by a date."""
        starts, rows = np.unique(self.available, return_inverse=True)
        return np.maximum(_whole_quarters(starts, np.asarray(_day(by))), 0)[rows]

    def known(self, quarters: int, by: Day) -> np.ndarray:
        """The reports at risk whose whole horizon had ended by a date: the ones to train on.

        A report that failed early in an unfinished horizon is left out with its survivors, or
        the newest quarters would hold nothing but failures.
        """
        return self.at_risk & (self.observed(by) >= quarters)

    def as_of(self, day: Day) -> "Outcomes":
        """The outcomes without any event after a date."""
        dates = np.where(self.event_date <= _day(day), self.event_date, np.datetime64("NaT", "D"))
        return replace(self, event_date=dates)


def find_outcomes(
    reports: pd.DataFrame, events: pd.DataFrame, outcome: Sequence[str] = (FAILURE,)
) -> Outcomes:
    """Join reports (entity, available, [end_date]) to events (entity, event, date).

    ``outcome`` names the events that count. Only a failure ends an entity's reports: after any
    other event, such as a downgrade, it is at risk of the next one.
    """
    available = _days(reports["available"])
    rows, dates = _pairs(reports, events, outcome)
    later = dates > available[rows]
    first = pd.Series(dates[later]).groupby(rows[later]).min()
    event_date = np.full(len(reports), np.datetime64("NaT", "D"))
    event_date[first.index.to_numpy()] = _days(first)
    gone = has_failed(reports, events)
    event_date[gone] = np.datetime64("NaT", "D")
    return Outcomes(available, event_date, ~gone)


def has_failed(reports: pd.DataFrame, events: pd.DataFrame) -> np.ndarray:
    """Whether each report's entity had failed by the report's available date."""
    rows, dates = _pairs(reports, events, (FAILURE,))
    available = _days(reports["available"])[rows]
    ended = _days(reports["end_date"])[rows] if "end_date" in reports else available
    gone = np.zeros(len(reports), bool)
    gone[rows[(dates <= available) & (dates >= ended - _REOPENED_AFTER)]] = True
    return gone


def _pairs(
    reports: pd.DataFrame, events: pd.DataFrame, kinds: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Row position and date, for each report with each such event of its entity."""
    chosen = events.loc[events["event"].isin(kinds), ["entity", "date"]]
    rows = np.flatnonzero(among(reports["entity"], chosen["entity"]))
    concerned = pd.DataFrame({"entity": reports["entity"].iloc[rows].astype("str"), "row": rows})
    pairs = concerned.merge(chosen.astype({"entity": "str"}), on="entity")
    return pairs["row"].to_numpy(np.int64), _days(pairs["date"])


def _whole_quarters(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The largest k for which ``3 * k`` months after the start is not after the end."""
    start_month, end_month = start.astype("datetime64[M]"), end.astype("datetime64[M]")
    # Three months after 30 November is the last day of February.
    month_is_over = (end + np.timedelta64(1, "D")).astype("datetime64[M]") != end_month
    short = (end - end_month < start - start_month) & ~month_is_over
    return ((end_month - start_month).astype(np.int64) - short) // 3


def _days(values: pd.Series) -> np.ndarray:
    return values.to_numpy().astype("datetime64[D]")


def _day(value: Day) -> np.datetime64:
    return pd.Timestamp(value).to_datetime64().astype("datetime64[D]")

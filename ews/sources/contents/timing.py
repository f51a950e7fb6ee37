"""When each filing of a table ends, and how many months its flows cover."""

import numpy as np
import pandas as pd

from ews.sources.contents.fiscal_periods import fiscal_months, refuse_years_made_dates
from ews.sources.tables.columns import Columns
from ews.sources.tables.flows import FLOW_MONTHS, RESTART_MONTHS, Flows

_IN_WORDS = {3: "a quarter", 6: "half a year", 12: "a year"}
_QUARTERS_PER_ENTITY = 1 << 14


def month_numbers(days: np.ndarray) -> np.ndarray:
    """Months since the year 0, so that ``// 3`` gives our number of the quarter."""
    return days.astype("datetime64[M]").astype(np.int64) + 12 * 1970


def month_ends(months: np.ndarray) -> np.ndarray:
    following = (months + 1 - 12 * 1970).astype("datetime64[M]")
    return following.astype("datetime64[s]") - np.timedelta64(1, "D")


def add_months(days: np.ndarray, months: int) -> np.ndarray:
    return (pd.DatetimeIndex(days) + pd.DateOffset(months=months)).to_numpy("datetime64[s]")


def filing_keys(entities: pd.Series, ends: np.ndarray) -> np.ndarray:
    """One number for each entity and quarter, in whose order an entity's filings follow in time."""
    return pd.factorize(entities)[0] * _QUARTERS_PER_ENTITY + month_numbers(ends) // 3


class Timing:
    """The end dates of a table's rows, and what they show of its flows."""

    def __init__(self, columns: Columns, entities: pd.Series) -> None:
        self._columns, self._table, self._mapping = columns, columns.table, columns.mapping
        self._column = next(columns[r] for r in ("period", "quarter", "year") if r in columns)
        self._year_end = self._fiscal_year_ends()
        self._label_months = 0
        self._longer_labels: np.ndarray | None = None
        self.ends = self._read_ends()
        if not self._label_months:
            refuse_years_made_dates(self._table, self._column, self.ends, entities)
        if (month_numbers(self.ends) != month_numbers(self.ends - np.timedelta64(1, "D"))).all():
            self.ends = self._from_first_days(entities)
        self._table.check_not_future(self.ends, self._column, periods=True)
        self.keys = filing_keys(entities, self.ends)
        self.guessed = False
        """Whether nothing in the table or its mapping shows what the flows cover."""

    def flow_months(self, flow: np.ndarray | None, usual: int) -> tuple[np.ndarray, str | None]:
        """The months, and in words what was assumed if the mapping does not say."""
        flows: Flows | None = self._mapping.flows
        if "flow_months" in self._columns:
            months = self._table.numbers(self._columns["flow_months"])
            wrong = ~((months >= 1) & (months <= 24))
            self._table.check(wrong, self._columns["flow_months"], "It must be from 1 to 24.")
            return months, None
        if flows in RESTART_MONTHS:
            months = self._months_into_year(RESTART_MONTHS[flows])
            cause = (
                "Year-to-date flows end a whole number of quarters into the fiscal year. "
                "Set fiscal_year_end in the mapping."
            )
            if (months % 3).any():  # of monthly rows, only each quarter's last is kept
                last = pd.Series(self.ends).groupby(self.keys).transform("max").to_numpy()
                self._table.check((months % 3 != 0) & (self.ends == last), self._column, cause)
            return months, None
        if flows:
            return np.full(len(self.ends), float(FLOW_MONTHS[flows])), None
        if flow is not None:
            misfit, restart = min((self._misfit(flow, each), each) for each in (12, 6))
            if misfit < 0.5:
                span = "year" if restart == 12 else "half-year"
                words = f"the {span} to date, since they build up over each {span}"
                return self._months_into_year(restart), words
        months = self._spacing(self.keys, usual)
        if self._longer_labels is not None:
            months, self.guessed = self._longer_labels, False
        words = " or ".join(_IN_WORDS[int(each)] for each in np.unique(months))
        as_stored = "what they do in the same quarter of other stored years, or else "
        return months, as_stored * self.guessed + words

    def _fiscal_year_ends(self) -> np.ndarray | int:
        if "fiscal_year_end" not in self._columns:
            return self._mapping.fiscal_year_end
        column = self._columns["fiscal_year_end"]
        months = self._table.numbers(column)
        months = np.where(np.isnan(months), self._mapping.fiscal_year_end, months)
        self._table.check(~np.isin(months, range(1, 13)), column, "It must be a month, 1 to 12.")
        return months.astype(np.int64)

    def _read_ends(self) -> np.ndarray:
        table, columns = self._table, self._columns
        text = table.text(self._column, required=True)
        if "year" in columns and text.str.fullmatch(r"(?i)[QH]?[1-4](\.0)?").all():
            year = table.text(columns["year"], required=True).str.removesuffix(".0")
            parts = text.str.removesuffix(".0").str.replace(r"^(\d)", r"Q\1", regex=True)
            self._column = f"{columns['year']} with {self._column}"
            text = year + " " + parts
            table = self._table = table.with_column(self._column, text)
        if fiscal := fiscal_months(table, self._column, text, self._mapping, self._year_end):
            months, self._label_months = fiscal
            return month_ends(months)
        ends = table.dates(self._column, periods=True, future=True)  # a fiscal year ends sooner
        years = text.str.fullmatch(r"(?i)(FY ?)?\d{4}(\.0+)?|FY ?\d\d").to_numpy()
        if years.all():
            self._label_months = 12
        elif (halves := text.str.contains(r"(?i)(?:^|[\W\d])[HS][12]|^[12][HS]")).all():
            self._label_months = 6
        elif halves.any() or years.any():
            # Beside Q1, H1 covers six months and FY twelve, however closely they follow.
            quarters = text.str.contains(r"(?i)Q[1-4]|[1-4]Q")
            if (years | halves | quarters).all():
                self._longer_labels = np.select([years, halves.to_numpy()], [12.0, 6.0], 3.0)
        if not years.any():
            return ends
        return np.where(years, month_ends(month_numbers(ends) - 12 + self._year_end), ends)

    def _from_first_days(self, entities: pd.Series) -> np.ndarray:
        if self._mapping.first_of_month == "day_after":
            return self.ends - np.timedelta64(1, "D")
        if self._mapping.first_of_month is None:
            cause = (
                "Every period is dated on the first of a month. In the mapping, set first_of_month "
                '= "start" if it begins then, or "day_after" if it ended the day before.'
            )
            self._table.refuse(0, self._column, cause)
        usual = FLOW_MONTHS.get(self._mapping.flows or "", 3)
        length = self._spacing(filing_keys(entities, self.ends), usual).astype(np.int64)
        return month_ends(month_numbers(self.ends) + length - 1)

    def _months_into_year(self, restart: int) -> np.ndarray:
        # A year of 52 or 53 weeks can end a few days into the next month.
        month = month_numbers(self.ends - np.timedelta64(7, "D")) % 12 + 1
        return (month - self._year_end - 1) % restart + 1.0

    def _spacing(self, keys: np.ndarray, usual: int) -> np.ndarray:
        """The months between each entity's filings: 3, 6 or 12. A skipped filing does not count."""
        if self._label_months:
            return np.full(len(keys), float(self._label_months))
        distinct, position = np.unique(keys, return_inverse=True)
        gaps = np.diff(distinct).astype(float)
        gaps[np.diff(distinct // _QUARTERS_PER_ENTITY) != 0] = np.nan
        padded = np.concatenate([[np.nan] * 2, gaps, [np.nan] * 2])
        earlier, before, after, later = padded[:-3], padded[1:-2], padded[2:-1], padded[3:]
        earlier = np.where(np.isnan(before), np.nan, earlier)
        later = np.where(np.isnan(after), np.nan, later)
        near = np.fmin(
            np.where(np.isnan(before), later, before), np.where(np.isnan(after), earlier, after)
        )
        quarters = np.minimum(np.where((before == earlier) & (before % 2 == 0), before, near), 4)
        counts = [(quarters == each).sum() for each in (1, 2, 4)]
        self.guessed = not any(counts)
        commonest = usual / 3 if self.guessed else (1, 2, 4)[int(np.argmax(counts))]
        # One gap alone may be a skipped filing, so it does not outweigh the rest of the table.
        lone = np.isnan(earlier) & np.isnan(later) & (np.isnan(before) | np.isnan(after))
        unclear = ~np.isin(quarters, (1, 2, 4)) | (lone & (quarters == 2))
        return 3.0 * np.where(unclear, commonest, quarters)[position]

    def _misfit(self, flow: np.ndarray, restart: int) -> float:
        """The share of a flow's usual change that a count restarting so often does not explain."""
        months = self._months_into_year(restart)
        if (months == restart).all() or (months % 3).any():
            return np.inf
        order = np.argsort(self.keys, kind="stable")
        flow, months, gaps = flow[order], months[order], np.diff(self.keys[order])
        pairs = (gaps > 0) & (gaps <= 2) & (flow[1:] * flow[:-1] > 0)
        seen = np.log(flow[1:][pairs] / flow[:-1][pairs])
        expected = np.log(months[1:] / months[:-1])[pairs]
        if len(seen) < (4 if (expected < 0).any() else 20):
            return np.inf
        # One bank's earnings can zigzag by chance, so half-years take more proof.
        if not (usual := np.median(np.abs(seen))) or (restart == 6 and len(seen) < 7):
            return np.inf
        return float(np.median(np.abs(seen - expected)) / usual)

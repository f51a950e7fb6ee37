"""The banks that a what-if or a scenario shocks, and their scores once it has."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ews.errors import EwsError
from ews.indicators.history import with_columns
from ews.monitoring.frames import BOARD
from ews.monitoring.standings import LIVE
from ews.periods import to_period
from ews.pipeline.modelling.rescoring import Rescorer
from ews.pipeline.policy import load_scale
from ews.pipeline.queries.entity import read_standing
from ews.pipeline.queries.results import scored_quarter
from ews.reports.entries import fate_of
from ews.store import connect, results
from ews.store.entity import indicators_at
from ews.store.scores import scored_periods
from ews.workspace import Workspace

_KEY = ["entity", "quarter"]
_STALE = (
    "Filings have changed since this period was scored, and only the figures after the shock use "
    "them. `ews run` mends that."
)


class StandingBanks:
    """One bank or all. ``board``, ``latest`` (filings) and ``before`` have a row for each.

    Without a period, it is the newest one, or the last in which a bank that is gone was scored.
    """

    def __init__(
        self,
        workspace: Workspace,
        population: str,
        period: str | None,
        entity: str | None,
        indicators: Sequence[str],
        rescorer: Rescorer | None = None,
    ) -> None:
        with connect(workspace) as db:
            quarter, ended = scored_quarter(db, population, period), []
            if entity is not None and period is None:
                own = read_standing(workspace, db, population, entity)
                quarter = int(max(own.scored["quarter"], default=quarter))
                ended = own.endings if own.fate else []
            board = results.board(db, population, quarter)
            board = board[
                board["status"].isin(LIVE) & (entity is None or board["entity"] == entity)
            ]
            if board.empty:
                who = "No bank" if entity is None else f"The bank {entity} has no filing that"
                raise EwsError(f"{who} stands in {to_period(quarter)}. Choose another period.")
            board = board.reset_index(drop=True)
            wanted = board[["entity", "filed_in", "model"]].rename(columns={"filed_in": "quarter"})
            stored = indicators_at(db, population, wanted, indicators)
            about = scored_periods(db, population).loc[quarter]
        self.board, self.period, self.ending = board, to_period(quarter), " ".join(ended)
        self.before = stored.assign(
            quarter=wanted["quarter"], pd_4q=board["pd_4q"], grade=board["grade"].astype(float)
        )
        self.notes = [*about["notes"], *[_STALE] * bool(about["stale"])]
        self._wanted, self._scale = wanted, load_scale(workspace, population)
        self._rescorer = rescorer or Rescorer(workspace, population)
        self._filings, self._z_past = self._rescorer.read(wanted)
        keys = self._filings[_KEY].assign(place=np.arange(len(self._filings)))
        self._places = wanted[_KEY].merge(keys, on=_KEY, how="left")["place"].to_numpy()
        self.latest = self._filings.iloc[self._places].reset_index(drop=True)

    def score(self, items: pd.DataFrame) -> pd.DataFrame:
        """The indicators, PDs and grades, had the latest filings given these items."""
        filings = self._filings
        changed = {n: filings[n].to_numpy(float, copy=True) for n in items if n in filings}
        for name, values in changed.items():
            values[self._places] = items[name]
        after = self._rescorer.score(self._wanted, with_columns(filings, changed), self._z_past)
        grades = self._scale.grade(after.rows["pd_4q_unfloored"], self.board["grade"])
        return with_columns(after.rows, {"grade": grades})

    def compare(
        self, after: pd.DataFrame, names: Sequence[str], applies: pd.Series
    ) -> pd.DataFrame:
        """Who each bank is, each figure, and beside it ``<figure>_after``."""
        table = self.board[["entity", "name", "state", "total_assets"]].assign(period=self.period)
        for name in names:
            table[name], table[f"{name}_after"] = self.before[name], after[name].where(applies)
        return table

    @property
    def standing(self) -> dict[str, object]:
        return {
            "filing": self.board["filed_in"].map(to_period),
            "status": self.board["status"],
            "fate": [fate_of(row) for row in BOARD.rows(self.board)],
        }

"""Score a large register of firms in pieces, with the results of scoring it whole.

The panel waits on disk. What compares firms with each other (the fit, peer groups and medians,
the checks of a period and of a model) gets every firm's rows, but only the columns that it reads.
"""

import functools
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from ews.evaluation.outcomes import has_failed
from ews.indicators.frame import indicators_of
from ews.indicators.history import with_columns
from ews.indicators.peers import Peers
from ews.indicators.quality import check_each_filing, check_periods
from ews.items import RATIO_PREFIX
from ews.models.fitting import Fitted
from ews.monitoring.rules import RULE_LOOKBACK_QUARTERS
from ews.monitoring.standings import next_due
from ews.periods import to_quarter
from ews.pipeline.modelling.candidates import ladder_of
from ews.pipeline.modelling.distress import predict_distress
from ews.pipeline.modelling.earlier_filings import rescore_earlier
from ews.pipeline.modelling.predict import Predictions, columns_in_use, predict
from ews.pipeline.panel import WINDOW_QUARTERS, load_events
from ews.pipeline.panel_pieces import panel_pieces, split_panel
from ews.pipeline.policy import load_floor
from ews.pipeline.steps.score_writing import store_year
from ews.pipeline.steps.score_year import Year, compute_year
from ews.pipeline.steps.terms import ScoringTerms
from ews.store import connect, work_queue
from ews.store.filings import filed_quarters
from ews.store.rescored import models_used
from ews.store.spool import Spool
from ews.workspace import Workspace

_OF_A_FIT = ("entity", "quarter", "end_date", "available", "institution_type")
_OF_A_SCORE = ("version", "next_due", "has_failed", "total_assets")
_OTHERS = ("name", "state", "z_missing", "flow_months")


def in_pieces(
    workspace: Workspace,
    population: str,
    quarters: list[int],
    terms: ScoringTerms,
    *,
    renew: bool = False,
) -> "ScoringInPieces | None":
    """The scoring of these quarters, unless the population is to be scored whole."""
    if workspace.population(population).kind != "firm":
        return None
    job = ScoringInPieces(workspace, population, quarters, terms, renew=renew)
    return job if job.pieces else None


class ScoringInPieces:
    """The scoring of some quarters on the same terms, with the panel that their years share."""

    def __init__(
        self,
        workspace: Workspace,
        population: str,
        quarters: list[int],
        terms: ScoringTerms,
        *,
        renew: bool,
    ) -> None:
        self._where, self._terms, self._renew = (workspace, population), terms, renew
        with connect(workspace) as db:
            self._revision, filed = work_queue.revision(db), filed_quarters(db, population)
        self._ladder = ladder_of(workspace, population, terms.promoted)
        self._columns = columns_in_use(workspace, population, self._ladder)
        since, self._last = quarters[0] - RULE_LOOKBACK_QUARTERS, quarters[-1]
        # Where every filing is read anyway, the same panel serves a fit.
        self._since = 0 if filed[0] >= since - WINDOW_QUARTERS else since
        self._held: list[int] = []
        self.pieces = split_panel(*self._where, self._since, self._last, self._columns)

    def score(self, quarters: list[int]) -> None:
        """Compute and store some quarters of one year."""
        (workspace, population), (panel, findings) = self._where, self._checked_panel
        findings = findings[findings["quarter"].isin(quarters)]
        with connect(workspace) as db:
            floor = load_floor(workspace, db)
        lag_days = workspace.population(population).reporting_lag_days
        year = Year(quarters, findings, None, None, floor, lag_days, self._revision)
        history = functools.partial(self._history, panel, quarters[0] // 4)
        models: dict[str, Fitted] = {}

        def score(rows: pd.DataFrame) -> Predictions:
            predictions = predict(
                *self._where,
                rows,
                history,
                renew=self._renew,
                revision=self._revision,
                ladder=self._ladder,
            )
            models.update(predictions.models)
            return predictions

        distress = functools.partial(predict_distress, *self._where, history=history)
        read = panel[[*_OF_A_FIT, *_OF_A_SCORE, *self._features(panel)]]
        rows = read.gather(quarters)
        tables = compute_year(year, rows, rows, self._ladder, score, distress)
        del rows
        if not self._terms.inherited:
            tables["rescored"] = pd.concat(self._rescored(panel, year, tables["pds"], models))
        self._held += store_year(
            *self._where, year, tables, panel, self._terms, renew=self._renew, held=self._held
        )

    @functools.cached_property
    def _checked_panel(self) -> tuple[Spool, pd.DataFrame]:
        """The panel, and the findings on it."""
        panel = Spool(self._where[0].state)
        events, found = load_events(*self._where), []
        stored = [each.name for each in indicators_of("firm")]
        for piece in panel_pieces(
            *self._where, self.pieces, self._since, self._last, self._columns
        ):
            found.append(check_each_filing(piece))
            extras = {"next_due": next_due(piece), "has_failed": has_failed(piece, events)}
            numbers = _with_values(piece, [*stored, *self._features(piece)])
            kept = dict.fromkeys([*_OF_A_FIT, *_OF_A_SCORE, *_OTHERS, *numbers])
            panel.add(with_columns(piece, extras)[list(kept)])
        whole = range(self._since, self._last + 1)
        found.append(check_periods(panel[["entity", "quarter", "flow_months"]].gather(whole)))
        peers = Peers(panel[["quarter", "total_assets", "institution_type"]].gather(whole))
        panel.add_column("peer_group", pd.Series(peers.names()))
        findings = pd.concat(found).sort_values("period", kind="stable", ignore_index=True)
        return panel, findings.assign(quarter=findings.pop("period").map(to_quarter).astype(int))

    def _rescored(
        self, panel: Spool, year: Year, pds: pd.DataFrame, models: Mapping[str, Fitted]
    ) -> Iterator[pd.DataFrame]:
        first, last = year.quarters[0] - RULE_LOOKBACK_QUARTERS, year.quarters[-1]
        start, frames = 0, panel[[*_OF_A_FIT, *self._features(panel)]]
        for piece, frame in zip(self.pieces, frames, strict=True):
            # The PDs are in the order of the panel.
            now = pds.iloc[start : start + frame["quarter"].isin(year.quarters).sum()]
            start += len(now)
            if len(now):
                with connect(self._where[0]) as db:
                    earlier = models_used(db, self._where[1], first, last, piece)
                yield rescore_earlier(frame, now, earlier, models, self._ladder, year.floor, first)

    def _history(self, panel: Spool, year: int) -> pd.DataFrame:
        """What the year's fit reads of the whole panel."""
        whole = self._every_year if self._since else panel
        # The year's first quarter dates the fit. Only a model's level may be set on a later one.
        levels = self._where[0].population(self._where[1]).expected_failure_rate
        quarters = range(
            4 * year + (4 if levels or any(r.recipe.adapts for r in self._ladder) else 1)
        )
        return whole[[*_OF_A_FIT, *self._features(whole)]].gather(quarters)

    @functools.cached_property
    def _every_year(self) -> Spool:
        panel = Spool(self._where[0].state)
        pieces = split_panel(*self._where, 0, self._last, self._columns) or self.pieces
        for piece in panel_pieces(*self._where, pieces, 0, self._last, self._columns):
            numbers = _with_values(piece, self._features(piece))
            panel.add(piece[list(dict.fromkeys([*_OF_A_FIT, *numbers]))])
        return panel

    def _features(self, panel: pd.DataFrame | Spool) -> list[str]:
        """All that a recipe for firms may choose among."""
        return [*self._columns, *(name for name in panel.columns if name.startswith(RATIO_PREFIX))]


def _with_values(frame: pd.DataFrame, names: Sequence[str]) -> list[str]:
    return [name for name in names if name in frame and frame[name].notna().any()]

"""The score step: indicators, Z-scores, PDs and drivers. It holds the database only to write."""

import functools
import logging
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any

import pandas as pd

from ews.evaluation.outcomes import has_failed
from ews.indicators.history import select_rows, with_columns
from ews.indicators.peers import Peers
from ews.indicators.quality import check_filings
from ews.models.recipe import Candidate
from ews.monitoring.rules import RULE_LOOKBACK_QUARTERS
from ews.monitoring.standings import next_due, stray_quarters
from ews.periods import to_period, to_quarter
from ews.pipeline.modelling.candidates import ladder_of
from ews.pipeline.modelling.distress import distress_columns, predict_distress
from ews.pipeline.modelling.predict import columns_in_use, predict
from ews.pipeline.panel import WINDOW_QUARTERS, load_events, load_panel
from ews.pipeline.policy import load_floor
from ews.pipeline.run_capital import with_run_capital
from ews.pipeline.steps.score_pieces import in_pieces
from ews.pipeline.steps.score_writing import store_year
from ews.pipeline.steps.score_year import Tables, Year, compute_year
from ews.pipeline.steps.terms import ScoringTerms, by_scoring_terms
from ews.pipeline.z_past import keep_z_past
from ews.progress import Progress
from ews.store import Database, connect, transaction, work_queue
from ews.store.filings import carry_restatements, filed_quarters, filers_by_quarter, oldest_compared
from ews.store.market import listed_entities
from ews.store.rescored import models_used
from ews.store.scores import scored_periods
from ews.store.shown_pds import openings
from ews.workspace import Workspace

# A first run also scores the year before, so that its report can say what changed.
_WARM_UP_QUARTERS = 4
_LONGEST_GAP_FILLED = 12

_log = logging.getLogger(__name__)


def score_pending(workspace: Workspace, population: str, progress: Progress) -> None:
    """Score the newest period, and whichever scored ones a stored change affects."""
    with connect(workspace) as db:
        due = work_queue.pending(db, "score", population)
        if not due:
            return
        filers, scored = filers_by_quarter(db, population), scored_periods(db, population)
        carry_restatements(db, population)
    strays = [quarter for quarter in stray_quarters(filers) if quarter not in scored.index]
    for period in map(to_period, strays):
        _log.warning(
            f"{period} of {population} is not scored: it has few filings, and lies beyond a gap. "
            f"If that period is right, run `ews backfill --from {period} --to {period}`."
        )
    quarters = _quarters_due([quarter for quarter in filers if quarter not in strays], scored)
    score_quarters(workspace, population, quarters, progress)
    with connect(workspace) as db, transaction(db):
        work_queue.pass_on(db, due, "grade", None)
        if listed_entities(db, population):
            work_queue.wake(db, "prices", population, None, due[-1].cause)


def _quarters_due(filed: list[int], scored: pd.DataFrame) -> list[int]:
    due = {*scored.index[scored["stale"]]}
    for is_scored, run in groupby(filed, lambda quarter: quarter in scored.index):
        quarters = list(run)
        short_gap = len(quarters) <= _LONGEST_GAP_FILLED and quarters[0] != filed[0]
        if not is_scored:
            due |= {q for q in quarters if short_gap or q >= filed[-1] - _WARM_UP_QUARTERS}
    return sorted(map(int, due))


def score_quarters(
    workspace: Workspace, population: str, quarters: Sequence[int], progress: Progress
) -> None:
    """Score these quarters a year at a time, each on its own terms, and wake the grade step."""
    with connect(workspace) as db:
        runs = by_scoring_terms(workspace, db, population, quarters, renew=False)
    for terms, run in runs:
        _score_on(terms, terms.applied(workspace, population), population, run, progress)


def _score_on(
    terms: ScoringTerms,
    workspace: Workspace,
    population: str,
    quarters: list[int],
    progress: Progress,
) -> None:
    progress("Computing indicators", 0, len(quarters))
    given = workspace, population, quarters, terms
    job = in_pieces(*given) or Scoring(*given)
    for year in by_year(quarters):
        progress(f"Scoring {year[0] // 4}", quarters.index(year[0]), len(quarters))
        job.score(year)


def by_year(quarters: Sequence[int]) -> list[list[int]]:
    return [list(year) for _, year in groupby(quarters, lambda quarter: quarter // 4)]


class Scoring:
    """The scoring of some quarters on the same terms, with the panel that their years share.

    With ``renew`` a stored model is used only if this release would fit the same. With ``whole``
    the history that fits need is read at once, and the panel is taken from it.
    """

    def __init__(
        self,
        workspace: Workspace,
        population: str,
        quarters: list[int],
        terms: ScoringTerms,
        *,
        renew: bool = False,
        whole: bool = False,
    ) -> None:
        self.workspace, self.population = workspace, population
        self.terms, self.renew = terms, renew
        with connect(workspace) as db:
            self.revision, filed = work_queue.revision(db), filed_quarters(db, population)
            since = _first_needed(db, population, filed, quarters)
        self.ladder = ladder_of(workspace, population, terms.promoted)
        columns = columns_in_use(workspace, population, self.ladder)
        columns += distress_columns(workspace, population)
        through = to_period(quarters[-1])
        self.history: Callable[[], pd.DataFrame] = functools.cache(
            lambda: load_panel(workspace, population, through, None, columns)
        )
        short = filed[0] >= since - WINDOW_QUARTERS  # all is read anyway, and a copy may not fit
        if short or whole:
            panel = self.history()
        else:
            panel = load_panel(workspace, population, through, to_period(since), columns)
        if whole:
            history = _read_by_models(panel, columns, self.ladder)
            self.history = lambda: history
            panel = panel if short else select_rows(panel, panel["quarter"] >= since)
        keep_z_past(workspace, population, quarters[-1])
        extras = {
            "next_due": next_due(panel),
            "has_failed": has_failed(panel, load_events(workspace, population)),
            "peer_group": Peers(panel).names(),
        }
        panel = with_columns(panel, extras)
        failed = panel["has_failed"].to_numpy(bool)
        self.panel = with_run_capital(workspace, population, panel, failed)
        self.findings = check_filings(self.panel)
        self.findings["quarter"] = self.findings.pop("period").map(to_quarter).astype(int)

    def score(self, quarters: list[int]) -> None:
        """Compute and store some quarters of one year, in this process."""
        given: dict[str, Any] = {
            "history": self.history,
            "renew": self.renew,
            "revision": self.revision,
        }
        where = self.workspace, self.population
        score = functools.partial(predict, *where, ladder=self.ladder, **given)
        distress = functools.partial(predict_distress, *where, **given)
        year = self.year(quarters, self.earlier_scores(quarters))
        # The rows are gone before the writing starts: a gigabyte, for a million entities.
        tables = compute_year(year, self.rows(quarters), self.panel, self.ladder, score, distress)
        self.store(year, tables)

    def rows(self, quarters: list[int]) -> pd.DataFrame:
        return select_rows(self.panel, self.panel["quarter"].isin(quarters))

    def earlier_scores(self, quarters: list[int]) -> pd.DataFrame:
        with connect(self.workspace) as db:
            first = quarters[0] - RULE_LOOKBACK_QUARTERS
            return models_used(db, self.population, first, quarters[-1])

    def year(self, quarters: list[int], earlier: pd.DataFrame) -> Year:
        settings = self.workspace.population(self.population)
        with connect(self.workspace) as db:
            floor = load_floor(self.workspace, db)
            opened = openings(db, self.population) if settings.kind == "bank" else None
        return Year(
            quarters,
            self.findings[self.findings["quarter"].isin(quarters)],
            None if self.terms.inherited else earlier,
            opened,
            floor,
            settings.reporting_lag_days,
            self.revision,
        )

    def store(self, year: Year, tables: Tables) -> None:
        where = self.workspace, self.population
        store_year(*where, year, tables, self.panel, self.terms, renew=self.renew)


def _first_needed(db: Database, population: str, filed: list[int], quarters: list[int]) -> int:
    """Rules look back on stored indicators, so an unscored quarter's are computed too."""
    oldest, scored = quarters[0] - RULE_LOOKBACK_QUARTERS, scored_periods(db, population).index
    if any(oldest <= quarter < quarters[0] and quarter not in scored for quarter in filed):
        return oldest
    return oldest_compared(db, population, oldest, quarters[0], quarters[-1])


def _read_by_models(
    panel: pd.DataFrame, columns: Sequence[str], ladder: Sequence[Candidate]
) -> pd.DataFrame:
    """The panel without the figures that no model reads. To a model an empty column is absent."""
    choose = any(callable(each.recipe.features) for each in ladder)
    kept = {
        name: column
        for name, column in panel.items()
        if column.dtype != float or name in columns or (choose and column.notna().any())
    }
    return pd.DataFrame(kept, copy=False)

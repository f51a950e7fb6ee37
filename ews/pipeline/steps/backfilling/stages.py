"""A backfill from its first score to its last alert, with one measure of progress for it all."""

import functools
from collections.abc import Iterator, Mapping
from contextlib import nullcontext

from ews.evaluation.streaming import start_workers
from ews.periods import to_period
from ews.pipeline.market import rescore_days
from ews.pipeline.modelling.governance import renew_challengers
from ews.pipeline.steps.alert import alert_pending
from ews.pipeline.steps.backfilling import worker
from ews.pipeline.steps.backfilling.bookmark import Bookmark
from ews.pipeline.steps.backfilling.spread import processes_for, score_on_workers
from ews.pipeline.steps.grade import grade_pending
from ews.pipeline.steps.score import Scoring, by_year
from ews.pipeline.steps.score_pieces import ScoringInPieces, in_pieces
from ews.pipeline.steps.terms import by_scoring_terms
from ews.progress import Progress
from ews.store import connect, transaction, work_queue
from ews.store.terms import record_terms
from ews.workspace import Workspace

# What each stage costs a period, in hundredths of scoring it in one process, on the US banks.
_INDICATORS, _SCORES, _GRADES, _ALERTS = 8, 100, 5, 12
# Fewer may well have their models, and then need only the filings of the years just before.
_YEARS_WORTH_A_HISTORY = 5
# They load these while the indicators are computed.
_FOR_WORKERS = worker.__name__, "ews.models.hazard.sudden", "lightgbm"


def backfill_quarters(
    workspace: Workspace,
    population: str,
    filers: Mapping[int, int],
    progress: Progress,
    jobs: int,
    cluster: str | None,
) -> None:
    """``filers`` has the quarters to score, in order, each with its number of filings."""
    quarters = list(filers)
    with connect(workspace) as db:
        [(terms, _)] = by_scoring_terms(workspace, db, population, quarters, renew=True)
    bookmark, years = Bookmark(workspace, population, quarters, terms), by_year(quarters)
    years = years[bookmark.resume(years) :]
    left = sum(map(len, years))
    _judge_again(workspace, population, quarters[: len(quarters) - left])
    processes = processes_for(jobs, years, filers)
    spread = bool(years) and (bool(cluster) or processes > 1)
    with start_workers(processes, cluster, *_FOR_WORKERS) if spread else nullcontext() as workers:
        at_once = min(workers.size, len(years)) if workers else 1
        costs = _INDICATORS * left, _SCORES * left // at_once
        stages = _Stages(progress, *costs, _GRADES * len(quarters), _ALERTS * len(quarters))
        stages.next()("Computing indicators", 0, 1)
        # First, since it is the scored periods that say whether a backfill is still due.
        rescore_days(workspace, population, quarters)
        scoring = stages.next()
        if years:
            whole = spread or len(years) >= _YEARS_WORTH_A_HISTORY
            given = workspace, population, quarters, terms
            whole_job = functools.partial(Scoring, *given, renew=True, whole=whole)
            if workers:
                stored = score_on_workers(whole_job(), years, workers)
            else:
                stored = _score_here(in_pieces(*given, renew=True) or whole_job(), years)
            scoring(f"Scoring {years[0][0] // 4}", 0, len(years))
            for done, year in enumerate(stored, 1):
                bookmark.note(year)
                scoring(f"Scored through {to_period(year[-1])}", done, len(years))
            del stored  # the panel takes gigabytes
    grade_pending(workspace, population, stages.next())
    alert_pending(workspace, population, stages.next())
    renew_challengers(workspace, population, quarters)
    bookmark.finish()


def _score_here(job: Scoring | ScoringInPieces, years: list[list[int]]) -> Iterator[list[int]]:
    for year in years:
        job.score(year)
        yield year


def _judge_again(workspace: Workspace, population: str, quarters: list[int]) -> None:
    """A run may have judged the stored years since, by rules that are no longer today's."""
    if quarters:
        with connect(workspace) as db, transaction(db):
            record_terms(db, population, "alert", quarters, None)
            first = to_period(quarters[0])
            work_queue.wake(db, "grade", population, first, "new scores", quiet=True)


class _Stages:
    """Gives each stage in turn a `Progress` of its own, which reports its share of the whole."""

    def __init__(self, progress: Progress, *costs: int) -> None:
        self._progress, self._costs = progress, iter(costs)
        self._passed, self._total = 0, sum(costs)

    def next(self) -> Progress:
        start, cost = self._passed, next(self._costs)
        self._passed += cost
        return lambda label, done, total: self._progress(
            label, start + cost * done // max(total, 1), self._total
        )

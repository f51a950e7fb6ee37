"""Hand a backfill's years to workers, and store what they give back, in order and from here."""

import functools
import multiprocessing
from collections import deque
from collections.abc import Iterator, Mapping, Sequence

import joblib
import pandas as pd

from ews.errors import EwsError
from ews.evaluation.streaming import Workers
from ews.models.fitting import Fitted
from ews.models.recipe import Candidate
from ews.pipeline.fits import DueFit, Found, fitting_turn, keep_fit
from ews.pipeline.modelling.distress import find_distress_model
from ews.pipeline.modelling.distress_labels import is_predicted, load_distress
from ews.pipeline.modelling.training import Trainer, bundled
from ews.pipeline.steps.backfilling.worker import (
    DISTRESS_SLOT,
    Common,
    Done,
    Slot,
    Task,
    score_year,
    versions,
)
from ews.pipeline.steps.score import Scoring

# Below these, starting the workers takes as long as they save.
_FEWEST_YEARS, _FEWEST_FILINGS = 4, 30_000
# Each worker holds a year, so above this memory is the scarcer thing.
_MOST_FILINGS_A_YEAR = 200_000
# The one writer cannot keep up with more.
_MOST_BY_DEFAULT = 8
_NO_SCORES = pd.DataFrame({"entity": [], "quarter": [], "model": []}).astype(
    {"entity": "str", "quarter": int, "model": "str"}
)


def processes_for(jobs: int, years: Sequence[Sequence[int]], filers: Mapping[int, int]) -> int:
    """``jobs`` at most, and for -1 one a core where that is quicker."""
    if jobs == 0 or jobs < -1:
        raise EwsError(f"jobs cannot be {jobs}. Give a number of processes, or -1 for one a core.")
    if multiprocessing.current_process().daemon:  # a pool's worker may start no process
        return 1
    if jobs == -1:
        filings = [sum(filers[quarter] for quarter in year) for year in years]
        large = len(years) >= _FEWEST_YEARS and sum(filings) >= _FEWEST_FILINGS
        fits = large and max(filings) <= _MOST_FILINGS_A_YEAR
        jobs = min(joblib.cpu_count(), _MOST_BY_DEFAULT) if fits else 1
    return max(min(jobs, len(years)), 1)


def score_on_workers(job: Scoring, years: list[list[int]], workers: Workers) -> Iterator[list[int]]:
    """Score and store the years, and give each one's quarters once they are stored."""
    workspace, population = job.workspace, job.population
    trainer = Trainer(workspace, population, job.history, renew=job.renew, revision=job.revision)
    distress = load_distress(workspace, population) if is_predicted(workspace, population) else None
    drivers = workspace.settings.model.drivers
    common = Common(job.history(), trainer.events(), trainer.outcome, distress, drivers, versions())
    shipped = functools.cache(lambda rung: bundled(job.ladder[rung]))
    sent: deque[Task] = deque()

    def task(quarters: list[int]) -> Task:
        found: dict[Slot, Found] = {}
        for rung, candidate in enumerate(job.ladder):
            found |= _models(trainer, candidate, shipped(rung) if trainer.rate else None, quarters)
        if distress:
            found[DISTRESS_SLOT] = find_distress_model(
                workspace, population, distress, quarters[0] // 4, renew=job.renew
            )
        # The earlier years may not be stored yet, so the worker scores all their filings again.
        year = job.year(quarters, earlier=_NO_SCORES)
        sent.append(Task(year, job.rows(quarters), job.ladder, found))
        return sent[-1]

    for done in workers.stream(score_year, map(task, years), common):
        quarters = sent[0].year.quarters
        _store(job, sent.popleft(), done)
        yield quarters


def _models(
    trainer: Trainer, candidate: Candidate, start: Fitted | None, quarters: list[int]
) -> dict[Slot, Found]:
    if candidate.recipe.published:
        return {}
    name, year = candidate.recipe.name, quarters[0] // 4
    stated = {("stated", name): trainer.find_at_rate(candidate, start, year)} if start else {}
    return {("own", name): trainer.find_own(candidate, year), **stated}


def _store(job: Scoring, task: Task, done: Done) -> None:
    for slot, made in done.made.items():
        due = task.found[slot]
        assert isinstance(due, DueFit)
        with fitting_turn(job.workspace, job.population, due.candidate, due.year):
            keep_fit(job.workspace, job.population, job.revision, due, made)
    quarters = task.year.quarters
    earlier = job.earlier_scores(quarters)
    rescored = _by_another_model(done.tables["rescored"], earlier[earlier["quarter"] < quarters[0]])
    job.store(task.year, {**done.tables, "rescored": rescored})


def _by_another_model(rescored: pd.DataFrame, earlier: pd.DataFrame) -> pd.DataFrame:
    """A filing that the same model has scored needs no row."""
    same = earlier[earlier["model"].isin(rescored["model"].unique())]
    keys = pd.MultiIndex.from_frame(rescored[["entity", "filed_in", "model"]])
    return rescored[~keys.isin(pd.MultiIndex.from_frame(same))] if len(same) else rescored

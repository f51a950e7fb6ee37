"""What is trained on what and tested on what."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ews import evaluation
from ews.errors import EwsError
from ews.studies.bgeva import paper
from ews.studies.bgeva.samples import YEAR, Dates, Sample

FAILURE_RATE = 0.05  # the paper samples survivors down to this
FEWEST_TO_TRAIN, FEWEST_TO_TEST = 20, 5
_TEST_YEARS = 3


@dataclass(frozen=True)
class Exercise:
    """One fit of every model. ``train`` and ``test`` are positions among the sample's rows."""

    failed: np.ndarray
    train: np.ndarray
    test: np.ndarray

    @property
    def is_possible(self) -> bool:
        train, test = self.failed[self.train], self.failed[self.test]
        return (
            min(train.sum(), (~train).sum()) >= FEWEST_TO_TRAIN
            and min(test.sum(), (~test).sum()) >= FEWEST_TO_TEST
        )


@dataclass(frozen=True)
class TimeTest:
    """The ``rows`` of an exercise's test that one line of a table is about."""

    table: str
    name: str
    exercise: Exercise
    rows: np.ndarray
    paper: pd.DataFrame | None = None


def choice_based(failed: np.ndarray, among: np.ndarray | None = None) -> np.ndarray:
    """A mask of every failure, and of as many survivors as leave the paper's failure rate."""
    among = np.ones(len(failed), dtype=bool) if among is None else among
    survivors = np.flatnonzero(among & ~failed)
    wanted = round((among & failed).sum() * (1 - FAILURE_RATE) / FAILURE_RATE)
    kept = among & failed
    kept[np.random.default_rng(0).permutation(survivors)[:wanted]] = True
    return kept


def out_of_sample(sample: Sample, folds: int) -> list[Exercise]:
    """Every row is in one control sample. The paper draws a single one of a tenth."""
    rows = np.flatnonzero(choice_based(sample.failed))
    failed = sample.failed[rows]
    failing = len(np.unique(sample.entity[rows][failed]))
    least = -(-FEWEST_TO_TRAIN * folds // (folds - 1))
    if min(failing, (~failed).sum()) < least:
        raise EwsError(
            f"There are {failing} failing entities and {(~sample.failed).sum():,} rows of "
            f"survivors in {sample.source}. The study needs {least} of each."
        )
    splits = evaluation.k_fold_by_entity(sample.entity[rows], folds, failed=failed)
    return [Exercise(sample.failed, rows[train], rows[test]) for train, test in splits]


def out_of_time(sample: Sample, years: range | None) -> tuple[list[TimeTest], list[str]]:
    """The tests on later years, and a sentence on any that cannot be run."""
    dates = sample.dates
    if dates is None:
        if years:
            raise EwsError(f"{sample.source} has no dates, so --test-years cannot be used.")
        return [], ["The data has no dates, so there is no out-of-time test."]
    kept = choice_based(sample.failed)
    tested = list(years or _latest_years(dates, sample.failed, kept))
    tests = [
        TimeTest("yearly", str(year), each := _ahead(dates, kept, year, 1), each.test, theirs)
        for year, theirs in zip(tested, [*paper.YEARS, *[None] * len(tested)], strict=False)
    ]
    if tests:
        tests = _with_longer_horizons(dates, kept, tested[0], tests)
    possible = [test for test in tests if replace(test.exercise, test=test.rows).is_possible]
    needs = (
        f"needs {FEWEST_TO_TRAIN} failures known before it and {FEWEST_TO_TEST} in it, and as many "
        "survivors"
    )
    if not possible:
        if years:
            raise EwsError(f"None of those test years can be used. A test year {needs}.")
        return [], [f"There is no out-of-time test: a test year {needs}."]
    skipped = [test.name for test in tests if not any(test is each for each in possible)]
    return possible, [f"Not tested: {'; '.join(skipped)}. A test {needs}."] if skipped else []


def _with_longer_horizons(
    dates: Dates, kept: np.ndarray, first: int, yearly: list[TimeTest]
) -> list[TimeTest]:
    # The first year's fit serves the spans too, so its test rows run on for three years.
    later = dates.year - first
    frozen = replace(yearly[0].exercise, test=np.flatnonzero(kept & (later >= 0) & (later < 3)))
    tests = [replace(yearly[0], exercise=frozen), *yearly[1:]]
    for years, theirs in paper.SPANS.items():
        rows = frozen.test[later[frozen.test] < years]
        if first + years - 1 <= dates.year.max():
            tests.append(TimeTest("spans", f"{first}-{first + years - 1}", frozen, rows, theirs))
    for years in paper.SPANS:
        known = dates.outcomes.known(YEAR * years, dates.through)
        each = _ahead(dates, choice_based(dates.outcomes.within(YEAR * years), known), first, years)
        tests.append(TimeTest("horizons", f"Within {years} years of {first}", each, each.test))
    return tests


def _ahead(dates: Dates, kept: np.ndarray, year: int, horizon: int) -> Exercise:
    """Test on one year, after training on the outcomes known when its first report came."""
    test = dates.year == year
    train = np.zeros_like(test)
    if test.any():
        start = dates.outcomes.available[test].min()
        train = (dates.year < year) & dates.outcomes.known(YEAR * horizon, start)
    failed = dates.outcomes.within(YEAR * horizon)
    return Exercise(failed, np.flatnonzero(train & kept), np.flatnonzero(test & kept))


def _latest_years(dates: Dates, failed: np.ndarray, kept: np.ndarray) -> list[int]:
    """The latest three years running that can be tested, or else the longest such run."""
    usable = {
        int(y) for y in np.unique(dates.year[failed]) if _ahead(dates, kept, y, 1).is_possible
    }
    for length in range(_TEST_YEARS, 0, -1):
        for first in sorted(usable, reverse=True):
            if usable.issuperset(run := range(first, first + length)):
                return list(run)
    return []

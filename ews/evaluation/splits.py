"""Ways to divide rows into training and test sets.

``time`` is anything ordered: years, quarters or dates. Each function gives a list of `Split`,
which scikit-learn takes as ``cv``. An outcome is learnt later than its row is dated, so pass
``known``, the time at which each row's outcome is settled: a row then trains only a model whose
test rows begin at that time or later.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ews.evaluation.inputs import EvaluationError, as_outcomes, entity_codes


class Split(NamedTuple):
    """One division of the rows. A list of them serves as scikit-learn's ``cv``.

    Parameters
    ----------
    train, test : ndarray
        The positions of the training rows and of the test rows, for ``iloc``.

    Examples
    --------
    >>> from ews.evaluation import fixed_date
    >>> fixed_date([2019, 2020, 2021], 2021)
    [Split(train=array([0, 1]), test=array([2]))]
    """

    train: np.ndarray
    test: np.ndarray


def _times(time: ArrayLike) -> pd.Series:
    times = pd.Series(time).reset_index(drop=True)
    if times.isna().any():
        raise EvaluationError("Every row needs a time, and some have none.")
    return times


def _split(train: ArrayLike, test: ArrayLike, name: object) -> Split:
    split = Split(np.flatnonzero(train), np.flatnonzero(test))
    for side, rows in zip(("training", "test"), split, strict=True):
        if not len(rows):
            raise EvaluationError(f"The split at {name} has no {side} rows. Choose another.")
    return split


def _before(times: pd.Series, start: Any, known: ArrayLike | None) -> pd.Series:
    if known is None:
        return times < start
    settled = pd.Series(known).reset_index(drop=True)
    if len(settled) != len(times):
        raise EvaluationError(f"known has {len(settled):,} values for {len(times):,} rows.")
    return (times < start) & (settled <= start)


def fixed_date(time: ArrayLike, start: Any, *, known: ArrayLike | None = None) -> list[Split]:
    """Train before a date, and test from it on.

    Parameters
    ----------
    time : array-like
        Each row's year, quarter or date.
    start : year, quarter or date
        The first time that is tested.
    known : array-like, optional
        The time at which each row's outcome was settled. A row then trains only a model whose test
        begins at that time or later. Without it, training rows can carry outcomes from the test
        period.

    Returns
    -------
    list of Split
        With one split.

    Examples
    --------
    >>> from ews.evaluation import fixed_date
    >>> (split,) = fixed_date([2019, 2020, 2021], 2021, known=[2021, 2022, 2023])
    >>> split.train.tolist(), split.test.tolist()
    ([0], [2])
    """
    times = _times(time)
    return [_split(_before(times, start, known), times >= start, start)]


def time_reversed(time: ArrayLike, start: Any) -> list[Split]:
    """Train from a date on, and test before it: a check of robustness, not a forecast.

    Parameters
    ----------
    time : array-like
        Each row's year, quarter or date.
    start : year, quarter or date
        The first time that is trained on.

    Returns
    -------
    list of Split
        With one split.

    Examples
    --------
    >>> from ews.evaluation import time_reversed
    >>> (split,) = time_reversed([2019, 2020, 2021], 2020)
    >>> split.train.tolist(), split.test.tolist()
    ([1, 2], [0])
    """
    times = _times(time)
    return [_split(times >= start, times < start, start)]


def walk_forward(
    time: ArrayLike, tests: Iterable[Any], *, known: ArrayLike | None = None
) -> list[Split]:
    """Test on one time after another, and train each time on all that came before.

    Parameters
    ----------
    time : array-like
        Each row's year, quarter or date.
    tests : iterable
        The times to test. Each takes the rows whose ``time`` equals it.
    known : array-like, optional
        The time at which each row's outcome was settled. A row then trains only a model whose test
        begins at that time or later. Without it, training rows can carry outcomes from the test
        period.

    Returns
    -------
    list of Split
        One for each test.

    Examples
    --------
    >>> from ews.evaluation import walk_forward
    >>> years = [2019, 2020, 2021, 2022]
    >>> [(s.train.tolist(), s.test.tolist()) for s in walk_forward(years, [2021, 2022])]
    [([0, 1], [2]), ([0, 1, 2], [3])]
    """
    times = _times(time)
    return [_split(_before(times, test, known), times == test, test) for test in tests]


def rolling_window(
    time: ArrayLike, tests: Iterable[Any], window: Any, *, known: ArrayLike | None = None
) -> list[Split]:
    """Like `walk_forward`, but train only on the latest times before each test.

    Parameters
    ----------
    time : array-like
        Each row's year, quarter or date.
    tests : iterable
        The times to test. Each takes the rows whose ``time`` equals it.
    window : number or offset
        How far back training reaches. It is subtracted from the time, so dates need a
        ``pandas.DateOffset``.
    known : array-like, optional
        The time at which each row's outcome was settled. A row then trains only a model whose test
        begins at that time or later. Without it, training rows can carry outcomes from the test
        period.

    Returns
    -------
    list of Split
        One for each test.

    Examples
    --------
    >>> from ews.evaluation import rolling_window
    >>> years = [2019, 2020, 2021, 2022]
    >>> [(s.train.tolist(), s.test.tolist()) for s in rolling_window(years, [2021, 2022], 2)]
    [([0, 1], [2]), ([1, 2], [3])]
    """
    times = _times(time)
    return [
        _split(_before(times, test, known) & (times >= test - window), times == test, test)
        for test in tests
    ]


def k_fold_by_entity(
    entities: ArrayLike, folds: int = 5, *, failed: ArrayLike | None = None, seed: int = 0
) -> list[Split]:
    """Hold out whole entities, so that none is in both the training and the test rows.

    Parameters
    ----------
    entities : array-like
        Each row's bank or firm.
    folds : int, default=5
        The number of splits.
    failed : array-like, optional
        Each row's outcome. If given, the entities that fail are dealt evenly to the folds.
    seed : int, default=0
        Fixes the deal.

    Returns
    -------
    list of Split
        Each row is tested in exactly one.

    Examples
    --------
    >>> from ews.evaluation import k_fold_by_entity
    >>> sorted(split.test.tolist() for split in k_fold_by_entity(["A", "B", "A", "B"], 2))
    [[0, 2], [1, 3]]
    """
    codes = entity_codes(entities, None if failed is None else len(as_outcomes(failed)))
    count = codes.max(initial=-1) + 1
    _check_folds(folds, count, "entities")
    order = np.random.default_rng(seed).permutation(count)
    if failed is not None:
        fails = np.bincount(codes[as_outcomes(failed)], minlength=count) > 0
        order = order[np.argsort(fails[order], kind="stable")]
    return _folds((np.argsort(order) % folds)[codes], folds)


def k_fold_by_time(time: ArrayLike, folds: int = 5) -> list[Split]:
    """Hold out consecutive spans of time with about as many rows each. No time is divided.

    A model then learns from later rows too, so this is no test of forecasting.

    Parameters
    ----------
    time : array-like
        Each row's year, quarter or date.
    folds : int, default=5
        The number of splits.

    Returns
    -------
    list of Split
        The earliest span first.

    Examples
    --------
    >>> from ews.evaluation import k_fold_by_time
    >>> [split.test.tolist() for split in k_fold_by_time([2019, 2020, 2021, 2022], 2)]
    [[0, 1], [2, 3]]
    """
    codes = entity_codes(_times(time))
    rows = np.bincount(codes)
    _check_folds(folds, len(rows), "times")
    ends, total = [0], rows.cumsum()
    for fold in range(1, folds):
        nearest = int(np.abs(total - fold * len(codes) / folds).argmin()) + 1
        ends.append(min(max(nearest, ends[-1] + 1), len(rows) - (folds - fold)))
    return _folds(np.searchsorted(ends[1:], codes, side="right"), folds)


def _check_folds(folds: int, count: int, what: str) -> None:
    if not 2 <= folds <= count:
        raise EvaluationError(f"folds must be from 2 to the {count} {what}, not {folds}.")


def _folds(fold: np.ndarray, folds: int) -> list[Split]:
    return [_split(fold != each, fold == each, f"fold {each + 1}") for each in range(folds)]

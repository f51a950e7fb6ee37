"""Bootstrap intervals that draw whole entities, since an entity's rows are not independent."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ews.evaluation.inputs import EvaluationError, entity_codes
from ews.evaluation.parallel import parallel_map
from ews.progress import Progress, silent

Statistic = Callable[..., float | Mapping[str, float]]

_DRAWS_A_TASK = 25
# Below this many rows in all draws together, starting processes takes longer than the work.
_WORTH_PROCESSES = 50_000_000


def bootstrap(
    statistic: Statistic,
    *columns: ArrayLike,
    entities: ArrayLike | None = None,
    draws: int = 500,
    level: float = 0.95,
    seed: int = 0,
    jobs: int = -1,
    cluster: str | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """A confidence interval for any measure, by drawing the entities again and again.

    Each draw takes as many entities as there are, with replacement and with all their rows. The
    result depends on ``seed``, and not on where the draws ran.

    Parameters
    ----------
    statistic : callable
        Takes the columns, and gives a number or a dict of numbers.
    *columns : array-like
        Its arguments, such as outcomes and PDs, all of one length.
    entities : array-like, optional
        Each row's bank or firm. Without it, single rows are drawn.
    draws : int, default=500
        The number of draws.
    level : float, default=0.95
        The share of the draws that the interval covers.
    seed : int, default=0
        Fixes the draws.
    jobs : int, default=-1
        The number of processes. -1 is one for each core, or one in all if the job is small.
    cluster : str, optional
        The address of a Dask scheduler to run on, such as "tcp://scheduler:8786".
    progress : callable, optional
        Called with a label, the steps done and the steps in all.

    Returns
    -------
    DataFrame
        By measure: ``estimate``, ``low``, ``high``, ``standard_error``, and the number of ``draws``
        in which it was finite.

    Examples
    --------
    >>> from ews.evaluation import auroc, bootstrap
    >>> failed, pds = [0, 0, 1, 0, 1] * 40, [0.1, 0.2, 0.3, 0.4, 0.9] * 40
    >>> bootstrap(auroc, failed, pds, draws=200)[["estimate", "low", "high"]].round(2)
             estimate   low  high
    measure
    auroc        0.83  0.78  0.89
    """
    arrays = [np.asarray(column) for column in columns]
    lengths = {len(array) for array in arrays}
    if len(lengths) != 1 or lengths == {0}:
        raise EvaluationError("The bootstrap needs columns of one length, and some rows.")
    if draws < 2 or not 0 < level < 1:
        raise EvaluationError("The bootstrap needs 2 draws or more, and a level between 0 and 1.")
    rows = lengths.pop()
    codes = np.arange(rows) if entities is None else entity_codes(entities, rows)
    estimate = pd.Series(_named(statistic, arrays), dtype=float)
    batches = parallel_map(
        _draw,
        [range(draws)[start : start + _DRAWS_A_TASK] for start in range(0, draws, _DRAWS_A_TASK)],
        statistic,
        arrays,
        codes,
        seed,
        processes=1 if jobs == -1 and rows * draws < _WORTH_PROCESSES else jobs,
        cluster=cluster,
        progress=progress,
        label="Bootstrap",
    )
    values = pd.DataFrame([each for batch in batches for each in batch], dtype=float)
    values = values.where(np.isfinite(values))
    table = {
        "estimate": estimate,
        "low": values.quantile((1 - level) / 2),
        "high": values.quantile((1 + level) / 2),
        "standard_error": values.std(),
        "draws": values.count(),
    }
    return pd.DataFrame(table, index=estimate.index).rename_axis("measure")


def _named(statistic: Statistic, arrays: list[np.ndarray]) -> dict[str, Any]:
    value = statistic(*arrays)
    if isinstance(value, Mapping | pd.Series):
        return dict(value)
    return {getattr(statistic, "__name__", "statistic"): value}


def _draw(
    numbers: range, statistic: Statistic, arrays: list[np.ndarray], codes: np.ndarray, seed: int
) -> list[dict[str, Any]]:
    count, positions, results = codes.max() + 1, np.arange(len(codes)), []
    for number in numbers:
        drawn = np.random.default_rng([seed, number]).integers(count, size=count)
        rows = np.repeat(positions, np.bincount(drawn, minlength=count)[codes])
        results.append(_named(statistic, [array[rows] for array in arrays]))
    return results

"""Look back from each filing to the same entity's earlier ones, by calendar quarter."""

import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

# No indicator or model feature looks further back, the Z-scores aside.
LOOKBACK_QUARTERS = 16

_LAGGED = re.compile(r"(.+)_lag([1-9][0-9]?)")
_QUARTERS_PER_ENTITY = 1 << 16


class History:
    """Row positions of earlier filings, for a frame with the columns ``entity`` and ``quarter``."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame = frame
        self.quarter = frame["quarter"].to_numpy(np.int64)
        codes, self.ids = pd.factorize(frame["entity"])
        self.entity = codes.astype(np.int64, copy=False)
        self._key = self.entity * _QUARTERS_PER_ENTITY + self.quarter
        in_order = bool((self._key[1:] > self._key[:-1]).all())
        self._order = None if in_order else np.argsort(self._key, kind="stable")
        self._rows: dict[int, np.ndarray] = {}

    def rows(self, quarters: int) -> np.ndarray:
        """The position of the filing so many quarters before each row, or -1."""
        if quarters not in self._rows:
            keys = self._key if self._order is None else self._key[self._order]
            wanted = self._key - quarters
            # Without a gap in between, the filing is just so many rows up.
            found = np.clip(np.arange(len(keys)) - quarters, 0, max(len(keys) - 1, 0))
            astray = np.flatnonzero(keys[found] != wanted)
            found[astray] = np.searchsorted(keys, wanted[astray]).clip(max=len(keys) - 1)
            missing = astray[keys[found[astray]] != wanted[astray]]
            if self._order is not None:
                found = self._order[found]
            found[missing] = -1
            self._rows[quarters] = found
        return self._rows[quarters]

    @cached_property
    def previous(self) -> np.ndarray:
        """The position of the entity's filing before each row, however long before, or -1."""
        order = np.arange(len(self._key)) if self._order is None else self._order
        previous = np.full(len(order), -1)
        previous[order[1:]] = np.where(np.diff(self.entity[order]) == 0, order[:-1], -1)
        return previous

    def lag(self, values: str | np.ndarray | pd.Series, quarters: int) -> np.ndarray:
        """The values, or the named column, so many quarters earlier. NaN without such a filing."""
        return take(self.frame[values] if isinstance(values, str) else values, self.rows(quarters))

    def change(self, values: np.ndarray, quarters: int) -> np.ndarray:
        return values - self.lag(values, quarters)

    def growth(self, values: np.ndarray, quarters: int) -> np.ndarray:
        return ratio(values, self.lag(values, quarters)) - 1


def take(values: np.ndarray | pd.Series, rows: np.ndarray) -> np.ndarray:
    """``values[rows]`` as floats, with NaN where the row is -1."""
    return np.append(np.asarray(values, dtype=float), np.nan)[rows]


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """``top / bottom``, and NaN unless the denominator is positive."""
    return top / np.where(bottom > 0, bottom, np.nan)


def first_known(*candidates: np.ndarray) -> np.ndarray:
    """Row by row, the first value that is not NaN."""
    result = candidates[0]
    for candidate in candidates[1:]:
        result = np.where(np.isnan(result), candidate, result)
    return result


def split_lag(column: str) -> tuple[str, int]:
    """``roa_lag4`` gives ``("roa", 4)``, and ``roa`` gives ``("roa", 0)``."""
    match = _LAGGED.fullmatch(column)
    return (match[1], int(match[2])) if match else (column, 0)


def longest_lag(columns: Iterable[str]) -> int:
    return max((split_lag(name)[1] for name in columns), default=0)


def with_lags(frame: pd.DataFrame, columns: Iterable[str]) -> pd.DataFrame:
    """The frame with each of the ``<column>_lag<k>`` columns that it lacks and can give."""
    wanted = {name: split_lag(name) for name in columns if name not in frame}
    wanted = {name: lag for name, lag in wanted.items() if lag[0] in frame}
    if not wanted:
        return frame
    history = History(frame)
    return with_columns(frame, {name: history.lag(*lag) for name, lag in wanted.items()})


def with_columns(frame: pd.DataFrame, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    """Like ``assign``, without copying any array: the frames here take gigabytes."""
    names = list(dict.fromkeys([*frame.columns, *columns]))
    added = pd.DataFrame(columns, index=frame.index, copy=False)
    kept = frame.drop(columns=[name for name in columns if name in frame])
    return pd.concat([kept, added], axis=1)[names]


def select_rows(frame: pd.DataFrame, chosen: np.ndarray | pd.Series) -> pd.DataFrame:
    """Like ``frame[chosen]`` with a new index, but the empty columns still share one array."""
    positions = np.flatnonzero(chosen)
    nothing = np.full(len(positions), np.nan)

    def taken(column: pd.Series) -> ArrayLike:
        if column.dtype != float:
            return column.array.take(positions)
        values = column.to_numpy()[positions]
        return nothing if np.isnan(values).all() else values

    return pd.DataFrame({name: taken(column) for name, column in frame.items()}, copy=False)

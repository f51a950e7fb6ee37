"""Peers: an entity against those of its type and of like size that filed for the same period."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

_BREAKS = (50e3, 100e3, 300e3, 1e6, 3e6, 10e6, 100e6)
_BOUNDS = ("50m", "100m", "300m", "1bn", "3bn", "10bn", "100bn")
PEER_GROUPS = (
    "under 50m",
    "50m to 100m",
    "100m to 300m",
    "300m to 1bn",
    "1bn to 3bn",
    "3bn to 10bn",
    "10bn to 100bn",
    "100bn and over",
    "all sizes",
)
_ALL_SIZES = len(PEER_GROUPS) - 1
_FEWEST_PEERS = 5


class Peers:
    """Ranks and quantiles within size groups. A very small group is held against all sizes.

    Where types are given, each has groups of its own, in which small ones join their neighbours.
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame
        assets = frame["total_assets"].to_numpy(float)
        self._quarter = frame["quarter"].to_numpy(np.int64)
        size = np.where(np.isnan(assets), _ALL_SIZES, np.searchsorted(_BREAKS, assets, "right"))
        size, self._names = _within_types(frame, self._quarter, size)
        self._cell = self._quarter * len(self._names) + size
        few = pd.Series(self._cell).groupby(self._cell).transform("size") < _FEWEST_PEERS
        self.group = np.where(few, _ALL_SIZES, size)
        self._wide = self.group == _ALL_SIZES

    def names(self) -> pd.Categorical:
        return pd.Categorical.from_codes(self.group, pd.Index(self._names))

    def rank(self, column: str) -> np.ndarray:
        """The share of peers with a lower value, ties and the entity itself counting half."""

        def within(keys: np.ndarray) -> np.ndarray:
            groups = self._frame[column].groupby(keys)
            return ((groups.rank() - 0.5) / groups.transform("count")).to_numpy(float)

        ranks = within(self._cell)
        return np.where(self._wide, within(self._quarter), ranks) if self._wide.any() else ranks

    def median(self, column: str) -> np.ndarray:
        """NaN where only one entity has the figure, since nobody is its own peer."""
        values = self._frame[column].to_numpy(float)
        medians = np.full(len(values), np.nan)
        for members, served in self._groups:
            known = values[members]
            if len(known := known[~np.isnan(known)]) > 1:
                medians[served] = np.median(known)
        return medians

    @cached_property
    def _groups(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The rows of each group, and those of them whose peers they are."""
        found = []
        for keys, wanted in ((self._cell, ~self._wide), (self._quarter, self._wide)):
            for rows in pd.Series(keys).groupby(keys).indices.values():
                if wanted[rows].any():
                    found.append((rows, rows[wanted[rows]]))
        return found

    def bands(self, columns: Sequence[str]) -> pd.DataFrame:
        """Rows of quarter, peer_group, indicator, low, median and high (the quartiles)."""
        parts, width = [], len(self._names)
        values = self._frame[list(columns)]
        for keys in (self._cell, self._quarter * width + _ALL_SIZES):
            quartiles = values.groupby(keys).quantile([0.25, 0.5, 0.75])
            parts.append(quartiles.stack().unstack(1).dropna())
        sized = parts[0][parts[0].index.get_level_values(0) % width != _ALL_SIZES]
        bands = pd.concat([sized, parts[1]]).set_axis(["low", "median", "high"], axis=1)
        bands = bands.rename_axis(["cell", "indicator"]).reset_index()
        quarter, group = np.divmod(bands.pop("cell").to_numpy(np.int64), width)
        return bands.assign(quarter=quarter, peer_group=np.array(self._names)[group])


def type_key(word: str) -> str:
    """What the spellings of one type share, such as "Coopérative" and "CO-OPERATIVE"."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", word.strip().casefold()))
    return re.sub(r"(?<=[^\W\d])[\s_-]+(?=\w)", "", plain)


def _within_types(
    frame: pd.DataFrame, quarter: np.ndarray, size: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Each row's group, and the groups' names. A type with too few members counts as none."""
    names = {name: place for place, name in enumerate(PEER_GROUPS)}
    if "institution_type" not in frame or frame["institution_type"].isna().all():
        return size, list(names)
    words, group = frame["institution_type"].astype("str").reset_index(drop=True), size.copy()
    keys = words.map({word: type_key(word) for word in words.dropna().unique()})
    for rows in words.groupby([quarter, keys]).indices.values():
        if len(rows) < _FEWEST_PEERS:
            continue
        counts, held = np.bincount(size[rows], minlength=len(PEER_GROUPS)), 0
        ends: list[int] = []
        for band, count in enumerate(counts[:_ALL_SIZES]):
            held += count
            if held >= _FEWEST_PEERS and counts[band + 1 : _ALL_SIZES].sum() >= _FEWEST_PEERS:
                ends, held = [*ends, band + 1], 0
        word = words.iloc[rows].min()
        for first, end in pairwise([0, *ends, _ALL_SIZES]):
            place = names.setdefault(f"{word}, {_span(first, end)}", len(names))
            group[rows[(size[rows] >= first) & (size[rows] < end + (not ends))]] = place
    return group, list(names)


def _span(first: int, end: int) -> str:
    if end == _ALL_SIZES:
        return f"{_BOUNDS[first - 1]} and over" if first else "any size"
    return f"{_BOUNDS[first - 1]} to {_BOUNDS[end - 1]}" if first else f"under {_BOUNDS[end - 1]}"

"""Grow conditional inference trees, every node of one depth in many trees at once.

With a binary response, the quadratic permutation statistic of Strasser and Weber (1999) for a
variable x in a node of n rows is ``(n - 1) * corr(x, y)²``. Its mean and variance under all
permutations of y are exact, and its p-value is the χ² tail with one degree of freedom. A node
first picks its variable by that test, and only then a cut: by the same statistic for ``x <= cut``.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from ews.models.forests.trees import Trees

# As in R's party: a child holds at least this share of its parent, and a node whose best
# variable has no admissible cut tries the second best.
_LEAST_CHILD_SHARE = 0.01
_VARIABLES_TRIED = 2


@dataclass(frozen=True)
class _Nodes:
    """Training rows, laid out node after node."""

    rows: np.ndarray
    sizes: np.ndarray

    @cached_property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.sizes) - self.sizes

    def spread(self, per_node: np.ndarray) -> np.ndarray:
        return np.repeat(per_node, self.sizes)

    def total(self, per_row: np.ndarray) -> np.ndarray:
        return np.add.reduceat(per_row, self.starts)

    def only(self, wanted: np.ndarray) -> "_Nodes":
        return self if wanted.all() else _Nodes(self.rows[self.spread(wanted)], self.sizes[wanted])


class Grower:
    """The training data, sorted once by each variable, and the rules for splitting."""

    def __init__(
        self,
        X: np.ndarray,
        y: np.ndarray,
        *,
        candidates: int,
        alpha: float,
        least_split: int,
        least_leaf: int,
        max_depth: int | None,
    ) -> None:
        self._n, self._width = X.shape
        self._y = y.astype(float)
        self._candidates, self._alpha, self._max_depth = candidates, alpha, max_depth
        self._least_split, self._least_leaf = max(least_split, 2 * least_leaf), least_leaf
        columns = np.ascontiguousarray(X.T)
        order = np.argsort(columns, axis=1, kind="stable")
        self._rank = np.argsort(order, axis=1).ravel()
        self._order = order.ravel()
        self._sorted = np.take_along_axis(columns, order, axis=1).ravel()
        # The statistic ignores scale, and squares of at most 1 cannot overflow.
        largest = np.abs(columns).max(axis=1, keepdims=True)
        self._scaled = (columns / np.where(largest > 0, largest, 1)).ravel()

    def grow(self, samples: np.ndarray, random: np.random.Generator) -> Trees:
        """One tree for each row of ``samples``, which lists that tree's training rows."""
        nodes = _Nodes(samples.ravel(), np.full(len(samples), samples.shape[1]))
        levels: list[tuple[np.ndarray, ...]] = []
        first = 0
        while count := len(nodes.sizes):
            failures = nodes.total(self._y.take(nodes.rows))
            share = failures / nodes.sizes
            feature, threshold = np.zeros(count, np.int64), np.full(count, np.inf)
            left = np.arange(first, first + count)
            first += count
            open_ = (nodes.sizes >= self._least_split) & (share > 0) & (share < 1)
            open_ &= len(levels) != self._max_depth
            levels.append((feature, threshold, left, share))
            if not open_.any():
                break
            split, variables, cuts, nodes = self._split(nodes.only(open_), share[open_], random)
            split = np.flatnonzero(open_)[split]
            feature[split], threshold[split] = variables, cuts
            left[split] = first + 2 * np.arange(len(split))
        return Trees(np.arange(len(samples)), *map(np.concatenate, zip(*levels, strict=True)))

    def _split(
        self, nodes: _Nodes, share: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, _Nodes]:
        """Which nodes split, on which variables, at which cuts, and their children in pairs."""
        drawn = random.random((len(share), self._width)).argsort(axis=1)[:, : self._candidates]
        drawn.sort(axis=1)
        statistics = self._statistics(nodes, share, drawn)
        ranking = np.argsort(-statistics, axis=1, kind="stable")[:, :_VARIABLES_TRIED]
        passes = self._significant(np.take_along_axis(statistics, ranking, axis=1))
        ranked = np.take_along_axis(drawn, ranking, axis=1)
        waiting = np.ones(len(share), bool)
        none = np.empty(0, np.int64)
        found = [(none, none, np.empty(0), none, none)]
        for variable, significant in zip(ranked.T, passes.T, strict=True):
            waiting &= significant
            if not waiting.any():
                break
            tried = np.flatnonzero(waiting)
            ordered, on_left, cut = self._cut(nodes.only(waiting), share[tried], variable[tried])
            done = on_left > 0
            sizes = np.column_stack([on_left, ordered.sizes - on_left])[done].ravel()
            split = tried[done]
            found.append((split, variable[split], cut[done], ordered.only(done).rows, sizes))
            waiting[split] = False
        split, variables, cuts, rows, sizes = map(np.concatenate, zip(*found, strict=True))
        return split, variables, cuts, _Nodes(rows, sizes)

    def _statistics(self, nodes: _Nodes, share: np.ndarray, drawn: np.ndarray) -> np.ndarray:
        residual = self._y.take(nodes.rows) - nodes.spread(share)
        statistics = np.zeros(drawn.shape)
        for slot, variable in enumerate(drawn.T):
            x = self._scaled.take(nodes.spread(variable * self._n) + nodes.rows)
            # Measured from the node's first value, a constant variable has no variance at all.
            x -= nodes.spread(x[nodes.starts])
            squares = nodes.total(x * x) - nodes.total(x) ** 2 / nodes.sizes
            variance = squares * share * (1 - share) * nodes.sizes / (nodes.sizes - 1)
            linear = nodes.total(x * residual)
            np.divide(linear**2, variance, out=statistics[:, slot], where=variance > 0)
        return statistics

    def _significant(self, statistics: np.ndarray) -> np.ndarray:
        if self._alpha >= 1:
            return statistics > 0
        return 1 - (1 - chdtrc(1, statistics)) ** self._candidates < self._alpha

    def _cut(
        self, nodes: _Nodes, share: np.ndarray, variable: np.ndarray
    ) -> tuple[_Nodes, np.ndarray, np.ndarray]:
        """The nodes in the order of their variables; the rows left of each best cut; the cuts."""
        column = nodes.spread(variable * self._n)
        band = nodes.spread(np.arange(len(share)) * self._n)
        place = np.sort(band + self._rank.take(column + nodes.rows)) - band + column
        ordered = _Nodes(self._order.take(place), nodes.sizes)
        x = self._sorted.take(place)
        failures = np.cumsum(self._y.take(ordered.rows))
        failures -= nodes.spread(np.append(0, failures[nodes.starts[1:] - 1]))
        on_left = np.arange(1.0, len(x) + 1) - nodes.spread(nodes.starts)
        on_right = nodes.spread(nodes.sizes) - on_left
        least = np.maximum(self._least_leaf, _LEAST_CHILD_SHARE * nodes.sizes)
        allowed = np.minimum(on_left, on_right) >= nodes.spread(least)
        allowed[:-1] &= x[1:] > x[:-1]
        excess = failures - on_left * nodes.spread(share)
        statistic = allowed * excess**2 / np.maximum(on_left * on_right, 1)
        best = np.maximum.reduceat(statistic, nodes.starts)
        peaks = np.flatnonzero(statistic == nodes.spread(best))
        at = peaks[np.searchsorted(peaks, nodes.starts)]
        return ordered, np.where(best > 0, at - nodes.starts + 1, 0), x[at]

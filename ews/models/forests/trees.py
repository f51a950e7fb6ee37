"""Many binary trees in a few flat arrays, walked for many rows at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logit

# Pairs of a row and a tree that are walked together: enough to hide Python, few enough for a cache.
_PAIRS = 1 << 15
_ROWS = 1 << 12
_STEPS_BETWEEN_SWEEPS = 3


@dataclass(frozen=True)
class Trees:
    """A row goes to a node's ``left`` child if its ``feature`` is at most the ``threshold``, and
    otherwise to the node after that child. A leaf is its own left child, with an infinite
    threshold. ``share`` is the share of failures among the training rows of a node.
    """

    roots: np.ndarray
    feature: np.ndarray
    threshold: np.ndarray
    left: np.ndarray
    share: np.ndarray

    def __len__(self) -> int:
        return len(self.roots)

    @classmethod
    def joined(cls, parts: Sequence["Trees"]) -> "Trees":
        starts = np.cumsum([0, *(len(part.left) for part in parts)])
        return cls(
            np.concatenate([part.roots + at for part, at in zip(parts, starts, strict=False)]),
            np.concatenate([part.feature for part in parts]),
            np.concatenate([part.threshold for part in parts]),
            np.concatenate([part.left + at for part, at in zip(parts, starts, strict=False)]),
            np.concatenate([part.share for part in parts]),
        )

    @classmethod
    def of_cart(cls, tree: Any) -> "Trees":
        """From the ``tree_`` of a scikit-learn classifier, which compares in single precision."""
        inner = np.flatnonzero(tree.children_left >= 0)
        children = np.column_stack([tree.children_left[inner], tree.children_right[inner]])
        order = np.append(0, children.ravel())
        place = np.argsort(order)
        leaf = tree.children_left[order] < 0
        weights = tree.value[order, 0]
        return cls(
            np.zeros(1, np.int64),
            np.where(leaf, 0, tree.feature[order]),
            np.where(leaf, np.inf, tree.threshold[order]),
            np.where(leaf, np.arange(len(order)), place[tree.children_left[order]]),
            weights[:, -1] / weights.sum(axis=1),
        )

    def votes(self, X: np.ndarray) -> np.ndarray:
        """The share of failures in each row's leaf of each tree, as trees by rows."""
        votes = np.empty((len(self), len(X)))
        for trees, rows in self._blocks(len(X)):
            votes[trees, rows] = self.share[self._leaves(X[rows], self.roots[trees])]
        return votes

    def mean_vote(self, X: np.ndarray) -> np.ndarray:
        blocks = (X[start : start + _ROWS] for start in range(0, len(X), _ROWS))
        # Summed tree by tree, so that a row's result does not depend on the rows beside it.
        totals = [np.cumsum(self.votes(block), axis=0)[-1] for block in blocks]
        return np.concatenate([np.empty(0), *totals]) / len(self)

    def contributions(self, X: np.ndarray) -> np.ndarray:
        """Each step's change in the share of failures, credited to the feature that it split on.

        A row's contributions and the mean share at the roots add up to its mean vote.
        """
        total = np.zeros(X.shape)
        for trees, rows in self._blocks(len(X)):
            cells = X[rows].ravel()
            node, start = _pairs(X[rows], self.roots[trees])
            while len(node):
                cell = start + self.feature[node]
                child = self.left[node] + (cells[cell] > self.threshold[node])
                change = np.bincount(cell, self.share[child] - self.share[node], len(cells))
                total[rows] += change.reshape(-1, X.shape[1])
                moved = np.flatnonzero(child != node)
                node, start = child[moved], start[moved]
        return total / len(self)

    def log_odds(self, X: np.ndarray) -> np.ndarray:
        return logit(self._never_certain(self.mean_vote(X)))

    def log_odds_terms(self, X: np.ndarray) -> np.ndarray:
        """The contributions, each row's stretched to add up to its log-odds less the roots'."""
        terms = self.contributions(X)
        base, moved = self.share[self.roots].mean(), terms.sum(axis=1)
        start, end = self._never_certain(base), self._never_certain(base + moved)
        slope = np.full(len(X), 1 / (start * (1 - start)))
        np.divide(logit(end) - logit(start), moved, out=slope, where=np.abs(moved) > 1e-9)
        return terms * slope[:, None]

    def _never_certain(self, vote: np.ndarray) -> np.ndarray:
        """One more tree votes a half: a unanimous forest does not show that failure cannot be."""
        return (len(self) * vote + 0.5) / (len(self) + 1)

    def _blocks(self, rows: int) -> Iterator[tuple[slice, slice]]:
        for first_row in range(0, rows, _ROWS):
            trees = _PAIRS // min(rows - first_row, _ROWS)
            for first_tree in range(0, len(self), trees):
                yield slice(first_tree, first_tree + trees), slice(first_row, first_row + _ROWS)

    def _leaves(self, X: np.ndarray, roots: np.ndarray) -> np.ndarray:
        cells = X.ravel()
        node, start = _pairs(X, roots)
        leaves, pair = np.empty_like(node), np.arange(len(node))
        while len(node):
            for _ in range(_STEPS_BETWEEN_SWEEPS):
                value = cells.take(self.feature.take(node) + start)
                node = self.left.take(node) + (value > self.threshold.take(node))
            leaves[pair] = node
            going = np.flatnonzero(self.left.take(node) != node)
            node, pair, start = node.take(going), pair.take(going), start.take(going)
        return leaves.reshape(len(roots), len(X))


def _pairs(X: np.ndarray, roots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each tree with each row: the root, and where the row starts in the flattened X."""
    return np.repeat(roots, len(X)), np.tile(np.arange(len(X)) * X.shape[1], len(roots))

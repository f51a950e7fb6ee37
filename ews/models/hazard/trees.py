"""Small boosted trees, held as arrays and evaluated by table.

A tree of 8 leaves has 7 questions, so a row gives one of 128 patterns of answers. The tree's
value in every quarter, and every feature's Shapley value, are worked out once for each pattern.
Scoring is then a look-up and a sum, and needs no LightGBM.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ews.errors import EwsError

LEAVES = 8
_NODES = LEAVES - 1
_PATTERNS = 1 << _NODES
_BLOCK_ROWS = 64  # their lines stay in the processor's cache


@dataclass(frozen=True)
class Trees:
    """Node n of tree t asks whether ``feature[t, n]`` is above ``threshold[t, n]``.

    The feature ``columns`` is the quarter ahead. ``path[t, leaf, n]`` is 1 if the leaf needs a
    yes at that node, -1 if a no, and 0 if it does not lie below it.
    """

    columns: int
    feature: np.ndarray
    threshold: np.ndarray
    path: np.ndarray
    value: np.ndarray

    @classmethod
    def of(cls, dumped: list[dict[str, Any]], columns: int) -> "Trees":
        """From the ``tree_info`` of a LightGBM model."""
        count = len(dumped)
        feature, threshold = np.zeros((count, _NODES), np.int64), np.full((count, _NODES), np.inf)
        path, value = np.zeros((count, LEAVES, _NODES), np.int8), np.zeros((count, LEAVES))
        for tree, info in enumerate(dumped):
            waiting = [(info["tree_structure"], np.zeros(_NODES, np.int8))]
            while waiting:
                node, answers = waiting.pop()
                if "split_index" not in node:
                    leaf = node.get("leaf_index", 0)
                    path[tree, leaf], value[tree, leaf] = answers, node["leaf_value"]
                    continue
                index = node["split_index"]
                feature[tree, index] = node["split_feature"]
                threshold[tree, index] = node["threshold"]
                here = np.arange(_NODES) == index
                waiting.append((node["left_child"], answers - here))
                waiting.append((node["right_child"], answers + here))
        return cls(columns, feature, threshold, path, value)

    def look_up(self, X: np.ndarray, table: np.ndarray) -> np.ndarray:
        """For each row, the sum over the trees of the table's line for its pattern."""
        places = self._patterns(X) + np.arange(len(self.value))[:, None] * _PATTERNS
        sums = np.empty((len(X), table.shape[1]))
        for start in range(0, len(X), _BLOCK_ROWS):
            block = slice(start, start + _BLOCK_ROWS)
            table.take(places[:, block], axis=0).sum(axis=0, out=sums[block])
        return sums

    def _patterns(self, X: np.ndarray) -> np.ndarray:
        """By tree and row."""
        trees, by_feature = len(self.value), np.ascontiguousarray(X.T)
        codes = np.zeros((trees, len(X)), np.uint8)
        for node in range(_NODES):
            asked = np.flatnonzero(self.feature[:, node] < self.columns)
            above = by_feature[self.feature[asked, node]] > self.threshold[asked, node, None]
            codes[asked] += above.view(np.uint8) * np.uint8(1 << node)
        return codes

    def value_table(self, quarters: np.ndarray) -> np.ndarray:
        """The log-odds of each tree and pattern, down, in each quarter, across."""
        reached = ~self._wrong_answers().any(axis=3)
        table = np.einsum("tlp,tlk->tpk", reached, self._leaf_values(quarters))
        return np.ascontiguousarray(table.reshape(-1, len(quarters)))

    def shapley_table(self, quarters: np.ndarray, reference: np.ndarray) -> np.ndarray:
        """Likewise each feature's Shapley value against one reference row, by quarter and feature.

        Start from the reference and put in the row's values in a random order. A leaf is reached
        once the a features that it needs from the row are in, and until one of the b that it
        needs from the reference goes. Counting those orders gives the weights.
        """
        trees = len(self.value)
        # A feature asked twice in a tree is one player, seated at the first of its nodes.
        seat = (self.feature[:, :, None] == self.feature[:, None, :]).argmax(axis=2)
        seated = (seat[:, None, :, None] == np.arange(_NODES)).astype(np.float32)
        row_fails = self._wrong_answers().astype(np.float32) @ seated > 0
        own = self._patterns(reference[None])[:, 0]
        reference_fails = row_fails[np.arange(trees), :, own][:, :, None]
        gained, lost = reference_fails & ~row_fails, row_fails & ~reference_fails
        a, b = gained.sum(axis=3, keepdims=True), lost.sum(axis=3, keepdims=True)
        possible = ~(row_fails & reference_fails).any(axis=3, keepdims=True)
        orders = np.array([math.factorial(count) for count in range(_NODES + 1)], float)
        weight = possible * orders[a] * orders[b] / orders[a + b]
        shares = weight * (gained / np.maximum(a, 1) - lost / np.maximum(b, 1))
        by_seat = np.einsum("tlps,tlk->stpk", shares, self._leaf_values(quarters), optimize=True)
        table = np.zeros((trees, _PATTERNS, len(quarters), self.columns))
        for node in range(_NODES):
            asked = np.flatnonzero(self.feature[:, node] < self.columns)
            table[asked, :, :, self.feature[asked, node]] += by_seat[node, asked]
        return table.reshape(trees * _PATTERNS, len(quarters) * self.columns)

    def _wrong_answers(self) -> np.ndarray:
        """By tree, leaf, pattern and node: whether the answer there leads away from the leaf."""
        answers = 2 * (np.arange(_PATTERNS)[:, None] >> np.arange(_NODES) & 1) - 1
        needed = self.path * (self.feature < self.columns)[:, None]
        return needed[:, :, None] == -answers.astype(np.int8)

    def _leaf_values(self, quarters: np.ndarray) -> np.ndarray:
        """By tree, leaf and quarter: the leaf's value, or 0 if that quarter cannot reach it."""
        answers = np.where(quarters[:, None] > self.threshold[:, None, None], 1, -1)
        needed = self.path * (self.feature == self.columns)[:, None]
        return self.value[:, :, None] * ~(needed[:, :, None] == -answers).any(axis=3)


def grow_trees(
    X: np.ndarray,
    quarter: np.ndarray,
    failed: np.ndarray,
    weight: np.ndarray,
    *,
    start: np.ndarray,
    directions: np.ndarray,
    count: int,
    learning_rate: float,
    seed: int,
) -> Trees:
    """Boost from the log-odds ``start``, never against a feature's direction."""
    if count == 0:
        return Trees.of([], X.shape[1])
    try:
        import lightgbm
    except OSError as error:
        raise EwsError(
            "LightGBM needs the OpenMP runtime. Install it with `apt install libgomp1` on Debian "
            "or Ubuntu, `dnf install libgomp` on Fedora, or `brew install libomp` on macOS."
        ) from error
    settings = {
        "objective": "binary",
        "num_leaves": LEAVES,
        "learning_rate": learning_rate,
        "monotone_constraints": [*directions.tolist(), 0],
        "min_sum_hessian_in_leaf": 1.0,
        "lambda_l2": 10.0,
        "max_delta_step": 2.0,
        "feature_fraction": 0.4,
        "max_bin": 63,
        "feature_pre_filter": False,
        "bin_construct_sample_cnt": 50_000,
        "seed": seed,
        "deterministic": True,
        "force_col_wise": True,
        "num_threads": 1,
        "verbose": -1,
    }
    rows = lightgbm.Dataset(np.column_stack([X, quarter]), failed, weight=weight, init_score=start)
    return Trees.of(lightgbm.train(settings, rows, count).dump_model()["tree_info"], X.shape[1])

"""The input of the rivals that are fitted by a long chain of steps."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ews.models.checks import Training
from ews.models.mfp.scaling import ScaledClassifier


class StandardisedClassifier(ScaledClassifier):
    """Its columns have mean 0 and deviation 1 in the training rows. Those left out are all 0."""

    def _standard_training_rows(self, X: Any, y: Any, sample_weight: ArrayLike | None) -> Training:
        """The distinct rows in a fixed order, each with the weight of all its copies.

        Such fits magnify rounding. This way neither the rows' order, nor whether a row is repeated
        or weighted, reaches them.
        """
        rows = self._scaled_training_rows(X, y, sample_weight)
        table = np.column_stack([rows.y, rows.X]).astype(np.float32)
        distinct, copy_of = np.unique(table, axis=0, return_inverse=True)
        weight = np.bincount(copy_of.ravel(), rows.weight)
        failed, scaled = distinct[:, 0].astype(float), distinct[:, 1:].astype(float)
        self.centre_ = np.average(scaled, axis=0, weights=weight)
        spread = np.sqrt(np.average((scaled - self.centre_) ** 2, axis=0, weights=weight))
        self.gain_ = np.divide(
            1, spread, out=np.zeros_like(spread), where=self.used_ & (spread > 0)
        )
        return replace(rows, X=(scaled - self.centre_) * self.gain_, y=failed, weight=weight)

    def _standard(self, X: Any) -> np.ndarray:
        return (self._scaled(X) - self.centre_) * self.gain_


def secant(rise: np.ndarray, run: np.ndarray) -> np.ndarray:
    """The mean slope of a curve over a move. Times each column's part of the move, it shares the
    rise out exactly, as integrated gradients do."""
    return np.divide(rise, run, out=np.zeros_like(rise), where=np.abs(run) > 1e-12)

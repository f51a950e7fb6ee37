"""Any recipe, fitted: PDs at every horizon that never fall as it grows, and what drives them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ews.errors import ModelError
from ews.models.odds import expit, logit

ANCHOR = 4  # the horizon that grades rest on, and that drivers explain
CERTAIN = 1e-12  # no PD is nearer to 0 or 1
# How far the log-odds of another population may lie from a model's, and a year's from the long run.
LEVEL_SD, YEAR_LEVEL_SD = 1.5, 1.0


@dataclass(frozen=True)
class TermModel:
    """``estimators`` has one classifier for each horizon, or at `ANCHOR` one for all of them.

    ``offsets`` correct each one's log-odds for the sampling of survivors. ``medians`` are the
    features of the typical training report. A formula has none, and reads the figures as they are.
    """

    features: list[str]
    medians: np.ndarray | None
    estimators: dict[int, Any]
    offsets: dict[int, float]

    @property
    def exact(self) -> bool:
        """Whether the contributions add up to the log-odds."""
        return hasattr(self.estimators[ANCHOR], "contributions")

    def can_read(self, rows: pd.DataFrame) -> np.ndarray:
        """Which rows give any figure that the model learnt from. The rest would share one PD."""
        readable = np.zeros(len(rows), bool)
        for place, name in enumerate(self.features):
            learnt = self.medians is None or not np.isnan(self.medians[place])
            if learnt and name != "quarter" and name in rows:
                readable |= np.isfinite(rows[name].to_numpy(float))
        return readable

    def predict(self, rows: pd.DataFrame, horizons: Sequence[int]) -> np.ndarray:
        """The PD of each row, down, within each number of quarters, across.

        Separate classifiers can cross. Going out from the anchor, each is held to its neighbour.
        A horizon without one carries on its neighbour's hazard.
        """
        X, anchor = self._inputs(rows), self.estimators[ANCHOR]
        steps = sorted(chain_to(horizons, self.estimators))
        if hasattr(anchor, "predict_term"):
            found = dict(zip(steps, _checked(anchor.predict_term(X, steps)).T, strict=True))
        else:
            found = {h: self._chance(h, X) for h in steps if h in self.estimators}
        at = steps.index(ANCHOR)
        for outwards, hold in ((steps[at:], np.maximum), (steps[at::-1], np.minimum)):
            for inner, outer in pairwise(outwards):
                with np.errstate(divide="ignore"):  # a PD near 1 is carried on to 1 itself
                    carried = -np.expm1(np.log1p(-found[inner]) * outer / inner)
                found[outer] = hold(found.get(outer, carried), found[inner])
        return np.column_stack([found[horizon] for horizon in horizons])

    def contributions(self, rows: pd.DataFrame) -> np.ndarray:
        """Each feature's part in the log-odds of the PD at `ANCHOR`.

        Where the model has no exact terms, it is the fall when that feature alone is made typical.
        """
        X = self._inputs(rows)
        if self.exact:
            terms = self.estimators[ANCHOR].contributions(X)
            return terms.reindex(columns=self.features, fill_value=0.0).to_numpy(float)
        terms = np.zeros(X.shape)
        if self.medians is None:
            return terms
        whole = self._log_odds(X)
        for column in self._used(self.medians):
            typical = X.assign(**{self.features[column]: self.medians[column]})
            terms[:, column] = whole - self._log_odds(typical)
        return terms

    def _used(self, medians: np.ndarray) -> np.ndarray:
        selected = getattr(self.estimators[ANCHOR], "support_", None)
        is_mask = isinstance(selected, np.ndarray) and selected.dtype == bool  # not an SVM's rows
        return np.flatnonzero(~np.isnan(medians) & (selected if is_mask else True))

    def _inputs(self, rows: pd.DataFrame) -> pd.DataFrame:
        return prepared(self.estimators[ANCHOR], inputs(rows, self.features), self.medians)

    def _log_odds(self, X: pd.DataFrame) -> np.ndarray:
        # A forest's vote of none is not infinitely safe.
        return logit(self.predict(X, [ANCHOR])[:, 0].clip(1e-6, 1 - 1e-6))

    def _chance(self, horizon: int, X: pd.DataFrame) -> np.ndarray:
        chance = _checked(self.estimators[horizon].predict_proba(X)[:, 1])
        return _checked(expit(logit(chance) + self.offsets[horizon]))


@dataclass(frozen=True)
class LevelledModel(TermModel):
    """A model whose log-odds are all moved alike, so that its order and its drivers stay."""

    shift: float = 0.0

    def predict(self, rows: pd.DataFrame, horizons: Sequence[int]) -> np.ndarray:
        pds = super().predict(rows, horizons).clip(CERTAIN, 1 - CERTAIN)
        return _checked(expit(logit(pds) + self.shift))


def chain_to(horizons: Sequence[int], among: Iterable[int]) -> set[int]:
    """The horizons, the anchor, and those of ``among`` that lie between them."""
    ends = {*horizons, ANCHOR}
    return ends | {each for each in among if min(ends) < each < max(ends)}


def inputs(
    frame: pd.DataFrame, features: Sequence[str], rows: np.ndarray | None = None
) -> pd.DataFrame:
    """The features as floats, with NaN for infinity and for a column that the frame lacks."""
    values = np.empty((len(features), len(frame if rows is None else rows)))
    for column, name in zip(values, features, strict=True):
        given = frame[name].to_numpy(float) if name in frame else np.full(len(frame), np.nan)
        column[:] = given if rows is None else given[rows]
        column[~(np.abs(column) < 1e30)] = np.nan  # beyond single precision, in which trees work
    return pd.DataFrame(values.T, columns=list(features), copy=False)


def prepared(estimator: Any, X: pd.DataFrame, medians: np.ndarray | None) -> pd.DataFrame:
    """With medians in place of missing values, unless the estimator takes those itself."""
    if medians is None or not hasattr(estimator, "__sklearn_tags__"):
        return X
    from sklearn.utils import get_tags

    if get_tags(estimator).input_tags.allow_nan:
        return X
    # A column that was never reported is a constant to the estimator, then and later.
    values = np.where(np.isnan(medians), 0.0, np.where(X.isna(), medians, X))
    return pd.DataFrame(values, columns=X.columns, copy=False)


def _checked(chances: Any) -> np.ndarray:
    chances = np.asarray(chances, float)
    if not ((chances >= 0) & (chances <= 1)).all():
        raise ModelError("The model gave a PD that is not a number from 0 to 1.")
    return chances.clip(CERTAIN, 1 - CERTAIN)

"""One model for each way in which a report can lack whole groups of features."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


class Variants:
    """Fits a term estimator with and without each group, and gives a row the fit that suits it.

    ``optional`` maps a column to the group that is left out where that column is missing. Taking
    a failing bank's whole unknown history as typical would understate its PD several times over.
    """

    def __init__(self, base: Any, optional: Mapping[str, Sequence[str]]) -> None:
        self.base, self.optional = base, optional

    def get_params(self) -> dict[str, Any]:
        return {"base": self.base.get_params(), "optional": self.optional}

    def fit_term(self, X: pd.DataFrame, failed_in: ArrayLike, observed: ArrayLike) -> Self:
        from sklearn.base import clone  # scoring does without

        self.fits_ = []
        for lacks in product((False, True), repeat=len(self.optional)):
            groups = (g for g, lacked in zip(self.optional.values(), lacks, strict=True) if lacked)
            kept = X.drop(columns=[name for group in groups for name in group], errors="ignore")
            self.fits_.append(clone(self.base).fit_term(kept, failed_in, observed))
        return self

    def predict_term(self, X: pd.DataFrame, horizons: Sequence[int]) -> np.ndarray:
        pds = np.empty((len(X), len(horizons)))
        for fit, rows, part in self._parts(X):
            pds[rows] = fit.predict_term(part, horizons)
        return pds

    def contributions(self, X: pd.DataFrame) -> pd.DataFrame:
        terms = np.empty(X.shape)
        for fit, rows, part in self._parts(X):
            terms[rows] = fit.contributions(part).reindex(columns=X.columns, fill_value=0.0)
        return pd.DataFrame(terms, X.index, X.columns)

    def _parts(self, X: pd.DataFrame) -> Iterator[tuple[Any, np.ndarray, pd.DataFrame]]:
        variant = np.zeros(len(X), np.int64)
        for marker in self.optional:
            variant = 2 * variant + X[marker].isna().to_numpy()
        for index in np.unique(variant):
            fit, rows = self.fits_[index], variant == index
            yield fit, rows, X.loc[rows, list(fit.feature_names_in_)]

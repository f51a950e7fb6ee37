"""The base of the models whose coefficients are given."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import Tags

from ews.errors import ModelError
from ews.models.checks import LabelledClassifier


class FixedClassifier(LabelledClassifier):
    """It scores without a fit, and its classes are then 0 and 1."""

    classes_ = np.array([0, 1])

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit, tags.classifier_tags.multi_class = False, False
        return tags

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Learn only the labels, so that predictions come in them. The model scores without it.

        Parameters
        ----------
        X : DataFrame
            Ignored.
        y : array-like, optional
            Outcomes with two labels. Without them the labels are 0 and 1.
        sample_weight : array-like, optional
            Ignored.

        Returns
        -------
        self
            The model.

        Examples
        --------
        >>> import pandas as pd
        >>> from ews.models import ZScoreBound
        >>> banks = pd.DataFrame({"z_expc": [0.5, 30]})
        >>> ZScoreBound().fit(banks, ["failed", "survived"]).predict(banks).tolist()
        ['failed', 'survived']
        """
        labels = np.ravel([] if y is None else y)
        classes, counts = np.unique(labels[pd.notna(labels)], return_counts=True)
        self.classes_, self._failure_column = FixedClassifier.classes_, 1
        if len(classes) == 2:
            self.classes_ = classes
            self._find_failure(counts)
        elif len(classes) > 2 and classes.dtype.kind in "OU":
            raise ModelError(
                f"The target has {len(classes)} classes: give 1 for a failure and 0 for a survivor."
            )
        return self

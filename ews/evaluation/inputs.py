"""The checks that every measure makes of its arguments."""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ews.errors import EwsError, EwsWarning
from ews.evaluation.labels import means_failure


class EvaluationError(EwsError, ValueError):
    """Outcomes, scores or options that a measure cannot be computed from.

    It is an `EwsError` and a ``ValueError``.

    Examples
    --------
    >>> from ews.evaluation import auroc
    >>> auroc([0, 1], [0.1, 0.2, 0.3])
    Traceback (most recent call last):
    ews.evaluation.inputs.EvaluationError: There are 3 scores for 2 rows.
    """


def as_numbers(values: ArrayLike, what: str, rows: int | None = None) -> np.ndarray:
    """One float a row, none of them missing."""
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise EvaluationError(f"The {what} must be numbers, with none missing.") from None
    if numbers.ndim != 1:
        raise EvaluationError(
            f"The {what} must be one value a row, not of shape {numbers.shape}. "
            "Of predict_proba, take the column [:, 1]."
        )
    if rows is not None and len(numbers) != rows:
        raise EvaluationError(f"There are {len(numbers):,} {what} for {rows:,} rows.")
    if missing := int(np.isnan(numbers).sum()):
        raise EvaluationError(
            f"{missing:,} of the {what} are missing. Leave those rows out, or fill them in."
        )
    return numbers


def as_outcomes(failed: ArrayLike) -> np.ndarray:
    if isinstance(failed, np.ndarray) and failed.dtype == bool and failed.ndim == 1:
        return failed
    numbers = as_numbers(_from_words(failed) if _is_text(failed) else failed, "outcomes")
    if ((numbers != 0) & (numbers != 1)).any():
        raise EvaluationError("Outcomes must be 1 or True for a failure, else 0 or False.")
    return numbers == 1


def scored(failed: ArrayLike, score: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    outcomes = as_outcomes(failed)
    scores = as_numbers(score, "scores", len(outcomes))
    if _is_text(failed) and outcomes.any() and not outcomes.all():
        # "failed" sorts before "survived", so predict_proba's column 1 is then survival.
        ranks = pd.Series(scores).rank().to_numpy()
        if ranks[outcomes].mean() < ranks[~outcomes].mean():
            warnings.warn(
                "The failures score lower than the survivors. With text labels, column 1 of "
                "predict_proba may be the chance of survival: take predict_pd.",
                EwsWarning,
                stacklevel=3,
            )
    return outcomes, scores


def _is_text(values: ArrayLike) -> bool:
    array = np.asarray(values)
    return array.ndim == 1 and array.dtype.kind in "OU" and any(isinstance(v, str) for v in array)


def _from_words(labels: ArrayLike) -> np.ndarray:
    """1 for a word that means failure, 0 for one that means survival, and NaN for no label."""
    codes, words = pd.factorize(np.asarray(labels, dtype=object))
    meanings = [means_failure(word) for word in words]
    if len(words) == 2 and meanings.count(None) == 1:
        meanings = [not any(meanings) if each is None else each for each in meanings]
    if None in meanings:
        unknown = words[meanings.index(None)]
        raise EvaluationError(
            f"Outcomes must be numbers or words such as 'failed' and 'survived'. Does {unknown!r} "
            "mean failure? Give True for each failure, as in: labels == 'your word for it'."
        )
    return np.array([*meanings, np.nan], dtype=float)[codes]


def predicted(failed: ArrayLike, probability: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    outcomes, values = scored(failed, probability)
    if ((values < 0) | (values > 1)).any():
        raise EvaluationError(
            f"Probabilities must lie between 0 and 1, and these run from {values.min():g} to "
            f"{values.max():g}. Only the ranking measures take other scores."
        )
    return outcomes, values


def entity_codes(entities: ArrayLike, rows: int | None = None) -> np.ndarray:
    """0, 1, ... for the entities in sorted order, so that the order of the rows is immaterial."""
    codes = pd.factorize(pd.Series(entities), sort=True)[0]
    if rows is not None and len(codes) != rows:
        raise EvaluationError(f"There are {len(codes):,} entities for {rows:,} rows.")
    if (codes < 0).any():
        raise EvaluationError("Every row needs an entity, and some have none.")
    return codes


def check_share(value: float, name: str) -> None:
    if not 0 < value <= 1:
        raise EvaluationError(f"{name} must be above 0 and at most 1, not {value}.")


def divide(top: float, bottom: float) -> float:
    """NaN where there is nothing to divide by: such a measure is undefined, not zero."""
    return float(top / bottom) if bottom else np.nan

"""The checks that every measure makes of its arguments."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ews.errors import EwsError


class EvaluationError(EwsError, ValueError):
    """Outcomes, scores or options that a measure cannot be computed from."""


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
    numbers = as_numbers(failed, "outcomes")
    if ((numbers != 0) & (numbers != 1)).any():
        raise EvaluationError("Outcomes must be 1 or True for a failure, else 0 or False.")
    return numbers == 1


def scored(failed: ArrayLike, score: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    outcomes = as_outcomes(failed)
    return outcomes, as_numbers(score, "scores", len(outcomes))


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

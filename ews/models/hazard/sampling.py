"""Turn reports into a weighted sample of (report, quarter ahead) rows."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ews.models.hazard.smooth import Scale
from ews.models.logit import fit_logit

_PILOT_SURVIVORS = 20_000
_MOST_SURVIVORS = 150_000
_LEAST_CHANCE = 0.02  # relative to a uniform draw, so that no weight is huge


@dataclass(frozen=True)
class Exposures:
    """Each row is one report in one quarter ahead that it was seen to enter alive."""

    report: np.ndarray
    quarter: np.ndarray
    failed: np.ndarray
    weight: np.ndarray


def draw_exposures(
    X: np.ndarray,
    failed_in: np.ndarray,
    survived: np.ndarray,
    survivors_per_failure: float,
    rng: np.random.Generator,
) -> Exposures:
    """Keep every failure, and draw quarters survived: more of them where a report looks risky.

    Nearly all the information on survival is in the few reports that resemble failures. Weights
    undo the tilt, so the hazards keep their true level.
    """
    failures = np.flatnonzero(failed_in)
    fewest = np.clip(survived.sum() / 20, 5_000, 30_000)  # few failures need more than their share
    wanted = np.clip(survivors_per_failure * len(failures), fewest, _MOST_SURVIVORS)
    chance = np.ones(len(X))
    if survived.sum() > wanted:
        chance = _chances(_pilot_risk(X, failed_in > 0, rng) ** 0.75, survived, wanted)
    # A comb of evenly spaced teeth, dropped at random on each report's quarters.
    offset = rng.random(len(X))
    count = (offset + survived * chance).astype(np.int64)
    report = np.repeat(np.arange(len(X)), count)
    tooth = np.arange(len(report)) - np.repeat(np.cumsum(count) - count, count) + 1
    quarter = np.ceil((tooth - offset[report]) / chance[report]).clip(1, survived[report])
    return Exposures(
        np.concatenate([report, failures]),
        np.concatenate([quarter.astype(np.int64), failed_in[failures]]),
        np.concatenate([np.zeros(len(report)), np.ones(len(failures))]),
        np.concatenate([1 / chance[report], np.ones(len(failures))]),
    )


def _pilot_risk(X: np.ndarray, failed: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each report's chance of failure by a rough logit."""
    share = min(1.0, _PILOT_SURVIVORS / len(X))
    drawn = rng.random(len(X)) < share
    scale, rows = Scale.of(X[drawn], X[drawn | failed]), np.flatnonzero(drawn | failed)
    design = np.column_stack([np.ones(len(rows)), scale.apply(X[rows])])
    ridge = np.diag([0.0, *np.ones(X.shape[1])])
    weight = np.where(failed[rows], 1.0, 1 / share)
    coef = fit_logit(design, failed[rows].astype(float), weight, penalty=ridge).coef
    return expit(coef[0] + scale.apply(X) @ coef[1:]) + 1e-12


def _chances(risk: np.ndarray, survived: np.ndarray, wanted: float) -> np.ndarray:
    """Chances in proportion to risk, but at most 1, that draw about the wanted number of rows."""
    least = _LEAST_CHANCE * wanted / survived.sum()
    factor = wanted / (risk @ survived)
    for _ in range(8):
        factor *= wanted / (np.clip(factor * risk, least, 1) @ survived)
    return np.clip(factor * risk, least, 1)

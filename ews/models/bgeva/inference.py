"""Tests and bands from the Bayesian posterior N(δ, (-J + S)⁻¹), as in the paper's section 4.2."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr, ndtri

from ews.models.bgeva.fitting import Fit
from ews.models.bgeva.terms import blocks


@dataclass(frozen=True, repr=False)
class BGEVASummary:
    """The paper's Table 1. ``print`` it, show it in a notebook, or take its two frames.

    ``parametric`` has the intercept and the terms that are straight lines, in the columns' own
    units. ``smooth`` has the curves. ``left_out`` gives the reason for each other column.
    """

    heading: str
    parametric: pd.DataFrame
    smooth: pd.DataFrame
    left_out: dict[str, str]

    def __repr__(self) -> str:
        tables = [
            f"{title}\n{table.to_string(float_format='{:.4g}'.format, index_names=False)}"
            for title, table in self._tables()
        ]
        return "\n\n".join([self.heading, *tables, *self._notes()])

    def _repr_html_(self) -> str:
        tables = [
            f"<h4>{title}</h4>{table.to_html(float_format='{:.4g}'.format, index_names=False)}"
            for title, table in self._tables()
        ]
        notes = [f"<p>{escape(note)}</p>" for note in self._notes()]
        return "".join([f"<p>{escape(self.heading)}</p>", *tables, *notes])

    def _tables(self) -> list[tuple[str, pd.DataFrame]]:
        both = (("Straight lines", self.parametric), ("Smooth terms", self.smooth))
        return [(title, table) for title, table in both if len(table)]

    def _notes(self) -> list[str]:
        reasons = "; ".join(f"{name} ({why})" for name, why in self.left_out.items())
        return [f"Left out: {reasons}."] if reasons else []


def rounded_rank(edf: float) -> int:
    """The rank of a smooth's test: its edf, rounded up from .05 (Wood, 2013)."""
    return max(math.floor(edf) + (edf >= math.floor(edf) + 0.05), 1)


def term_tests(fit: Fit) -> pd.DataFrame:
    """For each term, the test of f = 0 by T = fᵀV⁻f, with a pseudo-inverse of the rounded rank.

    The basis is orthonormal over the rows, so the n by n covariance of f has the eigenvalues of
    its coefficients' covariance, and need not be formed.
    """
    rows = []
    for block, edf in zip(blocks(fit.terms), fit.edf, strict=True):
        rank = rounded_rank(edf)
        variance, vectors = np.linalg.eigh(fit.covariance[block, block])
        along = vectors[:, -rank:].T @ fit.coefficients[block]
        statistic = float(along**2 @ (1 / variance[-rank:]))
        rows.append((edf, rank, statistic, chdtrc(rank, statistic)))
    return pd.DataFrame(rows, columns=["edf", "rank", "chi_square", "p_value"])


def straight_lines(fit: Fit, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The intercept and the chosen terms' slopes in raw units, and their standard errors."""
    picked = [pair for pair in zip(fit.terms, blocks(fit.terms), chosen, strict=True) if pair[2]]
    change = np.zeros((1 + len(picked), len(fit.coefficients)))
    change[0, 0] = 1
    scales = np.array([1.0, *(term.scale for term, _, _ in picked)])
    for row, (term, block, _) in enumerate(picked, start=1):
        change[row, block.start] = 1
        change[0, block.start] = -term.mean / term.scale
    errors = np.sqrt(((change @ fit.covariance) * change).sum(axis=1))
    return change @ fit.coefficients / scales, errors / scales


def summarise(
    fit: Fit, names: Sequence[str], heading: str, left_out: dict[str, str]
) -> BGEVASummary:
    tests = term_tests(fit)
    tests.index = pd.Index([names[term.column] for term in fit.terms], name="term")
    straight = (tests["rank"] == 1).to_numpy(bool)
    estimate, error = straight_lines(fit, straight)
    z = estimate / error
    parametric = pd.DataFrame(
        {"estimate": estimate, "std_error": error, "z": z, "p_value": 2 * ndtr(-np.abs(z))},
        index=pd.Index(["Intercept", *tests.index[straight]], name="term"),
    )
    return BGEVASummary(heading, parametric, tests[~straight], left_out)


def band(fit: Fit, index: int, x: np.ndarray, level: float) -> pd.DataFrame:
    """One term's centred effect on η at ``x``, with its pointwise credible band."""
    block = blocks(fit.terms)[index]
    basis = fit.terms[index].basis(x)
    effect = basis @ fit.coefficients[block]
    error = np.sqrt(((basis @ fit.covariance[block, block]) * basis).sum(axis=1).clip(min=0))
    reach = ndtri((1 + level) / 2) * error
    return pd.DataFrame(
        {
            "x": x,
            "effect": effect,
            "std_error": error,
            "lower": effect - reach,
            "upper": effect + reach,
        }
    )

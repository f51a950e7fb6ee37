"""The choice of smoothness by UBRE (the paper's equation 6), with Newton's method in ρ = ln λ.

With H = BᵀWB and b = BᵀWz, the working model's coefficients are δ = (H + S)⁻¹b, and n·UBRE is
δᵀHδ - 2bᵀδ + 2γ·edf plus a constant. So no step here touches the rows. As S is diagonal, all the
derivatives are sums over blocks of M = √S (H + S)⁻¹ √S, where edf = p - tr M.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ews.models.bgeva.terms import Term, blocks

_NEWTON_STEPS = 4  # the working model changes after each call, so more would be wasted
_LONGEST_STEP = 3.0


@dataclass(frozen=True)
class Penalty:
    """The diagonal of S, as a function of one ρ for each term. A straight line ignores its own."""

    roughness: np.ndarray
    membership: np.ndarray  # coefficients by terms: 1 where the term's λ acts on the coefficient

    @classmethod
    def of(cls, terms: Sequence[Term]) -> "Penalty":
        roughness = np.concatenate([[0.0], *(term.roughness for term in terms)])
        membership = np.zeros((len(roughness), len(terms)))
        for index, block in enumerate(blocks(terms)):
            membership[block, index] = roughness[block] > 0
        return cls(roughness, membership)

    def diagonal(self, rho: np.ndarray) -> np.ndarray:
        return self.roughness * (self.membership @ np.exp(rho))


def inverse(matrix: np.ndarray) -> np.ndarray:
    """Of a positive definite matrix. Cholesky's method is not hurt by a huge diagonal entry."""
    root, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError("not positive definite")
    half = lapack.dpotri(root, lower=True, overwrite_c=True)[0]
    return half + half.T - np.diag(half.diagonal())


class Ubre:
    """The criterion at one ρ. ``gamma`` above 1 charges more for each degree of freedom."""

    def __init__(
        self, H: np.ndarray, b: np.ndarray, penalty: Penalty, rho: np.ndarray, gamma: float
    ) -> None:
        self.rho, self.gamma, self.membership = rho, gamma, penalty.membership
        self.S = penalty.diagonal(rho)
        self.inverse = inverse(H + np.diag(self.S))
        self.delta = self.inverse @ b
        shrunk = self.inverse.diagonal() * self.S
        self.edf = (1 - shrunk) @ self.membership  # of each term's curved part
        misfit = -self.delta @ (b + self.S * self.delta)
        self.value = float(misfit + 2 * gamma * (len(b) - shrunk.sum()))

    def derivatives(self) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and the Hessian in ρ."""
        root, member = np.sqrt(self.S), self.membership
        M = self.inverse * root * root[:, None]
        M2 = M.T @ M
        u = root * self.delta
        v = M @ u
        U = member * u[:, None]
        MU = M @ U
        cross = (member * v[:, None]).T @ MU
        gradient = (2 * u * v - 2 * self.gamma * (M.diagonal() - M2.diagonal())) @ member
        of_misfit = 2 * (U.T @ MU - MU.T @ MU - cross - cross.T)
        of_edf = 4 * self.gamma * member.T @ (M * (M - M2)) @ member
        return gradient, np.diag(gradient) + of_misfit + of_edf


def improve_smoothness(
    H: np.ndarray,
    b: np.ndarray,
    penalty: Penalty,
    rho: np.ndarray,
    bounds: tuple[np.ndarray, np.ndarray],
    gamma: float,
) -> tuple[np.ndarray, np.ndarray]:
    """A ρ within the bounds with a lower UBRE, and how far that moves each term's edf."""
    start = best = Ubre(H, b, penalty, rho, gamma)
    for _ in range(_NEWTON_STEPS):
        gradient, hessian = best.derivatives()
        pinned = np.where(gradient > 0, best.rho <= bounds[0], best.rho >= bounds[1])
        free = ~pinned & (np.abs(gradient) > 2e-3)
        if not free.any():
            break
        # UBRE is not convex in ρ: turn negative curvature round, as Wood (2004) does.
        size, vectors = np.linalg.eigh(hessian[np.ix_(free, free)])
        along = vectors.T @ gradient[free] / np.maximum(np.abs(size), 1e-9)
        step = np.zeros_like(rho)
        step[free] = -vectors @ along.clip(-_LONGEST_STEP, _LONGEST_STEP)
        for share in (1, 0.3, 0.1, 0.01):
            trial = Ubre(H, b, penalty, (best.rho + share * step).clip(*bounds), gamma)
            if trial.value < best.value:
                break
        gain = best.value - trial.value
        if gain > 0:
            best = trial
        if gain < 0.05:
            break
    return best.rho, np.abs(best.edf - start.edf)

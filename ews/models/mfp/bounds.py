"""Proven lower bounds on the deviances of many logits, from a small merged copy of the rows.

Take any log-odds e, with chances p, and let a model move them by d. Its half deviance is that of
e, less Σ w·y·d, plus Σ w·f(p, d), where f(p, d) = ln(1 - p + p·exp(d)).

1. f is concave in p and 0 at p = 0, so f(p, d) ≥ (p / P)·f(P, d) for any P ≥ p.
2. f is convex in d, so by Jensen's inequality a group of rows, with P their largest chance, adds
   at least W·f(P, D), where W = Σ w·p / P and D is the mean of d weighted by w·p.

That is a logit with one row a group, never above the real one whatever the coefficients.

3. At any of its points, with chances q, let a Newton step move the log-odds by s. If every
   q + q(1 - q)s is in [0, 1], those chances satisfy the score equations, so by duality the minimum
   is within their Kullback-Leibler divergence from q. That is at most Σ W·q(1 - q)s².

So the bounds hold for any e and any grouping. Good choices of them only make the bounds tighter.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ews.models.logit import deviance

_MAX_STEPS = 15
_BATCH = 2_000_000  # numbers in one stack of designs
_WEAKEST_PIVOT = 1e-8  # a Newton step from a worse-conditioned system proves nothing


@dataclass(frozen=True)
class Merged:
    """The merged logit. Columns are rows of ``means`` here, and groups run along them."""

    means: np.ndarray
    failure_sums: np.ndarray  # Σ w·y·x for each column, over the real rows
    weight: np.ndarray
    start: np.ndarray  # the log-odds of P
    offset: np.ndarray
    constant: float


def slices(x: np.ndarray) -> np.ndarray:
    """Number the rows by slices of x, each narrow both in rank and in ln x."""
    sample = np.sort(x[:: max(1, len(x) // 2000)])
    by_rank = sample[np.linspace(0, len(sample) - 1, 14).astype(int)]
    return np.searchsorted(np.union1d(by_rank, np.geomspace(x.min(), x.max(), 20)), x)


def merge(
    columns: list[np.ndarray],
    y: np.ndarray,
    weight: np.ndarray,
    eta: np.ndarray,
    slice_of: np.ndarray,
) -> Merged:
    """Merge rows that are alike in ``slice_of`` and in ``eta``. The most telling stay single."""
    eta = eta.clip(-30, 30)
    chance = expit(eta)
    mass = weight * chance
    level = (np.maximum(eta, -9) + 9).astype(np.intp)
    key = level * (slice_of.max() + 1) + slice_of
    singles = min(len(y) - 1, max(400, len(y) // 64))
    telling = np.argpartition(mass * (chance - 1), singles)[:singles]
    key[telling] = key.max() + 1 + np.arange(singles)
    group = (np.cumsum(np.bincount(key) > 0) - 1)[key]

    total = np.bincount(group, mass)
    share = mass / total[group]
    top = np.full(len(total), -np.inf)
    np.maximum.at(top, group, eta)
    merged_weight = total / expit(top)
    failures = weight * y
    return Merged(
        means=np.array([np.bincount(group, share * column) for column in columns]),
        failure_sums=np.array([failures @ column for column in columns]),
        weight=merged_weight,
        start=top,
        offset=top - np.bincount(group, share * eta),
        constant=deviance(eta, y, weight)
        + 2 * (failures @ eta - merged_weight @ np.logaddexp(0, top)),
    )


def lower_bounds(merged: Merged, designs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each design, a row of column numbers: a bound, or -inf, and coefficients to start at."""
    pieces = 1 + designs.size * len(merged.weight) // _BATCH
    found = [_solve(merged, piece) for piece in np.array_split(designs, min(pieces, len(designs)))]
    bounds, coefs = zip(*found, strict=True)
    return np.concatenate(bounds), np.concatenate(coefs)


def _solve(merged: Merged, designs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    bounds = np.full(len(designs), -np.inf)
    coefs = _first_step(merged, designs)
    todo = np.arange(len(designs))
    stack, sums = merged.means[designs], merged.failure_sums[designs]
    lowest = np.inf
    for _ in range(_MAX_STEPS):
        coef = coefs[todo]
        eta = (coef[:, None] @ stack)[:, 0] + merged.offset
        small = np.exp(-np.abs(eta))
        softplus = np.log1p(small) + np.maximum(eta, 0)
        value = merged.constant + 2 * (softplus @ merged.weight - (sums * coef).sum(axis=1))
        chance = np.exp(eta - softplus)
        variance = merged.weight * small / (1 + small) ** 2
        slope = sums - (stack @ (merged.weight * chance)[:, :, None])[:, :, 0]
        step, sound = _newton((stack * variance[:, None]) @ stack.transpose(0, 2, 1), slope)
        change = (step[:, None] @ stack)[:, 0]
        rise = chance * change
        proven = sound & (rise.max(axis=1) < 1) & ((change - rise).min(axis=1) > -1)
        gap = 2 * (slope * step).sum(axis=1)
        bounds[todo[proven]] = (value - gap)[proven]
        coefs[todo] += step / np.maximum(1, change.max(axis=1) / 3)[:, None]
        # A clear loser needs no tight bound.
        lowest = min(lowest, value.min())
        done = ~sound | (proven & (gap < 0.02 + 0.3 * (value - lowest)))
        if done.all():
            break
        if done.any():
            todo, stack, sums = todo[~done], stack[~done], sums[~done]
    return bounds, coefs


def _first_step(merged: Merged, designs: np.ndarray) -> np.ndarray:
    """Reweighted least squares from the given log-odds, where all designs share one Hessian."""
    chance = expit(merged.start)
    variance = merged.weight * chance * (1 - chance)
    hessian = (merged.means * variance) @ merged.means.T
    target = variance * (merged.start - merged.offset) - merged.weight * chance
    pull = merged.means @ target + merged.failure_sums
    return _newton(hessian[designs[:, :, None], designs[:, None, :]], pull[designs])[0]


def _newton(hessians: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The steps, and whether each system was conditioned well enough to trust its step."""
    scale = np.sqrt(np.einsum("cii->ci", hessians)) + 1e-100
    scaled = hessians / scale[:, :, None] / scale[:, None, :] + 1e-13 * np.eye(scale.shape[1])
    try:
        pivots = np.einsum("cii->ci", np.linalg.cholesky(scaled)) ** 2
    except np.linalg.LinAlgError:
        return np.zeros_like(slopes), np.zeros(len(slopes), dtype=bool)
    sound = pivots.min(axis=1) > _WEAKEST_PIVOT
    steps = np.linalg.solve(scaled, (slopes / scale)[:, :, None])[:, :, 0] / scale
    sound &= np.abs(steps).max(axis=1) < 1e12
    return np.where(sound[:, None], steps, 0.0), sound

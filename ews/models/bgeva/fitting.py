"""Penalised maximum likelihood by trust region, in turns with the choice of smoothness."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_solve, lapack, solve_triangular

from ews.models.bgeva.likelihood import MANY_ROWS, Information, State
from ews.models.bgeva.links import Link
from ews.models.bgeva.terms import Design, Term, blocks
from ews.models.bgeva.ubre import Penalty, improve_smoothness, inverse

_NEAR = 1.0  # the gain still to come below which the working model is good enough for UBRE
_EDF_TOLERANCE = 0.01
_MOST_TURNS = 40
_THINNING, _MOST_FIRST_STEPS = 8, 10  # the first steps see every failure and one survivor in 8

# Precisions of normal priors. The faint ones only keep a curve finite where it has no evidence.
_FAINT_ON_LINE, _FAINT_ON_CURVE = 1e-9, 1e-3
_FIRM_ON_LINE, _FIRM_ON_CURVE = 1 / 10**2, 1.0  # the first is on the effect across the span
_GIANT = 200.0  # an effect on η across a column's span, or its standard error
_GIANT_CURVE = 50.0  # a curve's height, which is a factor of 1e21 or more in the PD


@dataclass(frozen=True)
class Fit:
    """A fitted model. ``restrained`` marks the terms that needed a prior to stay finite."""

    link: Link
    terms: list[Term]
    coefficients: np.ndarray
    rho: np.ndarray
    covariance: np.ndarray
    edf: np.ndarray
    deviance: float
    restrained: np.ndarray
    iterations: int
    converged: bool

    def start_without(self, index: int) -> "Start":
        kept = np.delete(self.coefficients, blocks(self.terms)[index])
        return Start(kept, np.delete(self.rho, index))


@dataclass(frozen=True)
class Start:
    coefficients: np.ndarray
    rho: np.ndarray


@dataclass(frozen=True)
class Fitter:
    link: Link
    gamma: float
    max_iter: int
    tolerance: float = 1e-10  # the gain in log-likelihood that is not worth another step

    def fit(self, design: Design, start: Start | None = None) -> Fit:
        """Fit, and fit again with a prior on any term that runs off to infinity."""
        restrained = np.zeros(len(design.terms), dtype=bool)
        fit = self._fit(design, start, restrained)
        while (runaway := _runaway_terms(design, fit) & ~restrained).any():
            restrained = restrained | runaway
            fit = self._fit(design, None, restrained)
        return fit

    def _fit(self, design: Design, start: Start | None, restrained: np.ndarray) -> Fit:
        penalty, prior = Penalty.of(design.terms), _prior(design.terms, restrained)
        tuner = _Tuner(design, penalty, self.gamma, start.rho if start else None)
        first = (
            start.coefficients
            if start
            else self._start(design, prior + penalty.diagonal(tuner.rho))
        )
        state = State(design, self.link, first)
        information, radius, converged = Information(design), 1.0, False
        for iteration in range(1, self.max_iter + 1):  # noqa: B007
            score, (convex, exact) = state.score, information.at(state)
            S = prior + penalty.diagonal(tuner.rho)
            model = _Quadratic(score - S * state.delta, exact, convex, S)
            if not tuner.settled and model.best_gain < _NEAR:
                tuner.turn(convex + np.diag(prior), convex @ state.delta + score)
                S = prior + penalty.diagonal(tuner.rho)
                model = _Quadratic(score - S * state.delta, exact, convex, S)
            if tuner.settled and model.best_gain < self.tolerance:
                state, converged = _trust_region_step(state, model, S, radius)[0], True
                break
            moved, radius = _trust_region_step(state, model, S, radius)
            if moved is state and tuner.settled:
                converged = model.best_gain < 1e-3  # what is left is lost in rounding
                break
            state = moved
        if information.drift:  # the covariance and the edf are from every row's own weight
            information.drift = 0.0
            convex, exact = information.at(state)
            model = _Quadratic(state.score - S * state.delta, exact, convex, S)
        covariance = inverse(model.hessian)
        edf = 1 - covariance.diagonal() * S
        return Fit(
            link=self.link,
            terms=design.terms,
            coefficients=state.delta,
            rho=tuner.rho,
            covariance=covariance,
            edf=np.array([edf[block].sum() for block in blocks(design.terms)]),
            deviance=2 * state.loss,
            restrained=restrained,
            iterations=iteration,
            converged=converged,
        )

    def _start(self, design: Design, S: np.ndarray) -> np.ndarray:
        """The null model. With many rows, the first steps from it are taken on a part of them."""
        delta = np.zeros(design.matrix.shape[1])
        delta[0] = self.link.predictor(float(np.average(design.failed, weights=design.weight)))
        if len(design.weight) < MANY_ROWS or design.failed.mean() > 1 / _THINNING:
            return delta
        part = design.rows(design.failed | (np.cumsum(~design.failed) % _THINNING == 0))
        part = replace(part, weight=part.weight * np.where(part.failed, 1, _THINNING))
        state, information, radius = State(part, self.link, delta), Information(part), 1.0
        for _ in range(min(self.max_iter, _MOST_FIRST_STEPS)):
            convex, exact = information.at(state)
            model = _Quadratic(state.score - S * state.delta, exact, convex, S)
            if model.best_gain < _NEAR:
                break
            state, radius = _trust_region_step(state, model, S, radius)
        return state.delta


class _Quadratic:
    """The second-order model of the penalised log-likelihood around a point."""

    def __init__(
        self, score: np.ndarray, exact: np.ndarray, convex: np.ndarray, S: np.ndarray
    ) -> None:
        self.score = score
        # The likelihood is concave for -1 ≤ τ ≤ 0. Elsewhere the exact Hessian may not serve.
        for information, jitter in ((exact, 0), (convex, 0), (convex, 1e-10 * convex.max())):
            self.hessian = information + np.diag(S + jitter)
            self.root, failed = lapack.dpotrf(self.hessian, lower=True)
            if not failed:
                break
        self.newton = cho_solve((self.root, True), score, check_finite=False)
        self.best_gain = float(score @ self.newton / 2)

    def gain(self, step: np.ndarray) -> float:
        return float(step @ (self.score - self.hessian @ step / 2))

    def step_within(self, radius: float) -> np.ndarray:
        """The best step no longer than about the radius (Nocedal and Wright, algorithm 4.3)."""
        step, root, shift = self.newton, self.root, 0.0
        for _ in range(20):
            length = float(np.linalg.norm(step))
            if length <= 1.1 * radius:
                return step
            q = solve_triangular(root, step, lower=True, check_finite=False)
            shift += length**2 / (q @ q) * (length - radius) / radius
            root = lapack.dpotrf(self.hessian + shift * np.eye(len(step)), lower=True)[0]
            step = cho_solve((root, True), self.score, check_finite=False)
        return step * radius / np.linalg.norm(step)


def _trust_region_step(
    state: State, model: _Quadratic, S: np.ndarray, radius: float
) -> tuple[State, float]:
    """A better point, or the same if there is none, and the next radius.

    The bases are orthonormal, so a step's length is about the typical change in η that it makes.
    """
    for _ in range(25):
        step = model.step_within(radius)
        promised, length = model.gain(step), float(np.linalg.norm(step))
        if promised < 1e-13 * state.loss:
            # Too small a gain to see in the likelihood's last digits, where the model is exact.
            whole = step is model.newton
            return (State(state.design, state.link, state.delta + step) if whole else state), 1.0
        trial = State(state.design, state.link, state.delta + step)
        achieved = (state.loss - trial.loss - (S * step) @ (state.delta + step / 2)) / promised
        if achieved < 0.25:
            radius = length / 3
        elif achieved > 0.75:
            radius = max(radius, 2.5 * length)
        if achieved > 1e-4:
            return trial, radius
    return state, 1.0


class _Tuner:
    """Takes ρ to the point where UBRE and the fit agree.

    The plain alternation can cycle, so a term's stride is halved each time that its ρ turns back.
    """

    def __init__(
        self, design: Design, penalty: Penalty, gamma: float, rho: np.ndarray | None
    ) -> None:
        self.penalty, self.gamma = penalty, gamma
        # The information in a column of the design is about the count of the rarer outcome.
        rarer = min(design.weight @ design.failed, design.weight @ ~design.failed)
        roughest = np.array([max(term.roughness[-1], 1) for term in design.terms])
        middle = np.array([max(term.roughness[:4][-1], 1) for term in design.terms])
        self.bounds = np.log(1e-3 * rarer / roughest), np.full(len(roughest), np.log(1e6 * rarer))
        self.rho = np.log(rarer / middle) if rho is None else rho.clip(*self.bounds)
        self.stride, self.last = np.full(len(roughest), 4.0), np.zeros(len(roughest))
        self.turns, self.settled = 0, not penalty.roughness.any()

    def turn(self, H: np.ndarray, b: np.ndarray) -> None:
        low = np.maximum(self.bounds[0], self.rho - self.stride)
        high = np.minimum(self.bounds[1], self.rho + self.stride)
        rho, moved = improve_smoothness(H, b, self.penalty, self.rho, (low, high), self.gamma)
        change = rho - self.rho
        self.stride[change * self.last < 0] /= 2
        self.rho, self.last = rho, np.where(change == 0, self.last, change)
        self.turns += 1
        self.settled = moved.max() < _EDF_TOLERANCE or self.turns == _MOST_TURNS


def _prior(terms: list[Term], restrained: np.ndarray) -> np.ndarray:
    precisions = [np.zeros(1)]
    for term, firm in zip(terms, restrained, strict=True):
        precision = np.full(len(term.roughness), _FIRM_ON_CURVE if firm else _FAINT_ON_CURVE)
        precision[0] = _FIRM_ON_LINE * (term.span / term.scale) ** 2 if firm else _FAINT_ON_LINE
        precisions.append(precision)
    return np.concatenate(precisions)


def _runaway_terms(design: Design, fit: Fit) -> np.ndarray:
    """The terms that the data do not pin down: all, if the fit parts the classes perfectly."""
    eta = design.matrix @ fit.coefficients
    if eta[design.failed].min() > eta[~design.failed].max():
        return np.ones(len(fit.terms), dtype=bool)
    lines = [block.start for block in blocks(fit.terms)]
    size = np.maximum(np.abs(fit.coefficients), np.sqrt(fit.covariance.diagonal()))[lines]
    giant = size * np.array([term.span / term.scale for term in fit.terms]) > _GIANT
    for index, (term, block) in enumerate(zip(fit.terms, blocks(fit.terms), strict=True)):
        if len(term.roughness) > 1:
            giant[index] |= np.ptp(term.values @ fit.coefficients[block]) > _GIANT_CURVE
    return giant

"""The links from the additive predictor η to a PD, and the likelihood's derivatives in η."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

# Where 1 + τη falls below this, ln(-ln PD) goes on along its tangent. The likelihood then has no
# wall or corner, and no row is dropped. PD moves by at most EDGE^(1/|τ|): 1e-8 at τ = -0.25.
EDGE = 0.01
_LOG_ODDS_RANGE = (-700.0, 36.0)  # beyond these a double rounds the PD to 0 or 1


class Derivatives(NamedTuple):
    """For each row: minus the log-likelihood, and its first two derivatives in η."""

    loss: np.ndarray
    slope: np.ndarray
    curvature: np.ndarray


@dataclass(frozen=True)
class LogitLink:
    """PD = 1 / (1 + exp(-η))."""

    def predictor(self, pd: float) -> float:
        return float(logit(pd))

    def log_odds(self, eta: np.ndarray) -> np.ndarray:
        return eta.clip(*_LOG_ODDS_RANGE)

    def derivatives(self, eta: np.ndarray, failed: np.ndarray) -> Derivatives:
        wrong_way = np.where(failed, -eta, eta)
        miss = expit(wrong_way)
        loss = np.maximum(wrong_way, 0) + np.log1p(np.exp(-np.abs(eta)))
        return Derivatives(loss, np.where(failed, -miss, miss), miss * (1 - miss))


@dataclass(frozen=True)
class GEVLink:
    """PD = exp(-t) with t = (1 + τη)^(-1/τ), which at τ = 0 is the log-log link's exp(-η)."""

    tau: float

    def predictor(self, pd: float) -> float:
        log_t = np.log(-np.log(pd))
        return float(np.expm1(-self.tau * log_t) / self.tau if self.tau else -log_t)

    def log_odds(self, eta: np.ndarray) -> np.ndarray:
        t = np.exp(self._log_t(eta)[0].clip(-50, 50))
        return (-t - np.log(-np.expm1(-t))).clip(*_LOG_ODDS_RANGE)

    def derivatives(self, eta: np.ndarray, failed: np.ndarray) -> Derivatives:
        """By the chain rule through s = ln t. A failure loses t, a survivor -ln(1 - exp(-t))."""
        s, ds, d2s = self._log_t(eta)
        t = np.exp(s.clip(-50, 50))
        capped = np.minimum(t, 300)
        odds = 1 / np.expm1(capped)
        q = capped * odds
        loss, first, second = np.log1p(odds) + np.maximum(-50 - s, 0), -q, q * (capped + q - 1)
        few = np.flatnonzero(failed)
        loss[few] = first[few] = second[few] = t[few]
        return Derivatives(loss, first * ds, second * ds * ds + first * d2s)

    def _log_t(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """ln t and its first two derivatives in η."""
        if abs(self.tau) < 1e-12:
            return -eta, np.full_like(eta, -1), np.zeros_like(eta)
        shift = self.tau * eta
        inside = np.maximum(shift, EDGE - 1)
        ds = -1 / (1 + inside)
        s = (ds * (shift - inside) - np.log1p(inside)) / self.tau
        return s, ds, np.where(shift < inside, 0, self.tau * ds * ds)


Link = LogitLink | GEVLink

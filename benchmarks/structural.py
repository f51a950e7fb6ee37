"""A million firm-dates through `solve_assets`, against scipy's fsolve row by row.

The peer is given its best chance: plain floats, `math.erfc` and the usual starting point.
"""

import math
import sys

import numpy as np
from harness import measure, verdict
from scipy.optimize import fsolve

from ews.models.merton import solve_assets
from ews.models.structural import structural_pds

ROWS, PEER_ROWS = 1_000_000, 5_000


def normal(x: float) -> float:
    return 0.5 * math.erfc(-x / math.sqrt(2))


def solve_one(equity: float, volatility: float, debt: float, rate: float) -> np.ndarray:
    def mismatch(guess: np.ndarray) -> list[float]:
        value, sigma = map(abs, guess.tolist())
        d1 = (math.log(value / debt) + rate + sigma**2 / 2) / sigma
        priced = value * normal(d1) - debt * math.exp(-rate) * normal(d1 - sigma)
        return [priced / equity - 1, value * normal(d1) * sigma / (equity * volatility) - 1]

    start = [equity + debt, volatility * equity / (equity + debt)]
    return np.abs(fsolve(mismatch, start, full_output=True)[0])


def main() -> bool:
    random = np.random.default_rng(0)
    equity = random.lognormal(12, 2, ROWS)
    debt = equity * random.lognormal(-1, 1.5, ROWS)
    volatility = random.lognormal(math.log(0.5), 0.5, ROWS)
    rate = random.uniform(-0.01, 0.06, ROWS)
    inputs = (equity, volatility, debt, rate)
    sample = list(zip(*(each[:PEER_ROWS].tolist() for each in inputs), strict=True))

    ours = measure(f"solve_assets, {ROWS:,} rows", lambda: solve_assets(*inputs), 3)
    peer = measure(f"fsolve, {PEER_ROWS:,} rows", lambda: [solve_one(*row) for row in sample], 3)
    measure(
        "structural_pds, both models",
        lambda: structural_pds(
            equity=equity,
            equity_volatility=volatility,
            debt=debt,
            rate=rate,
            drift=0.05,
            coupon=0.06 * debt,
        ),
    )
    gaps = np.abs(ours.result.value[:PEER_ROWS] / np.array(peer.result)[:, 0] - 1)
    speed = (peer.cpu / PEER_ROWS) / (ours.cpu / ROWS)
    return all(
        [
            verdict("times faster per row", speed, at_least=100),
            verdict("rows not converged", (~ours.result.converged).sum(), at_most=0),
            verdict("share of rows within 1e-6 of fsolve", (gaps < 1e-6).mean(), at_least=0.995),
        ]
    )


if __name__ == "__main__":
    sys.exit(not main())

"""Fractional polynomials: x^p for p in `POWERS`, where 0 means ln x and a repeat adds a ln x."""

from itertools import combinations_with_replacement

import numpy as np

Powers = tuple[float, ...]

POWERS: Powers = (-2, -1, -0.5, 0, 0.5, 1, 2, 3)
DROPPED: Powers = ()
LINEAR: Powers = (1,)
FP1: list[Powers] = [(power,) for power in POWERS]
FP2: list[Powers] = list(combinations_with_replacement(POWERS, 2))


def terms(x: np.ndarray, powers: Powers) -> list[np.ndarray]:
    """The columns of a fractional polynomial. Unless it is linear, x must be positive."""
    columns = [np.log(x) if power == 0 else x**power for power in powers]
    if _repeats(powers):
        columns[1] = columns[0] * np.log(x)
    return columns


def slopes(x: np.ndarray, powers: Powers) -> list[np.ndarray]:
    """The derivatives of `terms` with respect to x."""
    columns = [1 / x if power == 0 else power * x ** (power - 1) for power in powers]
    if _repeats(powers):
        columns[1] = columns[0] * np.log(x) + terms(x, powers[:1])[0] / x
    return columns


def term_names(name: str, powers: Powers) -> list[str]:
    """``x^-2`` and ``x^-2·ln(x)``, say."""
    special = {0.0: f"ln({name})", 1.0: name}
    names = [special.get(power, f"{name}^{power:g}") for power in powers]
    if _repeats(powers):
        names[1] = f"ln({name})^2" if powers[0] == 0 else f"{names[0]}·ln({name})"
    return names


def describe(powers: Powers) -> str:
    return ", ".join(term_names("x", powers)) or "dropped"


def basis(x: np.ndarray) -> np.ndarray:
    """Every term that a candidate can use, a row each: the powers, then each of them times ln x."""
    rows = np.empty((2, len(POWERS), len(x)))
    log, root, reciprocal, square = np.log(x), np.sqrt(x), 1 / x, x * x
    plain = [reciprocal * reciprocal, reciprocal, 1 / root, log, root, x, square, square * x]
    for place, values in enumerate(plain):
        rows[0, place] = values
    np.multiply(rows[0], log, out=rows[1])
    return rows.reshape(-1, len(x))


def basis_rows(powers: Powers) -> list[int]:
    """Where a candidate's terms are in `basis`."""
    rows = [POWERS.index(power) for power in powers]
    if _repeats(powers):
        rows[1] += len(POWERS)
    return rows


def _repeats(powers: Powers) -> bool:
    return len(powers) == 2 and powers[0] == powers[1]

"""The nine Z-scores of Bouvatier, Lepetit, Rehault and Strobel (2018).

Z = (capital / assets + mean ROA) / sd(ROA), and for regulatory capital
Z = (mean total capital ratio - threshold) / sd(total capital ratio).
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from ews.indicators.catalogue import Indicator
from ews.indicators.history import History, ratio, take
from ews.settings.zscores import ZScoreSettings

_LABELS = {
    "z_r3": "Z-score (short window)",
    "z_r3c": "Z-score (short window, current capital)",
    "z_r5": "Z-score (long window)",
    "z_r5c": "Z-score (long window, current capital)",
    "z_rcap_r3": "Regulatory Z-score (short window)",
    "z_rcap_r5": "Regulatory Z-score (long window)",
    "z_exp": "Z-score (weighted)",
    "z_expc": "Z-score (weighted, current capital)",
    "z_rcap_exp": "Regulatory Z-score (weighted)",
}
Z_SCORES = tuple(_LABELS)
INDICATORS = [
    Indicator(name, label, f"The {label.replace('Regul', 'regul')} is {{}}", "number", -1)
    for name, label in _LABELS.items()
] + [Indicator("insolvency_bound", "Insolvency bound", "The insolvency bound is {}", "percent", 1)]

# A deviation this small, relative to the mean, is rounding and not variation.
_NO_VARIATION = 1e-11
_CAUSES = (
    "",
    "an input is not reported",
    "too few observations",
    "a gap in the history",
    "no variation",
)


@dataclass(frozen=True)
class ZInputs:
    roa: np.ndarray
    capital: np.ndarray
    regulatory: np.ndarray


@dataclass(frozen=True)
class ZPast:
    """All that later Z-scores need of the filings up to a quarter, beyond the rolling windows.

    ``rows`` has each entity's first filing and those of the last year: entity, quarter, and for
    each of the `ZInputs` its ``_mean`` and ``_variance``, exponentially weighted.
    """

    quarter: int
    rows: pd.DataFrame

    def moments(self, history: History) -> dict[str, "Start"]:
        """By input, for the rows of a frame."""
        entity, last = self._codes(history), history.quarter <= self.quarter
        keys = pd.Index(entity * 4 + self.rows["quarter"].to_numpy() % 4)
        usable = np.flatnonzero((entity >= 0) & (self.rows["quarter"] > self.quarter - 4))
        found = keys[usable].get_indexer(history.entity * 4 + history.quarter % 4)
        places = np.where(last & (history.quarter > self.quarter - 4), found, -1)
        places = np.append(usable, -1)[places]
        return {
            name: (last, *(take(self.rows[f"{name}_{each}"], places) for each in _MOMENTS))
            for name in ZInputs.__annotations__
        }

    def first_quarters(self, history: History, first: np.ndarray) -> None:
        """Lower each entity's ``first`` quarter in a frame to that of its first filing of all."""
        entity = self._codes(history)
        np.minimum.at(first, entity[entity >= 0], self.rows["quarter"].to_numpy()[entity >= 0])

    def _codes(self, history: History) -> np.ndarray:
        return history.ids.get_indexer(self.rows["entity"])


# The rows whose moments are given and not to be worked out, with the mean and the variance.
Start = tuple[np.ndarray, ...]
_MOMENTS = ("mean", "variance")


def z_inputs(frame: pd.DataFrame, settings: ZScoreSettings) -> ZInputs:
    """ROA over period-end assets, equity over assets, and the total capital ratio."""
    assets = frame["total_assets"].to_numpy(float)
    income = frame["net_income_ttm"] if settings.step == "year" else 4 * frame["net_income_q"]
    regulatory = frame.get("total_capital_ratio", np.full(len(frame), np.nan))
    return ZInputs(
        ratio(income.to_numpy(float), assets),
        ratio(frame["equity"].to_numpy(float), assets),
        np.asarray(regulatory, float),
    )


def step_of(settings: ZScoreSettings) -> int:
    return 4 if settings.step == "year" else 1


class Chain:
    """Each row's earlier observations, one step apart. A gap breaks the chain."""

    def __init__(self, history: History, step: int) -> None:
        self.earlier = history.rows(step)
        # In this order the rows of a quarter lie together, so each step of a recursion is a slice.
        self._order = np.argsort(history.quarter.astype(np.int16), kind="stable")
        self._place = np.empty(len(self._order) + 1, np.int64)
        self._place[self._order], self._place[-1] = np.arange(len(self._order)), -1
        self._earlier_place = self._place[self.earlier[self._order]]
        starts = np.flatnonzero(np.diff(history.quarter[self._order], prepend=-1, append=-1))
        self._quarters = [slice(a, b) for a, b in pairwise(starts)]

    def rolling(self, values: np.ndarray, *windows: int) -> list[tuple[np.ndarray, np.ndarray]]:
        """Mean and sample standard deviation over each window of observations."""
        # Sums of distances from the newest value lose no digits when the values are close.
        total, squares, past = np.zeros(len(values)), np.zeros(len(values)), values
        moments = {}
        for count in range(2, max(windows) + 1):
            past = take(past, self.earlier)
            distance = past - values
            total += distance
            squares += distance * distance
            if count in windows:
                shift = total / count
                variance = np.maximum(squares - total * shift, 0) / (count - 1)
                moments[count] = values + shift, np.sqrt(variance)
        return [moments[window] for window in windows]

    def exponential(
        self, values: np.ndarray, alpha: float, start: Start | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """EWMA and EWVAR, started afresh after a gap or a missing value."""
        ordered = values[self._order]
        mean, variance = np.full((2, len(values) + 1), np.nan)
        given = np.zeros(len(values), bool)
        if start:
            given, mean[:-1], variance[:-1] = (each[self._order] for each in start)
        for rows in self._quarters:
            if given[rows.start]:
                continue
            now, before = ordered[rows], self._earlier_place[rows]
            last = mean[before]
            starts, distance = np.isnan(last), now - last
            mean[rows] = np.where(starts, now, last + alpha * distance)
            moved = (1 - alpha) * (variance[before] + alpha * distance * distance)
            variance[rows] = np.where(starts, 0 * now, moved)
        return mean[self._place[:-1]], variance[self._place[:-1]]


def z_score(cushion: np.ndarray, mean: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    varies = deviation > _NO_VARIATION * np.abs(mean)
    return (cushion + mean) / np.where(varies, deviation, np.nan)


def z_scores(
    inputs: ZInputs, history: History, settings: ZScoreSettings, past: ZPast | None = None
) -> dict[str, np.ndarray]:
    """With a ``past``, the weighted scores are those of the quarters after it alone."""
    chain = Chain(history, step_of(settings))
    windows = settings.short_window, settings.long_window
    alphas, starts = _alphas(settings), past.moments(history) if past else {}

    def moments(name: str) -> list[tuple[np.ndarray, np.ndarray]]:
        if np.isnan(values := getattr(inputs, name)).all():
            return [(values, values)] * 3
        mean, variance = chain.exponential(values, alphas[name], starts.get(name))
        return [*chain.rolling(values, *windows), (mean, np.sqrt(variance))]

    threshold = np.asarray(-settings.regulatory_threshold)
    scores = {}
    for name, roa, (mean_capital, _), regulatory in zip(
        ("r3", "r5", "exp"),
        moments("roa"),
        moments("capital"),
        moments("regulatory"),
        strict=True,
    ):
        scores[f"z_{name}"] = z_score(mean_capital, *roa)
        scores[f"z_{name}c"] = z_score(inputs.capital, *roa)
        scores[f"z_rcap_{name}"] = z_score(threshold, *regulatory)
    return {name: scores[name] for name in Z_SCORES}


def z_past(inputs: ZInputs, history: History, settings: ZScoreSettings, quarter: int) -> ZPast:
    """From all the filings up to the quarter."""
    chain = Chain(history, step_of(settings))
    kept = (history.previous < 0) | (history.quarter > quarter - 4)
    columns = {"entity": history.frame["entity"].array[kept], "quarter": history.quarter[kept]}
    for name, alpha in _alphas(settings).items():
        found = chain.exponential(getattr(inputs, name), alpha)
        columns |= {f"{name}_{n}": each[kept] for n, each in zip(_MOMENTS, found, strict=True)}
    return ZPast(quarter, pd.DataFrame(columns))


def _alphas(settings: ZScoreSettings) -> dict[str, float]:
    alpha = settings.alpha_roa
    return {"roa": alpha, "capital": alpha, "regulatory": settings.alpha_capital}


def rolling_quarters(settings: ZScoreSettings) -> int:
    """How far back the longer window reaches."""
    return step_of(settings) * (max(settings.short_window, settings.long_window) - 1)


def insolvency_bound(z: np.ndarray) -> np.ndarray:
    """The one-sided Chebyshev bound 1 / (1 + Z²), which is 1 once Z is not positive."""
    return 1 / (1 + np.maximum(z, 0) ** 2)


def missing_z_reasons(
    inputs: ZInputs,
    history: History,
    scores: dict[str, np.ndarray],
    settings: ZScoreSettings,
    past: ZPast | None = None,
) -> pd.Categorical:
    """For each row, which Z-scores it lacks and why: ``z_r5, z_r5c: too few observations``."""
    windows = settings.short_window, settings.long_window
    step, count = step_of(settings), len(history.quarter)
    earlier = history.rows(step)
    first = np.full(history.entity.max(initial=0) + 1, np.iinfo(np.int64).max)
    np.minimum.at(first, history.entity, history.quarter)
    if past:
        past.first_quarters(history, first)
    age = history.quarter - first[history.entity]
    reported = history.frame[["net_income", "equity"]].notna().all(axis=1).to_numpy()
    reported = reported & ~np.isnan(inputs.capital)

    def unbroken(known: np.ndarray) -> np.ndarray:
        run = known.astype(np.int16)
        for _ in range(max(windows) - 1):
            run = np.where(known, np.append(run, np.int16(0))[earlier] + 1, np.int16(0))
        return run

    runs = unbroken(reported & ~np.isnan(inputs.roa)), unbroken(~np.isnan(inputs.regulatory))
    code = np.zeros(count, np.int32)
    for name in Z_SCORES:
        regulatory = "rcap" in name
        needed = 2 if "exp" in name else windows["5" in name]
        # A trailing year of income needs up to four quarters before the window's first one.
        young = age < step * (needed - 1) + (4 if step == 4 and not regulatory else 0)
        absent = np.isnan(inputs.regulatory) if regulatory else ~reported
        cause = np.select(
            [~np.isnan(scores[name]), absent, runs[regulatory] >= needed, young], [0, 1, 4, 2], 3
        )
        code = code * len(_CAUSES) + cause
    rows, patterns = pd.factorize(code)

    def describe(pattern: int) -> str:
        digits = np.unravel_index(pattern, (len(_CAUSES),) * len(Z_SCORES))
        lacking: dict[str, list[str]] = {}
        for name, digit in zip(Z_SCORES, digits, strict=True):
            if digit:
                lacking.setdefault(_CAUSES[digit], []).append(name)
        return "; ".join(f"{', '.join(names)}: {cause}" for cause, names in lacking.items())

    return pd.Categorical.from_codes(rows, pd.Index([describe(p) for p in patterns], dtype="str"))

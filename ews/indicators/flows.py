"""Quarterly and trailing-year flows, from flows reported over any number of months."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ews.indicators.history import History, first_known, ratio, take


class Flows:
    """How each filing's flows relate to those of the filing before it.

    A filing *continues* the one before when it covers the same months and those since: a
    year-to-date count. Its new part is then the difference, and spans the quarters in between.
    """

    def __init__(self, frame: pd.DataFrame, history: History) -> None:
        self._previous = history.previous
        self._covered = frame["flow_months"].to_numpy(float) / 3
        gap = history.quarter - take(history.quarter, self._previous)
        self._continues = self._covered == take(self._covered, self._previous) + gap
        self._span = np.where(self._continues, gap, self._covered)
        self.restarted, self._unclear = self._find_restarts(frame)
        self._continues &= ~self.restarted
        self._year, self._year_is_whole = self._pieces_of_the_year(gap)
        recent_restart = self.restarted.copy()
        for rows in self._year:
            recent_restart |= take(self.restarted, rows) == 1
        self._reported_year = (self._covered == 4) & ~(recent_restart & self._year_is_whole)

    def columns(self, frame: pd.DataFrame, flows: Iterable[str]) -> dict[str, np.ndarray]:
        """``<flow>_q`` and ``<flow>_ttm``. Over a longer span, ``_q`` is the quarterly mean."""
        result = {}
        only_whole_years = bool(self._reported_year.all() and not self._continues.any())
        for name in flows:
            reported = frame[name].to_numpy(float)
            if np.isnan(reported).all():
                result[f"{name}_q"] = result[f"{name}_ttm"] = reported
                continue
            if only_whole_years:
                result[f"{name}_q"], result[f"{name}_ttm"] = reported / 4, reported
                continue
            new = np.where(self._continues, reported - take(reported, self._previous), reported)
            new[self._unclear] = np.nan
            padded = np.append(new, 0.0)  # row -1: the year needs no further piece
            summed = np.where(self._year_is_whole, new + sum(padded[r] for r in self._year), np.nan)
            result[f"{name}_q"] = new / self._span
            result[f"{name}_ttm"] = np.where(self._reported_year, reported, summed)
        return result

    def _find_restarts(self, frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Where an acquisition restarted the year's count, and where it fell for another reason.

        Interest income only accumulates. A restart shows as a count that has all but stopped
        growing, and is about the size of the new quarters alone.
        """
        if "interest_income" not in frame:
            nowhere = np.zeros(len(frame), bool)
            return nowhere, nowhere
        income = frame["interest_income"].to_numpy(float)
        assets = frame["total_assets"].to_numpy(float)
        before = take(income, self._previous)
        usual = ratio(before, take(self._covered, self._previous)) * self._span
        growth = first_known(ratio(assets, take(assets, self._previous)), np.ones(len(frame)))
        stalled = self._continues & (income - before < 0.25 * usual * np.minimum(growth, 1))
        restarted = stalled & (income < 1.6 * usual * np.maximum(growth, 1))
        return restarted, stalled & ~restarted & (income < before)

    def _pieces_of_the_year(self, gap: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
        """The earlier rows whose new parts fill the trailing year, and whether they do exactly."""
        rows, covered, pieces = np.arange(len(gap)), self._span, []
        for _ in range(3):
            adjoins = (rows >= 0) & (covered < 4) & (gap[rows] == self._span[rows])
            rows = np.where(adjoins, self._previous[rows], -1)
            covered = covered + np.where(rows >= 0, self._span[rows], 0)
            pieces.append(rows)
        return pieces, covered == 4


def yearly(frame: pd.DataFrame, flow: str) -> np.ndarray:
    """The trailing year's flow, or the reported one annualised where history is too short."""
    annualised = ratio(12 * frame[flow].to_numpy(float), frame["flow_months"].to_numpy(float))
    return first_known(frame[f"{flow}_ttm"].to_numpy(float), annualised)

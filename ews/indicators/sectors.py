"""A bank's sector, after the FDIC's asset concentration hierarchy, from its loan mix."""

import numpy as np
import pandas as pd

from ews.indicators.history import ratio

__all__ = ["SECTORS", "distance_from_sector", "find_sectors"]

# In the order in which they are tested. Filings do not show the FDIC's international banks.
SECTORS = (
    "agricultural",
    "credit_card",
    "commercial",
    "mortgage",
    "consumer",
    "small_specialised",
    "small_other",
    "large_other",
)
_BILLION = 1e6
_FEWEST_IN_SECTOR = 5


def find_sectors(frame: pd.DataFrame) -> np.ndarray:
    """Positions in `SECTORS`. A test that needs a missing item is not passed."""

    def share(*items: str) -> np.ndarray:
        return ratio(frame[list(items)].to_numpy(float).sum(axis=1), assets)

    assets = frame["total_assets"].to_numpy(float)
    small, loans = assets < _BILLION, share("loans")
    commercial = share(
        "commercial_loans", "construction_loans", "multifamily_loans", "nonresidential_loans"
    )
    household = share("residential_loans", "consumer_loans")
    tests = [
        # Farm loans are not an item. At a small bank they are most of what the items leave over.
        small & (ratio(loans - commercial - household, loans) > 0.25),
        share("credit_card_loans") > 0.5,
        commercial > 0.25,
        share("residential_loans") > 0.5,
        household > 0.5,
        small & (loans < 0.4),
        small,
    ]
    return np.select(tests, range(len(tests)), len(tests))


def distance_from_sector(values: np.ndarray, quarter: np.ndarray, sector: np.ndarray) -> np.ndarray:
    """Each value less its sector's mean in that quarter, or all banks' if the sector is tiny.

    The mean is of values capped at the quarter's 1st and 99th percentiles.
    """
    series = pd.Series(values)
    everyone = series.groupby(quarter)
    capped = series.clip(everyone.transform("quantile", 0.01), everyone.transform("quantile", 0.99))
    peers = capped.groupby(quarter * len(SECTORS) + sector)
    enough = peers.transform("count") >= _FEWEST_IN_SECTOR
    mean = peers.transform("mean").where(enough, capped.groupby(quarter).transform("mean"))
    return (series - mean).to_numpy(float)

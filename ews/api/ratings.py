"""Agency-like ratings for any model's PDs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ews.errors import EwsError


def rate_banks(
    banks: pd.DataFrame,
    sovereigns: Mapping[str, str] | None = None,
    *,
    uplift: int = 0,
    high_risk: float = 0.25,
) -> pd.DataFrame:
    """Turn one-year PDs into agency-like ratings, held down by each country's own rating.

    The scale is that of ``jobs/first_scale.toml``: see docs/studies/forests.md.

    Parameters
    ----------
    banks : DataFrame
        With ``pd`` as a fraction and, if ``sovereigns`` is given, ``country``.
    sovereigns : dict of str to str, optional
        Each country's rating, such as "Caa3" or "BB+". A bank of any other country keeps its own
        rating.
    uplift : int, default=0
        The most notches by which a bank may stand above its country.
    high_risk : float, default=0.25
        The PD above which a bank is marked as of high risk.

    Returns
    -------
    DataFrame
        ``banks`` with ``grade``, the ratings ``standalone``, ``sovereign`` and ``rating`` (after
        the cap), ``standalone_notch`` and ``notch`` (AAA is 1), and ``high_risk``. A row without a
        PD gets no rating.

    Examples
    --------
    >>> import pandas as pd
    >>> from ews import rate_banks
    >>> banks = pd.DataFrame({"pd": [0.001, 0.001], "country": ["DE", "GR"]})
    >>> rate_banks(banks, {"GR": "B"})[["country", "standalone", "rating"]]
      country standalone rating
    0      DE        BBB    BBB
    1      GR        BBB      B
    """
    # The study's modules bring in the chart library, which the rest of the API does without.
    from ews.sources.contents.entity_facts import agency_notch
    from ews.studies.forests.rating import check_high_risk, rate

    check_high_risk(high_risk)
    for column in ("pd", "country") if sovereigns else ("pd",):
        if column not in banks:
            raise EwsError(f"The banks need a column called {column}.")
    pds = pd.to_numeric(banks["pd"], errors="coerce").astype(float)
    if not (pds.between(0, 1) | banks["pd"].isna()).all():
        raise EwsError("Each pd must be a fraction from 0 to 1, or missing. Divide percent by 100.")
    if uplift not in range(22):
        raise EwsError(f"uplift is {uplift!r}. Give a whole number of notches, from 0 to 21.")
    notches = {}
    for country, rating in (sovereigns or {}).items():
        notches[str(country).strip().upper()] = notch = agency_notch(str(rating))
        if np.isnan(notch):
            raise EwsError(f"{country} is rated {rating!r}. Give AAA to D, or Aaa to C.")
    table = pd.DataFrame({"notch": notches, "uplift": uplift}) if notches else None
    return rate(banks.assign(pd=pds), table, high_risk=high_risk)

"""Compute what the score step stores of one year. Nothing here reads or writes the workspace."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ews.corrections import latest
from ews.models.recipe import Candidate
from ews.monitoring.floor import floored
from ews.monitoring.frames import DRIVERS, PDS
from ews.periods import quarter_end, to_period
from ews.pipeline.modelling.distress import DistressScores
from ews.pipeline.modelling.earlier_filings import rescore_earlier
from ews.pipeline.modelling.predict import Predictions
from ews.pipeline.steps.score_tables import drivers_table, pds_table, with_kinds

Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Year:
    """Some quarters of one year, and what the workspace holds that their scores rest on.

    ``earlier`` has the entity, quarter and model of the scored filings that rules look back on,
    or is None if none is to be scored again. ``opened`` has the banks' first filings.
    """

    quarters: list[int]
    findings: pd.DataFrame
    earlier: pd.DataFrame | None
    opened: pd.DataFrame | None
    floor: float
    lag_days: int
    revision: int


def compute_year(
    year: Year,
    rows: pd.DataFrame,
    panel: pd.DataFrame,
    ladder: Sequence[Candidate],
    score: Callable[[pd.DataFrame], Predictions],
    score_distress: Callable[[pd.DataFrame, np.ndarray], DistressScores],
) -> Tables:
    """The rows of each table, from the year's panel ``rows``. ``panel`` has the earlier filings."""
    predictions = score(rows)
    distress = score_distress(rows, predictions.scores["pd_4q"].to_numpy(float))
    pds = pds_table(rows, predictions, year.findings).join(distress.scores)
    pds = with_kinds(floored(pds, year.floor), rows, year.opened)
    tables = {
        "pds": PDS.checked(pds),
        "drivers": DRIVERS.checked(drivers_table(rows, predictions.drivers)),
        "distress_drivers": DRIVERS.checked(drivers_table(rows, distress.drivers)),
        "findings": year.findings,
        "periods": _periods(year, predictions),
    }
    if year.earlier is not None:
        tables["rescored"] = rescore_earlier(
            panel, pds, year.earlier, predictions.models, ladder, year.floor
        )
    return tables


def _periods(year: Year, predictions: Predictions) -> pd.DataFrame:
    periods = [to_period(quarter) for quarter in year.quarters]
    faults = [predictions.faults.get(period) for period in periods]
    lag = pd.Timedelta(days=year.lag_days)
    return pd.DataFrame(
        {
            "quarter": year.quarters,
            "revision": year.revision,
            "pd_floor": year.floor,
            "as_of": [quarter_end(quarter) + lag for quarter in year.quarters],
            "notes": [list(predictions.notes.get(period, ())) for period in periods],
            "correction": [predictions.corrected.get(period, latest()) for period in periods],
            "fault": pd.array([each and each.kind for each in faults], dtype="str"),
            "fault_note": pd.array([each and each.sentence for each in faults], dtype="str"),
        }
    )

"""Migration as a heat map."""

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from ews.indicators.catalogue import format_value
from ews.monitoring.migration import EXIT, UNSCORED

# Red for worse, green for better and grey for neither. The figure is always there too.
_TINTS = {1: (196, 70, 50), -1: (42, 138, 98), 0: (110, 128, 150)}
_DEEPEST_TINT = 0.55


@dataclass(frozen=True)
class HeatCell:
    to_grade: str
    count: int
    text: str
    detail: str
    colour: str


@dataclass(frozen=True)
class HeatMap:
    """``rows`` holds, for each starting grade, that grade, its size in words, and its cells."""

    columns: list[str]
    rows: list[tuple[str, str, list[HeatCell]]]
    by_assets: bool


def heat_map(matrix: pd.DataFrame, by_assets: bool = False) -> HeatMap:
    """From the result of `ews.monitoring.migration.migration_matrix`."""
    totals = matrix.groupby("to_grade", sort=False)["count"].sum()
    columns = [state for state in totals.index if state != UNSCORED or totals[state]]
    prefix, rows = "asset_" * by_assets, []
    records = matrix[matrix["to_grade"].isin(columns)].to_dict("records")
    for origin, group in groupby(records, lambda cell: cell["from_grade"]):
        row, cells = list(group), []
        for cell in row:
            state, share = cell["to_grade"], cell[f"{prefix}share"]
            way = np.sign(columns.index(state) - columns.index(origin))
            way = 0 if state in (EXIT, UNSCORED) else way
            low, high = (format_value(cell[prefix + end], "percent") for end in ("low", "high"))
            detail = f"{cell['count']:,} from {origin} to {state}; 95% interval {low} to {high}"
            text = _share(share) if cell["count"] else ""
            cells.append(HeatCell(state, cell["count"], text, detail, _tint(way, share)))
        size = sum(cell["assets" if by_assets else "count"] for cell in row)
        rows.append((origin, format_value(size, "amount") if by_assets else f"{size:,}", cells))
    return HeatMap(columns, rows, by_assets)


def _share(share: float) -> str:
    if math.isnan(share):
        return "n/a"
    return "<0.1" if share < 0.0005 else f"{100 * share:.{int(share < 0.0995)}f}"


def _tint(way: int, share: float) -> str:
    depth = _DEEPEST_TINT * math.sqrt(share) if share > 0 else 0
    return "#" + "".join(f"{round(255 + depth * (part - 255)):02x}" for part in _TINTS[way])

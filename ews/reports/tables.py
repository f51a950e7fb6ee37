"""Turn a DataFrame into the headings and cells that a template shows."""

import datetime
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from ews.evaluation import LABELS
from ews.reports.rendering import is_missing, shown

Formats = str | Mapping[Any, str]

_HEADINGS = {
    **LABELS,
    "p_value": "p-value",
    "mean_pd": "Mean PD",
    "highest_pd": "Highest PD",
    "last_pd": "Last PD",
    "cutoff": "Cut-off",
    "roa": "ROA",
    "vix": "VIX",
    "alpha": "α",
    "total_capital_ratio": "Total capital ratio",
    "rorwa": "Return on RWA",
    "lgd": "Loss given default",
    "base_spread": "Base spread",
    "refused": "Share refused",
    "groups": "Groups",
}
_FORMATS: dict[Hashable, str] = {
    "p_value": "p",
    "brier": ".5f",
    "year": "d",
    **dict.fromkeys(("rows", "failures", "loans"), ",.0f"),
    **dict.fromkeys(("log_likelihood", "defaults", "revenue", "loss", "profit"), "z,.1f"),
    **dict.fromkeys(("market_share", "share_of_failures", "type_1", "type_2"), ".1%"),
    **dict.fromkeys(("default_rate", "average_spread", "roa", "rorwa"), "z.2%"),
    **dict.fromkeys(("failure_rate", "mean_pd", "highest_pd", "last_pd"), ".2%"),
}


@dataclass(frozen=True)
class Cell:
    text: str
    numeric: bool = False
    best: bool = False
    span: int = 1


@dataclass(frozen=True)
class Grid:
    """``groups`` is the upper row of headings, if any. The first ``stubs`` cells name a row."""

    groups: list[Cell]
    headings: list[Cell]
    rows: list[list[Cell]]
    stubs: int


def _has_stubs(frame: pd.DataFrame) -> bool:
    return any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)


def flat(frame: pd.DataFrame) -> pd.DataFrame:
    """The shape of a CSV: one row of distinct headings, and a telling index as columns."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    stubs = [(level.name or "row", level) for level in levels if _has_stubs(frame)]
    columns: dict[str, pd.Series] = {}
    for name, values in (*stubs, *frame.items()):
        text = " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)
        while text in columns:
            text += "_"
        column = pd.Series(np.asarray(values)).infer_objects()
        columns[text] = column.astype("str") if column.dtype == object else column
    return pd.DataFrame(columns)


def heading(name: Hashable) -> str:
    """``pr_auc`` gives PR-AUC, and ``market_share`` Market share. Written headings are kept."""
    text = "" if name is None else str(name)
    if text in _HEADINGS:
        return _HEADINGS[text]
    is_identifier = text.isascii() and text.islower() and not text.startswith("z_")
    return text.replace("_", " ").capitalize() if is_identifier else text


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number) and not isinstance(value, bool)


def _text(value: Any, spec: str | None) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if is_missing(value):
        return shown(None)
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    if not _is_number(value):
        return str(value)
    if spec and spec.endswith("d"):
        spec = f"{spec[:-1]}.0f"
    return shown(value, spec or ("," if isinstance(value, int | np.integer) else "z,.3f"))


def _spec(name: Hashable, values: pd.Series, formats: Formats) -> str | None:
    keys = [name, *reversed(name)] if isinstance(name, tuple) else [name]
    if isinstance(formats, str):
        return None if pd.api.types.is_integer_dtype(values) else formats
    return next((known[key] for known in (formats, _FORMATS) for key in keys if key in known), None)


def grid(frame: pd.DataFrame, formats: Formats, best: Mapping[Any, str]) -> Grid:
    """``formats`` and ``best`` are those of `ews.reports.study.Section.table`."""
    stubs = frame.index.nlevels if _has_stubs(frame) else 0
    headings, columns = [], []
    for level in range(stubs):
        labels = frame.index.get_level_values(level)
        specs = ["d" if isinstance(label, int | np.integer) else "g" for label in labels]
        texts = [
            _HEADINGS.get(x, x) if isinstance(x, str) else _text(x, spec)
            for x, spec in zip(labels, specs, strict=True)
        ]
        if level < stubs - 1:
            outer = list(
                zip(*(frame.index.get_level_values(i) for i in range(level + 1)), strict=True)
            )
            texts = ["" if i and outer[i] == outer[i - 1] else t for i, t in enumerate(texts)]
        headings.append(Cell(heading(labels.name)))
        columns.append([Cell(text) for text in texts])
    for name, values in frame.items():
        spec, short = _spec(name, values, formats), name[-1] if isinstance(name, tuple) else name
        numeric = any(_is_number(value) and not is_missing(value) for value in values)
        numeric = numeric or pd.api.types.is_float_dtype(values)
        wanted = best.get(name, best.get(short))
        top = values.agg(wanted) if wanted and len(values) > 1 else np.nan
        headings.append(Cell(heading(short), numeric))
        columns.append(
            [Cell(_text(v, spec), numeric, not is_missing(v) and bool(v == top)) for v in values]
        )
    groups = []
    if frame.columns.nlevels > 1:
        upper = [""] * stubs + [" ".join(map(heading, name[:-1])) for name in frame.columns]
        groups = [Cell(text, span=len(list(run))) for text, run in groupby(upper)]
    return Grid(groups, headings, [list(row) for row in zip(*columns, strict=True)], stubs)

"""A report's two charts: migration as a heat map, and upgrades against downgrades."""

import math
from itertools import groupby

import numpy as np
import pandas as pd

from ews.monitoring.migration import EXIT, FAILED, UNSCORED
from ews.reports.migration import HeatMap
from ews.reports.sketch import Sketch

_INK, _LABEL, _AXIS, _GRID = "#1c2530", "#3b4756", "#8794a4", "#e4e8ee"
_UP, _DOWN = "#8fc2a7", "#dd8f82"
_INCH, _TEXT = 72, 9
_LETTER = 0.64  # a digit's width, as a share of the type's size
_FEWEST_PLACES = 6  # so that a short history does not give huge bars


def heat_picture(heat: HeatMap, alt: str) -> Sketch:
    """The heat map as a picture, for mail programs that would mangle so wide a table."""
    rows = [f"{grade} ({size})" for grade, size, _ in heat.rows]
    names = {UNSCORED: "n/a", EXIT: "Exit", FAILED: "Failed"}
    columns = [names.get(each, each) for each in heat.columns]
    top, high = 18, 19
    left, bottom = 8 + _TEXT * _LETTER * max([10, *map(len, rows)]), top + high * len(rows)
    drawn = Sketch(alt, 6.4 * _INCH, bottom + 32)
    wide = (drawn.width - 4 - left) / max(len(columns), 1)
    size = min(8, wide / (3.5 * _LETTER))
    drawn.words.append(((2, 8), "From grade (number)", "start", _TEXT, _LABEL))
    for place, (name, (*_, cells)) in enumerate(zip(rows, heat.rows, strict=True)):
        y = top + place * high
        drawn.words.append(((left - 4, y + high / 2), name, "end", _TEXT, _LABEL))
        for column, cell in enumerate(cells):
            x = left + column * wide
            drawn.boxes.append(((x, y), (x + wide, y + high), cell.colour))
            if cell.text:
                drawn.words.append(((x + wide / 2, y + high / 2), cell.text, "middle", size, _INK))
    for column, name in enumerate(columns):
        fitting = min(_TEXT, wide / (0.55 * max(len(name), 3)))
        x = left + (column + 0.5) * wide
        drawn.words.append(((x, bottom + 9), name, "middle", fitting, _LABEL))
    drawn.lines.append(([(left, top), (left, bottom), (drawn.width - 4, bottom)], _AXIS, 0.8))
    middle = (left + drawn.width) / 2, bottom + 23
    drawn.words.append((middle, "To grade, % of the row", "middle", _TEXT, _LABEL))
    return drawn


def drift_picture(drift: pd.DataFrame, width: float = 10, height: float = 2.7) -> Sketch:
    """Upgrades above the axis and downgrades below it, as shares of the graded entities."""
    last = drift.iloc[-1]
    alt = (
        f"Upgrades and downgrades from {drift['period'].iloc[0]} to {last.period}, which had "
        f"{last.upgrades:,} upgrades and {last.downgrades:,} downgrades"
    )
    drawn = Sketch(alt, width * _INCH, height * _INCH)
    graded = drift["graded"].where(drift["graded"] > 0)
    up, down = ((drift[name] / graded).to_numpy(float) for name in ("upgrades", "downgrades"))
    low, high = -np.nanmax(down, initial=0), np.nanmax(up, initial=0)
    margin = 0.05 * (high - low) or 0.01
    low, high = low - margin, high + margin
    ticks = {tick: f"{round(100 * tick, 8):z,g}%" for tick in _round_ticks(low, high)}
    left = 8 + _TEXT * _LETTER * max(5, *map(len, ticks.values()))
    right, top, bottom = drawn.width - 20, 22, drawn.height - 20

    def y_of(share: float) -> float:
        return bottom - (share - low) / (high - low) * (bottom - top)

    for tick, label in ticks.items():
        y = y_of(tick)
        drawn.boxes.append(((left, y - 0.3), (right, y + 0.3), _GRID))
        drawn.words.append(((left - 4, y), label, "end", _TEXT, _LABEL))
    wide = (right - left) / max(len(drift), _FEWEST_PLACES)
    x = right - wide * (np.arange(len(drift))[::-1] + 0.5)
    drawn.lines.append(([(left, y_of(0)), (right, y_of(0))], _AXIS, 0.8))
    drawn.lines.append(([(left, top), (left, bottom), (right, bottom)], _AXIS, 0.8))
    for known, places in groupby(range(len(drift)), lambda place: not np.isnan(up[place])):
        net = []
        for i in places if known else ():
            start, end = x[i] - 0.35 * wide, x[i] + 0.35 * wide
            drawn.boxes.append(((start, y_of(up[i])), (end, y_of(0)), _UP))
            drawn.boxes.append(((start, y_of(0)), (end, y_of(-down[i])), _DOWN))
            net.append((x[i], y_of(up[i] - down[i])))
        drawn.dots.extend((point, _INK, 2) for point in net)
        drawn.lines.extend([(net, _INK, 1.6)] if len(net) > 1 else [])
    for i in range(len(drift))[:: -math.ceil(len(drift) / width)]:
        drawn.lines.append(([(x[i], bottom), (x[i], bottom + 3)], _AXIS, 0.8))
        drawn.words.append(((x[i], bottom + 11), drift["period"].iloc[i], "middle", _TEXT, _LABEL))
    _legend(drawn, left)
    return drawn


def _legend(drawn: Sketch, left: float) -> None:
    drawn.lines.append(([(left, 9), (left + 20, 9)], _INK, 1.6))
    drawn.dots.append(((left + 10, 9), _INK, 2))
    drawn.words.append(((left + 26, 9), "Net", "start", 8.5, _INK))
    for x, colour, words in (
        (left + 60, _UP, "Upgraded (above the line)"),
        (left + 215, _DOWN, "Downgraded (below)"),
    ):
        drawn.boxes.append(((x, 6), (x + 20, 12), colour))
        drawn.words.append(((x + 26, 9), words, "start", 8.5, _INK))


def _round_ticks(low: float, high: float) -> list[float]:
    """At most eight, each a multiple of 1, 2 or 5 times a power of ten."""
    least = (high - low) / 7
    unit = 10.0 ** math.floor(math.log10(least))
    step = next(unit * each for each in (1, 2, 5, 10) if unit * each >= least)
    return [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]

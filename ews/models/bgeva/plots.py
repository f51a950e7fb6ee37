"""The paper's Figure 2: each smooth with its band."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ews.errors import ModelError

_INK = "#1b5c9e"
_ACROSS = 3


class Panel(NamedTuple):
    band: pd.DataFrame
    edf: float
    rug: np.ndarray


def plot_smooths(panels: Mapping[str, Panel], axes: Any) -> Figure:
    if axes is None:
        across = min(_ACROSS, len(panels))
        down = math.ceil(len(panels) / across)
        axes = Figure(figsize=(3.1 * across, 2.4 * down), layout="constrained").subplots(
            down, across
        )
    places = np.ravel(axes)
    if len(places) < len(panels):
        raise ModelError(f"There are {len(panels)} terms to plot, and only {len(places)} axes.")
    for place, (name, panel) in zip(places, panels.items(), strict=False):
        _draw(place, name, *panel)
    for spare in places[len(panels) :]:
        spare.set_visible(False)
    return places[0].figure


def _draw(axes: Axes, name: str, band: pd.DataFrame, edf: float, rug: np.ndarray) -> None:
    axes.fill_between(band["x"], band["lower"], band["upper"], color=_INK, alpha=0.18, lw=0)
    axes.axhline(0, color="0.6", linewidth=0.6)
    axes.plot(band["x"], band["effect"], color=_INK, linewidth=1.5)
    axes.vlines(rug, 0, 0.04, transform=axes.get_xaxis_transform(), color="0.3", linewidth=0.4)
    # Where there is no evidence the band is huge, and would flatten the curve.
    low, high = band["effect"].min(), band["effect"].max()
    room = max(high - low, 4 * band["std_error"].median(), 1e-9)
    bottom = max(band["lower"].min(), low - room) - 0.1 * room
    axes.set_ylim(bottom, min(band["upper"].max(), high + room) + 0.05 * room)
    axes.set_xlabel(name, parse_math=False)
    axes.set_ylabel(f"Effect on η (edf {edf:.1f})")
    axes.locator_params(nbins=5)
    axes.spines[["top", "right"]].set_visible(False)

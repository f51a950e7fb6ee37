"""Charts in the house style, as inline SVG for pages and as PNG for mail."""

import contextlib
import io
import re
import threading
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from cycler import cycler
from markupsafe import Markup, escape
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogFormatter, NullFormatter
from numpy.typing import ArrayLike

from ews import evaluation

BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY, INK = COLOURS = (
    "#1b5c9e",
    "#d9822b",
    "#2a8a62",
    "#a32a1d",
    "#7b5aa6",
    "#56a9d8",
    "#8794a4",
    "#1c2530",
)
# Lines differ in dash as well as colour, for grey print and colour-blind readers.
_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5)), (0, (3, 1, 1, 1, 1, 1)), (0, (2, 2)), (0, (8, 3)))
_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS) + cycler(linestyle=_DASHES),
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.labelcolor": "#3b4756",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "font.size": 9,
    "grid.color": "#e4e8ee",
    "image.cmap": "Blues",
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "lines.linewidth": 1.6,
    "svg.fonttype": "none",
    "svg.hashsalt": "ews",
    "text.color": INK,
    "text.parse_math": False,
    "xtick.color": GREY,
    "xtick.labelcolor": "#3b4756",
    "ytick.color": GREY,
    "ytick.labelcolor": "#3b4756",
}
# Matplotlib's settings belong to the process, and pages are drawn in several threads.
_DRAWING = threading.RLock()
_WIDE_INCHES = 6
_CURVE_POINTS = 400


@contextlib.contextmanager
def _styled() -> Iterator[None]:
    with _DRAWING, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # The browser draws an SVG's text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


@dataclass(frozen=True)
class Chart:
    """A figure and ``alt``, the words for a reader who cannot see it. ``axes`` is a flat list."""

    figure: Figure
    axes: list[Axes]
    alt: str

    @property
    def ax(self) -> Axes:
        return self.axes[0]

    def svg(self) -> Markup:
        """An ``<svg>`` element to put in a page. The same chart always gives the same text."""
        empty = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        text = self._save(format="svg", metadata=empty).decode()
        text = re.sub(r'<g id="[^"]*"', "<g", text[text.index("<svg") + len("<svg") :])
        kind = "chart wide" if self.figure.get_figwidth() > _WIDE_INCHES else "chart"
        return Markup(f'<svg class="{kind}" role="img" aria-label="{escape(self.alt)}"{text}')

    def png(self, dpi: int = 144) -> bytes:
        return self._save(format="png", dpi=dpi, metadata={"Software": None})

    def _save(self, **options: Any) -> bytes:
        with _styled():
            for axis in (a for axes in self.figure.axes for a in (axes.xaxis, axes.yaxis)):
                _plain_log_labels(axis)
            buffer = io.BytesIO()
            self.figure.savefig(buffer, **options)
            # Laying out a second time would move things by a hair.
            self.figure.set_layout_engine("none")
            return buffer.getvalue()


@contextlib.contextmanager
def chart(
    alt: str, *, width: float = 8, height: float = 3.4, rows: int = 1, columns: int = 1, **grid: Any
) -> Iterator[Chart]:
    """Draw inside the block, on ``.ax`` or ``.axes``. Sizes are inches, and a page holds 10.7."""
    with _styled():
        figure = Figure(figsize=(width, height), layout="constrained")
        axes = figure.subplots(rows, columns, squeeze=False, **grid)
        yield Chart(figure, list(axes.flat), alt)


def _plain_log_labels(axis: Axis) -> None:
    """Matplotlib writes these as mathematics, which is off so that a name with $ stays a name."""
    if isinstance(axis.get_major_formatter(), LogFormatter):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    if isinstance(axis.get_minor_formatter(), LogFormatter):
        axis.set_minor_formatter(NullFormatter())


def as_percent(axis: Axis) -> None:
    """Label an axis of fractions in percent."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(100 * value, 8):z,g}%"))


def ranking_curves(failed: ArrayLike, scores: Mapping[str, ArrayLike]) -> Chart:
    """The ROC and precision-recall curves of some models on the same rows, side by side."""
    alt = f"ROC and precision-recall curves of {', '.join(scores)}"
    with chart(alt, width=10, height=3.9, columns=2) as drawn:
        roc, recall = drawn.axes
        for name, score in scores.items():
            points = evaluation.curve(failed, score)
            # Evenly spaced along the curve, so that a million rows do not make a large page.
            travelled = np.nan_to_num((points.fpr + points.tpr).to_numpy())
            kept = np.searchsorted(travelled, np.linspace(0, 2, _CURVE_POINTS))
            points = points.iloc[np.unique(kept.clip(max=len(points) - 1))]
            roc.plot(points.fpr, points.tpr, label=name)
            recall.plot(points.tpr, points.precision, drawstyle="steps-pre")
        roc.plot([0, 1], [0, 1], color=GREY, linestyle=":", linewidth=0.8)
        recall.axhline(float(np.mean(np.asarray(failed))), color=GREY, linestyle=":", linewidth=0.8)
        roc.set(title="ROC", xlabel="Survivors flagged", ylabel="Failures caught")
        recall.set(
            title="Precision and recall", xlabel="Failures caught", ylabel="Flagged rows that fail"
        )
        for axes in drawn.axes:
            axes.set(xlim=(-0.01, 1), ylim=(0, 1.02))
            as_percent(axes.xaxis)
            as_percent(axes.yaxis)
        roc.legend(loc="lower right")
    return drawn

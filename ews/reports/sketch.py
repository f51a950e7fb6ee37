"""A picture of boxes, lines and words, as SVG for a page or PNG for a mail.

A report needs no more, and Matplotlib would take longer over it than the scoring does.
"""

import functools
import io
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from markupsafe import Markup

if TYPE_CHECKING:
    from PIL.ImageFont import FreeTypeFont

Point = tuple[float, float]
Anchor = Literal["start", "middle", "end"]

_PIXELS_A_POINT = 2
_SMOOTHING = 2  # shapes are drawn this much larger, and then reduced
_PILLOW_ANCHORS = {"start": "lm", "middle": "mm", "end": "rm"}


@dataclass(frozen=True)
class Sketch:
    """Places are in points, from the top left. Lines cover boxes, and words cover both."""

    alt: str
    width: float
    height: float
    boxes: list[tuple[Point, Point, str]] = field(default_factory=list)
    lines: list[tuple[list[Point], str, float]] = field(default_factory=list)
    dots: list[tuple[Point, str, float]] = field(default_factory=list)
    words: list[tuple[Point, str, Anchor, float, str]] = field(default_factory=list)

    def svg(self) -> Markup:
        """An ``<svg>`` element to put in a page."""
        box = Markup('<path d="M{:.1f} {:.1f}H{:.1f}V{:.1f}H{:.1f}z" fill="{}"/>')
        line = Markup('<polyline points="{}" fill="none" stroke="{}" stroke-width="{}"/>')
        dot = Markup('<circle cx="{:.1f}" cy="{:.1f}" fill="{}" r="{}"/>')
        text = Markup(
            '<text x="{:.1f}" y="{:.1f}" dy=".35em" text-anchor="{}" font-size="{}" fill="{}">'
            "{}</text>"
        )
        parts = [box.format(*start, *end, start[0], colour) for start, end, colour in self.boxes]
        for points, *style in self.lines:
            parts.append(line.format(" ".join(f"{x:.1f},{y:.1f}" for x, y in points), *style))
        parts += [dot.format(*place, *style) for place, *style in self.dots]
        parts += [text.format(*place, *style, words) for place, words, *style in self.words]
        return Markup(
            '<svg class="chart wide" role="img" aria-label="{0}" width="{1:g}pt" height="{2:g}pt" '
            'viewBox="0 0 {1:g} {2:g}" stroke-linejoin="round">{3}</svg>'
        ).format(self.alt, self.width, self.height, Markup().join(parts))

    def png(self) -> bytes:
        from PIL import Image, ImageDraw

        scale = _PIXELS_A_POINT * _SMOOTHING

        def pixels(*points: Point) -> list[Point]:
            return [(round(x * scale), round(y * scale)) for x, y in points]

        image = Image.new("RGB", (round(self.width * scale), round(self.height * scale)), "white")
        draw = ImageDraw.Draw(image)
        for start, end, colour in self.boxes:
            draw.rectangle(pixels(start, end), colour)
        for points, colour, width in self.lines:
            draw.line(pixels(*points), colour, round(width * scale), joint="curve")
        for (x, y), colour, radius in self.dots:
            draw.ellipse(pixels((x - radius, y - radius), (x + radius, y + radius)), colour)
        image = image.reduce(_SMOOTHING)
        draw = ImageDraw.Draw(image)
        for (x, y), words, anchor, size, colour in self.words:
            place = round(x * _PIXELS_A_POINT), round(y * _PIXELS_A_POINT)
            draw.text(place, words, colour, _font(size), _PILLOW_ANCHORS[anchor])
        file = io.BytesIO()
        image.save(file, "PNG", compress_level=3)
        return file.getvalue()


@functools.cache
def _font(size: float) -> "FreeTypeFont":
    """That of our other charts, which comes with Matplotlib."""
    from PIL import ImageFont

    home = find_spec("matplotlib")
    file = Path(str(home and home.origin)).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"
    if file.is_file():
        return ImageFont.truetype(
            file, size * _PIXELS_A_POINT, layout_engine=ImageFont.Layout.BASIC
        )
    return ImageFont.load_default(size * _PIXELS_A_POINT)  # type: ignore[return-value]

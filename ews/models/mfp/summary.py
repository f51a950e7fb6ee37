"""How a fitted logit is shown: as text, as HTML and as a figure."""

import html
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ews.models.mfp.powers import Powers, describe

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = {
    "coef": "{:.6g}".format,
    "std_error": "{:.4g}".format,
    "z": "{:.2f}".format,
    "p_value": "{:.4f}".format,
}


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """A fit's tables and figures. ``rows`` and ``failures`` are sums of weights."""

    title: str
    coefficients: pd.DataFrame
    marginal_effects: pd.DataFrame
    dropped: list[str]
    rows: float
    failures: float
    deviance: float
    pseudo_r2: float
    clusters: int | None
    separated: bool

    def __repr__(self) -> str:
        parts = [*self._facts(), "", self.coefficients.to_string(formatters=_FORMATS)]
        if len(self.marginal_effects):
            effects = self.marginal_effects.to_string(float_format="{:.4g}".format)
            parts += ["", "Average marginal effects, dp/dx", effects]
        return "\n".join(parts)

    def _repr_html_(self) -> str:
        return (
            f"<p>{'<br>'.join(map(html.escape, self._facts()))}</p>"
            f"{self.coefficients.to_html(formatters=_FORMATS)}"
            "<p>Average marginal effects, dp/dx</p>"
            f"{self.marginal_effects.to_html(float_format='{:.4g}'.format)}"
        )

    def _facts(self) -> list[str]:
        facts = [
            f"{self.title}: {self.rows:,.0f} rows, {self.failures:,.0f} failures",
            f"Deviance {self.deviance:,.3f}, McFadden's R² {self.pseudo_r2:.4f}",
            f"Standard errors are clustered by entity ({self.clusters:,} entities)."
            if self.clusters
            else "Standard errors take the rows as independent. To cluster, pass groups to fit.",
        ]
        if self.separated:
            facts.append("The rows are separated, so these are Firth's penalised estimates.")
        if self.dropped:
            facts.append(f"Dropped: {', '.join(self.dropped)}")
        return facts


def draw_shapes(shapes: dict[str, pd.DataFrame], powers: dict[str, Powers]) -> "Figure":
    from matplotlib.figure import Figure  # slow to import, and most fits are never drawn

    across = min(3, max(1, len(shapes)))
    down = max(1, -(-len(shapes) // across))
    figure = Figure(figsize=(3.2 * across, 2.6 * down), layout="constrained")
    for place, (name, shape) in enumerate(shapes.items()):
        axes = figure.add_subplot(down, across, place + 1)
        axes.axhline(0, color="0.7", linewidth=0.8)
        axes.fill_between(shape["value"], shape["low"], shape["high"], alpha=0.2, linewidth=0)
        axes.plot(shape["value"], shape["effect"], marker="o" if len(shape) == 2 else None)
        axes.set_title(describe(powers[name]), fontsize="medium")
        axes.set_xlabel(name, parse_math=False)
        axes.locator_params(nbins=4)
        if place % across == 0:
            axes.set_ylabel("Log-odds against the median")
    if not shapes:
        figure.text(0.5, 0.5, "No column was kept.", ha="center")
    return figure

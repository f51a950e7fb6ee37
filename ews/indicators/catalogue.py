"""How an indicator is declared. Rules, drivers, pages and docs all take their words from here."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Unit = Literal["percent", "points", "number", "amount", "flag", "grade", "category", "rank"]

_PD_NAME = re.compile(r"(pd_\d+q|\w+_pd|insolvency_bound)(_lag\d+)?")


@dataclass(frozen=True)
class Indicator:
    """One column of the indicator frame.

    ``label`` is a noun phrase ("Noncurrent loans"). ``says`` is a sentence with ``{}`` for the
    value ("Noncurrent loans are {} of assets"). ``risk`` is +1 if higher is worse, -1 if higher
    is better and 0 if neither. A ``shown`` indicator is stored with each score, ranked within
    size peers and listed on an entity's page under its ``group``. The unit ``points`` is a
    difference of two percentages. Values are cut off at ``ceiling``. A percentage named
    ``pd_<n>q`` or ``<model>_pd`` is shown as a PD, and so is the insolvency bound.
    """

    name: str
    label: str
    says: str
    unit: Unit = "percent"
    risk: int = 0
    group: str = ""
    shown: bool = False
    ceiling: float | None = None
    words: Sequence[str] = ()  # for a category: the names of 1, 2, ...
    estimated: str = ""  # the flag that is 1 where the value is an estimate

    def show(self, value: float, digits: int = 1) -> str:
        if self.unit == "percent" and _PD_NAME.fullmatch(self.name):
            return format_pd(value, digits)
        if self.ceiling is not None and value >= self.ceiling:
            return f"{format_value(self.ceiling, self.unit, 0)} or more"
        if self.words and 1 <= value <= len(self.words):
            return self.words[int(value) - 1]
        return format_value(value, self.unit, digits)

    def sentence(self, value: float, peers: float = math.nan) -> str:
        """``Noncurrent loans are 9.4% of assets (peers 1.1%)``."""
        if math.isnan(value):
            return f"{self.label}: not reported"
        text = self.says.format(self.show(value))
        compared = self.name.endswith("_to_peers")  # a second comparison would only puzzle
        if math.isnan(peers) or self.unit == "flag" or self.is_common or compared:
            return text
        return f"{text} (peers {self.show(peers)})"

    @property
    def is_common(self) -> bool:
        """Whether it describes the whole system, so that peers have the same value."""
        return self.name.startswith(("system_", "vix"))

    def no_worse_than(self, value: float, peers: float) -> bool:
        """Whether a value is level with the peers' as it is shown, or on their safe side."""
        if self.is_common or math.isnan(value) or math.isnan(peers):
            return False
        return self.risk * (value - peers) < 0 or self.show(value) == self.show(peers)


def format_value(value: float, unit: Unit, digits: int = 1) -> str:
    """A value as an examiner reads it: fractions as percent, amounts with a scale."""
    if value is None or math.isnan(value):
        return "n/a"
    if math.isinf(value):
        return "off the scale"
    if unit == "percent":
        # A small figure keeps one more digit, so that 0.04% does not read as nothing.
        return f"{100 * value:z,.{digits + (0 < abs(value) < 0.00995)}f}%"
    if unit == "points":
        return f"{100 * value:+,.{digits}f} points"
    if unit == "amount":
        for size, suffix in ((1e9, "tn"), (1e6, "bn"), (1e3, "m")):
            if abs(value) >= size:
                return f"{value / size:,.{digits}f}{suffix}"
        return f"{value:,.0f}k"
    if unit == "flag":
        return "yes" if value else "no"
    return f"{value:z,.{digits if unit == 'number' else 0}f}"


def format_pd(value: float, digits: int = 1) -> str:
    """A PD is never shown as impossible, nor as certain."""
    if value < 0.00005 or value >= 0.9995:
        return "<0.01%" if value < 0.5 else ">99.9%"
    return format_value(value, "percent", digits)

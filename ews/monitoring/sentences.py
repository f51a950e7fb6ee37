"""Say what crossed what: "Tier 1 leverage fell from 6.1% to 3.8%, below the 4% minimum." """

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from ews.indicators.capital import CATEGORIES, binding_test
from ews.indicators.catalogue import Indicator, format_value
from ews.indicators.frame import describe
from ews.monitoring.rules import COMPARISONS, Condition

CAPITAL_COLUMNS = (
    *("capital_category", "capital_approximate", "leverage", "total_capital_ratio"),
    *("tier1_risk_ratio", "cet1_ratio", "tangible_equity_ratio"),
)
_SIDES = {"above": "above", "at_least": "above", "below": "below", "at_most": "below"}
_SPANS = {1: "since the last filing", 4: "in a year", 8: "in two years", 12: "in three years"}
_TRAILING_ZEROS = re.compile(r"\.0+(?![0-9])|(?<=\.[0-9])0+(?![0-9])|(?<=\.[0-9]{2})0+(?![0-9])")


class Evidence(NamedTuple):
    """An indicator now and earlier, and the measure of it that was tested."""

    now: float
    before: float
    measure: float


def sentence(test: Condition, words: Indicator, evidence: Evidence) -> str:
    now, before, measure = evidence
    comparison, bound = test.bound
    if words.unit == "flag":
        return f"{words.label}{'' if now else ': no'}."
    if test.peer_rank:
        side, share = ("higher", measure) if measure >= 0.5 else ("lower", 1 - measure)
        return f"{words.label} is {words.show(now)}, {side} than at {_floor(share)} of size peers."
    if quarters := test.change or test.growth:
        moved = f"{_moved(words, now, before, 1)} {_SPANS.get(quarters, f'in {quarters} quarters')}"
        if words.unit in ("grade", "category") or bound == 0:
            return f"{moved}."
        unit = "percent" if test.growth else "points" if words.unit == "percent" else words.unit
        size = _short(format_value(abs(bound), unit, 3)).lstrip("+")  # type: ignore[arg-type]
        beyond = "more" if abs(measure) > abs(bound) else "no more"
        if measure * bound < 0 or math.isclose(measure, bound):
            return f"{moved}."
        return f"{moved}, a {'rise' if bound > 0 else 'fall'} of {beyond} than {size}."
    return _crossing(words, now, before, comparison, bound, test.limit)


def capital_sentence(now: Mapping[str, float], before: Mapping[str, float]) -> str | None:
    """The ratio that sets a bank's capital category. None for a well capitalised bank."""
    if not (binding := binding_test(now)):
        return None
    name, floor, limit = binding
    text = _crossing(describe(name), now[name], before[name], "below", floor, limit)
    category = CATEGORIES[int(now["capital_category"]) - 1]
    approximate = " (on approximate ratios)" if now["capital_approximate"] == 1 else ""
    return f"{text} The bank is {category}{approximate}."


def _crossing(
    words: Indicator, now: float, before: float, comparison: str, bound: float, limit: str
) -> str:
    # Enough digits to tell the value from the bound.
    digits = next((d for d in (1, 2, 3) if words.show(now, d) != words.show(bound, d)), 1)
    level = _short(words.show(bound, 3))
    level = f"the {level} {limit}" if limit else level
    side = "at" if words.show(now, 3) == words.show(bound, 3) else _SIDES[comparison]
    still = "still " if COMPARISONS[comparison](before, bound) else ""
    return f"{_moved(words, now, before, digits)}, {still}{side} {level}."


def _moved(words: Indicator, now: float, before: float, digits: int) -> str:
    value = words.show(now, digits)
    if math.isnan(before) or words.show(before, digits) == value:
        return f"{words.label} is {value}"
    verb = "rose" if now > before else "fell"
    if words.unit in ("grade", "category"):
        verb = "worsened" if now > before else "improved"
    return f"{words.label} {verb} from {words.show(before, digits)} to {value}"


def _short(number: str) -> str:
    return _TRAILING_ZEROS.sub("", number)


def _floor(share: float) -> str:
    return f"{math.floor(100 * share)}%"

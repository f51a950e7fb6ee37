"""Alert rules as data: what a rules file may hold, checked when it is loaded."""

import difflib
import functools
import graphlib
import operator
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, RootModel, field_validator, model_validator

from ews.errors import SettingsError
from ews.indicators.catalogue import Indicator
from ews.indicators.frame import describe
from ews.items import RATIO_PREFIX, Kind
from ews.monitoring.rule_inputs import RESULTS, TESTABLE
from ews.settings.files import Section, check, parse_toml_bytes, read_limited
from ews.severities import SEVERITIES, Severity

RULE_LOOKBACK_QUARTERS = 12
COMPARISONS = {
    "above": operator.gt,
    "at_least": operator.ge,
    "below": operator.lt,
    "at_most": operator.le,
}
_DEEPEST = 5


def words_for(name: str, kind: Kind) -> Indicator:
    return RESULTS.get(name) or describe(name, kind)


class Condition(Section):
    """A test of one indicator, or a combination of tests."""

    indicator: str | None = None
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None
    change: int | None = Field(None, ge=1, le=RULE_LOOKBACK_QUARTERS)
    growth: int | None = Field(None, ge=1, le=RULE_LOOKBACK_QUARTERS)
    peer_rank: bool = False
    persists: int = Field(1, ge=1, le=RULE_LOOKBACK_QUARTERS)
    limit: str = Field("", max_length=60)
    all: "list[Condition] | None" = Field(None, min_length=1, max_length=30)
    any: "list[Condition] | None" = Field(None, min_length=1, max_length=30)

    @field_validator("indicator")
    @classmethod
    def _is_known(cls, name: str) -> str:
        if name not in TESTABLE and not re.fullmatch(RATIO_PREFIX + r"\w+", name):
            near = difflib.get_close_matches(name, TESTABLE, 1)
            hint = f"Did you mean {near[0]}?" if near else "docs/indicators.md lists them"
            raise ValueError(f"{name!r} is not an indicator. {hint}")
        return name

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        given = self.model_fields_set - {"persists"}
        if given & {"all", "any"}:
            if len(given) > 1:
                raise ValueError("`all` and `any` each stand alone: put the tests inside the list")
        elif self.indicator is None or len(given & COMPARISONS.keys()) != 1:
            raise ValueError(f"a test needs `indicator` and one of {', '.join(COMPARISONS)}")
        elif sum(map(bool, (self.change, self.growth, self.peer_rank))) > 1:
            raise ValueError("a test takes at most one of change, growth and peer_rank")
        elif (self.peer_rank or self.indicator.startswith("pd_")) and (
            not self.growth and abs(self.bound[1]) > 1
        ):
            raise ValueError("PDs and ranks are fractions: write 0.05 for 5%")
        if self.lookback > RULE_LOOKBACK_QUARTERS:
            raise ValueError(f"a test may look back {RULE_LOOKBACK_QUARTERS} quarters at most")
        if self.depth > _DEEPEST:
            raise ValueError(f"`all` and `any` may be nested {_DEEPEST} deep at most")
        return self

    @property
    def parts(self) -> "list[Condition]":
        return self.all or self.any or []

    @property
    def bound(self) -> tuple[str, float]:
        return next((n, getattr(self, n)) for n in COMPARISONS if getattr(self, n) is not None)

    @property
    def lookback(self) -> int:
        own = self.change or self.growth or 0
        return max([own, *(part.lookback for part in self.parts)]) + self.persists - 1

    @property
    def depth(self) -> int:
        return max((part.depth + 1 for part in self.parts), default=0)

    def tests(self) -> "Iterator[Condition]":
        if not self.parts:
            yield self
        for part in self.parts:
            yield from part.tests()


class AlertRule(Section):
    """An alert, and the condition for each severity that it can have. The gravest met counts."""

    title: str = Field("", max_length=80)
    enabled: bool = True
    kinds: tuple[Kind, ...] = ("bank", "firm")
    populations: tuple[str, ...] = ()
    on: Literal["filings", "prices"] = "filings"
    implies: tuple[str, ...] = ()
    low: Condition | None = None
    medium: Condition | None = None
    high: Condition | None = None
    critical: Condition | None = None

    @model_validator(mode="after")
    def _can_fire(self) -> Self:
        if self.enabled and not self.levels:
            raise ValueError(f"a rule needs a condition for one of {', '.join(SEVERITIES)}")
        if self.on == "prices" and any(each.lookback for each in self.levels.values()):
            raise ValueError(
                "a rule on prices sees one day, so it has no change, growth or persists"
            )
        return self

    @property
    def levels(self) -> dict[Severity, Condition]:
        """The conditions by severity, the mildest first."""
        named = ((severity, getattr(self, severity.word)) for severity in Severity)
        return {severity: condition for severity, condition in named if condition}


Rules = dict[str, AlertRule]


def read_rules(paths: Iterable[Path]) -> Rules:
    """The rules of some files. A later rule replaces an earlier one of the same name."""
    rules: Rules = {}
    files: dict[str, str] = {}
    for path in paths:
        for name, rule in _rules_in(path.name, read_limited(path)):
            files.pop(name, None)
            rules[name], files[name] = rule, path.name
    for name, rule in rules.items():
        if unknown := [other for other in rule.implies if other not in rules]:
            raise SettingsError(files[name], f"there is no rule {unknown[0]!r}.", f"{name}.implies")
    try:
        graphlib.TopologicalSorter({name: rule.implies for name, rule in rules.items()}).prepare()
    except graphlib.CycleError as error:
        circle = error.args[1]
        culprit = max(circle, key=list(files).index)
        cause = f"rules must not imply each other in a circle: {', '.join(circle)}."
        raise SettingsError(files[culprit], cause, f"{culprit}.implies") from None
    return rules


@functools.lru_cache(maxsize=32)
def _rules_in(file: str, raw: bytes) -> tuple[tuple[str, AlertRule], ...]:
    """Kept by the file's content, since one command asks for the rules several times."""
    content = parse_toml_bytes(file, raw)
    for name in content:
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,59}", name):
            cause = "a rule's name is lower-case letters, digits and _, as in [high_pd]."
            raise SettingsError(file, cause, name)
    return tuple(check(file, content, RootModel[Rules]).root.items())


def rules_for(rules: Rules, population: str, kind: Kind, on: str = "filings") -> Rules:
    return {
        name: rule
        for name, rule in rules.items()
        if rule.enabled
        and rule.on == on
        and kind in rule.kinds
        and population in (rule.populations or (population,))
    }


def title_of(rules: Rules, name: str) -> str:
    """Also for a rule that has since been removed."""
    return (name in rules and rules[name].title) or name.replace("_", " ").capitalize()

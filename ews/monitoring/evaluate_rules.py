"""Hold rows of indicators against the rules.

A test of a missing value is neither met nor unmet. So truth has three values here: 0, ½ and 1,
which makes ``all`` a minimum and ``any`` a maximum.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ews.indicators.history import History, ratio, take
from ews.indicators.peers import Peers
from ews.items import Kind
from ews.monitoring.rule_inputs import RULE_INPUTS
from ews.monitoring.rules import COMPARISONS, Condition, Rules, words_for
from ews.monitoring.run_sentence import RUN_COLUMNS, RUN_RESULTS, run_sentence
from ews.monitoring.sentences import (
    CAPITAL_COLUMNS,
    CATEGORY_COLUMNS,
    CAVEATS,
    Evidence,
    capital_sentence,
    sentence,
)

UNKNOWN = -1
_MAYBE = 0.5
# Sums and differences of ratios must not tip a test whose bound they equal.
_DIGITS = 12


@dataclass(frozen=True)
class Verdicts:
    """``rows`` has entity, quarter and as_of. ``severity`` has a column for each rule: 0 where it
    is unmet, `UNKNOWN` where it cannot be told. ``doubt`` is likewise the gravest severity that
    cannot be told. ``fired`` has entity, quarter, as_of, rule, severity and message."""

    rows: pd.DataFrame
    severity: np.ndarray
    doubt: np.ndarray
    fired: pd.DataFrame

    def of(self, quarter: int) -> "Verdicts":
        chosen = self.rows["quarter"].to_numpy() == quarter
        fired = self.fired[self.fired["quarter"] == quarter]
        return Verdicts(self.rows[chosen], self.severity[chosen], self.doubt[chosen], fired)

    @staticmethod
    def joined(parts: Sequence["Verdicts"]) -> "Verdicts":
        return Verdicts(
            pd.concat([each.rows for each in parts], ignore_index=True),
            np.concatenate([each.severity for each in parts]),
            np.concatenate([each.doubt for each in parts]),
            pd.concat([each.fired for each in parts], ignore_index=True),
        )


def columns_read(rules: Rules) -> list[str]:
    """The columns that these rules and their sentences need."""
    conditions = [condition for rule in rules.values() for condition in rule.levels.values()]
    names = [str(test.indicator) for condition in conditions for test in condition.tests()]
    capital = CAPITAL_COLUMNS if set(CATEGORY_COLUMNS) & set(names) else ()
    flags = [CAVEATS[name][0] for name in names if name in CAVEATS]
    flags += filter(None, (words_for(name, "bank").estimated for name in names))
    run = RUN_COLUMNS if set(RUN_RESULTS) & set(names) else ()
    return list(dict.fromkeys(["total_assets", *names, *capital, *flags, *run]))


def columns_ranked(rules: Rules) -> list[str]:
    """The columns on which these rules compare an entity with its peers."""
    conditions = [condition for rule in rules.values() for condition in rule.levels.values()]
    tests = [test for condition in conditions for test in condition.tests() if test.peer_rank]
    return list(dict.fromkeys(str(test.indicator) for test in tests))


def evaluate_rules(
    rules: Rules,
    frame: pd.DataFrame,
    kind: Kind,
    wanted: np.ndarray | None = None,
    rescored: pd.DataFrame | None = None,
    ranks: Mapping[str, np.ndarray] | None = None,
) -> Verdicts:
    """Judge the ``wanted`` rows of a frame with entity, quarter and as_of. The others are history.

    A column ``<indicator>_note`` gives the sentence for a test of that indicator. A change of a PD
    or grade is measured from the earlier filing's figure in ``rescored``, if it has one.
    A frame with only some entities needs their ``ranks`` among all, for each of `columns_ranked`.
    """
    chosen = np.arange(len(frame)) if wanted is None else np.flatnonzero(wanted)
    case, keys = _Case(frame, kind, rescored, ranks), frame[["entity", "quarter", "as_of"]]
    severity, doubt = np.zeros((2, len(chosen), len(rules)), np.int8)
    fired = [keys[:0].assign(rule="", severity=np.int8(0), message="")]
    for column, (name, rule) in enumerate(rules.items()):
        truths = {level: case.truth(condition)[chosen] for level, condition in rule.levels.items()}
        for level, truth in truths.items():
            severity[truth == 1, column] = level
            doubt[truth == _MAYBE, column] = level
        for level, condition in rule.levels.items():
            if len(rows := chosen[severity[:, column] == level]):
                messages = [case.message(condition, row) for row in rows]
                fired.append(keys.iloc[rows].assign(rule=name, severity=level, message=messages))
        case.forget()
    severity[(severity == 0) & (doubt > 0)] = UNKNOWN
    return Verdicts(keys.iloc[chosen], severity, doubt, pd.concat(fired, ignore_index=True))


class _Case:
    def __init__(
        self,
        frame: pd.DataFrame,
        kind: Kind,
        rescored: pd.DataFrame | None,
        ranks: Mapping[str, np.ndarray] | None,
    ) -> None:
        self._ranks = ranks
        self._rescored = pd.DataFrame() if rescored is None else rescored
        self._by_new_model: dict[int, np.ndarray] = {}
        self._frame, self._kind, self._history = frame, kind, History(frame)
        self._columns: dict[str, np.ndarray] = {}
        self._truths: dict[int, np.ndarray] = {}
        self._evidence: dict[int, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}

    def forget(self) -> None:
        self._truths, self._evidence = {}, {}

    def truth(self, condition: Condition) -> np.ndarray:
        if id(condition) not in self._truths:
            if condition.parts:
                combine = np.minimum if condition.all else np.maximum
                truth = combine.reduce([self.truth(part) for part in condition.parts])
            else:
                comparison, bound = condition.bound
                measure = np.round(self._measure(condition), _DIGITS)
                truth = np.where(np.isnan(measure), _MAYBE, COMPARISONS[comparison](measure, bound))
                if condition.growth:  # from nothing or less there is no rate, and that is known
                    truth[self._evidence[id(condition)][1] <= 0] = 0
            earlier = truth
            for _ in range(condition.persists - 1):
                earlier = np.append(earlier, _MAYBE)[self._history.previous]
                truth = np.minimum(truth, earlier)
            self._truths[id(condition)] = truth
        return self._truths[id(condition)]

    def message(self, condition: Condition, row: int) -> str:
        said = self.sentences(condition, row)
        caveats = [CAVEATS[name] for name in said if name in CAVEATS]
        added = [text for flag, text in caveats if self._column(flag)[row] == 1]
        if said.keys() & RUN_RESULTS:
            added.append(run_sentence({name: self._column(name)[row] for name in RUN_COLUMNS}))
        return " ".join([*said.values(), *dict.fromkeys(added)])

    def sentences(self, condition: Condition, row: int) -> dict[str, str]:
        """A sentence for each indicator that makes the condition true in this row."""
        if not condition.parts:
            name = str(condition.indicator)
            subject = CATEGORY_COLUMNS[0] if name in CATEGORY_COLUMNS else name
            said = {subject: self._sentence(condition, row)}
        else:
            said = {}
            for part in condition.parts:
                if self.truth(part)[row] == 1:
                    said |= {k: v for k, v in self.sentences(part, row).items() if k not in said}
        if condition.persists > 1:
            last = next(reversed(said))
            said[last] += f" This has held for {condition.persists} filings in a row."
        return said

    def _sentence(self, test: Condition, row: int) -> str:
        name = str(test.indicator)
        if name in self._notes and isinstance(note := self._notes[name][row], str):
            return note
        now, before, measure = self._evidence[id(test)]
        if name in CATEGORY_COLUMNS:
            last = self._history.previous[row]
            earlier = self._earlier(test.change)[row] if test.change else last
            if text := capital_sentence(*map(self._capital, (row, earlier, last))):
                return text
        words = words_for(name, self._kind)
        if words.estimated and self._column(words.estimated)[row] == 1:
            words = replace(words, label=f"Estimated {words.label[0].lower()}{words.label[1:]}")
        text = sentence(test, words, Evidence(now[row], before[row], measure[row]))
        if id(test) in self._by_new_model and self._by_new_model[id(test)][row]:
            return f"{text} Both figures are the new model's."
        return text

    def _measure(self, test: Condition) -> np.ndarray:
        name, quarters = str(test.indicator), test.change or test.growth
        now = measure = self._column(name)
        before = take(now, self._earlier(quarters) if quarters else self._history.previous)
        if quarters and len(self._rescored) and name in self._rescored:
            again = take(self._rescored[name], self._rescored_rows(quarters))
            self._by_new_model[id(test)] = differs = ~np.isnan(again) & (again != before)
            before = np.where(differs, again, before)
        if test.change:
            measure = now - before
        elif test.growth:
            measure = ratio(now, before) - 1
        elif test.peer_rank and name in self._frame:
            measure = self._peers.rank(name) if self._ranks is None else self._ranks[name]
        self._evidence[id(test)] = now, before, measure
        return measure

    def _rescored_rows(self, quarters: int) -> np.ndarray:
        """Where the filing that each row is compared with stands among the rescored, or -1."""
        earlier, quarter = self._earlier(quarters), self._history.quarter
        pairs = self._frame["entity"], quarter, np.where(earlier < 0, -1, quarter[earlier])
        known = pd.MultiIndex.from_frame(self._rescored[["entity", "quarter", "filed_in"]])
        return known.get_indexer(pd.MultiIndex.from_arrays(pairs))

    def _earlier(self, quarters: int) -> np.ndarray:
        """The filing so many quarters back or, for those who file less often, the one before."""
        key = f"{quarters} quarters back"
        if key not in self._columns:
            rows = self._history.rows(quarters)
            for further in range(1, 4):
                rows = np.where(rows < 0, self._history.rows(quarters + further), rows)
            self._columns[key] = rows
        return self._columns[key]

    def _column(self, name: str) -> np.ndarray:
        if name not in self._columns:
            RULE_INPUTS.require([name])
            values = self._frame.get(name, np.full(len(self._frame), np.nan))
            self._columns[name] = np.asarray(values, float)
        return self._columns[name]

    def _capital(self, row: int) -> dict[str, float]:
        names = ("quarter", *CAPITAL_COLUMNS)
        return {name: self._column(name)[row] if row >= 0 else np.nan for name in names}

    @cached_property
    def _notes(self) -> dict[str, np.ndarray]:
        names = [name for name in self._frame if name.endswith("_note")]
        return {name.removesuffix("_note"): self._frame[name].to_numpy(object) for name in names}

    @cached_property
    def _peers(self) -> Peers:
        return Peers(self._frame)

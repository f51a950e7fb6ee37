"""What the first screen says of a period: its counts, and the sentences that give them."""

from dataclasses import dataclass, field
from datetime import date

from ews.monitoring.attention import ORDER
from ews.monitoring.scale import MasterScale
from ews.reports.entries import Entry
from ews.reports.model_card import HINDSIGHT
from ews.reports.plain_notes import without_versions
from ews.words import counted


@dataclass(frozen=True)
class Counts:
    """Of entities, but for ``resolved``. Those that did not file are only in ``missing...``.

    `ews.monitoring.watchlist.groups` says who is counted where.
    """

    entities: int
    grave: int  # with a high or critical alert
    critical: int
    grave_before: int
    critical_before: int
    new: int  # with a new alert, of a severity that the headline counts
    escalated: int  # with none, but with one that escalated
    acknowledged: int  # of those two, and so not in the list of news
    snoozed: int  # would be in the headline but for a snooze
    resolved: int  # alerts
    downgrades: int
    upgrades: int
    model_downgrades: int  # by a new model alone, and so in neither of those
    model_upgrades: int
    failures: int
    missing: int  # did not file
    missing_flagged: int  # of those, with an alert of a severity that the headline counts
    left: int  # no longer followed from this period on
    exits: int  # missing or left, in the first period without their filing
    awaited: int
    unscored: int
    scored: int  # on a filing that is up to date

    @property
    def newly_grave(self) -> int:
        """The name by which users' templates know ``new``."""
        return self.new


@dataclass(frozen=True)
class Summary:
    """Of many grave alerts, ``largest`` are those with most at stake.

    ``failure_dates`` are the first and the last day that the count of failures covers.
    ``missing_flagged`` are the gravest of those that did not file. Without a list of failures,
    ``failures_known`` is false, and their count says nothing.
    """

    title: str
    notice: str
    population: str
    kind: str
    period: str
    previous_period: str | None
    as_of: date
    audience: str
    least_severity: str
    notes: list[str]
    scale: MasterScale
    counts: Counts
    expected_failures: float
    expected_loss: float
    failure_dates: tuple[date, date] | None
    largest: list[Entry]
    missing_flagged: list[Entry]
    failures_known: bool = field(default=True, kw_only=True)

    @property
    def heading(self) -> str:
        return f"{self.population.replace('_', ' ').capitalize()}, {self.period}"

    @property
    def noun(self) -> str:
        return f"{self.kind}s"

    @property
    def plain_notes(self) -> list[str]:
        """The notes without what only a validator needs."""
        return [without_versions(note) for note in self.notes]

    @property
    def order(self) -> str:
        """How the lists are ordered, in a line."""
        return ORDER

    @property
    def level(self) -> str:
        """The severities that the headline counts."""
        return "critical" if self.least_severity == "critical" else "high or critical"

    @property
    def flagged(self) -> int:
        """The number with an alert of that `level`."""
        return self.counts.critical if self.level == "critical" else self.counts.grave

    @property
    def few_scored(self) -> str:
        """``only 1 of 40`` or ``none of 40`` if at most half have a score, or else nothing."""
        scored, due = self.counts.scored, self.counts.entities + self.counts.missing
        if not due or 2 * scored > due:
            return ""
        return f"{f'only {scored:,}' if scored else 'none'} of {due:,}"

    @property
    def headline(self) -> str:
        """For a reader who reads nothing else."""
        counts = self.counts
        text = (
            f"{self.flagged:,} of {counted(counts.entities, self.noun)} {_has(self.flagged)} "
            f"a {self.level} alert"
        )
        if self.previous_period is not None:
            before = counts.critical_before if self.level == "critical" else counts.grave_before
            text += f", against {before:,} in {self.previous_period}"
        said = [f"{text}."]
        if self.few_scored:
            noun = self.noun if counts.entities + counts.missing > 1 else self.kind
            said.insert(0, f"{self.few_scored.capitalize()} {noun} could be scored.")
        if self.previous_period is not None and self.flagged:
            said.append(
                f"Of these, {counts.new:,} {_has(counts.new)} a new one and "
                f"{counts.escalated:,} an escalated one."
            )
        if counts.snoozed:
            said.append(f"Another {counts.snoozed:,} {_has(counts.snoozed)} one that is snoozed.")
        if counts.missing:
            grave = f", {counts.missing_flagged:,} with such an alert" * (
                counts.missing_flagged > 0
            )
            said.append(f"Not counted: {counts.missing:,} that did not file{grave}.")
        return " ".join(said)

    @property
    def failure_span(self) -> str:
        """``from 2009-11-30 to 2010-03-01``."""
        if self.failure_dates is None:
            return f"by {self.as_of}"
        return "from {} to {}".format(*self.failure_dates)

    @property
    def movement(self) -> str:
        """The headline of a migration."""
        counts = self.counts
        failed = f"{counts.failures:,} failed {self.failure_span}"
        return (
            f"Since {self.previous_period}: {counts.downgrades:,} downgraded and "
            f"{counts.upgrades:,} upgraded. "
            f"{failed if self.failures_known else 'No list of failures is loaded'}, and "
            f"{counts.missing:,} did not file. {self.model_moves}"
        ).rstrip()

    @property
    def model_moves(self) -> str:
        """What a refit or a promotion did to the grades, if anything."""
        down, up = self.counts.model_downgrades, self.counts.model_upgrades
        if not down + up:
            return ""
        return (
            f"A new model alone moved {down:,} down a grade or more and {up:,} up. "
            "Downgrades and upgrades leave that out."
        )

    @property
    def selection(self) -> str:
        """What a subscriber's filters do to the counts and the lists."""
        if not self.audience:
            return ""
        text = f"Your selection: {self.audience}."
        if self.least_severity == "low":
            return text
        return f"{text} Lists leave out {self.noun} without such an alert, but counts do not."

    @property
    def hindsight(self) -> bool:
        """Whether a model behind the period's PDs learnt from what came after it."""
        return any(HINDSIGHT in note for note in self.notes)


def _has(count: int) -> str:
    return "has" if count == 1 else "have"

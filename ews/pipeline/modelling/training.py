"""Each year's models: fitted once on what was known, kept in the workspace, and found again."""

import functools
import hashlib
import json
from collections.abc import Callable, Sequence
from datetime import date
from importlib import resources
from typing import Any, Protocol

import pandas as pd

from ews import corrections
from ews.errors import ModelError
from ews.evaluation.outcomes import Outcomes, find_outcomes
from ews.models import adapting
from ews.models.fitting import Fitted, cutoff_of, first_quarter_due, fit_candidate
from ews.models.recipe import Candidate
from ews.models.recipes import is_shipped
from ews.models.storage import from_bytes, to_score_with
from ews.pipeline.fits import DueFit, Found, Made, fitting_turn, keep_fit, load_fit
from ews.pipeline.panel import load_events
from ews.store import connect, work_queue
from ews.store.attributes import attribute_digest
from ews.store.connection import Database
from ews.store.filings import filers_by_quarter
from ews.store.history_changes import is_outdated
from ews.store.models import (
    find_fit,
    find_kept_fit,
    find_unmarked_fit,
    known_before,
    only_basis,
)
from ews.workspace import Workspace


class Models(Protocol):
    """What scoring asks of a `Trainer`, or of its stand-in on a worker."""

    outcome: tuple[str, ...]
    lag_days: int

    def own(self, candidate: Candidate, year: int) -> Fitted | None: ...

    def at_stated_rate(self, candidate: Candidate, start: Fitted, year: int) -> Fitted: ...

    def events(self) -> pd.DataFrame: ...


class Trainer:
    """Gives a population's models by year. ``history`` gives its whole panel, if a fit is due.

    A year is fitted again only when its basis changes: the recipe, or the periods or outcomes
    before it. So it is when earlier filings are added or withdrawn. After an amendment, or a
    release that changes one of its recipes or corrects a figure, it stays unless ``renew`` asks for
    a fresh fit. ``revision`` is that of the workspace before the history was read, if it has been.
    """

    def __init__(
        self,
        workspace: Workspace,
        population: str,
        history: Callable[[], pd.DataFrame],
        *,
        renew: bool = False,
        revision: int | None = None,
    ) -> None:
        if revision is None:
            with connect(workspace) as db:
                revision = work_queue.revision(db)
        self._revision = revision
        self.workspace, self.population, self._renew = workspace, population, renew
        self._history = functools.cache(history)
        self._load = functools.partial(load_fit, workspace, population)
        self.outcome = workspace.settings.model.outcome_of(population)
        self.lag_days = workspace.population(population).reporting_lag_days
        self.rate = workspace.population(population).expected_failure_rate
        self.new_versions: list[str] = []
        self.shortfall = ""  # why the last candidate without a fit has none

    def own(self, candidate: Candidate, year: int, *, refit: bool = False) -> Fitted | None:
        """The year's fit on the workspace's own failures, or None if they are too few."""
        with fitting_turn(self.workspace, self.population, candidate, year):
            return self._settled(self.find_own(candidate, year, refit=refit))

    def at_stated_rate(self, candidate: Candidate, start: Fitted, year: int) -> Fitted:
        """A bundled model for the year: as it is, unless a failure rate is stated."""
        if not self.rate:
            return start
        with fitting_turn(self.workspace, self.population, candidate, year):
            return self._settled(self.find_at_rate(candidate, start, year)) or start

    def events(self) -> pd.DataFrame:
        return load_events(self.workspace, self.population)

    def find_own(self, candidate: Candidate, year: int, *, refit: bool = False) -> Found:
        """What `own` would give, without making a fit that is due."""
        settings, due = self.workspace.settings, first_quarter_due(year, self.lag_days)
        with connect(self.workspace) as db:
            quarters, outcomes = known_before(db, self.population, year, due, self.outcome)
        adapts = candidate.recipe.adapts
        least = adapting.FEWEST_FAILURES if adapts else settings.model.min_failures
        setting = "" if adapts else " (model.min_failures)"
        self.shortfall = (
            f"Too few outcomes ({', '.join(self.outcome)}) that {candidate.recipe.name} can learn "
            f"from were known on {due}: it needs {least}{setting}, and the workspace "
            f"has {len(outcomes)} in all. Ingest earlier filings and their failures."
        )
        if len(outcomes) < least and not adapts:
            return None
        facts = self.outcome, least, due, quarters, outcomes
        chosen = settings.zscores.model_dump(exclude_defaults=True)
        ours = _digest(json.dumps([candidate.key, chosen, *facts], default=str, sort_keys=True))
        of_any_release = not (refit or self._renew or adapts) and is_shipped(candidate.recipe)
        # The signature loads the estimator's libraries, and cannot matter if there is one fit.
        if of_any_release and (fitted := self._only_fit(candidate, year, ours)):
            return fitted
        further = self._further(candidate, year, quarters)
        basis = _digest(repr((candidate.signature(), settings.zscores, *facts, *further)))
        with connect(self.workspace) as db:
            found = None if refit else find_fit(db, self.population, basis)
            if not found and of_any_release:
                found = self._of_an_earlier_release(db, candidate, year, due, ours)
            if found and is_outdated(
                db, self.population, year, basis, found[0], at_once=not self._renew
            ):
                found = None
        # A correction may give a recipe the failures that it lacked.
        if found and found[0] is None and not self._renew:
            return None
        fitted = self._load(candidate, found[0], str(found[1])) if found and found[0] else None
        if fitted and not (
            self._renew and corrections.reached_by(fitted.card) < corrections.latest()
        ):
            return fitted
        options: dict[str, Any] = {"min_failures": settings.model.min_failures, "explain": True}
        return self._due(
            candidate, year, (basis, ours), functools.partial(fit_or_adapt, candidate, **options)
        )

    def find_at_rate(self, candidate: Candidate, start: Fitted, year: int) -> Found:
        """The same for a bundled model at the stated failure rate."""
        due, settings = first_quarter_due(year, self.lag_days), self.workspace.settings
        with connect(self.workspace) as db:
            quarters, _ = known_before(db, self.population, year, due, self.outcome)
        facts = candidate.signature(), settings.zscores, due, quarters
        basis = _digest(repr(facts + self._of_a_level(start, year, quarters)))
        with connect(self.workspace) as db:
            version, digest = find_fit(db, self.population, basis) or (None, None)
            if is_outdated(db, self.population, year, basis, version, at_once=not self._renew):
                version = None
        if version and (fitted := self._load(candidate, version, str(digest))):
            return fitted
        level = functools.partial(adapting.at_rate, candidate, _start_of(candidate))
        return self._due(candidate, year, (basis, basis), level)

    def _only_fit(self, candidate: Candidate, year: int, workspace_basis: str) -> Fitted | None:
        with connect(self.workspace) as db:
            basis = only_basis(db, self.population, workspace_basis)
            version, digest = (basis and find_fit(db, self.population, basis)) or (None, None)
            if not version or is_outdated(db, self.population, year, "", version, at_once=True):
                return None
        return self._load(candidate, version, str(digest), warn=False)

    def _further(self, candidate: Candidate, year: int, quarters: list[int]) -> tuple:
        """What else a fit rests on, if the candidate is no plain one."""
        if not candidate.recipe.adapts:
            return (candidate.failures_times,) if candidate.failures_times > 1 else ()
        return self._of_a_level(_start_of(candidate), year, quarters)

    def _of_a_level(self, start: Fitted, year: int, quarters: list[int]) -> tuple:
        with connect(self.workspace) as db:
            filers = filers_by_quarter(db, self.population)
            types = attribute_digest(db, self.population, "institution_type")
        # Without earlier years, the level is set on the first period, which may yet grow.
        first = [] if quarters else [each for each in filers.items() if each[0] // 4 == year][:1]
        return start.version, self.rate, types, first

    def _of_an_earlier_release(
        self, db: Database, candidate: Candidate, year: int, due: date, workspace_basis: str
    ) -> tuple[str, str] | None:
        """The year's fit on the same periods, outcomes and settings, whatever the recipe was."""
        plain = not self.workspace.settings.zscores.model_dump(exclude_defaults=True)
        least = self.workspace.settings.model.min_failures
        return find_kept_fit(db, self.population, workspace_basis) or find_unmarked_fit(
            db, self.population, candidate.key, year, due, self.outcome, least, plain
        )

    def _due(
        self, candidate: Candidate, year: int, bases: tuple[str, str], fit: Callable[..., Fitted]
    ) -> DueFit:
        given = self.events(), self.outcome, year, self.lag_days, self.rate
        facts = {"population": self.population, "outcome": list(self.outcome)}
        return DueFit(candidate, year, bases, functools.partial(_fit_on, fit, *given), facts)

    def _settled(self, found: Found) -> Fitted | None:
        if not isinstance(found, DueFit):
            return found

        def keep(made: Made | None) -> None:
            keep_fit(self.workspace, self.population, self._revision, found, made)
            self.new_versions += [made.version] if made else []

        return found.make(self._history(), keep)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _fit_on(
    fit: Callable[..., Fitted],
    events: pd.DataFrame,
    outcome: Sequence[str],
    year: int,
    lag_days: int,
    rate: float | None,
    panel: pd.DataFrame,
) -> Fitted:
    outcomes = find_outcomes(panel, events, outcome)
    return fit(panel, outcomes, year=year, cutoff=cutoff_of(panel, year, lag_days), rate=rate)


def fit_or_adapt(
    candidate: Candidate,
    panel: pd.DataFrame,
    outcomes: Outcomes,
    *,
    year: int,
    cutoff: date,
    min_failures: int,
    rate: float | None,
    **options: Any,
) -> Fitted:
    """`fit_candidate` with its options, unless the recipe starts from its bundled model."""
    if candidate.recipe.adapts:
        start = _start_of(candidate)
        return adapting.adapt(
            candidate, start, panel, outcomes, year=year, cutoff=cutoff, rate=rate
        )
    least = min_failures * candidate.failures_times
    return fit_candidate(
        candidate, panel, outcomes, year=year, cutoff=cutoff, min_failures=least, **options
    )


def _start_of(candidate: Candidate) -> Fitted:
    if (start := bundled(candidate)) is None:
        raise ModelError(f"The bundled model {bundled_name(candidate)} is missing. Reinstall ews.")
    return start


def bundled_name(candidate: Candidate) -> str:
    return f"{candidate.recipe.kind}-{candidate.recipe.name}.skops"


def bundled(candidate: Candidate, *, only_to_score: bool = False) -> Fitted | None:
    """The model that ships with ews for this recipe, if there is one."""
    read = to_score_with if only_to_score else from_bytes
    file = resources.files("ews.models") / "bundled" / bundled_name(candidate)
    try:
        return read(file.read_bytes(), candidate) if file.is_file() else None
    except ModelError as error:
        raise ModelError(
            f"The bundled model {file.name} cannot be used. {error} Upgrade or reinstall ews, "
            "with the versions of its libraries in constraints.txt."
        ) from error

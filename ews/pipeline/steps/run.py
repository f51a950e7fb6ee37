"""Run whichever steps are due. The command line and the daemon both come here."""

import hashlib
from contextlib import nullcontext
from datetime import date

from pydantic_core import to_json

from ews.errors import EwsError
from ews.monitoring.rules import rules_for
from ews.periods import to_period, to_quarter
from ews.pipeline.market import refresh
from ews.pipeline.modelling.governance import score_challengers
from ews.pipeline.operations.idle import is_settled, note_settled, terms_of
from ews.pipeline.operations.turns import taking_turns
from ews.pipeline.outbox import Delivered, deliver
from ews.pipeline.policy import load_rules, load_scale, own_scale
from ews.pipeline.steps.alert import alert_pending
from ews.pipeline.steps.grade import grade_pending
from ews.pipeline.steps.losses import renew_loss_rates
from ews.pipeline.steps.report import Reported, report_pending
from ews.pipeline.steps.score import score_pending
from ews.pipeline.steps.subscriptions import follow_subscriptions
from ews.progress import Progress, silent
from ews.settings.runs import RunSettings
from ews.store import connect, transaction, work_queue
from ews.store.connection import Database, in_quick_succession
from ews.store.filings import filed_quarters, filers_by_quarter, populations_with_filings
from ews.store.future import set_aside
from ews.store.journal import newest_source, recorded_run
from ews.store.scores import scored_periods, swap_digest
from ews.store.snapshot import publish_snapshot, snapshot_is_current
from ews.store.snapshot_spare import checking_the_spare
from ews.workspace import Workspace


@in_quick_succession()
def run_and_deliver(
    workspace: Workspace, progress: Progress = silent
) -> tuple[list[Reported], Delivered]:
    """One whole pass, for whoever has no daemon. What can wait comes after the mail."""
    with checking_the_spare(workspace, due=not snapshot_is_current(workspace)):
        check_late_filings(workspace)
        try:
            reports = run_pending(workspace, progress)
        finally:
            delivered = deliver(workspace)
        for each in reports:
            score_challengers(workspace, each.report.population)
        publish_snapshot(workspace)
    return reports, delivered


def run_pending(workspace: Workspace, progress: Progress = silent) -> list[Reported]:
    """Score, grade, alert and report what is due, and queue the mail. Then call ``deliver``."""
    with taking_turns(workspace), in_quick_succession():
        terms = terms_of(workspace)
        with connect(workspace) as db:
            if is_settled(workspace, db, terms):
                return []
            _set_aside_the_future(workspace, db)
            _notice_changes(workspace, db)
            populations = sorted({work.population for work in work_queue.pending(db)})
            source = newest_source(db)
        reports, errors = [], []
        with recorded_run(workspace, "run") if populations else nullcontext():
            for population in populations:
                try:
                    reports += _run_population(workspace, population, progress)
                except EwsError as error:  # it must not hold up the other populations
                    errors.append(error)
            faults = follow_subscriptions(workspace)
            if errors:
                raise errors[0]
        with connect(workspace) as db:
            if newest_source(db) == source:  # else it came too late for the checks above
                note_settled(workspace, db, terms, faults)
        return reports


def _run_population(workspace: Workspace, population: str, progress: Progress) -> list[Reported]:
    for step in (score_pending, grade_pending, alert_pending):
        step(workspace, population, progress)
    with connect(workspace) as db:
        new_prices = work_queue.pending(db, "prices", population)
    if new_prices:
        refresh(workspace, population)
    return report_pending(workspace, population, progress)


def backfill(
    workspace: Workspace,
    population: str,
    first: str,
    last: str,
    progress: Progress = silent,
    jobs: int = -1,
    cluster: str | None = None,
) -> list[str]:
    """Scores, grades and alerts for the filed periods in a range, which it gives. Mails nobody.

    The results are this release's own: it fits again any model that an earlier one left outdated.
    The years are scored by ``jobs`` processes, or on a Dask ``cluster``, and stored by this one.
    """
    from ews.pipeline.steps.backfilling.stages import backfill_quarters  # a run needs no workers

    workspace.population(population)
    own_scale(workspace), load_rules(workspace)  # a bad file should stop it now, not at the end
    with connect(workspace) as db:
        _set_aside_the_future(workspace, db)
        filers = filers_by_quarter(db, population)
    filed = sorted(filers)
    quarters = [quarter for quarter in filed if to_quarter(first) <= quarter <= to_quarter(last)]
    if not quarters:
        have = f"They run from {to_period(filed[0])} to {to_period(filed[-1])}." if filed else ""
        advice = have or "Load some with `ews ingest`."
        raise EwsError(f"There are no filings of {population} from {first} to {last}. {advice}")
    with recorded_run(workspace, f"backfill {population} {first} {last}"):
        wanted = {quarter: filers[quarter] for quarter in quarters}
        backfill_quarters(workspace, population, wanted, progress, jobs, cluster)
    publish_snapshot(workspace)
    return [to_period(quarter) for quarter in quarters]


def check_late_filings(workspace: Workspace) -> None:
    """Wake the grade step for a period whose deadline has passed while filings were awaited."""
    with connect(workspace) as db, transaction(db):
        for population in populations_with_filings(db):
            periods = scored_periods(db, population)
            late = periods.index[~periods["closed"] & (periods["as_of"].dt.date < date.today())]
            if len(late) and not work_queue.pending(db, "grade", population):
                work_queue.wake(db, "grade", population, to_period(late[0]), "the filing deadline")


def _set_aside_the_future(workspace: Workspace, db: Database) -> None:
    with transaction(db):
        set_aside(db, workspace)


def _notice_changes(workspace: Workspace, db: Database) -> None:
    """Turn an edit of the settings, the scale or the rules into work."""
    settings, rules = workspace.settings, load_rules(workspace)
    own_scale(workspace)  # a bad file is told also while there are no filings
    with transaction(db):
        for population in settings.populations.keys() & populations_with_filings(db):
            kind = settings.populations[population].kind
            if not work_queue.pending(db, "score", population):  # else its grading renews them
                renew_loss_rates(workspace, db, population)
            scoring: list[object] = [settings.zscores, settings.model, settings.market]
            # The defaults stay out, so that an upgrade alone does not pass for an edit.
            scoring += [settings.runs] * (kind == "bank" and settings.runs != RunSettings())
            scoring += filter(None, [settings.populations[population].expected_failure_rate])
            for step, cause, content in (
                ("score", "changed settings", scoring),
                ("grade", "a changed scale", load_scale(workspace, population, db)),
                ("alert", "changed rules", rules_for(rules, population, kind)),
            ):
                digest = hashlib.sha256(to_json(content)).hexdigest()
                if swap_digest(db, population, step, digest):
                    # Grades on two scales cannot be compared, so a scale applies to every period.
                    first = (
                        to_period(filed_quarters(db, population)[0]) if step == "grade" else None
                    )
                    work_queue.wake(db, step, population, first, cause)

"""The alert step: hold each period against the rules, and move its alerts on."""

from collections.abc import Iterable
from datetime import date
from functools import partial
from itertools import groupby

import numpy as np
import pandas as pd

from ews.indicators.catalogue import format_value
from ews.indicators.history import select_rows
from ews.indicators.peers import Peers
from ews.items import ITEMS, Kind
from ews.monitoring.alerts import advance
from ews.monitoring.evaluate_rules import Verdicts, columns_ranked, columns_read, evaluate_rules
from ews.monitoring.floor import UNFLOORED
from ews.monitoring.ratings import compare_with_ratings
from ews.monitoring.rule_inputs import RULE_INPUTS
from ews.monitoring.rules import RULE_LOOKBACK_QUARTERS, Rules, rules_for
from ews.monitoring.scale import MasterScale
from ews.periods import to_period
from ews.pipeline.policy import default_rules, load_rules, load_scale
from ews.pipeline.steps.grade import split_periods
from ews.pipeline.steps.inherited import infer_rules, with_stored_alerts
from ews.pipeline.steps.terms import AlertTerms, grades_on
from ews.progress import Progress
from ews.reports.entity_tables import months_covered
from ews.store import Database, connect, insert, transaction, work_queue
from ews.store.alerts import drop_filing_readings, filing_readings
from ews.store.facts import read_facts
from ews.store.marks import follow_marks
from ews.store.mergers import read_mergers
from ews.store.pieces import Piece, pieces_of
from ews.store.rescored import rescored_pds
from ews.store.scores import (
    absentees,
    blank_filings,
    largest_restatements,
    rule_inputs,
    scored_periods,
)
from ews.store.terms import inherited_periods, read_terms, record_terms, touched_entities
from ews.workspace import Workspace


def alert_pending(workspace: Workspace, population: str, progress: Progress) -> None:
    kind = workspace.population(population).kind
    own = rules_for(load_rules(workspace), population, kind)
    with connect(workspace) as db, transaction(db):
        today = AlertTerms(own, load_scale(workspace, population, db))
        due, periods = work_queue.pending(db, "alert", population), scored_periods(db, population)
        if not due or periods.empty:
            work_queue.finish(db, due)
            return
        before, quarters = split_periods(periods, due)
        progress("Applying the rules", 0, len(quarters))
        absent = absentees(db, population, quarters[0])
        missing, gone = absent[absent["status"] == "missing"], absent[absent["status"] != "missing"]
        size = workspace.settings.memory.filings_per_piece
        evaluate = partial(_evaluate, db, population, kind, today.scale, missing, size)
        inherited, mergers = inherited_periods(db, population), read_mergers(db, population)
        older = [inherited[quarter] for quarter in quarters[:-1] if quarter in inherited]
        touched = touched_entities(db, population, older)
        kept = {quarter: today.text for quarter in quarters if quarter not in inherited}
        kept |= read_terms(db, population, "alert") | {quarters[-1]: today.text}
        if unknown := [quarter for quarter in quarters if quarter not in kept]:
            shipped = rules_for(default_rules(), population, kind)
            on_trial = partial(evaluate, unknown, today.scale)
            of_unknown = [inherited[quarter] for quarter in unknown]
            inferred = infer_rules(
                db, population, of_unknown, touched, today.rules, shipped, on_trial
            )
            kept |= {q: AlertTerms(rules, today.scale, True).text for q, rules in inferred.items()}
        readings, history = filing_readings(db, population, before), []
        for text, alike in groupby(quarters, kept.__getitem__):
            terms, run = AlertTerms.read(text), list(alike)
            verdicts = evaluate(run, terms.scale, terms.rules)
            for quarter in run:
                progress("Applying the rules", quarters.index(quarter), len(quarters))
                left = gone[gone["quarter"] == quarter].set_index("entity")["status"]
                day = periods.at[quarter, "as_of"].date()
                merged = _merger_words(mergers, left, day)
                readings = advance(
                    readings, verdicts.of(quarter), terms.rules, quarter, day, left, merged
                )
                if terms.inferred and quarter in inherited:
                    readings = with_stored_alerts(
                        db, population, inherited[quarter], touched[quarter], terms.rules, readings
                    )
                history.append(readings)
            record_terms(db, population, "alert", run, text)
        drop_filing_readings(db, population, quarters[0])
        stamp = {"population": population, "basis": "filings"}
        insert(db, "alert_readings", pd.concat(history).assign(**stamp))
        follow_marks(db, population, quarters[-1])
        work_queue.finish(db, due)
        work_queue.pass_on(db, [work for work in due if not work.quiet], "report", None)


def _merger_words(mergers: pd.DataFrame, left: pd.Series, day: date) -> pd.Series:
    known = mergers[(mergers["known_on"] <= pd.Timestamp(day)) & ~mergers["assisted"]]
    known = known[known["entity"].isin(left.index)].dropna(subset="merged_into")
    words = {
        row.entity: f"The entity merged into {row.merged_into} on {row.date:%Y-%m-%d}."
        for row in known.itertuples()
    }
    return pd.Series(words, dtype=object)


def _evaluate(
    db: Database,
    population: str,
    kind: Kind,
    stored_scale: MasterScale,
    missing: pd.DataFrame,
    piece_size: int,
    quarters: list[int],
    scale: MasterScale,
    rules: Rules,
) -> Verdicts:
    since = quarters[0] - RULE_LOOKBACK_QUARTERS

    def inputs(piece: Piece | None) -> pd.DataFrame:
        frame = rule_inputs(db, population, since, columns_read(rules), piece)
        frame = select_rows(frame, frame["quarter"] <= quarters[-1])
        if scale != stored_scale and len(frame):
            frame = frame.assign(grade=grades_on(db, population, scale, frame, piece))
        return RULE_INPUTS.checked(_with_results(db, population, since, frame, scale, piece))

    def judged(piece: Piece | None, ranks: dict[str, np.ndarray] | None) -> Verdicts:
        frame = inputs(piece)
        wanted = (frame["judged"] & frame["quarter"].isin(quarters)).to_numpy()
        again = _graded(
            rescored_pds(db, population, quarters[0], quarters[-1], piece), frame, scale
        )
        return evaluate_rules(rules, frame, kind, wanted, again, ranks)

    if pieces := pieces_of(db, population, since, quarters[-1], piece_size):
        ranked = columns_ranked(rules)
        ranks = _ranks(map(inputs, pieces), ranked) if ranked else [None] * len(pieces)
        verdicts = list(map(judged, pieces, ranks))
    else:
        verdicts = [judged(None, None)]
    unfiled = _as_missing(missing[missing["quarter"].isin(quarters)])
    return Verdicts.joined([*verdicts, evaluate_rules(rules, unfiled, kind)])


def _ranks(pieces: Iterable[pd.DataFrame], names: list[str]) -> list[dict[str, np.ndarray]]:
    """For each piece, its rows' ranks among their peers in all the pieces."""
    read = list(dict.fromkeys(["quarter", "total_assets", *names]))
    frames = [frame.reindex(columns=read) for frame in pieces]
    peers, ends = Peers(pd.concat(frames, ignore_index=True)), np.cumsum(list(map(len, frames)))
    ranks = {name: np.split(peers.rank(name), ends) for name in names}
    return [{name: ranks[name][place] for name in names} for place in range(len(frames))]


def _graded(again: pd.DataFrame, frame: pd.DataFrame, scale: MasterScale) -> pd.DataFrame:
    """Rescored filings with their grades on the rules' scale, which may be an earlier one."""
    keys = ["entity", "filed_in"]
    given = frame[["entity", "quarter", "grade"]].rename(columns={"quarter": "filed_in"})
    grade = scale.grade(again[UNFLOORED], again[keys].merge(given, "left", keys)["grade"])
    return again.assign(grade=grade, risky_grade=(grade >= scale.first_risky).astype(float))


def _as_missing(missing: pd.DataFrame) -> pd.DataFrame:
    notes = [
        f"No filing for {to_period(due)}. The last one was for {to_period(filed)}."
        for due, filed in zip(missing["next_due"], missing["filed_in"], strict=True)
    ]
    return missing.assign(missed_filings=1.0, missed_filings_note=notes, total_assets=np.nan)


def _with_results(
    db: Database,
    population: str,
    since: int,
    frame: pd.DataFrame,
    scale: MasterScale,
    piece: Piece | None,
) -> pd.DataFrame:
    """Add what `ews.monitoring.rule_inputs.RESULTS` lists beside PDs and grades."""
    grade = frame["grade"].astype(float)
    frame = frame.assign(
        risky_grade=(grade >= scale.first_risky).astype(float).where(grade.notna()),
        risky_grade_note=f"Grades from {scale.first_risky} on are risky.",
        missed_filings=0.0,
        blank_quarters=0.0,
        restatement=0.0,
    )
    if "pd_distress_4q" in frame:
        already = pd.Series("It is in distress already.", frame.index, dtype="str")
        frame["pd_distress_4q_note"] = already.where(frame["pd_distress_4q"] == 1)
    if len(blank := blank_filings(db, population, since, piece)):
        said = "The filing lacks equity or total assets. The last with both was for {}."
        blank["note"] = [said.format(to_period(last)) for last in blank["last_given"]]
        found = frame[["entity", "quarter"]].merge(blank, "left").set_axis(frame.index)
        gap = (found["quarter"] - found["last_given"]).astype(float).fillna(0)
        frame = frame.assign(blank_quarters=gap, blank_quarters_note=found["note"])
    restated = largest_restatements(db, population, since, piece)
    if len(restated):
        restated["note"] = [_restatement_note(row) for row in restated.itertuples()]
        keys = pd.MultiIndex.from_frame(frame[["entity", "quarter"]])
        found = restated.set_index(["entity", "noticed_in"]).reindex(keys).set_axis(frame.index)
        frame = frame.assign(restatement=found["size"].fillna(0), restatement_note=found["note"])
    ratings = read_facts(db, "ratings", population)
    for kind, name in (("agency", "rating_gap"), ("camels", "camels_gap")) if len(ratings) else ():
        beside = compare_with_ratings(frame, ratings, scale, kind)
        rated = beside[beside["gap"].notna()]
        notes = [
            f"Our grade {grade[row.Index]:.0f} is like {'CAMELS ' * (kind == 'camels')}{row.ours}, "
            f"while {row.agency} gives {row.rating}."
            for row in rated.itertuples()
        ]
        # Without a rating on this scale there is no gap, rather than an unknown one.
        frame[name] = beside["gap"].mask(beside["notch"].isna(), 0)
        frame[f"{name}_note"] = pd.Series(notes, rated.index, dtype="str")
    return frame


def _restatement_note(row: pd.Series) -> str:
    before, after = (format_value(amount, "amount", 2) for amount in (row.before, row.after))
    base = "assets" if row.item == "total_assets" else "equity"
    item = ITEMS[row.item]
    label = item.label + months_covered(row.flow_months) * (item.nature == "flow")
    return (
        f"{label} for {to_period(row.quarter)}: restated from {before} to {after}, "
        f"a change of {row.size:.0%} of {base}."
    )

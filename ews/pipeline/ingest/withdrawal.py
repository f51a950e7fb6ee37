"""Withdraw a stored source, or put it back, with who and why on record."""

import logging
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from pydantic import TypeAdapter, ValidationError

from ews.clock import show_time, utc_now
from ews.disk import write_whole
from ews.errors import EwsError, InputError
from ews.pipeline.ingest.batches import batch_of
from ews.pipeline.ingest.replay import replay
from ews.pipeline.operations.inbox_folders import ARCHIVE, shown
from ews.pipeline.operations.input_notes import lost_rows_sentence
from ews.pipeline.operations.turns import taking_turns
from ews.store import Database, connect, decisions, told_before, transaction
from ews.store.decisions import PUT_BACK, WITHDRAWN, Decision
from ews.store.source_rows import entries_of, keep_early_facts
from ews.store.work_queue import wake
from ews.words import counted
from ews.workspace import Workspace

__all__ = ["Decided", "list_sources", "put_back", "source_rows", "withdraw"]

_log = logging.getLogger(__name__)

_LONGEST_REMARK = 500
_PERIODS_CORRECTED = 8
_RECORD = ".withdrawn.json"
_DOWNLOAD = r"FDIC API .*|CIK\d+\.json"
_DECISIONS = TypeAdapter(list[Decision])
_PART = re.compile(
    r"(?:^|; )[\d,]+ ([a-z]+?)s?(?: values?)?(?: of (\S+))?(?: for (\S+)(?: to (\S+))?)? \("
)


@dataclass(frozen=True)
class Decided:
    """``ids`` are the sources that delivered this content. ``changed`` counts rows by kind."""

    name: str
    ids: list[int]
    message: str
    changed: dict[str, int]
    warnings: list[str]


def list_sources(workspace: Workspace) -> pd.DataFrame:
    with connect(workspace) as db:
        return decisions.list_sources(db).drop(columns="digest")


def source_rows(workspace: Workspace, source: int | str) -> list[pd.DataFrame]:
    """The tables that a source brought, as they were read, whether or not it is in force."""
    with connect(workspace) as db:
        return [batch_of(db, e).frame for e in entries_of(db, [int(find(db, source)["id"])])]


def withdraw(workspace: Workspace, source: int | str, *, who: str, why: str) -> Decided:
    """Make the workspace's inputs what they would be had this source never come."""
    return _decide(workspace, source, WITHDRAWN, who, why)


def put_back(workspace: Workspace, source: int | str, *, who: str, why: str) -> Decided:
    """Undo a withdrawal. The source takes its old place in the order of arrival."""
    return _decide(workspace, source, PUT_BACK, who, why)


def find(db: Database, source: int | str, status: str | None = None) -> pd.Series:
    """By id, name or path. Of several with the name, the one content that has this status."""
    sources, text = decisions.list_sources(db), shown(str(source))
    found = sources[sources["id"].astype("str") == text]
    for name in (text, Path(text).name):
        found = found if len(found) else sources[sources["name"] == name]
    if found.empty:
        raise EwsError(f"No source has the id or name {text!r}. `ews sources` lists them.")
    if (found := found[found["status"] != "refused"]).empty:
        raise EwsError(f"{text} was refused, so nothing of it is stored.")
    if (found["status"] == status).any():
        found = found[found["status"] == status]
    if found["digest"].nunique() > 1:
        listed = [
            f"{each.id} of {show_time(each.loaded_at)}, {each.message}"
            for each in found.tail(10).itertuples()
        ]
        raise EwsError(f"Several files are named {text}. Give the id of one:\n" + "\n".join(listed))
    return found.iloc[-1]


def _decide(workspace: Workspace, source: int | str, action: str, who: str, why: str) -> Decided:
    who, why = (" ".join(shown(each).split()) for each in (who, why))
    if not who or not why or max(len(who), len(why)) > _LONGEST_REMARK:
        raise EwsError(f"Say who and why, each in at most {_LONGEST_REMARK} characters.")
    with taking_turns(workspace):
        with connect(workspace) as db, transaction(db):
            row = find(db, source, "stored" if action == WITHDRAWN else WITHDRAWN)
            decision = Decision(row["name"], row["digest"], action, who, why, utc_now())
            decided = _apply(workspace, db, decision)
            every = decisions.read_decisions(db)
        _write_record(workspace.home / ARCHIVE / _RECORD, every)
    return decided


def _apply(workspace: Workspace, db: Database, decision: Decision) -> Decided:
    from ews.pipeline.queries.told import states_in  # here, or every ingest would load the rules

    ids, name = decisions.sources_with(db, decision.digest), decision.name
    withdrawing = decision.action == WITHDRAWN
    if withdrawing == (ids[-1] in decisions.withdrawn_sources(db)):
        return Decided(
            name, ids, f"is {'withdrawn' if withdrawing else 'in force'} already", {}, []
        )
    keep_early_facts(db)
    reported = told_before.reported_since(db, ids[0])
    number = decisions.record_decision(db, ids, decision)
    cause = decisions.DECISION_CAUSES[0 if withdrawing else 1] + name
    for population in reported.keys() & workspace.settings.populations.keys():
        wake(db, "report", population, None, cause)  # even if no period is left to score
        for quarter in reported[population][-_PERIODS_CORRECTED:]:
            states = states_in(workspace, db, population, quarter)
            told_before.note_told(db, population, quarter, number, states)
    changed = replay(workspace, db, ids, cause)
    if (filings := changed.get("filings")) is not None:
        for population, rows in filings.groupby("population"):
            versions = rows.pivot_table("version", ["entity", "quarter"], "gone", "max")
            versions = versions.reindex(columns=[True, False])
            undone = versions.index[versions.iloc[:, 0] > versions.iloc[:, 1]]
            entities = undone.get_level_values(0) if withdrawing else rows["entity"]
            told_before.note_amendments(
                db, str(population), entities.unique().tolist(), withdrawing
            )
    counts = {
        kind: max(int(rows["gone"].sum()), int((~rows["gone"]).sum()))
        for kind, rows in changed.items()
    }
    what = ", ".join(counted(n, "market values" if k == "market" else k) for k, n in counts.items())
    effect = f"{what} changed" if what else "no row in force depends on it, so none changed"
    warnings = _want_lost_rows(db, ids) if withdrawing else []
    return Decided(name, ids, f"is {decision.action}: {effect}", counts, warnings)


def _want_lost_rows(db: Database, ids: Sequence[int]) -> list[str]:
    """Release 0.1.0 dropped rows that repeated others, and facts that a later file replaced."""
    early, gone = decisions.early_sources(db), decisions.withdrawn_sources(db)
    own = early[early.index.isin(ids)]
    wanted = [
        int(other)
        for other, message in early.loc[early["partial"], "message"].items()
        if other not in gone
        and any(_may_share(text, message, other > id) for id, text in own["message"].items())
    ]
    names = early.loc[wanted, "name"]
    fetched = names.str.fullmatch(_DOWNLOAD)
    decisions.want_again(db, names.index[~fetched].tolist())
    warnings = [lost_rows_sentence(names[~fetched].tolist())] if not fetched.all() else []
    if fetched.any():
        warnings.append(
            f"Release 0.1.0 did not keep all the rows of {', '.join(names[fetched].unique())}. "
            "If some are missing now, download that data as a file, and ingest it."
        )
    return warnings


def _may_share(withdrawn: str, other: str, is_later: bool) -> bool:
    """By the messages, which are all that is left of a file whose rows were all known."""
    for kind, population, first, last in _PART.findall(withdrawn):
        for its_kind, its_population, its_first, its_last in _PART.findall(other):
            if (kind, population) == (its_kind, its_population) and (
                not first
                or (is_later and its_first <= (last or first) and first <= (its_last or its_first))
            ):
                return True
    return False


def withdraw_as_recorded(
    workspace: Workspace, folders: Iterable[Path], digests: set[str]
) -> dict[str, Decided]:
    """Take again the decisions on these contents that a restore has lost. By digest."""
    recorded = [
        each
        for folder in dict.fromkeys([workspace.home / ARCHIVE, *folders])
        for each in _read_record(folder / _RECORD)
        if each.digest in digests
    ]
    if not recorded:
        return {}
    decided = {}
    with taking_turns(workspace), connect(workspace) as db, transaction(db):
        last = {each.digest: each.decided_at for each in decisions.read_decisions(db)}
        for each in sorted(set(recorded), key=lambda each: each.decided_at):
            is_lost = each.digest not in last or each.decided_at > last[each.digest]
            if is_lost and decisions.sources_with(db, each.digest):
                decided[each.digest] = _apply(workspace, db, each)
    return decided


def _read_record(path: Path) -> list[Decision]:
    try:
        return _DECISIONS.validate_json(path.read_bytes()) if path.is_file() else []
    except ValidationError as error:
        cause = "is damaged. Delete it, and repeat any withdrawal made since the backup."
        raise InputError(str(path), cause) from error


def _write_record(path: Path, every: Sequence[Decision]) -> None:
    """A backup knows only the decisions before it, so the archive keeps them too."""
    try:
        every = sorted({*_read_record(path), *every}, key=lambda each: each.decided_at)
    except InputError:
        _log.warning("%s was damaged, and is written anew.", path)
    write_whole(path, _DECISIONS.dump_json(list(every), indent=1))

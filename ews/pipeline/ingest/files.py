"""The first step: store what a source holds, whole or not at all, and wake what it affects."""

import functools
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import pandas as pd

from ews.errors import EwsError, InputError
from ews.pipeline.door.checks import admit
from ews.pipeline.door.incoming import Incoming
from ews.pipeline.ingest.arrivals import Arrival, find_arrivals, note_arrival
from ews.pipeline.ingest.batches import ABOUT_ENTITIES, store_and_keep
from ews.pipeline.ingest.known_files import (
    Known,
    batches_delivered_again,
    make_whole,
    why_passed_over,
    why_withdrawn,
)
from ews.pipeline.ingest.other_ids import doubling_warnings
from ews.pipeline.ingest.price_owners import with_their_owners
from ews.pipeline.ingest.understood import Understood, in_lines, understand
from ews.pipeline.ingest.withdrawal import withdraw_as_recorded
from ews.progress import Progress, silent
from ews.sources import limits
from ews.sources.batch import Batch
from ews.sources.reader import ReadOptions, fingerprint, read_source, saved_mappings
from ews.store import Database, connect, decisions, transaction
from ews.store.connection import one_thread
from ews.store.filings import ratio_columns, with_usual_flow_months
from ews.store.journal import newest_source, record_source, stored_digests
from ews.store.migrations import add_number_columns, columns_of
from ews.store.source_rows import keep_early_facts
from ews.workspace import Workspace

# Several files share a transaction, since a commit costs more than a quarter's rows.
_ROWS_PER_TRANSACTION = 250_000
# Enough for the next transaction to be read while one is stored.
_BYTES_READ_AHEAD = 32_000_000
_PREVIEW_ROWS = 5


@dataclass
class IngestResult:
    """What became of one source. ``previews`` holds the first rows, after a dry run."""

    name: str
    status: Literal["stored", "unchanged", "refused"]
    message: str
    warnings: list[str] = field(default_factory=list)
    path: Path | None = None
    previews: list[pd.DataFrame] = field(default_factory=list)
    understood: list[Understood] = field(default_factory=list, repr=False, compare=False)


def what_was_understood(outcomes: Iterable[IngestResult]) -> list[str]:
    """A few lines on the filings that were read: entities, periods, units, flows and columns."""
    return in_lines(each for outcome in outcomes for each in outcome.understood)


@dataclass
class _Source:
    name: str
    digest: str | None = None
    batches: Sequence[Batch] = ()
    options: ReadOptions | None = None
    """Of a file."""
    refusal: str | None = None
    path: Path | None = None
    arrival: Arrival = field(kw_only=True)
    read: Callable[[], Sequence[Batch]] = tuple
    """For a known file, which is not read unless that turns out to be needed."""


class _Rehearsal(Exception):
    """Rolls a dry run back."""


def ingest(
    workspace: Workspace,
    paths: Iterable[Path],
    options: ReadOptions | None = None,
    *,
    dry_run: bool = False,
    progress: Progress = silent,
) -> list[IngestResult]:
    """Ingest files and folders. A bad file is refused whole, and the others still load."""
    lags = {name: each.reporting_lag_days for name, each in workspace.settings.populations.items()}
    options = replace(
        options or ReadOptions(),
        saved_mappings=saved_mappings(workspace.config / "jobs"),
        reporting_lags=lags,
        population_kinds={name: each.kind for name, each in workspace.settings.populations.items()},
    )
    if options.population:
        workspace.population(options.population)
    paths = list(paths)
    with connect(workspace) as db:
        seen = stored_digests(db) - decisions.wanted_again(db).keys()
        seen |= decisions.withdrawn_digests(db)
        newest, known_facts = newest_source(db), decisions.digests_holding_only(db, ABOUT_ENTITIES)
    arrivals = find_arrivals(paths, options, newest)
    found = list(arrivals)

    def read(path: Path) -> _Source:
        source = _Source(path.name, path=path, arrival=arrivals[path])
        source.read = functools.partial(read_source, path, options)
        source.options = options
        try:
            source.digest = fingerprint(path, options)
            if source.digest not in seen:
                source.batches = source.read()
        except InputError as error:
            source.refusal = str(error)
        return source

    outcomes: list[IngestResult] = []
    group: list[_Source] = []
    last: list[_Source] = []
    in_folders: dict[Path, str] = {}
    for done, source in enumerate(_read_ahead(read, found)):
        progress("Reading files", done, len(found))
        arrival = arrivals[found[done]]
        if arrival.is_reread and source.digest:
            in_folders[found[done]] = source.digest
        # The archive keeps the order that it had.
        waits = _waits_for_filings(source) or source.digest in known_facts
        (last if waits and arrival.how != "batch" else group).append(source)
        if sum(len(b.frame) for each in group for b in each.batches) >= _ROWS_PER_TRANSACTION:
            outcomes += _store(workspace, group, dry_run)
            group = []
    outcomes += _store(workspace, group + last, dry_run)
    if not dry_run:
        archives = [each.root.parent for each in arrivals.values() if each.how == "batch"]  # type: ignore[union-attr]
        lost = withdraw_as_recorded(workspace, [*paths, *archives], set(in_folders.values()))
        for outcome in outcomes:
            if decided := lost.get(in_folders.get(outcome.path or Path(), "")):
                outcome.warnings.append(f"As before the restore, it {decided.message}.")
    return outcomes


def _read_ahead(read: Callable[[Path], _Source], paths: list[Path]) -> Iterator[_Source]:
    """Each path's source, in order. Small files are read while those before them are stored."""
    waiting: deque[tuple[Future[_Source], int]] = deque()
    with ThreadPoolExecutor(1) as pool:
        for path in paths:
            size = path.stat().st_size if path.is_file() else _BYTES_READ_AHEAD
            while waiting and size + sum(each for _, each in waiting) > _BYTES_READ_AHEAD:
                yield waiting.popleft()[0].result()
            waiting.append((pool.submit(read, path), size))
        while waiting:
            yield waiting.popleft()[0].result()


def store_source(
    workspace: Workspace, name: str, digest: str, batches: Sequence[Batch]
) -> IngestResult:
    """Store rows that came from elsewhere than a file. Twice running changes nothing."""
    source = _Source(name, digest, batches, arrival=Arrival(name, "fetched"), read=lambda: batches)
    return _store(workspace, [source], dry_run=False)[0]


def _store(workspace: Workspace, sources: list[_Source], dry_run: bool) -> list[IngestResult]:
    for source in sources:
        try:
            for batch in source.batches:
                workspace.population(batch.population)
        except EwsError as error:
            source.refusal, source.batches = f"{source.name}: {error}", ()
    with connect(workspace) as db:
        try:
            with transaction(db):
                _add_ratio_columns(db, sources)
                _check_at_the_door(workspace, db, sources)
                keep_early_facts(db)
                known = Known.read(db)
                with one_thread(db) if _are_many_and_small(sources) else nullcontext():
                    outcomes = [_store_one(workspace, db, source, known) for source in sources]
                if dry_run:
                    raise _Rehearsal
        except _Rehearsal:
            for outcome, source in zip(outcomes, sources, strict=True):
                outcome.previews = [batch.frame.head(_PREVIEW_ROWS) for batch in source.batches]
    return outcomes


def _are_many_and_small(sources: list[_Source]) -> bool:
    sizes = [len(batch.frame) for source in sources for batch in source.batches]
    return len(sizes) > 2 and max(sizes) < _ROWS_PER_TRANSACTION / 4


def _add_ratio_columns(db: Database, sources: list[_Source]) -> None:
    """Each widens every filing for good, so a source that would bring too many is refused."""
    ratios = dict.fromkeys(ratio_columns(columns_of(db, "filing_versions")))
    for source in sources:
        wider = ratios | {n: None for b in source.batches for n in ratio_columns(list(b.frame))}
        if len(wider) > max(len(ratios), limits.RATIOS.most):
            place = f"with the {len(ratios):,} that this workspace has"
            source.refusal, source.batches = str(limits.RATIOS.error(source.name, place)), ()
        else:
            ratios = wider
    add_number_columns(db, "filing_versions", list(ratios))


def _check_at_the_door(workspace: Workspace, db: Database, sources: list[_Source]) -> None:
    readable = [source for source in sources if source.refusal is None]
    incoming = [
        Incoming.of(each.name, each.digest, each.batches, each.options) for each in readable
    ]
    for source, refusal in zip(readable, admit(workspace, db, incoming), strict=True):
        if refusal:
            source.refusal, source.batches = refusal, ()


def _store_one(workspace: Workspace, db: Database, source: _Source, known: Known) -> IngestResult:
    if source.refusal is not None:
        record_source(db, source.name, source.digest, "refused", source.refusal, [])
        return IngestResult(source.name, "refused", source.refusal, path=source.path)
    digest, is_known = str(source.digest), source.digest in known.stored
    if settled := _settle_known(workspace, db, source, known):
        note_arrival(db, source.arrival, digest, None)
        return settled
    source_id = newest_source(db) + 1
    source.batches = with_their_owners(db, source.batches)
    in_order = sorted(source.batches, key=lambda each: each.kind in ABOUT_ENTITIES)
    results = store_and_keep(workspace, db, in_order, source_id)
    note_arrival(db, source.arrival, digest, source_id)
    message = "; ".join(text for _, text in results) or "has no rows"
    warnings = [warning for batch in source.batches for warning in batch.warnings]
    if is_known and any(changed for changed, _ in results):
        warnings.append("It was ingested before, and now replaces what later files said.")
    elif is_known and any("filed" in batch.frame for batch in source.batches):
        warnings.append("A later filing date wins. If a later file is wrong, withdraw it.")
    if source.options and not is_known:
        warnings += doubling_warnings(db, source.name, source_id)
    record_source(db, source.name, source.digest, "stored", message, warnings)
    known.stored.add(digest)
    status = "stored" if any(changed for changed, _ in results) else "unchanged"
    outcome = IngestResult(source.name, status, message, warnings, source.path)  # type: ignore[arg-type]
    outcome.understood = understand(_as_stored(db, each, source_id) for each in in_order)
    return outcome


def _as_stored(db: Database, batch: Batch, source_id: int) -> Batch:
    if not batch.flows_guessed:
        return batch
    return replace(
        batch, frame=with_usual_flow_months(db, batch.population, batch.frame, source_id)
    )


def _settle_known(
    workspace: Workspace, db: Database, source: _Source, known: Known
) -> IngestResult | None:
    """The outcome, unless the source is new or is delivered again, and so is to be stored."""
    digest = str(source.digest)
    outcome = IngestResult(source.name, "unchanged", "", path=source.path)
    if digest in known.withdrawn:
        return replace(outcome, message=why_withdrawn(db, digest))
    if digest in known.wanted:
        known.wanted.remove(digest)
        known.stored.add(digest)
        changed = make_whole(workspace, db, digest, source.batches or source.read())
        message = "is read again, for what release 0.1.0 did not keep"
        return replace(outcome, status="stored" if changed else "unchanged", message=message)
    if digest in known.stored:
        source.batches = batches_delivered_again(workspace, db, source.arrival, digest, source.read)
        return None if source.batches else replace(outcome, message=why_passed_over(db, digest))
    return None


def _waits_for_filings(source: _Source) -> bool:
    """Whose failures, ratings or prices these are, if anybody's, shows once the filings are in."""
    kinds = {batch.kind for batch in source.batches}
    only_facts = "filings" not in kinds and not kinds.isdisjoint(ABOUT_ENTITIES)
    return only_facts or any(b.population_guessed for b in source.batches if b.kind != "filings")

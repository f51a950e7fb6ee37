"""The count and hash of the rows in each part of the analysts' tables: a quarter, or else a year.

A large table is not unpacked and hashed each time. DuckDB stores it in groups of rows, and keeps
deletions apart from them. So a part is as it was if it has lost no rows, and has none in a group
whose bytes are new. That holds whoever wrote to the database.
"""

import hashlib
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

from ews.store.beside import beside
from ews.store.connection import Database
from ews.store.migrations import quoted
from ews.store.snapshot_contents import FOR_ANALYSTS, shown

# Gives the checksum of a block of the database's file.
Checksums = Callable[[int], int]

_MANY_ROWS = 50_000
_NO_PART = -1
_THREADS = 2


@dataclass
class Fingerprint:
    rows: str
    """The query that the analysts' table is made by."""
    column: str | None
    """What it is parted by."""
    lists: list[str]
    """Its columns of lists."""
    parts: dict[str, str] = field(default_factory=dict)
    groups: list[str] = field(default_factory=list, compare=False)
    """A digest of each stored group of rows."""
    places: dict[str, str] = field(default_factory=dict, compare=False)
    """For each part, the count of its rows and the sum of their numbers in the table."""

    @property
    def count(self) -> int:
        return sum(int(each.split()[0]) for each in self.parts.values())

    @property
    def part(self) -> str:
        return f"coalesce({_part_of(self.column, self.column)}, {_NO_PART})"

    def within(self, parts: set[int]) -> str:
        which = f"{self.part} IN ({', '.join(map(str, sorted(parts)))})"
        if self.column == "quarter" and _NO_PART not in parts:  # lets DuckDB skip the other blocks
            which += f" AND quarter BETWEEN {min(parts)} AND {max(parts)}"
        return which


Fingerprints = dict[str, Fingerprint]


def fingerprints(
    db: Database,
    before: Fingerprints,
    checksum: Checksums | None,
    tables: Collection[str] = FOR_ANALYSTS,
    threads: int = _THREADS,
) -> Fingerprints:
    """Without ``checksum``, every row is read."""
    found: Fingerprints = {}
    large = []
    with beside(db, threads) as start:  # DuckDB lists a table's groups on one core
        for table, size in catalogued(db, "table_name, estimated_size", "duckdb_tables()"):
            if table not in tables:
                continue
            now = found[table] = _described(db, table)
            if checksum and now.column and size >= _MANY_ROWS:
                large.append(start(_follow, table, now, before.get(table), checksum))
            elif size:
                now.parts = _hashed(db, now, "true")
    for each in large:
        each.result()
    return found


def catalogued(db: Database, columns: str, catalogue: str) -> list[Any]:
    where = "database_name = current_database() AND schema_name = 'main' AND NOT internal"
    return db.execute(f"SELECT {columns} FROM {catalogue} WHERE {where} ORDER BY 1").fetchall()


def _described(db: Database, table: str) -> Fingerprint:
    source = db.table(table)
    types = dict(zip(source.columns, map(str, source.types), strict=True))
    columns = (f"{shown(table, n, kind)}::{kind} AS {quoted(n)}" for n, kind in types.items())
    return Fingerprint(
        f"SELECT {', '.join(columns)} FROM {quoted(table)}",
        "quarter" if "quarter" in types else "date" if types.get("date") == "DATE" else None,
        [name for name, kind in types.items() if kind == "VARCHAR[]"],
    )


def _part_of(column: str | None, value: str | None) -> str:
    return {"quarter": f"{value}::INTEGER", "date": f"year({value}::DATE)", None: "0"}[column]


def _hashed(db: Database, table: Fingerprint, where: str) -> dict[str, str]:
    sums = f"SELECT {table.part} AS part, count(*), sum(hash(*COLUMNS(*))) FROM ({table.rows})"
    return _by_part(db, f"{sums} WHERE {where}")


def _by_part(db: Database, sums: str) -> dict[str, str]:
    rows = db.execute(f"{sums} GROUP BY part").fetchall()
    return {str(part): f"{count} {total}" for part, count, total in rows}


def _follow(
    db: Database, table: str, now: Fingerprint, before: Fingerprint | None, checksum: Checksums
) -> None:
    """Hash the parts that may have changed, and take over the others."""
    groups = _groups(db, table, now.column, checksum)
    now.groups = [digest for digest, _ in groups if digest]
    now.places = _by_part(db, f"SELECT {now.part} AS part, count(*), sum(rowid) FROM {table}")
    if before and before.rows == now.rows:
        new = [span for digest, span in groups if digest not in before.groups]
        now.parts = {
            part: before.parts[part]
            for part, place in now.places.items()
            if before.places.get(part) == place
            and int(part) != _NO_PART
            and not any(span is None or int(part) in span for span in new)
        }
    if unknown := now.places.keys() - now.parts.keys():
        now.parts |= _hashed(db, now, now.within({int(part) for part in unknown}))


def _groups(
    db: Database, table: str, column: str | None, checksum: Checksums
) -> list[tuple[str | None, range | None]]:
    """Each group's digest and the parts that it spans. Neither, if it has changed in memory."""
    parting = f"column_name = '{column}' AND segment_type <> 'VALIDITY'"
    low, high = (_part_of(column, f"if({parting}, stats['{end}'], NULL)") for end in ("min", "max"))
    rows = db.execute(
        f"""SELECT bool_and(persistent AND NOT has_updates),
               -- A segment of equal values has no block: its statistics hold the value.
               sum(hash(column_path, start, count, compression, block_id, block_offset, stats)),
               list_distinct(flatten(list([block_id] || additional_block_ids))),
               min({low}), max({high})
        FROM pragma_storage_info('{table}') GROUP BY row_group_id"""
    ).fetchall()
    groups: list[tuple[str | None, range | None]] = []
    for stored, layout, blocks, first, last in rows:
        content = [checksum(block) for block in sorted(blocks) if block >= 0]
        digest = hashlib.sha256(f"{layout} {content}".encode()).hexdigest()[:24]
        span = None if None in (first, last) else range(first, last + 1)
        groups.append((digest, span) if stored else (None, None))
    return groups

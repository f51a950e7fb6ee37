"""Store filings as versions, and read the ones in force."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from ews.items import ITEMS, RATIO_PREFIX, items_of
from ews.store import Database, query, scalar
from ews.store.frames import registered
from ews.store.migrations import columns_of, quoted
from ews.store.pieces import Piece, within

# Item by item, an origin to the left wins.
PRECEDENCE = ("table", "fdic", "ffiec", "sec")

_KEY = ["entity", "quarter"]
_WORDS = ["name", "state", "charter", "institution_type", "currency"]
_FLOWS = {*items_of("bank", "flow"), *items_of("firm", "flow")}
_WATCHED = ("total_assets", "equity", "net_income", "tier1_capital", "noncurrent_loans")
_SMALLEST_RESTATEMENT = 0.001
_COLUMNS_AT_ONCE = 32


@dataclass
class Stored:
    new: int = 0
    amended: int = 0
    first_quarter: int | None = None


def ratio_columns(columns: Sequence[str]) -> list[str]:
    return [name for name in columns if name.startswith(RATIO_PREFIX)]


def store_filings(
    db: Database,
    population: str,
    origin: str,
    rows: pd.DataFrame,
    source_id: int,
    lag_days: int,
    day: date | None = None,
) -> Stored:
    """Add the rows that are new, or that differ from what their origin last said.

    ``day`` is when they came, if that is not today.
    """
    ends = rows["end_date"].astype("datetime64[ms]")
    months = ends.to_numpy().astype("datetime64[M]").astype(np.int64)
    filed = rows["filed"].astype(ends.dtype) if "filed" in rows else ends.where(ends.isna())
    available = filed.fillna(ends + pd.Timedelta(days=lag_days)).astype(ends.dtype)
    dated = {
        "end_date": ends,
        "filed": filed,
        "quarter": months // 3 + 4 * 1970,
        "available": available,
        "known_from": available,
    }
    undated = rows.drop(columns=list(dated), errors="ignore")
    rows = pd.concat([undated, pd.DataFrame(dated, copy=False)], axis=1)
    stamp = {"population": population, "origin": origin, "source_id": source_id}
    rounds, result = [rows], Stored()
    if filed.notna().any():
        rows = rows.sort_values("available", kind="stable")
        rounds = [part for _, part in rows.groupby(rows.groupby(_KEY).cumcount())]
    for part in rounds:
        stored = _versions(db, population, part)
        known = _keys(part).isin(_keys(stored)) if len(stored) else np.zeros(len(part), bool)
        fresh = part[~known] if known.any() else part
        _add(db, fresh, version=1, in_force=True, **stamp)
        amended = _amend(db, part[known], stored, stamp, day) if known.any() else part[:0]
        result.new += len(fresh)
        result.amended += len(amended)
        firsts = [int(each["quarter"].min()) for each in (fresh, amended) if len(each)]
        result.first_quarter = min(filter(None, [*firsts, result.first_quarter]), default=None)
    return result


def with_usual_flow_months(
    db: Database, population: str, rows: pd.DataFrame, source_id: int
) -> pd.DataFrame:
    """The rows with the ``flow_months`` that each entity had in the same quarter of other years."""
    sql = """SELECT entity, quarter % 4 AS season,
                    arg_max(flow_months, (quarter, version)) AS months
             FROM filing_versions WHERE population = ? AND origin = 'table' AND source_id < ?
             GROUP BY ALL"""
    usual = query(db, sql, [population, source_id]).set_index(["entity", "season"])["months"]
    keys = pd.MultiIndex.from_arrays([rows["entity"], rows["end_date"].dt.quarter - 1])
    months = usual.reindex(keys).to_numpy(float)
    return rows.assign(flow_months=np.where(np.isnan(months), rows["flow_months"], months))


def _add(db: Database, rows: pd.DataFrame, **constants: object) -> None:
    if len(rows):
        rows = rows.drop(columns=list(constants), errors="ignore")
        named = "".join(f", ${name} AS {name}" for name in constants)
        with registered(db, "added", rows):
            db.execute(f"INSERT INTO filing_versions BY NAME SELECT *{named} FROM added", constants)


def _keys(rows: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(rows[_KEY])


def _versions(db: Database, population: str, rows: pd.DataFrame) -> pd.DataFrame:
    span = [population, int(rows["quarter"].min()), int(rows["quarter"].max())]
    near = "population = ? AND quarter BETWEEN ? AND ?"
    if scalar(db, f"SELECT 1 FROM filing_versions WHERE {near} LIMIT 1", span) is None:
        return rows[:0]
    with registered(db, "wanted", rows[_KEY]):
        sql = f"FROM filing_versions SEMI JOIN wanted USING (entity, quarter) WHERE {near}"
        return query(db, f"{sql} ORDER BY version", span)


def _amend(
    db: Database, rows: pd.DataFrame, stored: pd.DataFrame, stamp: dict, day: date | None
) -> pd.DataFrame:
    """Add a version of each filing that the rows change, and give those rows."""
    origin = stamp["origin"]
    figures = [name for name in stored if name in ITEMS] + ratio_columns(list(stored))
    plain = ["end_date", "flow_months", *_WORDS]
    content = [*plain, *figures]
    # A copy joins the columns into one block, which pandas then handles at one go.
    rows, stored = rows.set_index(_KEY).copy(), stored.set_index(_KEY).copy()

    def last_of(versions: pd.DataFrame) -> pd.DataFrame:
        return versions[~versions.index.duplicated(keep="last")].reindex(rows.index)

    before = last_of(stored[stored["origin"] == origin])
    # A file without some column says nothing about it: the earlier figure stays.
    kept = _comparable(before, rows)[[name for name in content if name not in rows]]
    rows = pd.concat([rows, kept], axis=1)
    same = np.ones(len(rows), bool)
    for start in range(0, len(figures), _COLUMNS_AT_ONCE):
        new, old = (
            each[figures[start : start + _COLUMNS_AT_ONCE]].to_numpy(float)
            for each in (rows, before)
        )
        same &= np.isclose(new, old, rtol=1e-12, atol=0, equal_nan=True).all(axis=1)
    for name in plain:
        equal = rows[name].to_numpy() == before[name].to_numpy()
        same &= equal | (rows[name].isna() & before[name].isna()).to_numpy()
    superseded = (rows["filed"] < before["filed"]).to_numpy()
    rows = rows[before["version"].isna().to_numpy() | ~(same | superseded)]
    if rows.empty:
        return rows.reset_index()
    before, newest = before.reindex(rows.index), last_of(stored)
    today = pd.Timestamp(day or date.today())
    rows = rows.assign(
        version=newest["version"].astype(int) + 1,
        available=newest["available"],
        known_from=rows["filed"].fillna(newest["known_from"].clip(lower=today)),
    )
    _record_restatements(db, before, rows, stamp)
    said = {each: last_of(stored[stored["origin"] == each]) for each in PRECEDENCE}
    shared = np.any([said[o]["version"].notna() for o in PRECEDENCE if o != origin], axis=0)
    # The SEC repeats a period in later filings. Scoring it on those would be looking ahead.
    replaces = before["version"].isna().to_numpy() | (origin != "sec")
    with registered(db, "replaced", rows[replaces].reset_index()[_KEY]):
        db.execute(
            "UPDATE filing_versions f SET in_force = false FROM replaced r WHERE in_force "
            "AND population = ? AND f.entity = r.entity AND f.quarter = r.quarter",
            [stamp["population"]],
        )
    _add(db, rows.assign(in_force=replaces & ~shared).reset_index(), **stamp)
    if (both := replaces & shared).any():
        said[origin] = rows
        merged = _merge([said[each].loc[both, content] for each in PRECEDENCE])
        merged = merged.assign(
            version=rows["version"][both] + 1, **rows.loc[both, ["available", "known_from"]]
        )
        _add(db, merged.reset_index(), **{**stamp, "origin": "merged", "in_force": True})
    return rows.reset_index()


def _comparable(rows: pd.DataFrame, to: pd.DataFrame) -> pd.DataFrame:
    """The rows, less flows over other months and amounts in another currency."""
    other_months = (rows["flow_months"] != to["flow_months"]) & to["flow_months"].notna()
    currency = to.get("currency", rows["currency"])
    other_currency = (rows["currency"] != currency) & rows["currency"].notna() & currency.notna()
    amounts = [name for name in rows if name in ITEMS and ITEMS[name].nature in ("stock", "flow")]
    flows = [name for name in amounts if name in _FLOWS]
    for unlike, names in ((other_currency, amounts), (other_months, flows)):
        if unlike.any():
            values = np.where(unlike.to_numpy()[:, None], np.nan, rows[names].to_numpy(float))
            blanked = pd.DataFrame(values, rows.index, names)
            rows = pd.concat([rows.drop(columns=names), blanked], axis=1)[rows.columns]
    return rows


def _merge(by_precedence: list[pd.DataFrame]) -> pd.DataFrame:
    merged = by_precedence[0]
    for rows in by_precedence[1:]:
        # A source without flows has no say in how many months they cover.
        has_flows = merged[[name for name in merged if name in _FLOWS]].notna().any(axis=1)
        months = merged["flow_months"].where(has_flows | rows["flow_months"].isna())
        merged = merged.assign(flow_months=months)
        merged = merged.where(merged.notna(), _comparable(rows, merged)).copy()
    return merged


def _record_restatements(
    db: Database, before: pd.DataFrame, after: pd.DataFrame, stamp: dict
) -> None:
    before = _comparable(before[["flow_months", "currency", *_WATCHED]], after)
    # Against a sliver of equity every correction would look material.
    equity = np.fmax(before["equity"].abs(), 0.01 * before["total_assets"])
    for item in _WATCHED:
        base = before["total_assets"] if item == "total_assets" else equity
        size = (after[item] - before[item]).abs() / base.where(base > 0)
        found = pd.DataFrame(
            {"before": before[item], "after": after[item], "size": size, "filed": after["filed"]}
        )[size >= _SMALLEST_RESTATEMENT]
        if found.empty:
            continue
        with registered(db, "found", found.reset_index()):
            db.execute(
                """INSERT INTO restatements
                SELECT $population, r.entity, r.quarter, greatest(max(f.quarter), r.quarter), $item,
                       before, after, size, $source
                FROM found r LEFT JOIN filing_versions f ON f.population = $population
                    AND f.entity = r.entity AND f.available <= coalesce(r.filed, 'infinity')
                    AND f.source_id <= $source
                GROUP BY r.entity, r.quarter, before, after, size""",
                {"population": stamp["population"], "item": item, "source": stamp["source_id"]},
            )


def carry_restatements(db: Database, population: str) -> None:
    """Move those that no report has shown to each entity's newest filing, where they will be."""
    db.execute(
        """UPDATE restatements r SET noticed_in = (
            SELECT max(quarter) FROM filing_versions WHERE population = $1 AND entity = r.entity)
        WHERE population = $1
          AND source_id > (SELECT max(source_id) FROM reports WHERE population = $1)
          AND NOT EXISTS (
            FROM filing_versions f WHERE f.source_id = r.source_id AND filed IS NOT NULL)""",
        [population],
    )


def read_filings(
    db: Database,
    population: str,
    items: Sequence[str],
    first: int = 0,
    last: int | None = None,
    *,
    bare: bool = False,
    entities: Sequence[str] | None = None,
    piece: Piece | None = None,
) -> pd.DataFrame:
    """Filings in force, by entity and quarter. An item that none of them has is left out.

    ``bare`` ones have no dates and no words.
    """
    ours, given = within(population, piece)
    where = f"{ours} AND in_force AND quarter BETWEEN $first AND $last"
    given |= {"first": first, "last": last or 10**6}
    columns = ["entity", "quarter", "flow_months"]
    if entities is not None:
        where += " AND entity IN $entities::VARCHAR[]"
        given["entities"] = list(entities)
    if not bare:
        columns += ["end_date", "available", "version", "origin", *_WORDS]
        items = [*items, *ratio_columns(columns_of(db, "filing_versions"))]
    counts = ", ".join(f"count({quoted(name)})" for name in items)
    found = scalar(db, f"SELECT [{counts}] FROM filing_versions WHERE {where}", given)
    columns += [quoted(name) for name, count in zip(items, found, strict=True) if count]
    sql = f"SELECT {', '.join(columns)} FROM filing_versions WHERE {where} ORDER BY entity, quarter"
    return query(db, sql, given)


def given_ratios(db: Database, population: str) -> pd.DataFrame:
    """By quarter, how many filings give each ready-made ratio."""
    if not (names := ratio_columns(columns_of(db, "filing_versions"))):
        return pd.DataFrame()
    counts = ", ".join(f"count({quoted(name)}) AS {quoted(name)}" for name in names)
    sql = f"SELECT quarter, {counts} FROM filing_versions WHERE population = ? AND in_force"
    return query(db, f"{sql} GROUP BY quarter", [population]).set_index("quarter")


def has_filings_before(db: Database, population: str, quarter: int) -> bool:
    sql = "SELECT 1 FROM filing_versions WHERE population = ? AND quarter < ? LIMIT 1"
    return bool(scalar(db, sql, [population, quarter]))


def oldest_compared(db: Database, population: str, oldest: int, first: int, last: int) -> int:
    """The first quarter, from ``oldest`` on, with a filing that those of a span are held against.

    Those are the filings of the year before it with their forerunners, and each entity's last two.
    """
    sql = """SELECT least(min(quarter), $3 - 4) FROM (
        SELECT quarter FROM filing_versions
        WHERE population = $1 AND in_force AND quarter BETWEEN $2 AND $4
        WINDOW later AS (PARTITION BY entity ORDER BY quarter)
        QUALIFY lead(quarter) OVER later >= $3 - 4 OR lead(quarter, 2) OVER later >= $3)"""
    return scalar(db, sql, [population, oldest, first, last])


def known_entities(db: Database, entities: pd.Series) -> dict[str, int]:
    """For each population with filings, how many of its filings are by these entities."""
    sql = """SELECT population, count(*) FILTER (entity IN (FROM named))
             FROM filing_versions GROUP BY 1 ORDER BY 1"""
    with registered(db, "named", entities.to_frame()):
        return dict(db.execute(sql).fetchall())


def filers_by_quarter(db: Database, population: str) -> dict[int, int]:
    sql = """SELECT quarter, count(*) FROM filing_versions WHERE population = ? AND in_force
             GROUP BY 1 ORDER BY 1"""
    return dict(db.execute(sql, [population]).fetchall())


def filed_quarters(db: Database, population: str) -> list[int]:
    return list(filers_by_quarter(db, population))


def populations_with_filings(db: Database) -> list[str]:
    sql = "SELECT DISTINCT population FROM filing_versions ORDER BY 1"
    return [name for (name,) in db.execute(sql).fetchall()]

"""Model versions, the decisions on them, and the scores that they are judged by."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from ews.store import Database, insert, query

Key = tuple[str, str]  # a recipe's name, and its settings as JSON


@dataclass(frozen=True)
class Standing:
    """``promoted`` holds the promotions that were not undone. The last is the champion."""

    promoted: list[Key]
    enlisted: list[Key]


def known_before(
    db: Database, population: str, year: int, cutoff: date, outcome: Sequence[str]
) -> tuple[list[int], list[tuple[str, str]]]:
    """The quarters filed before a year, and their filers' later outcomes up to the cutoff."""
    earlier = "FROM filing_versions WHERE population = $population AND quarter < $quarter"
    within = {"population": population, "quarter": 4 * year}
    quarters = db.execute(f"SELECT DISTINCT quarter {earlier} ORDER BY 1", within).fetchall()
    events = db.execute(
        "SELECT DISTINCT entity, date::VARCHAR FROM entity_events e "
        f"SEMI JOIN (SELECT entity, end_date {earlier}) f "
        "ON f.entity = e.entity AND f.end_date < e.date "
        "WHERE population = $population AND event IN $outcome AND date <= $cutoff ORDER BY ALL",
        {**within, "outcome": list(outcome), "cutoff": cutoff},
    )
    return [quarter for (quarter,) in quarters], events.fetchall()


def find_fit(db: Database, population: str, basis: str) -> tuple[str | None, str | None] | None:
    """The version fitted on a basis, and its file's digest. None if it was never tried."""
    found = db.execute(
        "SELECT version, file_digest FROM model_fits LEFT JOIN model_versions "
        "USING (population, version) WHERE population = ? AND basis = ? ORDER BY id DESC LIMIT 1",
        [population, basis],
    ).fetchall()
    return found[0] if found else None


def find_kept_fit(db: Database, population: str, workspace_basis: str) -> tuple[str, str] | None:
    """The newest version, and its file's digest, that any release fitted on this basis."""
    found = db.execute(
        "SELECT version, file_digest FROM model_fits "
        "JOIN model_versions USING (population, version) "
        "WHERE population = ? AND workspace_basis = ? ORDER BY id DESC LIMIT 1",
        [population, workspace_basis],
    ).fetchall()
    return found[0] if found else None


def only_basis(db: Database, population: str, workspace_basis: str) -> str | None:
    """The basis of the fits on this workspace basis, if they all had one recipe."""
    sql = "SELECT DISTINCT basis FROM model_fits WHERE population = ? AND workspace_basis = ?"
    found = db.execute(sql, [population, workspace_basis]).fetchall()
    return found[0][0] if len(found) == 1 else None


def find_unmarked_fit(
    db: Database,
    population: str,
    key: Key,
    year: int,
    cutoff: date,
    outcome: Sequence[str],
    least: int,
    default_zscores: bool,
) -> tuple[str, str] | None:
    """The year's last fit by 0.1.0, which kept no workspace basis, if nothing has outdated it.

    That is an earlier period or outcome that came in after it, or maybe new Z-score settings.
    """
    found = db.execute(
        """WITH fit AS (
            SELECT version, file_digest, card, fitted_at
            FROM model_fits JOIN model_versions USING (population, version)
            WHERE population = $population AND recipe = $recipe AND settings = $settings
              AND year = $year AND workspace_basis IS NULL ORDER BY id DESC LIMIT 1),
        earlier AS (FROM filing_versions WHERE population = $population AND quarter < 4 * $year),
        arrivals AS (
            SELECT min(source_id) AS id FROM earlier GROUP BY quarter
            UNION SELECT source_id FROM entity_events e
            SEMI JOIN earlier f ON f.entity = e.entity AND f.end_date < e.date
            WHERE population = $population AND event IN $outcome AND date <= $cutoff),
        changes AS (
            SELECT loaded_at AS time FROM sources SEMI JOIN arrivals USING (id)
            UNION ALL SELECT created_at FROM work_queue
            WHERE population = $population AND cause = 'changed settings' AND NOT $plain)
        SELECT version, file_digest, card FROM fit
        WHERE NOT EXISTS (FROM changes WHERE time > fitted_at)""",
        {
            "population": population,
            "recipe": key[0],
            "settings": key[1],
            "year": year,
            "outcome": list(outcome),
            "cutoff": cutoff,
            "plain": default_zscores,
        },
    ).fetchall()
    for version, digest, text in found:
        card = json.loads(text)
        if card["outcome"] == list(outcome) and card["failures"] >= least:
            return version, digest
    return None


def stored_features(db: Database, population: str, key: Key) -> list[str]:
    """Every column that a stored version of this recipe and settings reads."""
    sql = "SELECT card FROM model_versions WHERE population = ? AND recipe = ? AND settings = ?"
    cards = db.execute(sql, [population, *key]).fetchall()
    return sorted({name for (card,) in cards for name in json.loads(card)["features"]})


def record_fit(
    db: Database,
    population: str,
    basis: str,
    version: str | None,
    workspace_basis: str | None = None,
    revision: int = 0,
) -> None:
    db.execute(
        "INSERT INTO model_fits (id, population, basis, version, workspace_basis, revision) "
        "SELECT coalesce(max(id), 0) + 1, ?, ?, ?, ?, ? FROM model_fits",
        [population, basis, version, workspace_basis, revision],
    )


def record_version(
    db: Database, population: str, version: str, key: Key, file_digest: str, card: dict[str, Any]
) -> None:
    """Fitting a version again gives the same model, so it keeps its row."""
    changed = db.execute(
        "UPDATE model_versions SET file_digest = ?, card = ? WHERE population = ? AND version = ?",
        [file_digest, json.dumps(card), population, version],
    )
    if changed.fetchall() == [(0,)]:
        db.execute(
            "INSERT INTO model_versions VALUES (?, ?, ?, ?, ?, ?, ?, utc_now())",
            [population, version, *key, card["year"], file_digest, json.dumps(card)],
        )


def read_versions(db: Database, population: str) -> pd.DataFrame:
    """Every version, oldest first, with its card as a dict and the number of PDs in force."""
    versions = query(
        db,
        "SELECT version, recipe, settings, year, card, fitted_at, coalesce(n, 0) AS scores "
        "FROM model_versions LEFT JOIN ("
        "  SELECT model AS version, count(*) AS n FROM pds WHERE population = $1 GROUP BY 1"
        "  UNION ALL SELECT distress_model, count(*) FROM pds WHERE population = $1 GROUP BY 1"
        ") USING (version) WHERE population = $1 ORDER BY year, fitted_at, version",
        [population],
    )
    return versions.assign(card=[json.loads(card) for card in versions["card"]])


def record_decision(
    db: Database, population: str, action: str, key: Key, who: str, why: str
) -> None:
    db.execute(
        "INSERT INTO model_decisions "
        "SELECT coalesce(max(id), 0) + 1, ?, ?, ?, ?, ?, ?, utc_now() FROM model_decisions",
        [population, action, *key, who, why],
    )


def read_decisions(db: Database, population: str) -> pd.DataFrame:
    return query(db, "FROM model_decisions WHERE population = ? ORDER BY id", [population])


def read_standing(db: Database, population: str) -> Standing:
    promoted: list[Key] = []
    enlisted: dict[Key, None] = {}
    for decision in read_decisions(db, population).itertuples():
        key = str(decision.recipe), str(decision.settings)
        if decision.action == "promote":
            promoted.append(key)
        elif decision.action == "undo":
            promoted.pop()
        elif decision.action == "challenge":
            enlisted[key] = None
        else:
            enlisted.pop(key, None)
    return Standing(promoted, list(enlisted))


def scored_revisions(db: Database, population: str) -> dict[int, int]:
    """The revision of each quarter that the champion has scored."""
    sql = "SELECT quarter, revision FROM periods WHERE population = ? ORDER BY 1"
    return dict(db.execute(sql, [population]).fetchall())


def challenger_revisions(db: Database, population: str, key: Key) -> dict[int, int]:
    sql = (
        "SELECT DISTINCT quarter, revision FROM challenger_pds "
        "WHERE population = ? AND recipe = ? AND settings = ?"
    )
    return dict(db.execute(sql, [population, *key]).fetchall())


def challenger_keys(db: Database, population: str) -> list[Key]:
    """Every model that has scores as a challenger, whether or not it still is one."""
    sql = "SELECT DISTINCT recipe, settings FROM challenger_pds WHERE population = ? ORDER BY ALL"
    return db.execute(sql, [population]).fetchall()


def store_challenger_pds(db: Database, population: str, key: Key, pds: pd.DataFrame) -> None:
    db.execute(
        "DELETE FROM challenger_pds "
        "WHERE population = ? AND recipe = ? AND settings = ? AND quarter IN ?::INTEGER[]",
        [population, *key, pds["quarter"].unique().tolist()],
    )
    insert(db, "challenger_pds", pds.assign(population=population, recipe=key[0], settings=key[1]))


def read_beside(db: Database, population: str, key: Key) -> pd.DataFrame:
    """The reports that both the champion and a challenger scored, with each one's PD."""
    return query(
        db,
        "SELECT entity, quarter, p.as_of AS available, "
        "coalesce(p.pd_4q_unfloored, p.pd_4q) AS champion, c.pd_4q AS challenger "
        "FROM challenger_pds c JOIN pds p USING (population, entity, quarter) "
        "WHERE population = ? AND recipe = ? AND settings = ? "
        "AND p.pd_4q IS NOT NULL AND c.pd_4q IS NOT NULL ORDER BY entity, quarter",
        [population, *key],
    )


def read_graded_pds(db: Database, population: str, first: int, last: int) -> pd.DataFrame:
    """The champion's PDs in some quarters: entity, quarter, available, pd, model and grade."""
    return query(
        db,
        "SELECT entity, quarter, as_of AS available, "
        "coalesce(pd_4q_unfloored, pd_4q) AS pd, model, grade "
        "FROM pds LEFT JOIN standings USING (population, entity, quarter) "
        "WHERE population = ? AND quarter BETWEEN ? AND ? AND pd_4q IS NOT NULL ORDER BY 1, 2",
        [population, first, last],
    )


def read_distress_pds(db: Database, population: str, first: int, last: int) -> pd.DataFrame:
    """The filings of some quarters: entity, quarter, available, pd (of distress) and distressed."""
    return query(
        db,
        "SELECT entity, quarter, as_of AS available, pd_distress_4q AS pd, distressed FROM pds "
        "WHERE population = ? AND quarter BETWEEN ? AND ? ORDER BY 1, 2",
        [population, first, last],
    )

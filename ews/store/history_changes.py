"""Which fitted models have learnt from a history that has since changed."""

from ews.store import Database, scalar
from ews.store.work_queue import revision


def note_change(db: Database, population: str, first_year: int, cause: str) -> None:
    """Have the next run fit again the models of this year and later. Wake the score step first."""
    sql = "INSERT INTO history_changes VALUES (?, ?, ?, ?, true)"
    db.execute(sql, [population, revision(db), first_year, cause])


def note_stored(db: Database, since: int, source_id: int | None) -> None:
    """Note the scoring woken after a revision, and the filings that a source added.

    Filings that a model never saw call for a refit at once. Other figures for the same filings
    wait for a backfill: a run would change every entity's PDs for one amendment.
    """
    db.execute(
        """INSERT INTO history_changes
        SELECT population, id, quarter // 4 + 1, cause, false FROM work_queue
        WHERE id > $1 AND step = 'score' AND quarter IS NOT NULL AND cause <> 'new filings'
        UNION ALL
        SELECT population, (SELECT max(id) FROM work_queue), min(quarter) // 4 + 1,
               'new filings', true
        FROM filing_versions WHERE source_id = $2 AND version = 1 GROUP BY population""",
        [since, source_id],
    )


def is_outdated(
    db: Database, population: str, year: int, basis: str, version: str | None, *, at_once: bool
) -> bool:
    """Whether history changed after the last fit of a version, or on a basis that gave none."""
    sql = """SELECT 1 FROM history_changes
        WHERE population = $1 AND first_year <= $2 AND (at_once OR NOT $5) AND revision > (
            SELECT max(revision) FROM model_fits
            WHERE population = $1 AND if($4::VARCHAR IS NULL, basis = $3, version = $4))
        LIMIT 1"""
    return bool(scalar(db, sql, [population, year, basis, version, at_once]))


def filings_mark(db: Database, population: str, last: int) -> list[object]:
    """Changes with any figure filed up to a quarter, since figures follow from their sources."""
    sql = """WITH filings AS (
            SELECT count(*) AS count, max(source_id) AS newest,
                   bit_xor(hash(entity, quarter, version, source_id, in_force)) AS keys
            FROM filing_versions WHERE population = $1 AND quarter <= $2)
        SELECT count, keys,
               (SELECT bit_xor(hash(id, digest, loaded_at)) FROM sources WHERE id <= newest),
               (SELECT count(*) FROM source_decisions)
        FROM filings"""
    return list(db.execute(sql, [population, last]).fetchall()[0])


def refits_due(db: Database, population: str) -> tuple[list[int], list[str]]:
    """The scored quarters whose models only a backfill will fit again, and the causes."""
    found = db.execute(
        """WITH fits AS (
            SELECT version, year, max(revision) AS revision
            FROM model_fits JOIN model_versions USING (population, version)
            WHERE population = $1 GROUP BY ALL
        ), outdated AS (
            SELECT version AS model, list(DISTINCT cause) AS causes
            FROM fits f JOIN history_changes c ON c.revision > f.revision AND first_year <= year
            WHERE population = $1 GROUP BY version
        )
        SELECT DISTINCT quarter, unnest(causes)
        FROM (SELECT DISTINCT quarter, model FROM pds SEMI JOIN outdated USING (model)
              WHERE population = $1) JOIN outdated USING (model)
        WHERE NOT EXISTS (
            FROM work_queue WHERE population = $1 AND step = 'score' AND done_at IS NULL)""",
        [population],
    ).fetchall()
    return sorted({quarter for quarter, _ in found}), sorted({cause for _, cause in found})

"""Hold the sizes in incoming filings against the same entities' other filings."""

from collections.abc import Sequence

import pandas as pd

from ews.periods import quarter_of
from ews.store import Database, query
from ews.store.frames import registered
from ews.store.migrations import quoted

LEAP = 50
"""No ordinary change of size comes near this factor."""

_LEAPS = """
    WITH fresh AS (SELECT * REPLACE (currency::VARCHAR AS currency) FROM sizes WHERE amount > 0),
    stored AS NOT MATERIALIZED (
        SELECT entity, quarter, {item} AS amount, equity, currency, NULL::BIGINT AS place
        FROM filing_versions WHERE population = $1 AND in_force AND {item} > 0
    ), unsettled AS MATERIALIZED (
        -- Only to save time: no history is read where the quarter before agrees, and stays.
        SELECT DISTINCT entity FROM fresh n ANTI JOIN (
            FROM stored ANTI JOIN fresh USING (entity, quarter)
            WHERE quarter BETWEEN $3 - 1 AND $4 - 1) o
        ON o.entity = n.entity AND o.quarter = n.quarter - 1
           AND coalesce(n.currency = o.currency, true)
           AND abs(log10(n.amount / o.amount)) <= log10($2)
    ), pool AS (
        FROM (FROM stored
              UNION ALL SELECT entity, quarter, amount, equity, currency, place FROM fresh)
        SEMI JOIN unsettled USING (entity)
    ), spread AS MATERIALIZED (
        SELECT entity, max(amount) > $2 * min(amount) AS suspect FROM pool
        GROUP BY entity HAVING count(*) > 1
    ), compared AS MATERIALIZED (
        SELECT place, quarter, count(*) AS in_quarter,
               (sum(count(*)) OVER (PARTITION BY place))::BIGINT AS in_file
        FROM fresh ANTI JOIN (FROM unsettled ANTI JOIN spread USING (entity)) USING (entity)
        GROUP BY place, quarter
    ), suspects AS MATERIALIZED (
        -- What is stored weighs most, then what is about to be replaced, then the other files.
        SELECT *, CASE WHEN place IS NOT NULL THEN 2
                       WHEN count(*) OVER (PARTITION BY entity, quarter) > 1 THEN 1
                       ELSE 0 END AS tier
        FROM pool WHERE entity IN (SELECT entity FROM spread WHERE suspect)
    ), nearby AS MATERIALIZED (
        -- Only to save time: what no incoming filing can have among its nearest.
        FROM suspects JOIN (
            SELECT entity, min(quarter) AS low, max(quarter) AS high FROM suspects
            WHERE tier = 2 GROUP BY entity) USING (entity)
        QUALIFY (tier = 0 OR min(tier) OVER (PARTITION BY entity) > 0) AND (
            quarter BETWEEN low AND high OR row_number() OVER (
                PARTITION BY entity, sign(quarter - high) + sign(quarter - low)
                ORDER BY abs(quarter - high)) <= 5)
    ), pairs AS (
        SELECT n.place, n.entity, n.quarter, n.amount, tier, o.place AS other_place,
               o.quarter AS other_quarter, o.amount AS other_amount,
               n.amount / o.amount AS factor, abs(n.quarter - o.quarter) AS distance,
               abs(n.equity / nullif(o.equity, 0)) AS equity_factor,
               abs(log10(factor)) > log10($2) AS leaps
        FROM fresh n JOIN nearby o ON o.entity = n.entity
        WHERE (o.place IS DISTINCT FROM n.place OR o.quarter <> n.quarter)
          AND coalesce(n.currency = o.currency, true) AND NOT (n.own_slip AND tier = 1)
        WINDOW filing AS (PARTITION BY n.place, n.entity, n.quarter)
        QUALIFY tier = min(tier) OVER filing AND dense_rank() OVER (
            filing ORDER BY tier, distance, o.quarter, o.place) <= if(tier = 2, 12, 5)
    ), judged AS (
        -- Most of the others must disagree. Agreeing with the nearest stored filing is enough.
        FROM pairs
        WINDOW filing AS (PARTITION BY place, entity, quarter)
        QUALIFY leaps AND 2 * sum(leaps::INTEGER) OVER filing > count(*) OVER filing
            AND (tier = 2 OR first(leaps) OVER (filing ORDER BY distance, leaps))
    )
    SELECT DISTINCT ON (place, entity, quarter)
           place, entity, quarter, amount, factor, other_place, other_quarter, other_amount,
           tier = 1 AS replaces, in_quarter, in_file,
           distance <= 4 AND abs(log10(factor) - 3 * round(log10(factor) / 3))
                   < if(equity_factor IS NULL, 0.05, 0.2)
               AND coalesce(equity_factor / factor BETWEEN 0.5 AND 2, true) AS clear
    FROM judged JOIN compared USING (place, quarter)
    ORDER BY place, entity, quarter, distance, other_quarter"""


def figures_near(
    db: Database, population: str, items: Sequence[str], rows: pd.DataFrame
) -> pd.DataFrame:
    """The filings in force of these rows' entities, up to two years before or after the rows."""
    sql = f"""SELECT {", ".join(map(quoted, ["entity", "end_date", "flow_months", *items]))}
        FROM filing_versions SEMI JOIN named USING (entity)
        WHERE population = ? AND in_force AND quarter BETWEEN ? - 8 AND ? + 8"""
    span = [quarter_of(rows["end_date"].min()), quarter_of(rows["end_date"].max())]
    with registered(db, "named", rows[["entity"]]):
        return query(db, sql, [population, *span])


def size_leaps(db: Database, population: str, item: str, sizes: pd.DataFrame) -> pd.DataFrame:
    """The rows of ``sizes`` that are a `LEAP` from most of their entity's nearest filings.

    ``sizes`` has place (which file), entity, quarter, amount, equity, currency and own_slip. A leap
    is ``clear`` if the amount and the equity have both moved by about a power of a thousand.
    ``in_quarter`` and ``in_file`` count the file's rows that had anything to be compared with.
    """
    span = int(sizes["quarter"].min()), int(sizes["quarter"].max())
    with registered(db, "sizes", sizes):
        return query(db, _LEAPS.format(item=item), [population, LEAP, *span])

"""Notice a file that is read again with another column as its ids, and so doubles its entities."""

from ews.store import Database, scalar

# Its unit may have been mended too, so the rows are matched by their number and not their figures.
_TWIN = """
WITH files AS (
    SELECT source_id, population, list(DISTINCT entity) AS ids, histogram(quarter) AS filings
    FROM filing_versions WHERE source_id = $id OR list_contains($earlier, source_id)
    GROUP BY ALL
)
SELECT max(a.source_id) FROM files a JOIN files b USING (population, filings)
WHERE b.source_id = $id AND a.source_id <> $id AND NOT list_has_any(a.ids, b.ids)
"""
_NAMESAKES = """
SELECT list(id) FROM (
    SELECT id FROM sources WHERE name = ? AND status = 'stored' ORDER BY id DESC LIMIT 3
)
"""


def doubling_warnings(db: Database, name: str, source_id: int) -> list[str]:
    """For a source whose rows are stored, and which is not on record yet."""
    earlier = scalar(db, _NAMESAKES, [name])
    twin = earlier and scalar(db, _TWIN, {"id": source_id, "earlier": earlier})
    if not twin:
        return []
    return [
        "A file of this name is stored with as many filings for the same periods, under other "
        "ids. If they are the same entities, each now counts twice: withdraw the earlier file with "
        f'`ews sources withdraw {twin} --why "Wrong ids"`.'
    ]

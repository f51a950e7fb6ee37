"""What has been fetched from the FDIC, so that a fetch can resume and notice revisions."""

from dataclasses import astuple, dataclass
from datetime import datetime

from ews.store import Database


@dataclass(frozen=True)
class Fetch:
    index: str | None
    rows: int
    digest: str
    time: datetime


def recorded(db: Database) -> dict[str, Fetch]:
    return {name: Fetch(*rest) for name, *rest in db.execute("FROM fdic_fetches").fetchall()}


def record(db: Database, dataset: str, fetch: Fetch) -> None:
    db.execute(
        "INSERT OR REPLACE INTO fdic_fetches VALUES (?, ?, ?, ?, ?)", [dataset, *astuple(fetch)]
    )

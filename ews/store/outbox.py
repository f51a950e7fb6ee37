"""The outbox's tables: mail that is queued, and what became of it at each address."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from ews.clock import utc_now
from ews.store import Database


@dataclass(frozen=True)
class Mail:
    key: str
    message_id: str
    subject: str
    queued_at: datetime
    file: str


@dataclass(frozen=True)
class Delivery:
    key: str
    subject: str
    file: str
    queued_at: datetime
    address: str
    status: str
    attempts: int
    last_tried: datetime | None
    last_error: str | None


def origin(db: Database) -> str:
    return db.execute("SELECT token FROM mail_origin").fetchall()[0][0]


def holds(db: Database, key: str) -> bool:
    return bool(db.execute("SELECT 1 FROM outbox WHERE key = ?", [key]).fetchall())


def add(db: Database, mail: Mail, content: bytes, addresses: Sequence[str]) -> None:
    db.execute(
        "INSERT INTO outbox (key, message_id, subject, queued_at, file) VALUES (?, ?, ?, ?, ?)",
        [mail.key, mail.message_id, mail.subject, mail.queued_at, mail.file],
    )
    db.execute("INSERT INTO outbox_contents VALUES (?, ?)", [mail.key, content])
    for address in addresses:
        db.execute(
            "INSERT INTO deliveries (key, address, status) VALUES (?, ?, 'waiting')",
            [mail.key, address],
        )


def unfinished(db: Database) -> list[tuple[str, str, bool, list[str]]]:
    """Oldest first: key, file name, whether that is written, and the addresses that wait."""
    return db.execute(
        """
        SELECT key, file, filed, coalesce(addresses, [])
        FROM outbox LEFT JOIN (
            SELECT key, list(address ORDER BY address) AS addresses
            FROM deliveries WHERE status = 'waiting' GROUP BY key
        ) USING (key)
        WHERE NOT filed OR addresses IS NOT NULL
        ORDER BY position
        """
    ).fetchall()


def content(db: Database, key: str) -> bytes:
    return db.execute("SELECT content FROM outbox_contents WHERE key = ?", [key]).fetchall()[0][0]


def mark_filed(db: Database, key: str) -> None:
    db.execute("UPDATE outbox SET filed = true WHERE key = ?", [key])


def mark_kept(db: Database, key: str) -> None:
    db.execute("UPDATE deliveries SET status = 'kept' WHERE key = ? AND status = 'waiting'", [key])


def record(db: Database, key: str, address: str, status: str, error: str | None) -> None:
    db.execute(
        """
        UPDATE deliveries SET status = ?, attempts = attempts + 1, last_tried = ?, last_error = ?
        WHERE key = ? AND address = ? AND status = 'waiting'
        """,
        [status, utc_now(), error, key, address],
    )


def drop_finished_contents(db: Database) -> None:
    db.execute(
        """
        DELETE FROM outbox_contents
        WHERE key IN (SELECT key FROM outbox WHERE filed)
          AND key NOT IN (SELECT key FROM deliveries WHERE status = 'waiting')
        """
    )


def reopen(db: Database, delivery: Delivery, content: bytes) -> None:
    db.execute(
        "INSERT INTO outbox_contents SELECT $1, $2 "
        "WHERE NOT EXISTS (SELECT 1 FROM outbox_contents WHERE key = $1)",
        [delivery.key, content],
    )
    db.execute(
        "UPDATE deliveries SET status = 'waiting' WHERE key = ? AND address = ?",
        [delivery.key, delivery.address],
    )


def deliveries(db: Database) -> list[Delivery]:
    """Oldest first."""
    rows = db.execute(
        """
        SELECT key, subject, file, queued_at, address, status, attempts, last_tried, last_error
        FROM deliveries JOIN outbox USING (key) ORDER BY position, address
        """
    ).fetchall()
    return [Delivery(*row) for row in rows]

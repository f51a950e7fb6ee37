"""Split a large population into pieces. Each holds whole entities, with all their filings."""

from collections.abc import Sequence
from typing import NamedTuple

from ews.store import Database, scalar

_FILINGS = "filing_versions WHERE population = $1 AND in_force AND quarter BETWEEN $2 AND $3"


class Piece(NamedTuple):
    """The entities from one id to another, in the order of text, and ``also`` some others."""

    low: str
    high: str
    also: Sequence[str] = ()


def pieces_of(db: Database, population: str, first: int, last: int, size: int) -> list[Piece]:
    """Pieces of about ``size`` filings of these quarters, in order. None if one would hold all."""
    if scalar(db, f"SELECT count(*) FROM {_FILINGS}", [population, first, last]) <= size:
        return []
    sql = f"""SELECT min(entity), max(entity) FROM (
            SELECT entity, (sum(count(*)) OVER (ORDER BY entity) - 1) // $4 AS piece
            FROM {_FILINGS} GROUP BY entity)
        GROUP BY piece ORDER BY piece"""
    return [Piece(*ends) for ends in db.execute(sql, [population, first, last, size]).fetchall()]


def within(population: str, piece: Piece | None) -> tuple[str, dict[str, object]]:
    """The condition for a piece's rows, or without one for everybody's, and its parameters."""
    given: dict[str, object] = {"population": population}
    if piece is None:
        return "population = $population", given
    among = "entity BETWEEN $low AND $high"
    given |= {"low": piece.low, "high": piece.high}
    if piece.also:
        among, given["also"] = f"({among} OR entity IN $also::VARCHAR[])", list(piece.also)
    return f"population = $population AND {among}", given

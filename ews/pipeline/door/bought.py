"""Tell a buyer's leap in size from a slip of the unit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ews.ids import among
from ews.pipeline.door.incoming import Incoming
from ews.store import Database, query
from ews.store.mergers import with_buyers

# A buyer is seldom further than this from the size of both together.
_ROOM = 3


def without_buyers(
    db: Database, population: str, item: str, leaps: pd.DataFrame, sources: Sequence[Incoming]
) -> pd.DataFrame:
    """The leaps that no merger explains, stored or arriving with them."""
    if leaps.empty or (deals := _deals(db, population, item, leaps, sources)).empty:
        return leaps
    is_later = leaps["quarter"] > leaps["other_quarter"]
    spans = pd.DataFrame(
        {
            "acquirer_id": leaps["entity"].astype("str"),
            "first": leaps[["quarter", "other_quarter"]].min(axis=1),
            "last": leaps[["quarter", "other_quarter"]].max(axis=1),
            "before": leaps["other_amount"].where(is_later, leaps["amount"]),
            "after": leaps["amount"].where(is_later, leaps["other_amount"]),
        }
    )
    pairs = spans.reset_index(names="leap").merge(deals, on="acquirer_id")
    between = pairs["quarter"].between(pairs["first"], pairs["last"])
    bought = pairs[between & (pairs["first"] < pairs["last"])].groupby("leap")["size"]
    total = bought.sum(skipna=False).reindex(leaps.index)
    adds_up = (spans["after"] / (spans["before"] + total)).between(1 / _ROOM, _ROOM)
    # Without the size of what was bought, a leap by a round thousand stays a slip.
    unsized = leaps.index.isin(bought.size().index) & total.isna() & ~leaps["clear"].astype(bool)
    return leaps[~(adds_up | (unsized & (spans["after"] > spans["before"])))]


def _deals(
    db: Database, population: str, item: str, leaps: pd.DataFrame, sources: Sequence[Incoming]
) -> pd.DataFrame:
    """What those that leap have bought: acquirer_id, quarter, and the bought entity's last size."""
    batches = [batch for source in sources for batch in source.batches]
    sql = """SELECT entity, date, acquirer, acquirer_id, event FROM entity_events
             WHERE population = ?"""
    events = [query(db, sql, [population]), *(b.frame for b in batches if b.kind == "events")]
    deals = with_buyers(pd.concat(events, ignore_index=True))
    deals = deals[among(deals["buyer"], leaps["entity"])]
    if deals.empty:
        return deals
    sql = f"""SELECT entity, max(end_date) AS end_date, arg_max({item}, end_date) AS {item}
              FROM filing_versions WHERE population = ? AND in_force AND entity IN ?::VARCHAR[]
              GROUP BY entity"""
    sizes = [query(db, sql, [population, deals["entity"].tolist()])]
    sizes += [
        batch.frame[["entity", "end_date", item]]
        for batch in batches
        if (batch.kind, batch.population) == ("filings", population) and item in batch.frame
    ]
    last = pd.concat(sizes).sort_values("end_date").groupby("entity")[item].last()
    deals = deals.drop_duplicates(["entity", "buyer"])
    days = pd.to_datetime(deals["date"])
    return pd.DataFrame(
        {
            "acquirer_id": deals["buyer"].array,
            "quarter": (4 * days.dt.year + days.dt.quarter - 1).to_numpy(np.int64),
            "size": last.reindex(deals["entity"]).to_numpy(float),
        }
    )

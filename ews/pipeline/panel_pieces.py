"""The panel of a large register of firms, built a piece at a time and kept on disk.

A firm's indicators rest on its own filings alone. A bank's also rest on the other banks', so a
population of banks is never split.
"""

from collections.abc import Iterator, Sequence

import pandas as pd

from ews.indicators.frame import ON_DEMAND
from ews.indicators.history import longest_lag, select_rows, split_lag
from ews.indicators.panel_columns import PANEL
from ews.pipeline.panel import WINDOW_QUARTERS, build_panel, read_window
from ews.store import connect
from ews.store.filings import given_ratios
from ews.store.mergers import read_purchases
from ews.store.pieces import Piece, pieces_of
from ews.workspace import Workspace

_AGAINST_OTHERS = {each.name for module in ON_DEMAND for each in module.INDICATORS}


def split_panel(
    workspace: Workspace, population: str, since: int, last: int, columns: Sequence[str]
) -> list[Piece]:
    """The pieces in which to build the panel of these quarters. None, if it is built whole."""
    if any(split_lag(name)[0] in _AGAINST_OTHERS for name in columns):
        return []
    size = workspace.settings.memory.filings_per_piece
    first_read = since - longest_lag(columns) - WINDOW_QUARTERS
    with connect(workspace) as db:
        return pieces_of(db, population, first_read, last, size)


def panel_pieces(
    workspace: Workspace,
    population: str,
    pieces: Sequence[Piece],
    since: int,
    last: int,
    columns: Sequence[str],
) -> Iterator[pd.DataFrame]:
    """For each piece, its rows of what `load_panel` gives."""
    PANEL.require(columns)
    first = since - longest_lag(columns)
    with connect(workspace) as db:
        ratios, deals = given_ratios(db, population), read_purchases(db, population)
    # A buyer that was itself bought hands on what it had bought, unless it filed in between.
    links = sorted({*deals["entity"]} & {*deals["acquirer_id"]}) if len(deals) else []
    for piece in pieces:
        filings, past = read_window(
            workspace, population, first, last, piece=piece._replace(also=links)
        )
        frame = build_panel(workspace, population, filings, past, columns, ratios)
        own = (frame["quarter"] >= since) & frame["entity"].between(piece.low, piece.high)
        yield frame if own.all() else select_rows(frame, own)

"""Migration matrices: where the entities of each grade stood a quarter or a year later."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd

FAILED, EXIT, UNSCORED = "failed", "exit", "unscored"
_Z95 = NormalDist().inv_cdf(0.975)


def grade_states(grades: int) -> list[str]:
    return [*map(str, range(1, grades + 1)), UNSCORED, EXIT, FAILED]


def migration_matrix(moves: pd.DataFrame, states: Sequence[str]) -> pd.DataFrame:
    """A row for each pair of states, from moves with from_grade, to_grade and [total_assets].

    ``share`` is by count and ``asset_share`` by assets, each with a 95% Wilson interval. That by
    assets takes Kish's effective number of entities, since a few large ones can be most of a row.
    """
    seen = pd.concat([moves["from_grade"], moves["to_grade"]]).unique()
    states = [*states, *sorted(set(seen) - set(states))]
    position, size = pd.Index(states, dtype="str"), len(states)
    origin = position.get_indexer(moves["from_grade"])
    cell = origin * size + position.get_indexer(moves["to_grade"])
    assets = np.asarray(moves.get("total_assets", np.full(len(moves), np.nan)), float)
    weight = np.where(assets > 0, assets, 0)  # an unknown size stays out of the shares by assets
    counts = np.bincount(cell, minlength=size * size).reshape(size, size)
    amounts = np.bincount(cell, weight, size * size).reshape(size, size)
    entities, total = counts.sum(axis=1, keepdims=True), amounts.sum(axis=1, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        effective = total**2 / np.bincount(origin, weight**2, size)[:, None]
        share, asset_share = counts / entities, amounts / total
        low, high = _wilson_interval(share, entities)
        asset_low, asset_high = _wilson_interval(asset_share, effective)
    columns = {
        "count": counts,
        "share": share,
        "low": low,
        "high": high,
        "assets": np.where(total > 0, amounts, np.nan),
        "asset_share": asset_share,
        "asset_low": asset_low,
        "asset_high": asset_high,
    }
    matrix = pd.DataFrame(
        {
            "from_grade": position.repeat(size),
            "to_grade": np.tile(position, size),
            **{name: values.ravel() for name, values in columns.items()},
        }
    )
    return matrix[np.repeat(entities > 0, size)].reset_index(drop=True)


def of_cause(moves: pd.DataFrame, cause: str) -> pd.DataFrame:
    """The stored moves as those of the "entity", of a new "model" alone, or of "both"."""
    if cause == "entity":
        return moves
    if cause == "model":
        moves = moves[~moves["to_grade"].isin((FAILED, EXIT, UNSCORED))]
        moves = moves.assign(to_grade=moves["from_grade"])
    return moves.assign(from_grade=moves["given_grade"])


def matrix_by_cause(moves: pd.DataFrame, states: Sequence[str]) -> pd.DataFrame:
    """`migration_matrix` of the entities' own moves, with the counts of the other two causes."""
    matrix, pair = migration_matrix(moves, states), ["from_grade", "to_grade"]
    # A new model can empty a grade, which then has a row only for those counts.
    emptied = moves[~moves["given_grade"].isin(moves["from_grade"])]
    if len(emptied):
        rows = migration_matrix(of_cause(emptied, "both"), states)[pair]
        matrix = pd.concat([matrix, rows.assign(count=0)], ignore_index=True)
    cells = pd.MultiIndex.from_frame(matrix[pair])
    for name, cause in (("model_count", "model"), ("count_as_given", "both")):
        counts = of_cause(moves, cause).groupby(pair).size()
        matrix[name] = counts.reindex(cells, fill_value=0).to_numpy()
    return matrix


def moved_by_model(moves: pd.DataFrame, states: Sequence[str]) -> str:
    """A sentence on what a new model did to these moves' entities, if it did anything."""
    notches = notches_moved(of_cause(moves, "model"), states)
    down, up = (notches > 0).sum(), (notches < 0).sum()
    if not down + up:
        return ""
    return (
        f"A new model alone moved {down:,} down and {up:,} up. That is left out: both ends of a "
        "move are graded by the newer model."
    )


def notches_moved(moves: pd.DataFrame, states: Sequence[str]) -> pd.Series:
    """Positive for a downgrade, and NaN for a move to anything but a grade."""
    place = {state: i for i, state in enumerate(states) if state not in (FAILED, EXIT, UNSCORED)}
    return moves["to_grade"].map(place).astype(float) - moves["from_grade"].map(place).astype(float)


def _wilson_interval(share: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    room = _Z95**2 / count
    centre = (share + room / 2) / (1 + room)
    reach = np.sqrt(room * (share * (1 - share) + room / 4)) / (1 + room)
    low, high = centre - reach, centre + reach
    return np.where(share == 0, 0, low), np.where(share == 1, 1, high)

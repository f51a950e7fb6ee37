"""Score an entity's earlier filings with the model that scores it now."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ews.indicators.history import History
from ews.models.fitting import Fitted
from ews.models.ladder import score_rows
from ews.models.recipe import Candidate
from ews.monitoring.floor import floored
from ews.monitoring.frames import RESCORED
from ews.monitoring.rules import RULE_LOOKBACK_QUARTERS

_YEAR = 4
_KEY = ["entity", "quarter"]
_PDS = ["pd_1q", "pd_4q", "pd_8q", "pd_12q"]


def rescore_earlier(
    panel: pd.DataFrame,
    now: pd.DataFrame,
    stored: pd.DataFrame,
    models: Mapping[str, Fitted],
    ladder: Sequence[Candidate],
    floor: float,
    first: int | None = None,
) -> pd.DataFrame:
    """`RESCORED`, for each filing's forerunner and the others of the year before it.

    ``now`` and ``stored`` have entity, quarter and model: of the filings being scored, and of
    earlier ones. A filing that the same model has scored needs no row. Nor does one before the
    quarter ``first``, which by default is as far back as rules look.
    """
    first = first or now["quarter"].min() - RULE_LOOKBACK_QUARTERS
    near = np.flatnonzero(panel["quarter"].between(first, now["quarter"].max()))
    filings = panel[_KEY].iloc[near]
    history, keys = History(filings), pd.MultiIndex.from_frame(filings)
    model = np.full(len(filings), "", object)
    for scores in (stored, now):
        places = keys.get_indexer(pd.MultiIndex.from_frame(scores[_KEY]))
        model[places[places >= 0]] = scores["model"].fillna("").to_numpy(object)[places >= 0]
    later = places[model[places] != ""]
    pairs = []
    for back in range(_YEAR + 1):
        earlier = (history.rows(back) if back else history.previous)[later]
        wanted = (earlier >= 0) & (model[earlier] != model[later])
        if back:
            wanted &= earlier != history.previous[later]
        pairs.append((later[wanted], earlier[wanted]))
    later, earlier = map(np.concatenate, zip(*pairs, strict=True))
    pds = np.full((len(later), len(_PDS)), np.nan)
    for version in set(model[later]):
        chosen = model[later] == version
        rows, back_to_pairs = np.unique(earlier[chosen], return_inverse=True)
        pds[chosen] = _score(panel.iloc[near[rows]], models[version], ladder)[back_to_pairs]
    found = pd.DataFrame(pds, columns=_PDS).assign(
        entity=filings["entity"].array.take(later),
        quarter=history.quarter[later],
        filed_in=history.quarter[earlier],
        forerunner=earlier == history.previous[later],
        model=pd.array(model[later], dtype="str"),
    )
    return RESCORED.checked(floored(found[found["pd_4q"].notna()], floor))


def _score(rows: pd.DataFrame, fitted: Fitted, ladder: Sequence[Candidate]) -> np.ndarray:
    """NaN for a filing that lacks what this model requires."""
    own = [each for each in ladder if fitted.version.startswith(f"{each.recipe.name}-")]
    scored = score_rows(rows, np.ones(len(rows), bool), own[:1], lambda _: fitted)
    return scored.scores[_PDS].to_numpy()

"""BGEVA and its siblings, on a few standard ratios and on any ready-made ones."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from ews.indicators.firm import MFP_RATIOS
from ews.indicators.history import split_lag
from ews.items import RATIO_PREFIX, Kind
from ews.models.recipe import Recipe

_RATIOS: dict[Kind, tuple[str, ...]] = {
    "bank": (
        "equity_ratio",
        "bad_asset_ratio",
        "past_due_ratio",
        "roa",
        "provision_ratio",
        "liquid_ratio",
        "brokered_ratio",
        "construction_ratio",
        "size",
    ),
    # Equity to assets is one less liabilities to assets.
    "firm": (*(name for name in MFP_RATIOS if name != "equity_ratio"), "market_leverage"),
}
# Failing banks live in the tails, so little is cut off them. Firms' ratios have wilder tails.
_WINSORIZE = {"bank": 0.001, "firm": 0.01}
# Smaller and stiffer than the paper's splines: a yearly fit takes under a second.
_DEFAULTS = {"basis_size": 10, "gamma": 1.4, "max_vif": 5.0}
_SURVIVORS = 30_000

_MODELS: dict[str, tuple[str, dict[str, Any]]] = {
    "bgeva": ("Additive extreme-value model (BGEVA)", {}),
    "logistic_additive": ("Logistic additive model", {"link": "logit"}),
    "loglog_additive": ("Log-log additive model", {"link": "loglog"}),
    "gev_linear": ("Linear extreme-value model", {"smooth": False}),
}


def bgeva_ratios(kind: Kind, present: Sequence[str]) -> list[str]:
    """The standard ratios that are present, and every ready-made one."""
    standard = [name for name in _RATIOS[kind] if name in present]
    ready_made = [n for n in present if n.startswith(RATIO_PREFIX) and not split_lag(n)[1]]
    return standard + ready_made or list(_RATIOS[kind])


def _build(**settings: Any) -> Any:
    from ews.models.bgeva import BGEVAClassifier

    return BGEVAClassifier(**settings)


RECIPES = [
    Recipe(
        name=name,
        title=title,
        kind=kind,
        build=partial(_build, **_DEFAULTS, winsorize=_WINSORIZE[kind], **settings),
        features=partial(bgeva_ratios, kind),
        max_survivors=_SURVIVORS,
    )
    for kind in _RATIOS
    for name, (title, settings) in _MODELS.items()
]

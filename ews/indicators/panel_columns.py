"""The panel's columns. An item or an indicator is among them as soon as its own entry exists."""

from collections.abc import Iterable

from ews.indicators import portable, runs
from ews.indicators.catalogue import Indicator
from ews.indicators.frame import ON_DEMAND, describe, indicators_of
from ews.indicators.history import split_lag
from ews.items import ITEMS, RATIO_PREFIX, Kind, items_of
from ews.schema import Column, Day, Integer, Quarter, Schema, Text


class PanelRow:
    """A filing in force."""

    entity: Text
    quarter: Quarter
    period: Text
    end_date: Day
    available: Day
    version: Integer
    origin: Text
    name: Text
    state: Text
    charter: Text
    institution_type: Text  # the filing's, or else the attribute
    currency: Text
    z_missing: Text  # why a Z-score is missing


def numbers(indicators: Iterable[Indicator]) -> dict[str, Column]:
    return {each.name: Column("number", each.unit) for each in indicators}


def ready_made(name: str) -> Column | None:
    """A user's own ``ratio_*`` column."""
    return Column("number", "number") if name.startswith(RATIO_PREFIX) else None


def _ready_made_or_lagged(name: str) -> Column | None:
    column, lag = split_lag(name)
    now = PANEL.get(column) if lag else None
    return Column("number", now.unit) if now and now.type != "text" else ready_made(name)


# The items and indicators that are stored with a filing, of either kind.
STORED = numbers([*map(describe, ITEMS), *indicators_of("firm"), *indicators_of("bank")])
_FLOWS = [name for name, item in ITEMS.items() if item.nature == "flow"]

PANEL = Schema(
    "the panel",
    PanelRow,
    {
        **STORED,
        **numbers(each for module in ON_DEMAND for each in module.INDICATORS),
        **{f"{name}_{span}": STORED[name] for name in _FLOWS for span in ("q", "ttm")},
        "flow_months": Column("number", "months"),
        # What came with the mergers of the quarter, where any are on record.
        **dict.fromkeys(("bought_assets", "bought_deposits"), Column("number", "amount")),
        # What the market PDs rest on, where there are share prices.
        "price": Column("number", "currency per share"),
        **dict.fromkeys(("asset_value", "debt", "coupon"), Column("number", "amount")),
        **dict.fromkeys(("rate", "drift"), Column("number", "percent")),
        "market_note": Column("text"),
        "run_missing": Column("text"),  # why there is no run capital
    },
    _ready_made_or_lagged,
)


def features_of(kind: Kind) -> list[str]:
    """The columns of `PANEL` that a model of this kind may read, and lag. Not run capital."""
    items = items_of(kind)
    on_demand = ON_DEMAND if kind == "bank" else (portable,)
    indicators = [*indicators_of(kind), *(i for each in on_demand for i in each.INDICATORS)]
    names = {*items, "flow_months", *(each.name for each in indicators)}
    names |= {f"{name}_{span}" for name in _FLOWS if name in items for span in ("q", "ttm")}
    names -= {each.name for each in runs.INDICATORS}
    return [name for name in PANEL.columns if name in names]

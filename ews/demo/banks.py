"""Generate the call reports and failures of a banking system that has two property crises.

The first crisis gives a model something to learn from, and the newest quarter is deep in the
second. Banks that lent most to builders, in the worst-hit states, lose their capital and fail.
"""

from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from ews.periods import quarter_end
from ews.sources.providers.fdic.tables import AMOUNTS

_STATES = {"GA": 1.5, "FL": 1.4, "CA": 1.1, "IL": 1.0, "MN": 0.8, "OH": 0.6, "TX": 0.5, "NY": 0.4}
_STEMS = "Alder Bram Cinder Dun Elder Fallow Gorse Haw Ivel Juniper Kest Larch Mallow Nettle Osier"
_ENDINGS = "brook combe ford holt mere stead wick worth"
_STYLES = ("Bank", "Savings", "Trust", "State Bank", "Community Bank")
_FLOWS = (
    *("net_income", "interest_income", "interest_expense", "noninterest_income"),
    *("noninterest_expense", "provisions", "net_charge_offs"),
)


@dataclass(frozen=True)
class GeneratedBanks:
    """The result of `generate_banks`. Both tables are in the FDIC's layout.

    Parameters
    ----------
    financials : DataFrame
        A row for each bank (``CERT``) and quarter (``REPDTE``). Amounts are in thousands.
    failures : DataFrame
        A row for each failure, with ``CERT`` and ``FAILDATE``.

    Examples
    --------
    >>> from ews.demo import GeneratedBanks, generate_banks
    >>> generated: GeneratedBanks = generate_banks(banks=20, years=1)
    >>> paths = generated.write("generated")
    >>> paths[0].name, paths[-1].name
    ('generated_financials_20240331.csv', 'generated_failures.csv')
    """

    financials: pd.DataFrame
    failures: pd.DataFrame

    def write(self, folder: str | Path) -> list[Path]:
        """Write the tables as CSV files that `ews ingest` takes.

        Parameters
        ----------
        folder : str or Path
            It is made if need be.

        Returns
        -------
        list of Path
            A file for each quarter, in order, and last the failure list.
        """
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        tables = {f"financials_{day}": rows for day, rows in self.financials.groupby("REPDTE")}
        paths = []
        for name, rows in {**tables, "failures": self.failures}.items():
            paths.append(folder / f"generated_{name}.csv")
            rows.to_csv(paths[-1], index=False)
        return paths


def generate_banks(
    seed: int = 7, banks: int = 600, years: int = 12, last_year: int = 2024
) -> GeneratedBanks:
    """The quarterly filings and the failures of a banking system with two property crises.

    The newest quarter is deep in the second crisis. `ews demo` takes the defaults.

    Parameters
    ----------
    seed : int, default=7
        The same seed gives the same banks.
    banks : int, default=600
        How many there are at the start. Some fail or merge, and none is founded.
    years : int, default=12
        How many years of filings.
    last_year : int, default=2024
        The year whose fourth quarter is the newest.

    Returns
    -------
    GeneratedBanks
        The two tables.

    Examples
    --------
    >>> from ews.demo import generate_banks
    >>> generated = generate_banks(banks=20, years=1)
    >>> generated.financials["REPDTE"].unique().tolist()
    ['20240331', '20240630', '20240930', '20241231']
    """
    rng = np.random.default_rng(seed)
    system, quarters = _System(rng, banks), 4 * years
    names = [f"{a}{b} {c}" for a, b, c in product(_STEMS.split(), _ENDINGS.split(), _STYLES)]
    words = pd.DataFrame(
        {
            "CERT": 900_001 + np.arange(banks),
            "NAMEFULL": np.resize(rng.permutation(names), banks),
            "STALP": system.state,
        }
    )
    fields = {item: field for field, item in AMOUNTS.items()}
    reports, failures = [], []
    filing = np.ones(banks, bool)
    year_to_date: dict[str, np.ndarray] = {}
    for step in range(quarters):
        quarter = 4 * (last_year + 1) - quarters + step
        peaks = (0.3 * quarters, quarters - 4)
        items = system.advance(sum(np.exp(-(((step - peak) / 4) ** 2)) for peak in peaks))
        for flow in _FLOWS:
            items[flow] = year_to_date[flow] = items[flow] + (year_to_date[flow] if step % 4 else 0)
        report = words.assign(
            REPDTE=f"{quarter_end(quarter):%Y%m%d}",
            RBCRWAJ=100
            * (items["tier1_capital"] + items["tier2_capital"])
            / system.weighted_assets,
            **{fields[item]: np.rint(values).astype(np.int64) for item, values in items.items()},
        )
        reports.append(report[filing].round({"RBCRWAJ": 4}))
        fails = filing & (rng.random(banks) < system.hazard)
        days = pd.to_timedelta(rng.integers(62, 150, fails.sum()), "D")
        closed = (pd.Timestamp(quarter_end(quarter)) + days).strftime("%m/%d/%Y")
        if step < quarters - 1:
            failures.append(words[fails].assign(FAILDATE=closed, RESTYPE="FAILURE"))
        filing &= ~fails & (rng.random(banks) > 0.004)  # the others merge
    failed = pd.concat(failures, ignore_index=True).rename(columns={"NAMEFULL": "NAME"})
    return GeneratedBanks(pd.concat(reports, ignore_index=True), failed)


class _System:
    """Each bank's traits, and its balance sheet from quarter to quarter."""

    def __init__(self, rng: np.random.Generator, banks: int) -> None:
        self._rng, self._banks = rng, banks
        self.state = rng.choice(list(_STATES), banks)
        self._appetite = rng.beta(1.6, 4, banks)
        self._construction = np.clip(0.5 * self._appetite**1.5 * self._noise(0.3), 0.005, 0.45)
        self._exposure = np.array([_STATES[state] for state in self.state]) * self._noise(0.45)
        self._loan_share = np.clip(
            0.55 + 0.3 * self._appetite + rng.normal(0, 0.06, banks), 0.3, 0.85
        )
        self._brokered = np.maximum(0.45 * self._appetite - 0.1 * self._noise(0.5), 0)
        self._uninsured = np.clip(0.24 * self._noise(0.35), 0.05, 0.85)
        self._target = 0.07 + 0.03 * self._noise(0.45)
        self._costs = 0.0068 * self._noise(0.1)
        self._assets = 3e5 * self._noise(1.2) + 2e4
        self._equity = self._target * self._assets
        self._bad = 0.005 * self._noise(0.6)
        self._foreclosed, self._allowance = np.zeros(banks), 0.012 * self._loan_share * self._assets
        self.hazard, self.weighted_assets = np.zeros(banks), self._assets

    def _noise(self, spread: float) -> np.ndarray:
        return self._rng.lognormal(0, spread, self._banks)

    def advance(self, stress: float) -> dict[str, np.ndarray]:
        """The next quarter's items, with flows for that quarter alone."""
        sound = self._equity > 0.06 * self._assets
        growth = np.where(sound, (0.004 + 0.035 * self._appetite) * (1 - stress), -0.015)
        assets = self._assets = self._assets * (1 + growth) * self._noise(0.012)
        loans = self._loan_share * assets
        mishap = 0.07 * (self._rng.random(self._banks) < 0.002) * self._noise(0.5)
        souring = (0.001 + stress * self._exposure * (0.002 + 0.17 * self._construction)) + mishap
        self._bad = np.minimum(0.8 * self._bad + souring * self._noise(0.4), 0.45)
        noncurrent = self._bad * loans
        self._foreclosed = 0.85 * self._foreclosed + 0.04 * noncurrent
        charge_offs = 0.09 * noncurrent * self._noise(0.35)
        allowance = 0.01 * loans + 0.18 * noncurrent
        provisions, self._allowance = charge_offs + allowance - self._allowance, allowance
        income = (0.0145 * (loans - noncurrent) + 0.008 * (assets - loans)) * self._noise(0.02)
        expense = (0.0038 + 0.004 * self._brokered) * (assets - self._equity) * self._noise(0.04)
        fees, costs = 0.0018 * assets * self._noise(0.15), self._costs * assets * self._noise(0.05)
        profit = income - expense + fees - costs - provisions
        profit *= np.where(profit > 0, 0.79, 1)
        shortfall = self._target * assets - self._equity
        raised = np.where(self._bad < 0.03, 0.15 * shortfall, 0)  # nobody invests in a sick bank
        equity = self._equity = self._equity + np.minimum(profit, 0.4 * profit) + raised
        leverage = equity / assets
        self.hazard = 0.7 / (1 + np.exp(np.clip(130 * (leverage - 0.022) - 6 * self._bad, -30, 30)))
        self.weighted_assets = loans + 0.25 * (assets - loans)
        deposits = 0.93 * (assets - equity)
        brokered = self._brokered * assets * self._noise(0.04)
        cash = (0.08 + 0.1 * (1 - self._uninsured)) * (assets - loans) * self._noise(0.15)
        return {
            "total_assets": assets,
            "total_liabilities": assets - equity,
            "equity": equity,
            "cash": cash,
            "intangibles": 0.02 * self._target * assets,
            "loans": loans,
            "allowance": allowance,
            "noncurrent_loans": noncurrent,
            "past_due_30_89": (0.004 + 0.8 * souring) * loans * self._noise(0.35),
            "past_due_90": 0.1 * noncurrent,
            "foreclosed_property": self._foreclosed,
            "construction_loans": self._construction * loans,
            "multifamily_loans": 0.03 * loans,
            "nonresidential_loans": (0.12 + 0.2 * self._appetite) * loans,
            "residential_loans": 0.35 * (1 - self._appetite) * loans,
            "commercial_loans": 0.1 * loans,
            "consumer_loans": 0.04 * loans,
            "credit_card_loans": 0.005 * loans,
            "securities": 0.62 * (assets - loans),
            "overnight_lending": 0.4 * cash,
            "deposits": deposits,
            "core_deposits": 0.88 * (deposits - brokered),
            "brokered_deposits": brokered,
            "uninsured_deposits": self._uninsured * deposits,
            "tier1_capital": equity - 0.02 * self._target * assets,
            "tier2_capital": np.minimum(allowance, 0.0125 * self.weighted_assets),
            "net_income": profit,
            "interest_income": income,
            "interest_expense": expense,
            "noninterest_income": fees,
            "noninterest_expense": costs,
            "provisions": provisions,
            "net_charge_offs": charge_offs,
        }

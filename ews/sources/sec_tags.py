"""Which XBRL tags give each of our items, best first. Firms differ, and change over the years.

``A - B`` and ``A + B`` need both tags. A term marked ``?`` is one that a firm may not have at
all, so it counts only where it is present. A formula needs at least one of its terms.
"""

from collections.abc import Mapping

_PRETAX = (
    "IncomeLossFromContinuingOperationsBeforeIncomeTaxesExtraordinaryItemsNoncontrollingInterest",
    "IncomeLossFromContinuingOperationsBeforeIncomeTaxesMinorityInterestAndIncomeLossFromEquityMethodInvestments",
)
_WHOLE_EQUITY = "StockholdersEquityIncludingPortionAttributableToNoncontrollingInterest"

US_GAAP: dict[str, tuple[str, ...]] = {
    "total_assets": ("Assets",),
    "total_liabilities": (
        "Liabilities",
        f"Assets - {_WHOLE_EQUITY}",
        "Assets - StockholdersEquity - MinorityInterest?",
    ),
    "equity": ("StockholdersEquity", _WHOLE_EQUITY, "PartnersCapital", "MembersEquity"),
    "cash": (
        "CashCashEquivalentsAndShortTermInvestments",
        "CashAndCashEquivalentsAtCarryingValue + ShortTermInvestments",
        "CashAndCashEquivalentsAtCarryingValue + MarketableSecuritiesCurrent?",
        "Cash",
        "CashAndDueFromBanks",
    ),
    "intangibles": (
        "IntangibleAssetsNetIncludingGoodwill",
        "Goodwill? + IntangibleAssetsNetExcludingGoodwill?",
    ),
    "current_assets": ("AssetsCurrent",),
    "current_liabilities": ("LiabilitiesCurrent",),
    "inventory": ("InventoryNet",),
    "receivables": ("AccountsReceivableNetCurrent", "ReceivablesNetCurrent"),
    "short_term_debt": (
        "DebtCurrent",
        "LongTermDebtAndCapitalLeaseObligationsCurrent + ShortTermBorrowings?",
        "LongTermDebtCurrent? + ShortTermBorrowings",
        "LongTermDebtCurrent? + CommercialPaper?",
        "ConvertibleDebtCurrent? + NotesPayableCurrent? + LinesOfCreditCurrent?",
    ),
    "long_term_debt": (
        "LongTermDebtNoncurrent",
        "LongTermDebtAndCapitalLeaseObligations",
        "LongTermDebt - LongTermDebtCurrent?",
        "ConvertibleDebtNoncurrent? + LongTermNotesPayable? + LongTermLineOfCredit?",
    ),
    "retained_earnings": ("RetainedEarningsAccumulatedDeficit",),
    "net_income": (
        "NetIncomeLoss",
        "ProfitLoss",
        "NetIncomeLossAvailableToCommonStockholdersBasic",
    ),
    "sales": (
        "Revenues",
        "RevenueFromContractWithCustomerExcludingAssessedTax",
        "RevenueFromContractWithCustomerIncludingAssessedTax",
        "SalesRevenueNet",
        "SalesRevenueGoodsNet? + SalesRevenueServicesNet?",
    ),
    "cost_of_goods_sold": (
        "CostOfRevenue",
        "CostOfGoodsAndServicesSold",
        "CostOfGoodsSold? + CostOfServices?",
    ),
    "gross_profit": ("GrossProfit",),
    "operating_expenses": ("OperatingExpenses",),
    "depreciation": (
        "DepreciationDepletionAndAmortization",
        "DepreciationAndAmortization",
        "DepreciationAmortizationAndAccretionNet",
        "Depreciation + AmortizationOfIntangibleAssets?",
    ),
    "ebit": ("OperatingIncomeLoss", *(f"{tag} + InterestExpense" for tag in _PRETAX)),
    "interest_expense": (
        "InterestExpense",
        "InterestExpenseNonoperating",
        "InterestAndDebtExpense",
        "InterestExpenseDebt",
        "InterestPaidNet",
        "InterestPaid",
    ),
    "operating_cash_flow": (
        "NetCashProvidedByUsedInOperatingActivities",
        "NetCashProvidedByUsedInOperatingActivitiesContinuingOperations",
    ),
    "dividends": (
        "PaymentsOfDividends",
        "PaymentsOfDividendsCommonStock? + PaymentsOfDividendsPreferredStockAndPreferenceStock?",
    ),
}

IFRS: dict[str, tuple[str, ...]] = {
    "total_assets": ("Assets",),
    "total_liabilities": ("Liabilities", "Assets - Equity"),
    "equity": ("EquityAttributableToOwnersOfParent", "Equity"),
    "cash": ("CashAndCashEquivalents",),
    "intangibles": (
        "IntangibleAssetsAndGoodwill",
        "Goodwill? + IntangibleAssetsOtherThanGoodwill?",
    ),
    "current_assets": ("CurrentAssets",),
    "current_liabilities": ("CurrentLiabilities",),
    "inventory": ("Inventories",),
    "receivables": ("TradeAndOtherCurrentReceivables", "CurrentTradeReceivables"),
    "short_term_debt": (
        "CurrentBorrowingsAndCurrentPortionOfNoncurrentBorrowings",
        "ShorttermBorrowings? + CurrentPortionOfLongtermBorrowings?",
    ),
    "long_term_debt": ("LongtermBorrowings",),
    "retained_earnings": ("RetainedEarnings",),
    "net_income": ("ProfitLossAttributableToOwnersOfParent", "ProfitLoss"),
    "sales": ("Revenue", "RevenueFromContractsWithCustomers"),
    "cost_of_goods_sold": ("CostOfSales",),
    "gross_profit": ("GrossProfit",),
    "depreciation": (
        "DepreciationAndAmortisationExpense",
        "AdjustmentsForDepreciationAndAmortisationExpense",
    ),
    "ebit": ("ProfitLossFromOperatingActivities", "ProfitLossBeforeTax + FinanceCosts"),
    "interest_expense": ("InterestExpense", "FinanceCosts"),
    "operating_cash_flow": ("CashFlowsFromUsedInOperatingActivities",),
    "dividends": ("DividendsPaidClassifiedAsFinancingActivities", "DividendsPaid"),
}

TAXONOMIES = {"us-gaap": US_GAAP, "ifrs-full": IFRS}

# The count on a filing's cover page, then the counts in its statements, which later filings
# restate after a split.
COVER_SHARES = "EntityCommonStockSharesOutstanding"
STATEMENT_SHARES = (
    "CommonStockSharesOutstanding",
    "NumberOfSharesOutstanding",
    "WeightedAverageNumberOfSharesOutstandingBasic",
    "WeightedAverageShares",
)


def tags_of(items: Mapping[str, tuple[str, ...]]) -> set[str]:
    formulas = (formula for each in items.values() for formula in each)
    return {term.rstrip("?") for formula in formulas for term in formula.split()[::2]}


def evaluate(item: str, formulas: tuple[str, ...], values: Mapping[str, float]) -> float | None:
    """An item from the first of its formulas that the tagged values can give."""
    found = [total for formula in formulas if (total := _total(formula, values)) is not None]
    if not found:
        return None
    if item == "short_term_debt":
        return max(found)  # its tags are often used for a part of it
    # Filers sometimes give a payment the sign that it has in the statement.
    return abs(found[0]) if item in ("interest_expense", "dividends") else found[0]


def _total(formula: str, values: Mapping[str, float]) -> float | None:
    words = ["+", *formula.split()]
    terms = []
    for sign, term in zip(words[::2], words[1::2], strict=True):
        value = values.get(term.rstrip("?"))
        if value is not None:
            terms.append(value if sign == "+" else -value)
        elif not term.endswith("?"):
            return None
    return sum(terms) if terms else None

"""What columns are called: the names that need no mapping, and those that a proposal guesses."""

import re
import unicodedata

from ews.items import ITEMS, RATIO_PREFIX
from ews.sources.tables.table import key_of

# Each role's own name comes first. All of these are beyond doubt, and need no mapping.
_KEYS = {
    "entity": "entity_id, bank_id, firm_id, company_id, institution_id",
    "name": "entity_name, bank_name, firm_name, institution_name",
    "population": "",
}
ATTRIBUTES = ("listed", "country", "portfolio", "sector", "ticker", "institution_type")
_FAILED = "fail_date, default_date, bankruptcy_date"
_ROLES = {
    "filings": {
        "period": "period_end, report_date, reporting_date, date",
        "year": "fiscal_year",
        "quarter": "",
        "filed": "filing_date",
        "flow_months": "",
        "fiscal_year_end": "",
        "state": "",
        "charter": "",
        "currency": "",
        "failure_date": f"{_FAILED}, date_of_failure, date_failed, insolvency_date",
        "basis": "consolidation, consolidation_code, consolidation_level, consol, indfmt",
        "item": "",
        "value": "",
        **{name: item.label for name, item in ITEMS.items()},
        **dict.fromkeys(ATTRIBUTES, ""),
    },
    "events": {
        "date": "event_date, merger_date, effective_date, period",
        "failure_date": _FAILED,
        "event": "event_type",
        "acquirer": "merged_into, acquired_by, acquirer_name, buyer, successor, survivor",
        "acquirer_id": "merged_into_id, buyer_id, successor_id, survivor_id, acquirer_cert",
        "announced": "known_on, announcement_date",
        "cost": "failure_cost, resolution_cost, estimated_loss",
        "total_assets": "Assets",
        "currency": "",
    },
    "ratings": {"date": "rating_date, period", "rating": "camels", "agency": "rating_agency"},
    "attributes": {"attribute": "", "value": "", **dict.fromkeys(ATTRIBUTES, "")},
    "market": {"date": "observation_date, day", "series": "", "value": ""},
    # English, the codes of CRSP, Compustat and Bloomberg, Polish (Stooq), German, French, Spanish.
    "prices": {
        "entity": "symbol, ticker, tic, PERMNO",
        "date": "day, trade date, timestamp, datetime, ex date, DlyCalDt, MthCalDt, datadate, "
        "dates, Exchange Date, Data, Datum, Fecha",
        "close": "close/last, closing price, close price, price, last, PRC, DlyPrc, MthPrc, prccd, "
        "PX_LAST, last price, Zamkniecie, Zamknięcie, Schlusskurs, Schluss, Clôture, Dernier, "
        "Cierre, Último",
        "adjusted": "adj close, adjusted close, adj price, close adj",
        "factor": "stock splits, split factor, split coefficient, split ratio, split",
        "shares": "shares outstanding, SHROUT, cshoc",
    },
}
ROLES: dict[str, dict[str, list[str]]] = {
    kind: {
        role: [
            role,
            *(
                [others]
                if role in ITEMS and kind != "prices"
                else others.split(", ")
                if others
                else []
            ),
        ]
        for role, others in (
            {**_KEYS, **roles} if kind not in ("market", "prices") else roles
        ).items()
    }
    for kind, roles in _ROLES.items()
}

ROLES["events"]["entity"] += ["target_id", "target_cert", "acquired_id", "target"]
# Beside a period, as in our own export, the end date is the more exact.
ROLES["filings"]["period"].insert(0, "end_date")

# Likely names in English, German, French, Spanish, Italian, Portuguese, Dutch and Polish.
_GUESSES = {
    "entity": "id, lei, cert, cik, gvkey, rssd, idrssd, bic, code, bank code, bank no, blz, siren, "
    "nif, cif, nip, vat number, bvd id number, registration number, institutsnummer, codigo, "
    "fdic cert, cert no, cert number, certificate number, rssd id, charter no, charter number, "
    "bank, firm, company, institution, institut, banque, banco, banca, entidad, ticker, symbol",
    "name": "company name, corporation, issuer, bankname, firma, nom, nombre, nome, naam, nazwa, "
    "raison sociale, ragione sociale, bank, company, institution, institut",
    "period": "as of, as of date, reference date, closing date, balance sheet date, datadate, qtr, "
    "year end, fyear, fy, stichtag, datum, quartal, jahr, periode, trimestre, exercice, annee, "
    "fecha, periodo, ano, anno, data, jaar, okres, rok, quarter ended, period ended, call date",
    "date": "datum, fecha, data, closed, closing date, failed on, as of, effective date",
    "event": "type, status, outcome, reason, exit type, exit reason, ereignis, evenement, evento",
    "rating": "grade, composite, composite rating, camels rating, credit rating, note, notation",
    "agency": "source, rater, agentur, agence, agencia",
    "close": "kurs, cours, precio, prezzo, chiusura, cena, koers, fechamento, share price",
    "currency": "ccy, wahrung, devise, moneda, valuta",
    "total_assets": "assets, asset, ta, tot assets, toas, balance sheet total, bilanzsumme, "
    "aktiva, total actif, total bilan, actif, activo total, activos, activo, totale attivo, "
    "ativo total, balanstotaal, aktywa razem",
    "total_liabilities": "liabilities, liab, tl, fremdkapital, verbindlichkeiten, dettes, pasivo, "
    "pasivo total, totale debiti, zobowiazania",
    "equity": "total equity, eq, capital, equity capital, shareholders funds, shareholders equity, "
    "stockholders equity, book equity, net worth, own funds, shfd, eigenkapital, capitaux propres, "
    "fonds propres, patrimonio neto, patrimonio, patrimonio netto, patrimonio liquido, "
    "eigen vermogen, kapital wlasny, total equity capital, total bank equity capital, "
    "total shareholders equity, total stockholders equity",
    "minority_interest": "minorities, noncontrolling interest, noncontrolling interests, nci, "
    "minderheitsanteile, interets minoritaires, intereses minoritarios",
    "temporary_equity": "mezzanine equity, redeemable equity, redeemable noncontrolling interests",
    "net_income": "ni, netinc, net profit, profit, profit after tax, pat, net result, earnings, "
    "profit loss, pl for period, jahresuberschuss, ergebnis, gewinn, resultat net, resultat, "
    "resultado neto, resultado, beneficio neto, utile netto, lucro liquido, nettowinst, zysk netto",
    "cash": "cash and equivalents, cash and cash equivalents, liquide mittel, tresorerie, caja",
    "loans": "gross loans, total loans, customer loans, kredite, prets, prestamos, crediti, "
    "total loans and leases",
    "deposits": "total deposits, customer deposits, einlagen, depots, depositos, depositi",
    "noncurrent_loans": "npl, npls, nonperforming loans, npe, impaired loans, creditos dudosos",
    "allowance": "loan loss reserves, llr, alll, loan loss allowance, wertberichtigungen, "
    "allowance for loan losses, allowance for loan and lease losses",
    "foreclosed_property": "oreo, other real estate owned",
    "provisions": "loan loss provisions, llp, impairment charges, risikovorsorge, "
    "provision for loan losses, provision for loan and lease losses",
    "tier1_capital": "tier 1, t1, kernkapital",
    "cet1_capital": "cet1",
    "risk_weighted_assets": "rwa, total risk exposure amount",
    "total_capital_ratio": "car, capital adequacy ratio, capital ratio, solvency ratio",
    "sales": "revenue, revenues, turnover, net sales, operating revenue, umsatz, umsatzerlose, "
    "chiffre d'affaires, ventas, ricavi, fatturato, omzet, przychody",
    "ebit": "operating profit, operating income, betriebsergebnis, resultat d'exploitation",
    "current_assets": "umlaufvermogen, actif circulant, activo corriente",
    "inventory": "inventories, stock, stocks, vorrate, existencias",
    "receivables": "debtors, accounts receivable, trade receivables, forderungen, creances",
    "interest_expense": "interest paid, zinsaufwand, charges financieres, gastos financieros",
    "cost_of_goods_sold": "cogs, cost of sales",
    "market_value": "market cap, market capitalisation, market capitalization",
    "operating_cash_flow": "cash flow, cfo",
}


def guess_key(header: str) -> str:
    """A header without accents, or the unit that follows it."""
    bare = re.sub(
        r"(?i)[(\[].*[)\]]|[ _](in[ _])?([kmt]?(eur|usd|gbp|chf)|ytd|pct)\b.*", "", header
    )
    return key_of(unicodedata.normalize("NFKD", bare).encode("ascii", "ignore").decode())


GUESSES = {role: [guess_key(name) for name in names.split(",")] for role, names in _GUESSES.items()}
KNOWN_HEADERS = frozenset(
    {key_of(name) for roles in ROLES.values() for names in roles.values() for name in names}
    | {key for keys in GUESSES.values() for key in keys}
)


def plain_name(header: str) -> str:
    """A header as one of our own names: lower-case words joined by underscores."""
    return re.sub(r"[\W_]+", "_", header.casefold()).strip("_")


def is_ratio(name: str) -> bool:
    return bool(re.fullmatch(rf"{RATIO_PREFIX}[a-z0-9_]{{1,60}}", name))

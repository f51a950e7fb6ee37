"""Find jargon without the glossary's help, to hold the glossary against it."""

import re
from html import unescape

from ews.reports import glossary
from ews.settings.states import _NAMES as STATES

JARGON = (
    *("PD", "Grade", "Odds", "CAMELS", "AUROC", "PR-AUC", "Z-score", "Texas ratio", "tier 1"),
    *("Run capital", "Distress", "Expected loss", "Capital category", "leverage", "peers"),
    *("escalated", "snoozed", "Migration", "drivers", "Brier score", "Calibration", "bundled"),
    *("Noncurrent loans", "allowance", "uninsured deposits", "Unrealised", "critical level"),
    *("Shortfall", "Economic capital", "Model version", "floor", "Exit", "Lead time", "p-value"),
)
_EVERYDAY = {"US", "USD", "UTC", "CSV", "HTML", "ARFF", "II", "OK", "AA", "BBB", "BB", "CCC", "CC"}


def visible(page):
    page = re.sub(r"(?s)<(style|title)\b.*?</\1>", "", page)
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", page)).split())


def abbreviations_unexplained(page):
    """For a study, whose tables also name settings and indicators."""
    return [word for word in unexplained(page) if "_" not in word and word != "EQUITY"]


def unexplained(page):
    """Its known jargon, abbreviations and names from the code that have no entry."""
    words = visible(page)
    odd = re.findall(r"(?<![\w-])(?:[A-Z]{2}[A-Z0-9-]*\b\+?|[a-z]+(?:_[a-z0-9]+)+)", words)
    found = {*(word for word in JARGON if word in words), *odd}
    found = {word for word in found if word.rstrip("+-") not in {*_EVERYDAY, *STATES}}
    return sorted(word for word in found if not glossary.terms_in(word))

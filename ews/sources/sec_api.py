"""EDGAR's company facts service, and its list of tickers."""

import re
from typing import Any, Self

from ews.errors import EwsError
from ews.settings.market import SecSettings
from ews.sources.http import HttpClient, NotFoundError, TransientError
from ews.sources.sec import is_company_facts

__all__ = ["Edgar", "UnknownCompanyError"]

_CIK = re.compile(r"(?:CIK)?0*([1-9][0-9]{0,9})")


class UnknownCompanyError(EwsError):
    """A CIK number or ticker for which EDGAR has no facts."""


class Edgar:
    """Requests within the SEC's limits, signed with the user's contact. Use it in a ``with``."""

    def __init__(self, settings: SecSettings) -> None:
        if "@" not in settings.contact:
            raise EwsError(
                "The SEC asks who is downloading. Under [sec] in ews.toml, set contact to your "
                'organisation and mail address, as in contact = "Credit Risk risk@example.org".'
            )
        self._settings = settings
        self._http = HttpClient(
            requests_per_second=settings.requests_per_second,
            headers={"User-Agent": settings.contact},
        )
        self._tickers: dict[str, int] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._http.__exit__(*error)

    def identify(self, company: str) -> tuple[int, str | None]:
        """The CIK number, and the ticker if that is what was given."""
        text = company.strip().upper()
        if match := _CIK.fullmatch(text):
            return int(match[1]), None
        if self._tickers is None:
            self._tickers = self._http.get_json(self._settings.tickers_url, read=_tickers)
        cik = self._tickers.get(text.replace(".", "-"))
        if cik is None:
            raise UnknownCompanyError(
                "That is neither a CIK number nor a ticker that the SEC lists."
            )
        return cik, text

    def company_facts(self, cik: int) -> dict[str, Any]:
        url = f"{self._settings.url.rstrip('/')}/api/xbrl/companyfacts/CIK{cik:010d}.json"

        def checked(document: Any) -> dict[str, Any]:
            if not is_company_facts(document) or str(document["cik"]).lstrip("0") != str(cik):
                raise TransientError(f"{url} sent something other than that company's facts.")
            return document

        try:
            return self._http.get_json(url, read=checked)
        except NotFoundError:
            raise UnknownCompanyError(f"The SEC has no company facts for CIK {cik}.") from None


def _tickers(document: Any) -> dict[str, int]:
    try:
        return {str(row["ticker"]).upper(): int(row["cik_str"]) for row in document.values()}
    except (AttributeError, KeyError, TypeError, ValueError):
        raise TransientError("The SEC's list of tickers is not in its usual layout.") from None

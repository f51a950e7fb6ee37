"""Bring company facts from the SEC into the store, each company whole or not at all."""

import hashlib
import logging
from collections.abc import Iterator, Sequence

import pandas as pd

from ews.errors import EwsError, InputError
from ews.periods import quarter_end, to_quarter
from ews.pipeline.ingest import Outcome, store_source
from ews.progress import Progress, silent
from ews.sources.batch import Batch
from ews.sources.options import ReadOptions
from ews.sources.sec import read_company_facts
from ews.sources.sec_api import Edgar, UnknownCompanyError
from ews.workspace import Workspace

__all__ = ["fetch_sec", "poll_sec"]

log = logging.getLogger(__name__)


def fetch_sec(
    workspace: Workspace,
    companies: Sequence[str] = (),
    first: str | None = None,
    last: str | None = None,
    *,
    population: str = "firms",
    progress: Progress = silent,
) -> Iterator[Outcome]:
    """Fetch companies by CIK or ticker, by default those in the settings, and store each.

    One that is unknown or unreadable is refused, and the others go on.
    """
    companies = list(dict.fromkeys(companies or workspace.settings.sec.companies))
    if not companies:
        raise EwsError("Name some CIK numbers or tickers, here or as sec.companies in ews.toml.")
    if first and last and to_quarter(first) > to_quarter(last):
        raise EwsError(f"The first period, {first}, comes after the last, {last}.")
    if workspace.population(population).kind != "firm":
        raise EwsError(f"Company facts are read as firms, and {population} is not of that kind.")
    with Edgar(workspace.settings.sec) as edgar:
        for done, company in enumerate(companies):
            progress("Fetching companies", done, len(companies))
            try:
                cik, ticker = edgar.identify(company)
                name, document = f"CIK{cik:010d}.json", edgar.company_facts(cik)
                batches = read_company_facts(name, document, ReadOptions(population=population))
            except (UnknownCompanyError, InputError) as error:
                yield Outcome(company, "refused", str(error))
                continue
            batches[0].frame = _within(batches[0].frame, first, last)
            if ticker:
                link = pd.DataFrame([{"entity": str(cik), "attribute": "ticker", "value": ticker}])
                batches.append(Batch("attributes", link, "sec", population))
            content = population + "".join(batch.frame.to_csv(index=False) for batch in batches)
            yield store_source(
                workspace, name, hashlib.sha256(content.encode()).hexdigest(), batches
            )


def poll_sec(workspace: Workspace) -> None:
    """The daemon's fetch, if the settings name any companies."""
    refusals = []
    for outcome in fetch_sec(workspace) if workspace.settings.sec.companies else ():
        if outcome.status == "refused":
            refusals.append(f"{outcome.name}: {outcome.message}")
        elif outcome.status == "stored":
            log.info("SEC %s: %s", outcome.name, outcome.message)
    if refusals:
        raise EwsError(" ".join(refusals[:3]))


def _within(filings: pd.DataFrame, first: str | None, last: str | None) -> pd.DataFrame:
    ends = filings["end_date"]
    start = pd.Timestamp(quarter_end(to_quarter(first) - 1)) if first else pd.Timestamp.min
    end = pd.Timestamp(quarter_end(to_quarter(last))) if last else ends.max()
    return filings[(ends > start) & (ends <= end)].reset_index(drop=True)

"""All that ews.toml can hold."""

import re

from pydantic import Field, ValidationInfo, field_validator

from ews.items import Kind
from ews.settings.daemon import DaemonSettings, FdicSettings
from ews.settings.files import Section
from ews.settings.losses import LossSettings
from ews.settings.mail import MailSettings
from ews.settings.market import MarketSettings, SecSettings
from ews.settings.model import ModelSettings
from ews.settings.runs import RunSettings
from ews.settings.web import WebSettings
from ews.settings.zscores import ZScoreSettings

_DEFAULT_LAG_DAYS = {"bank": 60, "firm": 120}


class PopulationSettings(Section):
    """Entities scored by one model and compared with each other."""

    kind: Kind
    """Either "bank" or "firm". The populations banks, firms and holding_companies exist without
    being declared."""
    reporting_lag_days: int = Field(ge=0, le=730)
    """Days from a period's end until its filings are available and due: 60 for banks and 120 for
    firms unless set. It dates the filings that are ingested from then on."""
    expected_failure_rate: float | None = Field(None, gt=0, le=0.25)
    """The share of these entities that fail in an average year: 0.002 for one in 500. It sets the
    level of the bundled models, until there are local failures to learn from."""


class ReportSettings(Section):
    """The report and its digest."""

    title: str = Field("Early warning", max_length=80)
    """Heads the report and the mail's subject."""
    notice: str = Field("", max_length=300)
    """A line at the top of every report and mail, such as a confidentiality marking."""
    watchlist_rows: int = Field(1000, ge=1, le=20_000)
    """The most entities that a list in the report shows. `ews export` gives them all."""
    largest_rows: int = Field(20, ge=0, le=200)
    """How many of the largest entities are always shown. The mail has at most ten of them."""


class MemorySettings(Section):
    """How much of a large population is worked on at a time."""

    filings_per_piece: int = Field(250_000, ge=100)
    """Beyond so many filings, firms are scored and rules are applied in pieces of this size. The
    results are the same. Smaller pieces take less memory, and more time."""


class Settings(Section):
    populations: dict[str, PopulationSettings] = Field({}, validate_default=True)
    zscores: ZScoreSettings = ZScoreSettings()
    model: ModelSettings = ModelSettings()
    market: MarketSettings = MarketSettings()
    runs: RunSettings = RunSettings()
    report: ReportSettings = ReportSettings()
    mail: MailSettings = MailSettings()
    daemon: DaemonSettings = DaemonSettings()
    web: WebSettings = WebSettings()
    fdic: FdicSettings = FdicSettings()
    sec: SecSettings = SecSettings()
    losses: LossSettings = LossSettings()
    memory: MemorySettings = MemorySettings()

    @field_validator("mail")
    @classmethod
    def _populations_as_meant(cls, mail: MailSettings, info: ValidationInfo) -> MailSettings:
        return mail.with_populations(info.data.get("populations", ()))

    @field_validator("populations", mode="before")
    @classmethod
    def _with_defaults(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        built_in = {"banks": {"kind": "bank"}, "firms": {"kind": "firm"}}
        built_in["holding_companies"] = {"kind": "bank"}
        complete = {}
        for name, entry in {**built_in, **given}.items():
            # The name becomes part of file names and addresses.
            if not re.fullmatch(r"[a-z][a-z0-9_-]{0,39}", name):
                raise ValueError(f"{name!r} must be lower-case letters, digits, - and _")
            if isinstance(entry, dict):
                entry = {**built_in.get(name, {}), **entry}
                entry.setdefault(
                    "reporting_lag_days", _DEFAULT_LAG_DAYS.get(str(entry.get("kind")), 0)
                )
            complete[name] = entry
        return complete

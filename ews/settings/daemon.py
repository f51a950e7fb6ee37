"""Settings of the daemon and of the FDIC's API."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from ews.errors import EwsError
from ews.periods import to_period, to_quarter
from ews.settings.files import Section


def _checked_period(text: str) -> str:
    try:
        return to_period(to_quarter(text))
    except EwsError as error:
        raise ValueError(str(error)) from None


def _checked_url(text: str) -> str:
    parts = urlsplit(text)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.query:
        raise ValueError("must be an address such as https://api.fdic.gov/banks")
    return text.rstrip("/")


class DaemonSettings(Section):
    """How `ews daemon` works unattended."""

    settle_seconds: float = Field(5, gt=0, le=3600)
    """How long inbox/ must be unchanged before it is read. Raise it for slow network copies."""
    burst_seconds: float = Field(600, gt=0, le=86400)
    """The longest that finished files wait for others that are still arriving."""
    receipts: bool = False
    """Also mail the operators about files that were stored without trouble."""
    retry_seconds: float = Field(5, gt=0, le=900)
    """The first pause after a failed job or delivery. It doubles, up to 15 minutes."""
    failures_before_notice: int = Field(3, ge=1, le=100)
    """How often in a row a job fails before the operators are told."""
    job_limit_minutes: float = Field(120, gt=0, le=10080)
    """A job that runs for longer is stopped, counted as failed and tried again."""
    overdue_days: int = Field(15, ge=0, le=100_000)
    """Days past the reporting lag after which a period that has not come is a fault."""
    finished_populations: tuple[str, ...] = ()
    """Populations that get no more filings, and so are never overdue."""
    remind_days: float = Field(7, gt=0, le=365)
    """How often the operators are reminded of a fault that lasts."""
    min_free_mb: int = Field(200, ge=0)
    """Less free disk space than this is a fault."""
    health_port: int = Field(9464, ge=0, le=65535)
    """The port of /healthz and /metrics on 127.0.0.1. With 0, a free one is taken."""
    backup_folder: str = "backups"
    """Where backups go: a full path, or one inside the workspace."""
    backups_kept: int = Field(7, ge=1, le=10_000)
    """How many backups are kept in that folder."""


class FdicSettings(Section):
    """Downloads from the FDIC's BankFind API."""

    enabled: bool = False
    """Whether the daemon polls the API. `ews fetch fdic` works either way."""
    first_period: Annotated[str, AfterValidator(_checked_period)] | None = None
    """The first period that the daemon fetches. By default, the last eight quarters."""
    base_url: Annotated[str, AfterValidator(_checked_url)] = "https://api.fdic.gov/banks"
    """The address of the API, or of a mirror."""
    api_key_env: str = Field("EWS_FDIC_API_KEY", pattern=r"^[A-Za-z_]\w*$")
    """The environment variable that holds an API key. None is needed."""
    requests_per_second: float = Field(5, gt=0, le=1000)
    """The most requests made in a second."""
    page_size: int = Field(5000, ge=1, le=10_000)
    """Rows asked for at a time."""
    attempts: int = Field(6, ge=1, le=20)
    """How often a request is tried."""
    timeout_seconds: float = Field(60, gt=0, le=600)
    """How long to wait for the server."""

"""Settings of the web pages."""

from ipaddress import ip_address
from typing import Annotated

from pydantic import AfterValidator, Field, StringConstraints

from ews.settings.files import Section

_HostName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9_.-]{1,253}$", to_lower=True)]


def checked_address(text: str) -> str:
    try:
        return str(ip_address("127.0.0.1" if text == "localhost" else text))
    except ValueError:
        raise ValueError("must be an IP address of this machine, such as 127.0.0.1") from None


class WebSettings(Section):
    """The read-only pages of `ews serve` and the daemon."""

    enabled: bool = True
    """Whether the daemon serves the pages. `ews serve` works either way."""
    host: Annotated[str, AfterValidator(checked_address)] = "127.0.0.1"
    """The address to listen on. Any but a loopback address needs an access token."""
    port: int = Field(8470, ge=0, le=65535)
    """The port to listen on. With 0, a free one is taken."""
    token_env: str = Field("EWS_WEB_TOKEN", pattern=r"^[A-Za-z_]\w*$")
    """The environment variable that holds the access token. If it is set, every page needs it."""
    allowed_hosts: tuple[_HostName, ...] = ()
    """Further names under which browsers may ask for the pages, such as a proxy's."""

"""Where the pages listen, and whom they answer."""

import hmac
import os
import re
import socket
from dataclasses import dataclass, field
from ipaddress import ip_address

from ews.errors import EwsError
from ews.settings.web import WebSettings

_SHORTEST_TOKEN = 16
_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+?)\.?)(?::[0-9]{1,5})?")


@dataclass(frozen=True)
class Access:
    settings: WebSettings
    token: str | None = field(repr=False)

    @classmethod
    def of(cls, settings: WebSettings) -> "Access":
        """Refuses to let the pages leave this machine without a token."""
        access = cls(settings, os.environ.get(settings.token_env, "").strip() or None)
        make_one = (
            f"Set {settings.token_env} to {_SHORTEST_TOKEN} or more random characters, such as "
            "those that `openssl rand -hex 16` prints."
        )
        if access.token is None and not access.local:
            raise EwsError(
                f"Other machines can reach {settings.host}, so the pages need an access token. "
                + make_one
            )
        if access.token and len(access.token) < _SHORTEST_TOKEN:
            raise EwsError(f"The access token is short enough to guess. {make_one}")
        return access

    @property
    def local(self) -> bool:
        return ip_address(self.settings.host).is_loopback

    def knows_host(self, header: str) -> bool:
        """A strange name may be a web site's that has pointed itself at this machine."""
        if not (match := _HOST_HEADER.fullmatch(header.lower())):
            return False
        name = match[1] or match[2]
        try:
            return ip_address(name).is_loopback or not self.local
        except ValueError:
            own = () if self.local else (socket.gethostname().lower(),)
            return name in ("localhost", *own, *self.settings.allowed_hosts)

    def admits(self, secret: str | None) -> bool:
        if self.token is None:
            return True
        offered, wanted = (text.encode(errors="replace") for text in (secret or "", self.token))
        return hmac.compare_digest(offered, wanted)

    def listen(self, port: int | None = None) -> socket.socket:
        host, port = self.settings.host, self.settings.port if port is None else port
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            return socket.create_server((host, port), family=family)
        except OSError as error:
            cause = os.strerror(error.errno or 0)
            raise EwsError(
                f"The pages cannot listen on port {port} of {host}: {cause}. "
                "If the daemon is running, it serves them already. Otherwise choose another "
                "address or port."
            ) from error


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    if ip_address(host).is_unspecified:
        return f"http://{socket.gethostname()}:{port}/"
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"

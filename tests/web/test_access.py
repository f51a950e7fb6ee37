import pytest

from ews.errors import EwsError
from ews.settings.web import WebSettings
from ews.web.access import Access

TOKEN = "0123456789abcdef"


@pytest.fixture(autouse=True)
def no_token(monkeypatch):
    monkeypatch.delenv("EWS_WEB_TOKEN", raising=False)


@pytest.mark.parametrize(
    ("header", "known"),
    [
        ("localhost:8470", True),
        ("LOCALHOST.", True),
        ("127.0.0.1:8470", True),
        ("[::1]:8470", True),
        ("pages.example", True),
        ("other.example", False),
        ("localhost.other.example", False),
        ("127.0.0.1.other.example:8470", False),
        ("192.0.2.1", False),
        ("", False),
    ],
)
def test_only_known_host_names_are_answered(reader, workspace, header, known):
    pages = reader(workspace.home, Access.of(WebSettings(allowed_hosts=["Pages.example"])))
    pages.get("/", 200 if known else 400, headers={"Host": header})


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1"])
def test_another_address_needs_a_long_token(monkeypatch, host):
    with pytest.raises(EwsError, match=r"need an access token\. Set EWS_WEB_TOKEN"):
        Access.of(WebSettings(host=host))
    monkeypatch.setenv("EWS_WEB_TOKEN", "short")
    with pytest.raises(EwsError, match="short enough to guess"):
        Access.of(WebSettings(host=host))
    monkeypatch.setenv("EWS_WEB_TOKEN", TOKEN)
    assert TOKEN not in repr(Access.of(WebSettings(host=host)))


def test_serve_refuses_another_address_before_it_listens(ews, workspace, monkeypatch):
    monkeypatch.setattr(Access, "listen", lambda *_: pytest.fail("it listened"))
    assert "access token" in ews(workspace, "serve", "--host", "0.0.0.0", status=1).stderr
    assert "IP address" in ews(workspace, "serve", "--host", "my pc", status=2).stderr


def test_with_a_token_every_page_needs_it(reader, workspace):
    pages = reader(workspace.home, Access(WebSettings(), TOKEN))
    for address in ("/", "/nowhere", f"/?token={TOKEN}"):
        pages.get(address, 401)
    pages.get("/", 401, auth=("me", TOKEN[:-1] + "é"))
    pages.get("/", auth=("anyone", TOKEN))
    pages.get("/", headers={"Authorization": f"Bearer {TOKEN}"})


def test_a_port_in_use_is_explained(ews, workspace):
    with Access.of(WebSettings()).listen(port=0) as taken:
        result = ews(workspace, "serve", "--port", taken.getsockname()[1], status=1)
    assert "already in use" in result.stderr

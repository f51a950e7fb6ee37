import re
from html import unescape

import pytest

from ews.web.access import Access
from ews.web.app import create_app
from ews.workspace import Workspace


class Reader:
    """Asks for pages as a browser does, and comes again for one that is being worked out."""

    def __init__(self, home, access=None):
        self.home = home
        access = access or Access(Workspace.open(home).settings.web, None)
        app = create_app(lambda: Workspace.open(home), access)
        app.testing = True
        self.client = app.test_client()

    def get(self, address, status=200, **options):
        while (
            response := self.client.get(address.removeprefix("."), **options)
        ).status_code == 202:
            assert response.headers["Refresh"] == "1"
        assert response.status_code == status, response.text[-600:]
        return response.text

    def words(self, address, status=200):
        page = self.get(address, status).partition("<main")[2]
        return " ".join(unescape(re.sub(r"<[^>]+>", " ", page)).split())

    def links(self, address, to=""):
        found = re.findall(rf'href="(\./{to}[^"#]*)', self.get(address))
        return list(dict.fromkeys(map(unescape, found)))

    def listed(self, address):
        """The ids in a page's list, in its order."""
        return re.findall(r'class="name" href="\./entity\?[^"]*?\bid=([^"&]+)', self.get(address))


@pytest.fixture(scope="session")
def pages(demo_home):
    return Reader(demo_home)


@pytest.fixture
def reader():
    return Reader

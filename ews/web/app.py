"""The Flask application: who is let in, what every answer carries, and what an error looks like."""

import functools
import importlib
from collections.abc import Callable

from flask import Flask, Response, request
from werkzeug.exceptions import HTTPException

from ews.errors import EwsError, InputError
from ews.reports.glossary import glossary
from ews.reports.rendering import render
from ews.store.connection import DatabaseBusy
from ews.store.damage import DatabaseDamaged
from ews.store.reading import read
from ews.web.access import Access
from ews.web.memory import Memory
from ews.web.views import PAGES
from ews.web.visit import Visit
from ews.workspace import Workspace

_HEADERS = {
    # No script runs, and nothing is loaded, even if a template should ask for it.
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'unsafe-inline'; img-src data:; form-action 'self'; "
        "base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
# Not skops: it loads every estimator there is, and only work in the background needs it.
_SLOW_IMPORTS = (
    "ews.pipeline.queries.what_if",
    "ews.pipeline.modelling.model_watch",
    "ews.pipeline.queries.model_health",
)


def create_app(open_workspace: Callable[[], Workspace], access: Access) -> Flask:
    app, memory = Flask(__name__, static_folder=None), Memory()

    def answer(view: Callable[[Visit], Response]) -> Response:
        workspace = open_workspace()
        return read(workspace, lambda source: view(Visit(workspace, source, memory)))

    for path, view in PAGES.items():
        app.add_url_rule(f"/{path}", view.__name__, functools.partial(answer, view))
    app.before_request(functools.partial(_refusal, access))
    app.after_request(_with_headers)
    app.register_error_handler(EwsError, _explained)
    app.register_error_handler(HTTPException, _http_error)
    return app


def warm_up(app: Flask, access: Access) -> None:
    """Read the templates and libraries now, so that the first visitor does not wait for them."""
    headers = {"Authorization": f"Bearer {access.token}"}
    for page in ("/", "/migration"):
        app.test_client().get(page, headers=headers)
    for module in _SLOW_IMPORTS:
        importlib.import_module(module)


def _refusal(access: Access) -> Response | None:
    if not access.knows_host(request.headers.get("Host", "")):
        text = "The pages are not served under this name. To allow it, add it to web.allowed_hosts."
        return _error(400, "Unknown host", text)
    given = request.authorization
    if access.admits((given.token or given.get("password")) if given is not None else None):
        return None
    refusal = _error(401, "No access", "Give the access token as the password, with any user name.")
    refusal.headers["WWW-Authenticate"] = 'Basic realm="ews", charset="UTF-8"'
    return refusal


def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    return response


def _explained(error: EwsError) -> Response:
    if request.path == "/glossary":  # only its menu needs the workspace
        return Response(render("pages/glossary.html.j2", {"glossary": glossary()}))
    if isinstance(error, DatabaseBusy):
        response = _error(503, "The database is busy", f"{error} This page tries again by itself.")
        response.headers.update({"Refresh": "3", "Retry-After": "3"})
        return response
    if isinstance(error, DatabaseDamaged):
        return _error(500, "The database needs restoring", str(error))
    if isinstance(error, InputError):
        return _error(500, "A file of the workspace needs mending", str(error))
    # A new workspace has nothing to show yet, and that is no fault of the address.
    return _error(404 if request.args else 200, "Nothing to show", str(error))


def _http_error(error: HTTPException) -> Response:
    texts = {404: "There is no such page.", 405: "These pages only read."}
    return _error(error.code or 500, error.name, texts.get(error.code or 500, error.description))


def _error(status: int, title: str, text: str | None) -> Response:
    """From our own template, since the user's may be the trouble."""
    return Response(render("pages/error.html.j2", {"title": title, "text": text}), status)

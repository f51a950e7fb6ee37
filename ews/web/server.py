"""Run the pages on waitress."""

import logging
import socket
import threading
from collections.abc import Callable

import waitress

from ews.web.access import Access
from ews.web.app import create_app, warm_up
from ews.workspace import Workspace

_LARGEST_REQUEST_BYTES = 32_768


def serve(open_workspace: Callable[[], Workspace], access: Access, listener: socket.socket) -> None:
    """Answer until interrupted. The workspace is opened for each page, so edits show at once."""
    app = create_app(open_workspace, access)
    threading.Thread(target=warm_up, args=(app, access), daemon=True).start()
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a short queue is no news
    waitress.create_server(
        app,
        sockets=[listener],
        ident="ews",
        max_request_header_size=_LARGEST_REQUEST_BYTES,
        max_request_body_size=_LARGEST_REQUEST_BYTES,
        asyncore_loop_timeout=5,
    ).run()

"""Serving pages over HTTP. It answers GET and HEAD with a page made on the spot, and never opens a file."""

import gzip
import ipaddress
import logging
import socket
import socketserver
import sqlite3
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any

from drivers.common.errors import InputError, OperationError
from edge.report.pages import FRONT_PAGE, OpenPages
from edge.report.render import render

# Visitors wait their turn, so that many of them cannot exhaust a small board's memory.
_PAGES_AT_ONCE = 2

_log = logging.getLogger(__name__)


class PageServer(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 64

    def __init__(self, host: str, port: int, open_pages: OpenPages) -> None:
        self.open_pages = open_pages
        self.turns = threading.Semaphore(_PAGES_AT_ONCE)
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            super().__init__((host, port), _Handler)
        except (OSError, TypeError) as error:  # a TypeError is how bind refuses a name it cannot encode
            reason = getattr(error, "strerror", error)
            raise OperationError(
                f"Cannot listen on {host}, port {port}: {reason}. Choose another --port or --host."
            ) from None
        self.address: str = self.socket.getsockname()[0]

    @property
    def url(self) -> str:
        host = f"[{self.address}]" if ":" in self.address else self.address
        return f"http://{host}:{self.socket.getsockname()[1]}/"

    @property
    def is_local(self) -> bool:
        return ipaddress.ip_address(self.address).is_loopback


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    timeout = 30

    def handle(self) -> None:
        try:
            super().handle()
        except ConnectionError:
            _log.debug("A visitor left before the page was sent.")

    def do_GET(self) -> None:
        self._send(*self._answer())

    do_HEAD = do_GET

    def do_POST(self) -> None:
        self._send(*_problem(HTTPStatus.METHOD_NOT_ALLOWED, "These pages are read-only."))

    do_PUT = do_PATCH = do_DELETE = do_POST

    def version_string(self) -> str:
        return "Sunpost"

    def log_message(self, format: str, *args: Any) -> None:
        _log.debug(format, *args)

    def _answer(self) -> tuple[HTTPStatus, bytes]:
        if self.server.is_local and not _names_this_machine(self.headers.get("Host", "localhost")):
            return _problem(HTTPStatus.FORBIDDEN, "Ask for localhost. A proxy must send: Host: localhost")
        name = self.path.partition("?")[0].removeprefix("/") or FRONT_PAGE
        try:
            with self.server.turns, self.server.open_pages() as pages:
                if name in pages.names:
                    return HTTPStatus.OK, pages.render(name)
        except (InputError, OperationError, sqlite3.Error, OSError) as error:
            _log.warning("%s", error)
            return _problem(HTTPStatus.SERVICE_UNAVAILABLE, "The database cannot be read. The log says why.")
        except Exception:
            _log.exception("Could not make the page %r", name)
            return _problem(HTTPStatus.INTERNAL_SERVER_ERROR, "This page failed. The log says why.")
        return _problem(HTTPStatus.NOT_FOUND, "There is no such page.")

    def _send(self, status: HTTPStatus, body: bytes) -> None:
        headers = {
            "Content-Type": "text/html; charset=utf-8",
            "Cache-Control": "no-store",
            "X-Content-Type-Options": "nosniff",
            "Allow": "GET, HEAD",
        }
        if "gzip" in self.headers.get("Accept-Encoding", ""):
            body, headers["Content-Encoding"] = gzip.compress(body, 6), "gzip"
        self.send_response(status)
        for name, value in (*headers.items(), ("Content-Length", str(len(body)))):
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)


def _problem(status: HTTPStatus, message: str) -> tuple[HTTPStatus, bytes]:
    return status, render("problem.html", title=status.phrase, message=message)


def _names_this_machine(header: str) -> bool:
    """A web site can point a name of its own at 127.0.0.1 and so read the pages. It cannot use these."""
    host = header[1:].partition("]")[0] if header.startswith("[") else header.partition(":")[0]
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return host.lower() in ("localhost", socket.gethostname().lower())
    return True

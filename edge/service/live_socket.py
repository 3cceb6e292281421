"""How `status` and the pages hear from a service that cannot write: a socket in Linux's abstract namespace.

It has no file, and vanishes with its process. Whoever connects is sent one JSON object, and nothing is read.
"""

import contextlib
import json
import logging
import os
import socket
import struct
import threading
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 3.0
_CREDENTIALS = struct.Struct("iII")  # the process, user and group at the other end


class LiveSocket:
    def __init__(self, database: Path) -> None:
        self.report: Callable[[], dict[str, Any]] = dict
        self._listener = socket.socket(socket.AF_UNIX)
        try:
            self._listener.bind(_address(database))
            self._listener.listen()
        except OSError as error:
            log.warning("`sunpost status` will show only what can be stored: %s", error)
        else:
            threading.Thread(target=self._serve, name="status", daemon=True).start()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)  # ends the wait in `accept`
        self._listener.close()

    def _serve(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                caller, _ = self._listener.accept()
                with caller, contextlib.suppress(OSError):
                    caller.settimeout(_PATIENCE_SECONDS)
                    caller.sendall(json.dumps(self.report()).encode())


def ask_service(database: Path) -> dict[str, Any] | None:
    """Its report, which is empty while the database is up to date. None if no service answers."""
    with contextlib.suppress(OSError, ValueError), socket.socket(socket.AF_UNIX) as line:
        line.settimeout(_PATIENCE_SECONDS)
        line.connect(_address(database))
        _, user, _ = _CREDENTIALS.unpack(
            line.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
        )
        # Any user could take the name.
        if user in (0, os.geteuid(), database.parent.stat().st_uid):
            with line.makefile("rb") as reply:
                return json.load(reply)
    return None


def _address(database: Path) -> str:
    path = database.resolve()
    return f"\0sunpost-{path.parent.stat().st_ino}-{zlib.crc32(os.fsencode(path)):08x}"

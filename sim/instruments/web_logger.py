"""A Campbell logger's web server, as far as `dataquery` goes. Written from the CR1000 manual."""

import base64
import re
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from urllib.parse import parse_qsl

from drivers.common.errors import InputError
from sim.instruments.instrument import Instrument
from sim.instruments.spoil import spoil
from sim.instruments.toa5 import Table
from sim.wires.connection import Reply

_RING_ROWS = 1440
_LONGEST_REQUEST = 8192


class WebTable:
    def __init__(self, instrument: Instrument, now: float) -> None:
        self.instrument, self._table = instrument, Table(instrument, now, "new_program")
        self._ring: deque[bytes] = deque(maxlen=_RING_ROWS)
        device = instrument.device
        try:
            password = device.password_file.read_bytes().strip() if device.password_file else b""
        except OSError as error:
            raise InputError(f"{device.password_file}: {error.strerror}. Put a password in it.") from None
        self.login = device.username and base64.b64encode(device.username.encode() + b":" + password).decode()

    def grow(self, now: float) -> None:
        restarted, rows = self._table.new_rows(now)
        if restarted:
            self._ring.clear()
        self._ring += rows

    def query(self, mode: str, number: int) -> bytes:
        rows, oldest = list(self._ring), self._table.record - len(self._ring)
        if mode == "most-recent":
            rows = rows[max(len(rows) - number, 0) :]
        elif oldest <= number < self._table.record:
            rows = rows[number - oldest :]
        return self._table.header() + b"".join(rows)


class WebTalker:
    def __init__(self, tables: Sequence[WebTable], now: Callable[[], float]) -> None:
        self._tables, self._now, self._request = tables, now, ""

    def answer(self, received: bytes) -> list[Reply]:
        self._request = (self._request + received.decode("latin-1"))[:_LONGEST_REQUEST]
        if "\r\n\r\n" not in self._request:
            return []
        target = re.match(r"GET [^ ?]*\?(\S*)", self._request)
        asked = dict(parse_qsl(target[1].lower())) if target else {}
        named = (
            each for each in self._tables if asked.get("uri") == f"dl:{each.instrument.device.table}".lower()
        )
        table, now = next(named, None), self._now()
        instrument = (table or self._tables[0]).instrument
        if not instrument.hears(now):
            return []
        status, body = self._respond(table, asked, now)
        head = f"HTTP/1.0 {status}\r\nContent-Type: text/csv\r\nContent-Length: {len(body)}\r\n"
        head += 'WWW-Authenticate: Basic realm="logger"\r\n' * status.startswith("401")
        return [replace(each, is_last=True) for each in spoil(instrument, f"{head}\r\n".encode() + body, now)]

    def unasked(self) -> list[Reply]:
        return []

    def _respond(self, table: WebTable | None, asked: dict[str, str], now: float) -> tuple[str, bytes]:
        login = (table or self._tables[0]).login
        if login and f": Basic {login}\r\n" not in self._request:
            return "401 Authorization Required", b""
        mode, number = asked.get("mode", ""), asked.get("p1", "")
        is_known = (asked.get("command"), asked.get("format")) == ("dataquery", "toa5")
        if not (
            table
            and is_known
            and mode in ("since-record", "most-recent")
            and re.fullmatch("[0-9]{1,10}", number)
        ):
            return "404 Not Found", b""
        table.grow(now)
        return "200 OK", table.query(mode, int(number))

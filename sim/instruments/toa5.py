"""A Campbell logger's table, and the TOA5 file that grows as a collecting program appends to it."""

import datetime
import math
from pathlib import Path

from drivers.common.zones import time_zone
from sim.instruments.instrument import Instrument

_MOST_ROWS_AT_ONCE = 200  # the wires wait meanwhile
_ROWS_AT_START = 4
_SHARE_OF_INTERVAL = {"start": 0.0, "middle": 0.5, "end": 1.0}


class Table:
    """`restart` is the kind of fault at whose start the records are numbered from 0 again."""

    def __init__(self, instrument: Instrument, now: float, restart: str) -> None:
        self._instrument = instrument
        self._columns = list(instrument.device.quantities)
        self._zone = time_zone(instrument.device.timezone or "UTC")
        self._seconds = instrument.world.site.record_seconds
        # It has been running for a little while, though not since before the scenario's first day.
        since = max(now - _ROWS_AT_START * self._seconds, instrument.world.end(days=0))
        self._next = math.ceil(since / self._seconds) * self._seconds
        self.record = 0  # the next row's number
        restarts = instrument.world.timeline.of_kind(restart)
        self._restarts = sorted(each.start for each in restarts if each.strikes(instrument.device))

    def new_rows(self, now: float) -> tuple[bool, list[bytes]]:
        """Whether the table has restarted before them, and the rows that have ended since the last call."""
        restarted, rows = False, list[bytes]()
        for _ in range(min(int((now - self._next) // self._seconds), _MOST_ROWS_AT_ONCE)):
            if self._restarts and self._next >= self._restarts[0]:
                if rows:
                    break
                del self._restarts[0]
                restarted, self.record = True, 0
            if not self._instrument.fault("device_silent", self._next):
                rows.append(self._row(self._next))
            self._next += self._seconds
        return restarted, rows

    def header(self) -> bytes:
        lines = (
            [
                "TOA5",
                self._instrument.world.site.id,
                "CR1000X",
                "1",
                "Simulated",
                "CPU:sim.CR1X",
                "1",
                self._instrument.device.table or "Table1",
            ],
            ["TIMESTAMP", "RECORD", *self._columns],
            ["TS", "RN", *[""] * len(self._columns)],
            ["", "", *["Avg"] * len(self._columns)],
        )
        quoted = (",".join('"' + cell.replace('"', '""') + '"' for cell in line) for line in lines)
        return "".join(line + "\r\n" for line in quoted).encode()

    def _row(self, start: float) -> bytes:
        share = _SHARE_OF_INTERVAL[self._instrument.device.stamp or "end"]
        stamp = datetime.datetime.fromtimestamp(start + share * self._seconds, self._zone)
        cells = [f'"{stamp.replace(tzinfo=None)}"', str(self.record)]
        for column in self._columns:
            mean = self._instrument.mean(column, start, self._seconds)
            cells.append('"NAN"' if math.isnan(mean) else f"{mean:.7g}")
        self.record += 1
        return ",".join(cells).encode() + b"\r\n"


class LoggerFile:
    def __init__(self, instrument: Instrument, path: Path, now: float) -> None:
        self.path, self._instrument = path, instrument
        self._table, self._unwritten = Table(instrument, now, "file_rotated"), b""
        path.write_bytes(self._table.header())

    def grow(self, now: float) -> None:
        """Each call leaves its last line half written, for the next to finish."""
        self.finish_line()
        # The logger keeps its rows while the cable is out, and they all arrive afterwards.
        if self._instrument.fault("unplugged", now):
            return
        restarted, rows = self._table.new_rows(now)
        if restarted and self.path.exists():
            self.path.replace(self.path.with_name(self.path.name + ".backup"))
        if rows:
            content, held = b"".join(rows), len(rows[-1]) // 4 + 1
            self._append(content[:-held])
            self._unwritten = content[-held:]

    def finish_line(self) -> None:
        if self._unwritten:
            self._append(self._unwritten)
            self._unwritten = b""

    def _append(self, content: bytes) -> None:
        with self.path.open("ab") as file:
            file.write(content if file.tell() else self._table.header() + content)

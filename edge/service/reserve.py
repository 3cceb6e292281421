"""Disk space taken in advance, in which records outlast a stop or a power cut while the disk is full.

Freeing the space would not be enough. Where root has filled the disk, what an ordinary user frees goes to
root's own reserve. So records are written over the file's zeros, a line of JSON each, and stored at the next
chance. A cut between storing and erasing them pools them with themselves, which changes only their count.
"""

import contextlib
import dataclasses
import json
import logging
import math
import os
import sqlite3
from collections.abc import Iterator, Mapping
from typing import Any

from edge.config.station import Station
from edge.service.host_alarms import free_bytes
from edge.service.recorder import Piece, Recorder
from edge.store import days, eras, records
from edge.store.database import beside, transaction
from edge.store.eras import Era

log = logging.getLogger(__name__)

SIZE_BYTES = 8 << 20  # a week of minutes, at twelve channels

_SHARE_OF_FREE_SPACE = 1 / 8  # at most, on a small or nearly full disk
_LONGEST_LINE_BYTES = 1 << 18


class Reserve:
    def __init__(self, station: Station) -> None:
        self._station, self._path = station, beside(station.database, "-reserve")
        self._end = sum(size for size, _ in self._lines())
        self._leftover_bytes = self._end  # of an earlier run
        self._made = False
        self._last_piece: Piece | None = None
        self._eras: dict[int, Era] = {}

    def keep(self, recorder: Recorder, known_eras: Mapping[int, Era]) -> bool:
        """Add what is new in the buffer. False if that failed."""
        pieces = recorder.waiting_after(self._last_piece)
        rows: list[dict[str, Any]] = [
            {"era": dataclasses.astuple(era)} for era in known_eras.values() if self._eras.get(era.id) != era
        ]
        rows += [{"piece": dataclasses.astuple(piece), "seconds": recorder.seconds} for piece in pieces]
        text = "".join(json.dumps(row) + "\n" for row in rows).encode()
        # The zero ends the lines, whatever an interrupted write left beyond them.
        if text and not self._write(text + b"\0", self._end):
            return False
        self._end, self._eras = self._end + len(text), dict(known_eras)
        self._last_piece = pieces[-1] if pieces else self._last_piece
        return True

    def store_leftovers(self, db: sqlite3.Connection) -> None:
        """Call it before anything of this run is stored, since eras are ordered by their records."""
        if not self._leftover_bytes:
            return
        with transaction(db):
            # This run's own lines come after them, and are still in its buffer.
            count = sum(self._store(db, row) for _, row in self._lines(self._leftover_bytes))
        log.warning("stored %d records that had waited in %s", count, self._path)
        self._leftover_bytes = 0
        self._erase()

    def renew(self) -> None:
        """Everything has been stored."""
        if self._end:
            self._erase()
        if not self._made:
            self._made = True
            size = min(SIZE_BYTES, int((free_bytes(self._path) or 0) * _SHARE_OF_FREE_SPACE))
            with contextlib.suppress(OSError, AttributeError), self._path.open("ab") as file:
                os.posix_fallocate(file.fileno(), 0, size)  # Linux has it

    def give_way(self) -> None:
        """Free half the unused space, which may let the database take the last records itself."""
        with contextlib.suppress(OSError):
            os.truncate(self._path, (self._end + max(self._path.stat().st_size, self._end)) // 2)

    def _store(self, db: sqlite3.Connection, row: dict[str, Any]) -> bool:
        """True for a record."""
        if "era" in row:
            kept = Era(*row["era"])
            stored = eras.get(db, kept.id)
            if stored is None or stored.trust == "doubtful" or kept.trust == "confirmed":
                eras.save(db, self._station, kept)
            return False
        piece = Piece(*row["piece"])
        if era := eras.get(db, piece.era):
            record = piece.record(era, row["seconds"])
            records.add_sampled(db, era.label, record)
            records.add_channels(db, record.channels)
            if era.trust != "doubtful":
                days.mark_changed(db, [self._station.date_of(record.start)])
        return era is not None

    def _lines(self, end: float = math.inf) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each with its size. They end at the zeros, or at one that a power cut spoilt."""
        with contextlib.suppress(OSError, ValueError), self._path.open("rb") as file:
            while file.tell() < end and file.peek(1).startswith(b"{"):
                line = file.readline(_LONGEST_LINE_BYTES)
                yield len(line), json.loads(line)

    def _erase(self) -> None:
        self._write(bytes(self._end), 0)
        self._end, self._last_piece, self._eras = 0, None, {}

    def _write(self, data: bytes, position: int) -> bool:
        try:
            with self._path.open("r+b") as file:
                file.seek(position)
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        except OSError:
            return False
        return True

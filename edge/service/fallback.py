"""Where records and alarms go while the database takes none: into the reserve, and over the link."""

import itertools

from edge.service.alarms import Alarms
from edge.service.recorder import Piece, Recorder
from edge.service.reserve import Reserve
from edge.service.timekeeper import Timekeeper
from edge.uplink.sender import Sender


class Fallback:
    def __init__(
        self,
        reserve: Reserve,
        recorder: Recorder,
        timekeeper: Timekeeper,
        alarms: Alarms,
        sender: Sender | None,
        sends_records: bool,
    ) -> None:
        self.all_kept = True  # what waits would outlast a stop
        self._reserve, self._recorder, self._timekeeper, self._alarms = reserve, recorder, timekeeper, alarms
        self._sender, self._sends_records = sender, sends_records
        self._last_sent: Piece | None = None

    def note_write(self, written: bool) -> None:
        if written:
            self._reserve.renew()
            self.all_kept, self._last_sent = True, None
            if self._sender:
                self._sender.unstored_records.drop()
            return
        self.all_kept = self._reserve.keep(self._recorder, self._timekeeper.eras)
        if self._sender:
            self._alarms.send_from_memory(self._sender.send_unstored)
            # A short lock, as during an import, raises no alarm and is not worth the bytes.
            if self._sends_records and self._alarms.subjects("storage_failed"):
                self._send_records(self._sender)

    def _send_records(self, sender: Sender) -> None:
        eras, seconds = self._timekeeper.eras, self._recorder.seconds
        waiting = self._recorder.waiting_after(self._last_sent)
        pieces = list(itertools.takewhile(lambda piece: eras[piece.era].trust != "doubtful", waiting))
        records = ((piece.record(eras[piece.era], seconds), eras[piece.era].trust) for piece in pieces)
        if taken := sender.unstored_records.offer(records):
            self._last_sent = pieces[taken - 1]

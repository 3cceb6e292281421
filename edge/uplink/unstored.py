"""Records that cannot be stored, sent from memory one batch at a time. A failing card may never take them."""

from collections.abc import Iterable

from edge.core.trust import Trust
from edge.mqtt import topics
from edge.store.records import Record
from edge.uplink.feeds import batch_payload, describe_record
from edge.uplink.in_flight import InFlight, Outgoing

_BATCH_BYTES = 8000  # passes the slowest link within the keep-alive


class UnstoredRecords:
    def __init__(self, station: str) -> None:
        self._station = station
        self._batch: Outgoing | None = None

    def offer(self, records: Iterable[tuple[Record, Trust]]) -> int:
        """Returns how many it took: none while the last batch waits. Any thread may call it."""
        texts: list[str] = []
        for record, trust in () if self._batch else records:
            text = topics.to_json(describe_record(record, trust))
            if texts and sum(map(len, texts)) + len(text) > _BATCH_BYTES:
                break
            texts.append(text)
        if texts:
            topic = topics.topic(self._station, topics.RECORDS)
            self._batch = Outgoing(topics.RECORDS, topic, batch_payload(self._station, texts), self.drop)
        return len(texts)

    def drop(self) -> None:
        self._batch = None

    def send(self, in_flight: InFlight) -> None:
        if batch := self._batch:
            in_flight.offer(batch)

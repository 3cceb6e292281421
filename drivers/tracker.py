"""An EKO sun tracker. It is only ever asked: nothing that is sent can move it or change a setting.

Replies do not name their query. Each poll opens with that for the mode, whose reply looks like no other,
and ends at the first silence, so a late position is never read as another.
"""

import re
import time
from collections.abc import Sequence

from drivers.config.conversion import by_channel
from drivers.config.device import Device
from drivers.config.profile import TRACKER_QUERIES
from drivers.contract import Failure, Outcome, Sample
from drivers.transport.backoff import Backoff
from drivers.transport.line_splitter import LineSplitter
from drivers.transport.opening import make_wire
from drivers.transport.wire import WireError

_NUMBER = re.compile(r"[-+]?[0-9]{1,3}(?:\.[0-9]{0,9})?")


def parse_reply(line: str, count: int) -> list[float] | None:
    """The numbers of a reply such as "+ 12.345,- 3.210,OK". None unless it has `count` of them."""
    *fields, ending = line.strip("\0").replace(" ", "").split(",")
    is_sound = ending == "OK" and len(fields) == count and all(map(_NUMBER.fullmatch, fields))
    return [float(each) for each in fields] if is_sound else None


class TrackerPort:
    def __init__(self, device: Device) -> None:
        self.name, self._device = device.port, device
        self._wire, self._backoff = make_wire(device.port), Backoff()
        self._quantities = {name: device.quantities[name] for name in device.mapping}
        wanted = {"MD"} | {each.label for each in self._quantities.values()}
        self._queries = [query for query in TRACKER_QUERIES if query in wanted]
        self._reason = ""

    def poll(self, now: float) -> list[Outcome]:
        if now < self._backoff.due:
            return []
        values: dict[str, float] = {}
        self._reason = "sends only codes for no value. Check the profile."
        try:
            self._wire.open(self._device.line, self._device.model.timeout_seconds)
            for query in self._queries:
                if (numbers := self._ask(query)) is None:
                    break
                for name, each in self._quantities.items():
                    if each.label == query and each.position:
                        values[name] = each.scaled(numbers[each.position - 1])
        except WireError as error:
            self._reason = str(error)
        if channels := by_channel(self._device.conversions, values):
            self._backoff.succeeded()
            return [Sample(self._device.name, channels)]
        self._backoff.failed(now)
        return [Failure(self._device.name, self._reason)]

    def close(self) -> None:
        self._wire.close()

    def _ask(self, query: str) -> list[float] | None:
        self._wire.drain()
        self._wire.write(f"{query}\r".encode())
        lines, last = LineSplitter(), ""
        deadline = time.monotonic() + self._device.model.timeout_seconds
        while last != "ERR" and time.monotonic() < deadline:
            for last in lines.feed(self._wire.read(deadline)):
                if (numbers := parse_reply(last, TRACKER_QUERIES[query])) is not None:
                    self._wire.note_request(answered=True)
                    return numbers
        self._wire.note_request(answered=False)
        answer = f"the reply {last[:40]!a}" if last else "no reply"
        where = self._wire.describe(self._device.line)
        self._reason = (
            f"{answer} to {query} on {where}. Check the tracker's power, its cable and the baud rate."
        )
        return None


def open_port(devices: Sequence[Device]) -> TrackerPort:
    return TrackerPort(devices[0])

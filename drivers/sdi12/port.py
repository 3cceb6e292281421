"""The SDI-12 sensors behind one adapter, measured in turn.

A sensor may take minutes to measure, so a measurement stays pending from poll to poll. During an M command
any other would abort it, so the bus waits. During a C command the other sensors take their turns.

A turn ends at the first silence, and the next opens with a command whose reply looks like no data: a
late page is never read as another.
"""

import math
import time
from collections.abc import Sequence

from drivers.config.conversion import by_channel
from drivers.config.device import Device
from drivers.config.profile import Quantity
from drivers.contract import Failure, Identity, Outcome, Sample
from drivers.identity import DIAGNOSTIC_SECONDS
from drivers.sdi12.adapter import Adapter, NoAnswer
from drivers.sdi12.sensor import Extra, Sensor
from drivers.transport.wire import WireError

_LONGEST_WAIT_SECONDS = 1.1  # within a poll; enough for the many sensors that announce one second
_GLANCE_SECONDS = 0.05  # at a longer measurement, which may end early
_PAGES = 10


class Sdi12Port:
    def __init__(self, devices: Sequence[Device]) -> None:
        self.name = devices[0].port
        self._adapter = Adapter(self.name)
        self._sensors = [Sensor(device) for device in devices]
        self._round: list[Sensor] = []

    def poll(self, now: float) -> list[Outcome]:
        due = (each for each in self._sensors if each.backoff.due <= now)
        self._round = self._round or sorted(due, key=lambda each: each.backoff.failures)
        outcomes = self._take_turns(now)
        if not self._round:
            limit = time.monotonic() + _LONGEST_WAIT_SECONDS
            soon = {each: each.ready for each in self._sensors if each.ready and each.ready <= limit}
            time.sleep(max(max(soon.values(), default=0.0) - time.monotonic(), 0))
            self._round = list(soon)
            outcomes += self._take_turns(now)
        return outcomes

    def close(self) -> None:
        self._adapter.wire.close()

    def _take_turns(self, now: float) -> list[Outcome]:
        outcomes: list[Outcome] = []
        while self._round:
            sensor = self._round[0]
            turn = self._turn(sensor, now)
            if not turn and not sensor.is_concurrent:
                break
            del self._round[0]
            if turn:
                sensor.commands, sensor.ready = [], None
                if isinstance(turn[0], Failure):
                    sensor.backoff.failed(now)
                else:
                    sensor.backoff.succeeded()
            outcomes += turn
        return outcomes

    def _turn(self, sensor: Sensor, now: float) -> list[Outcome]:
        """Nothing while the sensor or the adapter needs more time."""
        if not sensor.commands:
            sensor.begin_turn()
        reason = (
            f"address {sensor.address} gives none of the values that the channels ask for, "
            "or only error codes. Check the profile and the channels."
        )
        try:
            while sensor.commands:
                if not self._carry_out(sensor, sensor.commands[0]):
                    return []
                sensor.commands, sensor.ready = sensor.commands[1:], None
        except WireError as error:
            reason = str(error)
        except NoAnswer as silence:
            sensor.owes_reply, reason = True, self._reason(sensor, silence.garbled)
        identities = [] if sensor.commands else self._read_extras(sensor, sensor.values, now)
        channels = by_channel(sensor.device.conversions, sensor.values)
        if channels.keys().isdisjoint(sensor.device.measured_channels):
            return [Failure(sensor.device.name, reason)]
        return [Sample(sensor.device.name, channels), *identities]

    def _carry_out(self, sensor: Sensor, command: str) -> bool:
        """Adds the command's values to the sensor's. False while they are not ready."""
        device, timeout = sensor.device, sensor.device.model.timeout_seconds
        if self._adapter.open(device.line, timeout):
            return False
        if command[0] == "R":
            time.sleep(device.model.pause_seconds)
            if sensor.owes_reply and not self._adapter.is_present(sensor.address, timeout):
                raise NoAnswer
            numbers = self._adapter.continuous(sensor.address, command, sensor.with_crc, timeout)
        elif self._measure(sensor, command):
            numbers = self._collect(sensor)
        else:
            return False
        own = {
            name: each for name, each in sensor.on_page(None).items() if device.command_of(each) == command
        }
        sensor.values, sensor.owes_reply = sensor.values | _named(own, numbers), False
        return True

    def _measure(self, sensor: Sensor, command: str) -> bool:
        profile = sensor.device.model
        if sensor.ready is None:
            time.sleep(profile.pause_seconds)
            seconds, sensor.count = self._adapter.measure(
                sensor.address, command, sensor.with_crc, profile.timeout_seconds
            )
            if not seconds:
                return True
            sensor.ready = time.monotonic() + seconds
        if sensor.is_concurrent:  # it will not say when it is ready
            return time.monotonic() >= sensor.ready
        soon = sensor.ready - time.monotonic() <= _LONGEST_WAIT_SECONDS
        deadline = sensor.ready if soon else time.monotonic() + _GLANCE_SECONDS
        return self._adapter.await_ready(sensor.address, deadline) or soon

    def _collect(self, sensor: Sensor) -> list[float]:
        numbers: list[float] = []
        for page in range(_PAGES):
            if len(numbers) >= sensor.count or not (more := self._page(sensor, page)):
                break
            numbers += more
        if len(numbers) != sensor.count:
            raise NoAnswer(garbled=True)
        return numbers

    def _read_extras(self, sensor: Sensor, values: dict[str, float], now: float) -> list[Outcome]:
        """Adds the further pages to `values`. Whatever goes wrong, the reading stands."""
        if sensor.backoff.failures:
            sensor.identification.due = -math.inf
        wanted = [sensor.device.quantities[name] for name in sensor.device.mapping]
        if sensor.device.command_of()[0] == "R":
            wanted = []  # the pages hold an earlier measurement's values, or none
        extra = sensor.identification
        try:
            for page in sorted({each.page for each in wanted if each.page is not None}):
                slow = all(each.diagnostic for each in wanted if each.page == page)
                extra = sensor.pages.setdefault(page, Extra(DIAGNOSTIC_SECONDS if slow else 0.0))
                if extra.due <= now:
                    values |= self._further_page(sensor, page)
                    extra.asked(now, answered=True)
            extra = sensor.identification
            return self._identify(sensor, now) if extra.due <= now else []
        except (NoAnswer, WireError):
            sensor.owes_reply = True
            extra.asked(now, answered=False)
            return []

    def _further_page(self, sensor: Sensor, page: int) -> dict[str, float]:
        numbers, quantities = self._page(sensor, page), sensor.on_page(page)
        if len(numbers) < max(each.position or 0 for each in quantities.values()):
            raise NoAnswer(garbled=True)
        return _named(quantities, numbers)

    def _identify(self, sensor: Sensor, now: float) -> list[Outcome]:
        # This reply has no CRC, and a changed one becomes an event, so it is read twice.
        first, second = (
            self._adapter.identify(sensor.address, sensor.device.model.timeout_seconds) for _ in "12"
        )
        if first != second:
            raise NoAnswer(garbled=True)
        sensor.identification.asked(now, answered=True)
        return [Identity(sensor.device.name, serial_number=first)]

    def _page(self, sensor: Sensor, page: int) -> list[float]:
        time.sleep(sensor.device.model.pause_seconds)
        return self._adapter.data(sensor.address, page, sensor.with_crc, sensor.device.model.timeout_seconds)

    def _reason(self, sensor: Sensor, garbled: bool) -> str:
        source = f"SDI-12 address {sensor.address} on {self._adapter.wire.describe(sensor.device.line)}"
        old = " A sensor older than SDI-12 1.3 needs crc = false." if sensor.with_crc else ""
        if garbled:
            return (
                f"only spoilt replies from {source}. Check the wiring, and that its address is unique.{old}"
            )
        hint = sensor.device.model.hint or "Check the address, the power and the data wire."
        return f"no reply from {source}. {hint}{old} Try: sunpost scan {self.name} --protocol sdi12"


def _named(quantities: dict[str, Quantity], numbers: list[float]) -> dict[str, float]:
    present = dict(enumerate(numbers, start=1))
    return {
        name: each.scaled(present[each.position])
        for name, each in quantities.items()
        if each.position in present
    }


def open_port(devices: Sequence[Device]) -> Sdi12Port:
    return Sdi12Port(devices)

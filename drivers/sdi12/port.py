"""The SDI-12 sensors behind one adapter, measured in turn.

A sensor may take minutes to measure, and any command on the bus would abort it. So a long
measurement stays pending from poll to poll. Each turn opens with the command to measure, whose
reply looks like no data, and ends at the first silence: a late page is never read as another.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from drivers.config.conversion import by_channel
from drivers.config.device import Device
from drivers.config.profile import Quantity
from drivers.contract import Failure, Identity, Outcome, Sample
from drivers.identity import DIAGNOSTIC_SECONDS, IDENTITY_SECONDS
from drivers.sdi12.adapter import Adapter, NoAnswer
from drivers.transport.backoff import Backoff
from drivers.transport.wire import WireError

_LONGEST_WAIT_SECONDS = 1.1  # within a poll; enough for the many sensors that announce one second
_LONGEST_REST_SECONDS = 21_600.0
_GLANCE_SECONDS = 0.05  # at a longer measurement, which may end early
_PAGES = 10


@dataclass
class _Extra:
    """A page of diagnostics or the identification, asked for less often while it goes unanswered."""

    period: float
    due: float = -math.inf
    misses: int = 0

    def asked(self, now: float, answered: bool) -> None:
        self.misses = 0 if answered else min(self.misses + 1, 10)
        self.due = now + (self.period if answered else min(10.0 * 3**self.misses, _LONGEST_REST_SECONDS))


@dataclass(eq=False)
class _Sensor:
    device: Device
    backoff: Backoff = field(default_factory=Backoff)
    pages: dict[int, _Extra] = field(default_factory=dict)
    identification: _Extra = field(default_factory=lambda: _Extra(IDENTITY_SECONDS))
    count: int = 0  # of the values announced
    ready: float | None = None  # real time by which a pending measurement ends

    @property
    def address(self) -> str:
        return str(self.device.bus_address)

    @property
    def with_crc(self) -> bool:
        return self.device.crc is not False

    def on_page(self, page: int | None) -> dict[str, Quantity]:
        return {name: each for name, each in self.device.quantities.items() if each.page == page}


class Sdi12Port:
    def __init__(self, devices: Sequence[Device]) -> None:
        self.name = devices[0].port
        self._adapter = Adapter(self.name)
        self._sensors = [_Sensor(device) for device in devices]
        self._round: list[_Sensor] = []

    def poll(self, now: float) -> list[Outcome]:
        due = (each for each in self._sensors if each.backoff.due <= now)
        self._round = self._round or sorted(due, key=lambda each: each.backoff.failures)
        outcomes: list[Outcome] = []
        while self._round and (turn := self._turn(self._round[0], now)):
            sensor = self._round.pop(0)
            sensor.ready = None
            if isinstance(turn[0], Failure):
                sensor.backoff.failed(now)
            else:
                sensor.backoff.succeeded()
            outcomes += turn
        return outcomes

    def close(self) -> None:
        self._adapter.wire.close()

    def _turn(self, sensor: _Sensor, now: float) -> list[Outcome]:
        """Nothing while the sensor or the adapter needs more time."""
        try:
            if not self._measure(sensor):
                return []
            values = self._collect(sensor)
        except WireError as error:
            return [Failure(sensor.device.name, str(error))]
        except NoAnswer as silence:
            return [Failure(sensor.device.name, self._reason(sensor, silence.garbled))]
        if not by_channel(sensor.device.conversions, values):
            reason = (
                f"address {sensor.address} gives {sensor.count} values, and none that the channels ask for."
            )
            return [Failure(sensor.device.name, reason + " Check the profile and the channels.")]
        identities = self._read_extras(sensor, values, now)
        return [Sample(sensor.device.name, by_channel(sensor.device.conversions, values)), *identities]

    def _measure(self, sensor: _Sensor) -> bool:
        profile = sensor.device.model
        if sensor.ready is None:
            if self._adapter.open(sensor.device.line, profile.timeout_seconds):
                return False
            time.sleep(profile.pause_seconds)
            seconds, sensor.count = self._adapter.measure(
                sensor.address, profile.measurement, sensor.with_crc, profile.timeout_seconds
            )
            if not seconds:
                return True
            sensor.ready = time.monotonic() + seconds
        soon = sensor.ready - time.monotonic() <= _LONGEST_WAIT_SECONDS
        deadline = sensor.ready if soon else time.monotonic() + _GLANCE_SECONDS
        return self._adapter.await_ready(sensor.address, deadline) or soon

    def _collect(self, sensor: _Sensor) -> dict[str, float]:
        numbers: list[float] = []
        for page in range(_PAGES):
            if len(numbers) >= sensor.count or not (more := self._page(sensor, page)):
                break
            numbers += more
        if len(numbers) != sensor.count:
            raise NoAnswer(garbled=True)
        return _named(sensor.on_page(None), numbers)

    def _read_extras(self, sensor: _Sensor, values: dict[str, float], now: float) -> list[Outcome]:
        """Adds the further pages to `values`. Whatever goes wrong, the reading stands."""
        if sensor.backoff.failures:
            sensor.identification.due = -math.inf
        wanted = [sensor.device.quantities[name] for name in sensor.device.mapping]
        extra = sensor.identification
        try:
            for page in sorted({each.page for each in wanted if each.page is not None}):
                slow = all(each.diagnostic for each in wanted if each.page == page)
                extra = sensor.pages.setdefault(page, _Extra(DIAGNOSTIC_SECONDS if slow else 0.0))
                if extra.due <= now:
                    values |= self._further_page(sensor, page)
                    extra.asked(now, answered=True)
            extra = sensor.identification
            return self._identify(sensor, now) if extra.due <= now else []
        except (NoAnswer, WireError):
            extra.asked(now, answered=False)
            return []

    def _further_page(self, sensor: _Sensor, page: int) -> dict[str, float]:
        numbers, quantities = self._page(sensor, page), sensor.on_page(page)
        if len(numbers) < max(each.position or 0 for each in quantities.values()):
            raise NoAnswer(garbled=True)
        return _named(quantities, numbers)

    def _identify(self, sensor: _Sensor, now: float) -> list[Outcome]:
        # This reply has no CRC, and a changed one becomes an event, so it is read twice.
        first, second = (
            self._adapter.identify(sensor.address, sensor.device.model.timeout_seconds) for _ in "12"
        )
        if first != second:
            raise NoAnswer(garbled=True)
        sensor.identification.asked(now, answered=True)
        return [Identity(sensor.device.name, serial_number=first)]

    def _page(self, sensor: _Sensor, page: int) -> list[float]:
        time.sleep(sensor.device.model.pause_seconds)
        return self._adapter.data(sensor.address, page, sensor.with_crc, sensor.device.model.timeout_seconds)

    def _reason(self, sensor: _Sensor, garbled: bool) -> str:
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

"""What one device has to say, whatever protocol it says it in."""

import datetime
import math
import random
import time
from collections import Counter
from collections.abc import Callable

from drivers.common.channels import IRRADIANCE_CHANNELS
from drivers.common.errors import InputError
from drivers.common.tables import suggest
from drivers.config.channel_map import MICROVOLTS
from drivers.config.conversion import Conversion
from drivers.config.device import Device
from sim.faults import KINDS, Injection
from sim.instruments.quantities import Source, usual_source
from sim.world import World

_BETWEEN_REPLIES = 0.002
_CALIBRATION_AGE, _OVERDUE_AGE = datetime.timedelta(days=200), datetime.timedelta(days=2500)


class Instrument:
    def __init__(self, device: Device, world: World) -> None:
        self.device, self.world = device, world
        self.tally: Counter[str] = Counter()
        self.random = random.Random(f"{world.scenario.seed} {device.name}")
        self._faults: dict[str, list[Injection]] = {}
        for injection in world.timeline.injections:
            kind = KINDS[injection.fault.kind]
            speaks = not kind.protocols or device.model.protocol in kind.protocols
            if kind.part in ("device", "bus") and speaks and injection.strikes(device):
                self._faults.setdefault(injection.fault.kind, []).append(injection)
        self._last_asked = self._busy_until = -math.inf
        self._sources = {name: self._source(name) for name in device.quantities}

    def value(self, quantity: str, now: float) -> float:
        """In the unit of the device's profile. NaN in the gaps of a replay."""
        return self._sources[quantity](now)

    def mean(self, quantity: str, start: float, seconds: int) -> float:
        values = [self.value(quantity, start + each) for each in range(0, seconds, self.world.seconds)]
        return sum(values) / len(values)

    def fault(self, kind: str, now: float) -> Injection | None:
        """The fault of this kind, if it is in force. One with a `share` strikes by lot."""
        for injection in self._faults.get(kind, ()):
            share = injection.fault.share
            if injection.at(now) and (share is None or self.random.random() < share):
                return injection
        return None

    def is_away(self, now: float) -> bool:
        return bool(self.fault("device_silent", now) or self.fault("unplugged", now))

    def hears(self, now: float) -> bool:
        """Counts a request that is addressed to it, and says whether it will answer."""
        self.tally["requests"] += 1
        asked = time.monotonic()
        pause = self.fault("needs_pause", now)
        if self.is_away(now) or (pause and asked - self._last_asked < pause.size):
            self.tally["ignored"] += 1
            return False
        self._last_asked = asked
        return True

    def take_turn(self, delay: float) -> float:
        """The real seconds until a reply goes out. Like a real device, it never overtakes its own."""
        now = time.monotonic()
        if self._busy_until > now:
            delay = max(delay, self._busy_until - now + _BETWEEN_REPLIES)
        if delay:
            self._busy_until = now + delay + _BETWEEN_REPLIES
        return delay

    def serial_number(self, now: float) -> int:
        """It ends in the address, as that of an EKO sensor does when it leaves the factory."""
        address = self.device.bus_address
        swaps = sum(each.at(now) for each in self._faults.get("serial_changed", ()))
        return 21_004_500 + 100 * swaps + (address % 100 if isinstance(address, int) else 0)

    def _calibration_date(self, now: float) -> float:
        age = _OVERDUE_AGE if self.fault("calibration_due", now) else _CALIBRATION_AGE
        return int((self.world.first_date - age).strftime("%Y%m%d"))

    def _source(self, name: str) -> Source:
        if name == "serial_number":
            return self.serial_number
        if name == "calibration_date":
            return self._calibration_date
        world, target = self.world, self.device.mapping.get(name)
        if target and target.channel in world.channels:
            undo = _inverse(self.device.conversions[name])
            return lambda now: undo(world.reading(target.channel, now))
        source = usual_source(name, self.device, self._radiometer(), world, self.value)
        if source is None and target:
            raise InputError(
                f'{world.scenario.source}: device "{self.device.name}": channels: the simulator has no '
                f'"{target.channel}". {suggest(target.channel, world.channels)}'
            )
        return source or (lambda now: 0.0)

    def _radiometer(self) -> str:
        """The irradiance channel that its diagnostics belong to."""
        known = (*IRRADIANCE_CHANNELS, *self.world.twins)
        usual = (each.channel for each in self.device.quantities.values())
        return next((name for name in (*self.device.measured_channels, *usual) if name in known), "ghi")


def _inverse(conversion: Conversion) -> Callable[[float], float]:
    """From a channel's value back to the device's, which for an analog sensor is a voltage."""
    channel, unit = conversion.channel, conversion.unit
    gain = channel.sensitivity / MICROVOLTS[channel.unit or ""] if channel.sensitivity else 1.0
    return lambda value: ((value * gain - channel.offset) / channel.scale - unit.offset) / unit.factor

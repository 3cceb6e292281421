"""Battery alarms from single samples, for the resident process: no numpy.

An alarm is raised when a limit has been passed for its hold time, and cleared when the reading has been
well inside the limit for a while. Between the two nothing changes, so each is announced once.
"""

import math
from dataclasses import dataclass

from edge.analysis.battery import faults
from edge.analysis.battery.setpoints import assumed_temperature, coldest_likely, set_points
from edge.config.battery import Battery
from edge.core.findings import Cleared, Fault
from edge.core.site import Site

_CHANNELS = ("battery_voltage", "battery_current", "temp_battery", "temp_air")
_STALE_SECONDS = 3700.0  # the slowest station samples hourly
_CLEAR_SECONDS = 600.0
_CLEAR_VOLTS_PER_CELL = 0.03
_CLEAR_KELVIN = 3.0


@dataclass
class _Spell:
    """How long a condition has held."""

    since: float | None = None  # monotonic
    last: float = -math.inf
    readings: int = 0

    def seconds(self, now: float, holds: bool) -> float:
        if not holds:
            self.since = None
            return 0.0
        if self.since is None or now - self.last > _STALE_SECONDS:
            self.since, self.readings = now, 0
        self.last, self.readings = now, self.readings + 1
        return now - self.since


class BatteryWatch:
    def __init__(self, battery: Battery, raised: set[str], site: Site | None = None) -> None:
        """`raised` holds the kinds still open from before a restart. `site` says how cold the season is."""
        self._battery, self._site = battery, site
        self._points = set_points(battery)
        self._raised = set(raised)
        self._latest: dict[str, tuple[float, float]] = {}
        self._spells: dict[str, _Spell] = {}

    def see(self, now: float, time: float, values: dict[str, float]) -> list[Fault | Cleared]:
        """What one device's sample raises or clears. `now` is monotonic and `time` is UTC."""
        fresh = {
            channel: (now, values[channel])
            for channel in _CHANNELS
            if channel in values and faults.plausible(self._battery, channel, values[channel])
        }
        self._latest.update(fresh)
        changes = []
        if "battery_voltage" in fresh:
            volts = values["battery_voltage"]
            changes += [self._overcharge(now, time, volts), self._deep_discharge(now, time, volts)]
        if "temp_battery" in fresh:
            changes.append(self._temperature(now, time, values["temp_battery"]))
        return [change for change in changes if change]

    def _overcharge(self, now: float, time: float, volts: float) -> Fault | Cleared | None:
        degrees = self._degrees(now, time)
        usual, highest = self._points.charge_limit(degrees), self._points.highest_limit(degrees)
        if "overcharge" in self._raised:
            margin = _CLEAR_VOLTS_PER_CELL * self._battery.cells_in_series
            return self._clear(now, "overcharge", volts < usual - margin)
        for name, limit, hold in (
            ("too high", highest, faults.OVERCHARGE),
            ("too long", usual, faults.EQUALIZING),
        ):
            if held := self._passed(now, name, volts > limit, hold):
                return self._raise(faults.overcharge(time - held, None, volts, limit), "too high", "too long")
        return None

    def _deep_discharge(self, now: float, time: float, volts: float) -> Fault | Cleared | None:
        if "deep_discharge" in self._raised:
            return self._clear(now, "deep_discharge", volts > self._points.recovered)
        limit = self._points.discharge_limit(self._recent(now, "battery_current") or 0.0)
        if held := self._passed(now, "too low", volts < limit, faults.DISCHARGE):
            return self._raise(faults.deep_discharge(time - held, None, volts, limit), "too low")
        return None

    def _temperature(self, now: float, time: float, degrees: float) -> Fault | Cleared | None:
        coldest, hottest = self._points.min_temperature, self._points.max_temperature
        charging = (self._recent(now, "battery_current") or 0.0) > faults.TRICKLE * self._battery.capacity_ah
        # An open alarm waits for the thaw, or every cloud would clear it.
        if self._points.minds_frost and (charging or "battery_temperature" in self._raised):
            coldest = faults.FREEZING
        if "battery_temperature" in self._raised:
            mild = coldest + _CLEAR_KELVIN < degrees < hottest - _CLEAR_KELVIN
            return self._clear(now, "battery_temperature", mild)
        if held := self._passed(now, "extreme", not coldest <= degrees <= hottest, faults.TEMPERATURE):
            limit = hottest if degrees > hottest else coldest
            return self._raise(faults.battery_temperature(time - held, None, degrees, limit), "extreme")
        return None

    def _degrees(self, now: float, time: float) -> float:
        """The temperature that the charging limits are compensated for."""
        if (degrees := self._recent(now, "temp_battery")) is not None:
            return degrees
        air = self._recent(now, "temp_air")
        if air is None and self._site:
            return coldest_likely(self._site, self._site.date_of(time))
        return assumed_temperature(air)

    def _raise(self, fault: Fault, *spells: str) -> Fault:
        self._raised.add(fault.kind)
        for name in (fault.kind, *spells):
            self._spells.pop(name, None)
        return fault

    def _clear(self, now: float, kind: str, well: bool) -> Cleared | None:
        if self._held(now, kind, well) < _CLEAR_SECONDS:
            return None
        self._raised.remove(kind)
        return Cleared(kind, "battery")

    def _passed(self, now: float, name: str, beyond: bool, hold: faults.Hold) -> float | None:
        """The seconds for which a limit has been passed, once they meet the hold."""
        seconds = self._held(now, name, beyond)
        return seconds if hold.is_met(seconds, self._spells[name].readings) else None

    def _held(self, now: float, name: str, holds: bool) -> float:
        if name not in self._spells:
            self._spells[name] = _Spell()
        return self._spells[name].seconds(now, holds)

    def _recent(self, now: float, channel: str) -> float | None:
        seen, value = self._latest.get(channel, (-math.inf, None))
        return value if now - seen <= _STALE_SECONDS else None

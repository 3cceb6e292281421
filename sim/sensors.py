"""From true values to what the sensors show: noise, diagnostics and the sensors' own faults."""

import zlib
from collections.abc import Collection

import numpy as np

from drivers.common.channels import IRRADIANCE_CHANNELS
from edge.core.series import Floats
from edge.solar.position import Sun
from edge.solar.tilt import plane_of_array
from sim.faults import Injection, Timeline
from sim.scenario import Scenario
from sim.weather import Channels

# A standard deviation in the channel's unit, by how its name begins, and one in proportion to the reading.
_NOISE = {
    IRRADIANCE_CHANNELS: (0.3, 0.0005),
    ("pv_voltage",): (0.0, 0.001),
    ("pv_current", "load_current", "battery_current"): (0.0, 0.003),
    ("battery_voltage",): (0.0, 0.0002),
    ("temp_", "pressure"): (0.05, 0.0),
    ("relative_humidity", "wind_speed"): (0.0, 0.005),
}
_DRY_HUMIDITY, _ALERT_HUMIDITY = 8.0, 50.0  # % inside a housing
_SELF_HEATING = 0.004  # K per W/m²


class Sensors:
    """`twins` names further radiometers, such as ghi_2, with the channel that each duplicates."""

    def __init__(self, scenario: Scenario, timeline: Timeline, twins: dict[str, str], exact: Collection[str]):
        self._scenario, self._timeline, self._twins, self._exact = scenario, timeline, twins, exact
        self._stuck_values: dict[Injection, float] = {}

    def read(self, number: int, times: Floats, sun: Sun, true: Channels) -> Channels:
        shown = true | {name: true[original] for name, original in self._twins.items()}
        self._misalign(shown, times, sun, true)
        for kind, sign in (("sensor_soiling", -1), ("closure", 1)):
            for injection, mask in self._timeline.acting(kind, times):
                shown[injection.channel] = shown[injection.channel] * (1 + sign * injection.size * mask)
        for channel, values in shown.items():
            shown[channel] = values if channel in self._exact else self._noisy(number, channel, values)
        for injection, mask in self._timeline.acting("sensor_range", times):
            shown[injection.channel] = shown[injection.channel] + injection.size * mask
        for injection, mask in self._timeline.acting("sensor_stuck", times):
            values = shown[injection.channel]
            stuck = self._stuck_values.setdefault(injection, values[mask][0])
            shown[injection.channel] = np.where(
                mask, stuck if injection.fault.size is None else injection.size, values
            )
        for channel in (*IRRADIANCE_CHANNELS, *self._twins):
            shown |= self._diagnostics(number, channel, times, true)
        return shown

    def _misalign(self, shown: Channels, times: Floats, sun: Sun, true: Channels) -> None:
        # The pyrheliometer looks at empty sky, and the ball no longer shades the diffuse pyranometer.
        stopped = self._timeline.in_force("tracker_off", times)
        shown["dni"] = np.where(stopped, 0.0, shown["dni"])
        shown["dhi"] = np.where(stopped, true["ghi"], shown["dhi"])
        for injection, mask in self._timeline.acting("sensor_tilt", times):
            array, sky = self._scenario.array, (true["ghi"], true["dni"], true["dhi"])
            component = self._twins.get(injection.channel, injection.channel)
            if component == "ghi":
                before, after = (plane_of_array(sun, tilt, 90, *sky) for tilt in (0, injection.size))
            elif component == "poa":
                tilts = (array.tilt, array.tilt + injection.size)
                before, after = (plane_of_array(sun, tilt, array.azimuth, *sky) for tilt in tilts)
            else:
                continue
            shown[injection.channel] = shown[injection.channel] + np.where(mask, after - before, 0)

    def _noisy(self, number: int, channel: str, values: Floats) -> Floats:
        for beginnings, (fixed, relative) in _NOISE.items():
            if channel.startswith(beginnings):
                return values + self._noise(number, channel, len(values)) * np.hypot(fixed, relative * values)
        return values

    def _diagnostics(self, number: int, channel: str, times: Floats, true: Channels) -> Channels:
        tilt, humidity = np.zeros(len(times)), np.full(len(times), _DRY_HUMIDITY)
        for kind, values in (("sensor_tilt", tilt), ("sensor_humidity", humidity)):
            for injection, mask in self._timeline.acting(kind, times):
                if injection.channel == channel:
                    values[mask] = injection.size
        noise = self._noise(number, f"{channel} diagnostics", 3 * len(times)).reshape(3, -1)
        mounted = self._scenario.array.tilt if self._twins.get(channel, channel) == "poa" else 0.0
        return {
            f"{channel}_tilt_x": mounted + tilt + 0.02 * noise[0],
            f"{channel}_tilt_y": 0.02 * noise[1],
            f"{channel}_inner_humidity": humidity + 0.05 * noise[2],
            f"{channel}_humidity_alert": (humidity > _ALERT_HUMIDITY).astype(float),
            f"{channel}_sensor_temp": np.nan_to_num(true["temp_air"] + _SELF_HEATING * true["ghi"], nan=20.0),
        }

    def _noise(self, number: int, name: str, count: int) -> Floats:
        """Each channel has a stream of its own, so adding a sensor changes no other."""
        random = np.random.default_rng([self._scenario.seed, number, zlib.crc32(name.encode())])
        return self._scenario.noise * random.normal(size=count)

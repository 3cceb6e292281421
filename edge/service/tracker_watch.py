"""The live alarm `tracker_off`, from what a tracker says of its own mode and aim."""

import math

from drivers.config.device import Device
from edge.service.alarms import Alarms

Angles = tuple[float, float]  # elevation, and azimuth clockwise from north, in degrees

_MANUAL, _CALCULATED = 0, 1  # modes; the others follow the sun sensor
_LOWEST_ELEVATION = 5.0  # degrees; under it a tracker may be parked, or on its way back
# Degrees. A pyrheliometer sees 2.5° to either side. A sun sensor adds its correction of the mount's error.
_WIDEST_ERROR, _WIDEST_ERROR_WITH_SENSOR = 2.5, 5.0
_SAMPLES_TO_RAISE = 2  # its replies have no checksum
_SECONDS_TO_CLEAR = 30.0


class TrackerWatch:
    def __init__(self, device: Device, latitude: float, alarms: Alarms) -> None:
        self._device, self._latitude, self._alarms = device, latitude, alarms
        self._bad_samples = 0
        self._good_since: float | None = None

    def see(self, now: float, channels: dict[str, float], sun: Angles | None) -> None:
        """`sun` is None while the station's clock is in doubt."""
        values = {
            name: channels[each.channel]
            for name, each in self._device.mapping.items()
            if each.channel in channels
        }
        mode, error = values.get("tracker_mode"), self._pointing_error(values, sun)
        if mode == _MANUAL:
            self._note_bad(
                "is in manual mode", "Set it back to sun-sensor or calculated tracking.", mode=mode
            )
        elif error is not None and error > (
            _WIDEST_ERROR if mode == _CALCULATED else _WIDEST_ERROR_WITH_SENSOR
        ):
            action = "Check its clock and position, its power, and that no cable holds it back."
            self._note_bad(
                f"points {error:.0f}° away from the sun", action, mode=mode, degrees=round(error, 1)
            )
        elif error is not None or (mode is not None and not self._is_known_to_be_off()):
            self._bad_samples = 0
            self._good_since = now if self._good_since is None else self._good_since
            if now - self._good_since >= _SECONDS_TO_CLEAR:
                self._alarms.clear("tracker_off", self._device.name)

    def _note_bad(self, problem: str, action: str, **evidence: float | None) -> None:
        self._bad_samples, self._good_since = self._bad_samples + 1, None
        if self._bad_samples >= _SAMPLES_TO_RAISE:
            name = self._device.name
            message = f'Tracker "{name}" {problem}.'
            self._alarms.raise_(
                self._alarms.fault("tracker_off", name, "critical", message, action, **evidence)
            )

    def _is_known_to_be_off(self) -> bool:
        """Night cannot show that a wrong aim has been mended."""
        return any(
            (fault["kind"], fault["subject"]) == ("tracker_off", self._device.name)
            and "degrees" in fault["evidence"]
            for fault in self._alarms.open_faults()
        )

    def _pointing_error(self, values: dict[str, float], sun: Angles | None) -> float | None:
        """From the sun as the tracker calculates it or as we do, whichever is further. None at night."""
        aim, target = _angles(values, "tracker"), _angles(values, "tracker_target")
        if aim and sun and self._latitude < 0:
            # No source says where the azimuth counts from in the south, so only the elevation is compared.
            sun = sun[0], aim[1]
        suns = [each for each in (target, sun) if each and each[0] > _LOWEST_ELEVATION]
        return max((_between(aim, each) for each in suns), default=None) if aim else None


def _angles(values: dict[str, float], prefix: str) -> Angles | None:
    elevation, azimuth = values.get(f"{prefix}_elevation"), values.get(f"{prefix}_azimuth")
    return None if elevation is None or azimuth is None else (elevation, azimuth + 180)


def _between(one: Angles, other: Angles) -> float:
    first, second, turn = map(math.radians, (one[0], other[0], one[1] - other[1]))
    cosine = math.sin(first) * math.sin(second) + math.cos(first) * math.cos(second) * math.cos(turn)
    return math.degrees(math.acos(max(min(cosine, 1), -1)))

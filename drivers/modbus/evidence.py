"""How well a Modbus device's registers fit a profile. `scan` and the check of the model both go by it.

Each register that makes sense under a profile earns it points, and each that makes none costs some. A
mark is a register that few other devices would match by chance: a model code, a date, a sensitivity.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache

from drivers.config.profile import Profile, built_in_names, load_profile
from drivers.identity import calibration_date
from drivers.modbus.frames import Request
from drivers.modbus.registers import decode, makes_sense, split

SURE_POINTS = 3  # a model code or a date alone, or three readings

_MARK_POINTS = {"model_code": 3, "calibration_date": 3, "sensitivity": 2}
_NONSENSE_POINTS = -3
_BALANCE_WATTS, _BALANCE_SHARE = 0.5, 0.1  # a meter rounds, and its registers are read in turn

# Their makers' pyranometer profiles would fit them, and store what is not sunlight.
_UNSUPPORTED_MODELS = {0x0120: "EKO pyrgeometer"} | dict.fromkeys(
    (615, 616), "Kipp & Zonen SUV5 UV radiometer"
)


def each_known_model() -> Iterator[tuple[str, Profile]]:
    """The built-in profiles that can be told by their registers. One at a time, to spare resident memory."""
    profiles = ((name, load_profile(name)) for name in built_in_names())
    return ((name, each) for name, each in profiles if each.protocol == "modbus" and each.verify_model)


@cache
def known_models() -> dict[str, Profile]:
    return dict(each_known_model())


class Evidence:
    """Asks for each register once, when it is first needed. `read` gives None if it gets no bytes."""

    def __init__(self, unit: int, read: Callable[[Request], bytes | None]) -> None:
        self._unit, self._read = unit, read
        self.replies: dict[Request, bytes | None] = {}

    def value(self, profile: Profile, name: str) -> float | str | None:
        if name not in profile.quantities:
            return None
        request = split(profile, self._unit, [name])[0].request
        if request not in self.replies:
            self.replies[request] = self._read(request)
        data, low_first = self.replies[request], profile.word_order == "low_first"
        return None if data is None else decode(profile.quantities[name], request.start, data, low_first)

    def mark_points(self, profile: Profile) -> int:
        """Those of the profile's first mark that the device has filled in. 0 if it does not hold."""
        return max(next(filter(None, (self._points(profile, name) for name in _MARK_POINTS)), 0), 0)

    def unsupported_model(self, profile: Profile) -> str | None:
        code = self.value(profile, "model_code")
        return _UNSUPPORTED_MODELS.get(int(code)) if isinstance(code, float) else None

    def points(self, profile: Profile) -> float:
        first, quantity = next(iter(profile.quantities.items()))
        value = self.value(profile, first)
        # A reading may be void for the moment, if something else shows the model.
        fits = self.mark_points(profile) if value is None else makes_sense(quantity, value)
        if not fits or self.unsupported_model(profile) or not self._is_balanced(profile):
            return -math.inf
        return sum(self._points(profile, name) for name in profile.quantities)

    def _points(self, profile: Profile, name: str) -> int:
        quantity = profile.quantities.get(name)
        if quantity is None or not (quantity.plausible or name in _MARK_POINTS):
            return 0
        # Many devices fill the registers they do not use with zeros.
        if (name == "model_code" and not profile.model_codes) or not (value := self.value(profile, name)):
            return 0
        if name == "model_code":
            holds = value in profile.model_codes
        else:
            holds = (
                bool(calibration_date(value)) if name == "calibration_date" else makes_sense(quantity, value)
            )
        return _MARK_POINTS.get(name, 1) if holds else _NONSENSE_POINTS

    def _is_balanced(self, profile: Profile) -> bool:
        """Any three small numbers are a plausible voltage, current and power, but few agree."""
        if not {"voltage", "current", "power"} <= profile.quantities.keys():
            return True
        match [self.value(profile, name) for name in ("voltage", "current", "power")]:
            case float(volts), float(amperes), float(watts):
                return abs(volts * amperes - watts) <= _BALANCE_WATTS + _BALANCE_SHARE * watts
        return False

"""Which profile a Modbus device fits: the one under which most of its registers make sense."""

import contextlib
from dataclasses import dataclass, replace
from functools import cache

from drivers.config.profile import IDENTITY, Profile, Quantity, built_in_names, load_profile
from drivers.config.serial_settings import SerialSettings
from drivers.identity import calibration_date, identity
from drivers.modbus.client import Client, Manner, NoAnswer, Refused
from drivers.modbus.frames import Request
from drivers.modbus.registers import decode, makes_sense, split
from drivers.scan.found import Found

_TRIES = 2
_DATE_POINTS = 3  # few numbers are a date by chance
_NONSENSE_POINTS = -3
_SWAPPED_POINTS = -1.5  # so that the profile's own word order wins unless the other is clearly right


@cache
def modbus_profiles() -> dict[str, Profile]:
    profiles = {name: load_profile(name) for name in built_in_names()}
    return {name: profile for name, profile in profiles.items() if profile.protocol == "modbus"}


def main_request(profile: Profile, unit: int) -> Request:
    """The read of a profile's first quantity."""
    return split(profile, unit, profile.quantities)[0].request


@dataclass(frozen=True)
class _Match:
    name: str
    profile: Profile
    values: dict[str, float | str]
    points: float

    @property
    def rank(self) -> tuple[float, bool, bool, str]:
        """Among equals the confirmed profile comes first, and the pyranometer, being commoner."""
        is_pyrheliometer = any(each.channel == "dni" for each in self.profile.quantities.values())
        return -self.points, bool(self.profile.assumed), is_pyrheliometer, self.name


class Examiner:
    """Reads one device, each request once. `fence` is a request that it is known to answer."""

    def __init__(self, client: Client, manner: Manner, fence: Request) -> None:
        self._client, self._manner, self._fence, self._unit = client, manner, fence, fence.unit
        self._replies: dict[Request, bytes | None] = {}

    def recognise(self) -> Found:
        profiles = modbus_profiles()
        named = {name: each for name, each in profiles.items() if self._names_itself(each)}
        fits = sorted(self._fits(named) or self._fits(profiles), key=lambda fit: fit.rank)
        if not fits:
            where = self._client.wire.describe(self._manner.line)
            return Found(
                None, self._unit, notes=(f"Address {self._unit} on {where} fits no built-in profile.",)
            )
        best = fits[0]
        alike = [fit.name for fit in fits if fit.points == best.points and fit.name != best.name]
        notes = _describe(best) + ([f"It answers just like: {', '.join(alike)}."] if alike else [])
        return Found(best.name, self._unit, self._settings(best), tuple(notes))

    def _names_itself(self, profile: Profile) -> bool:
        return bool(profile.model_codes) and self._value(profile, "model_code") in profile.model_codes

    def _fits(self, profiles: dict[str, Profile]) -> list[_Match]:
        fits = []
        for name, profile in profiles.items():
            swapped = replace(
                profile, word_order="low_first" if profile.word_order == "high_first" else "high_first"
            )
            fits += [self._fit(name, profile, 0), self._fit(name, swapped, _SWAPPED_POINTS)]
        return [fit for fit in fits if fit and fit.points >= 0]

    def _fit(self, name: str, profile: Profile, points: float) -> _Match | None:
        first = next(iter(profile.quantities))
        if not makes_sense(profile.quantities[first], self._value(profile, first)):
            return None
        if profile.model_codes and self._value(profile, "model_code") not in (None, 0, *profile.model_codes):
            points += _NONSENSE_POINTS
        telling = [key for key, each in profile.quantities.items() if each.plausible or key in IDENTITY]
        values = {key: value for key in telling if (value := self._value(profile, key)) is not None}
        points += sum(_points(key, profile.quantities[key], value) for key, value in values.items())
        return _Match(name, profile, values, points)

    def _value(self, profile: Profile, name: str) -> float | str | None:
        request = split(profile, self._unit, [name])[0].request
        if request not in self._replies:
            self._replies[request] = self._read(request, self._manner)
        data = self._replies[request]
        low_first = profile.word_order == "low_first"
        return None if data is None else decode(profile.quantities[name], request.start, data, low_first)

    def _read(self, request: Request, manner: Manner) -> bytes | None:
        answered = [each for each, data in self._replies.items() if data]
        fences = [self._fence, *answered, replace(self._fence, count=1)]
        fences = [each for each in fences if each.shape != request.shape]
        for _ in range(_TRIES):
            try:
                with contextlib.suppress(NoAnswer):
                    return self._client.read(request, manner, fences)
            except Refused:
                break
        return None

    def _settings(self, fit: _Match) -> dict[str, int | float | str]:
        settings: dict[str, int | float | str] = {}
        line, usual = self._manner.line, fit.profile.line
        if line != usual and not self._answers_at(usual, fit.profile):
            settings |= {"baud": line.baud, "parity": line.parity, "stop_bits": line.stop_bits}
        if fit.profile.word_order != modbus_profiles()[fit.name].word_order:
            settings["word_order"] = fit.profile.word_order
        if (pace := self._client.pending_by_address[self._unit].usual_seconds) > fit.profile.timeout_seconds:
            settings["timeout_seconds"] = round(pace + 0.1, 1)
        return settings

    def _answers_at(self, line: SerialSettings, profile: Profile) -> bool:
        return self._read(main_request(profile, self._unit), replace(self._manner, line=line)) is not None


def _points(name: str, quantity: Quantity, value: float | str) -> float:
    # Many devices fill the registers they do not use with zeros.
    if not value or not (quantity.plausible or name == "calibration_date"):
        return 0
    if name == "calibration_date":
        return _DATE_POINTS if calibration_date(value) else _NONSENSE_POINTS
    return 1 if makes_sense(quantity, value) else _NONSENSE_POINTS


def _describe(fit: _Match) -> list[str]:
    name, quantity = next(iter(fit.profile.quantities.items()))
    serial_number = identity(fit.name, fit.values).serial_number
    reading = f"Reads {name} {fit.values[name]:g} {quantity.unit}."
    return [reading + (f" Serial number {serial_number}." if serial_number else "")]

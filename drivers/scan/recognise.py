"""Which profile a Modbus device fits: the one under which most of its registers make sense, if enough do."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import get_args

from drivers.config.profile import Profile, WordOrder
from drivers.config.serial_settings import SerialSettings
from drivers.identity import identity
from drivers.modbus.client import Client, Manner, NoAnswer, Refused
from drivers.modbus.evidence import SURE_POINTS, Evidence, known_models
from drivers.modbus.frames import Request
from drivers.modbus.registers import split
from drivers.scan.found import Found

_TRIES = 2
_SWAPPED_POINTS = -1.5  # so that the profile's own word order wins unless the other is clearly right


def main_request(profile: Profile, unit: int) -> Request:
    """The read of a profile's first quantity."""
    return split(profile, unit, profile.quantities)[0].request


@dataclass(frozen=True)
class _Match:
    name: str
    profile: Profile
    points: float

    @property
    def is_swapped(self) -> bool:
        return self.profile.word_order != known_models()[self.name].word_order

    @property
    def rank(self) -> tuple[float, bool, bool, str]:
        """Among equals the confirmed profile comes first, and the pyranometer, being commoner."""
        is_pyrheliometer = any(each.channel == "dni" for each in self.profile.quantities.values())
        return (
            -self.points - _SWAPPED_POINTS * self.is_swapped,
            bool(self.profile.assumed),
            is_pyrheliometer,
            self.name,
        )


class Examiner:
    """Reads one device, each request once. `fence` is a request that it is known to answer."""

    def __init__(self, client: Client, manner: Manner, fence: Request) -> None:
        self._client, self._manner, self._fence, self._unit = client, manner, fence, fence.unit
        self.met_silence = False
        self._evidence = Evidence(self._unit, lambda request: self._read(request, manner))

    def recognise(self) -> Found:
        profiles = known_models()
        named = {name: each for name, each in profiles.items() if self._names_itself(each)}
        fits = self._fits(named) or self._fits(profiles)
        sure = [fit for fit in fits if fit.points >= SURE_POINTS]
        if not sure:
            return Found(None, self._unit, notes=tuple(self._doubts(fits)))
        best = sure[0]
        alike = [fit.name for fit in sure[1:] if fit.rank[0] == best.rank[0] and fit.name != best.name]
        notes = self._describe(best) + ([f"It answers just like: {', '.join(alike)}."] if alike else [])
        return Found(best.name, self._unit, self._settings(best), tuple(notes))

    def _names_itself(self, profile: Profile) -> bool:
        return (
            bool(profile.model_codes) and self._evidence.value(profile, "model_code") in profile.model_codes
        )

    def _fits(self, profiles: dict[str, Profile]) -> list[_Match]:
        """The best first."""
        fits = []
        for name, profile in profiles.items():
            for each in (replace(profile, word_order=order) for order in get_args(WordOrder)):
                fits.append(_Match(name, each, self._evidence.points(each)))
        return sorted((fit for fit in fits if fit.points > 0), key=lambda fit: fit.rank)

    def _doubts(self, fits: list[_Match]) -> Iterator[str]:
        where = f"Address {self._unit} on {self._client.wire.describe(self._manner.line)}"
        if model := next(filter(None, map(self._evidence.unsupported_model, known_models().values())), None):
            yield f"{where} has the model code of: {model}. There is no built-in profile for that."
        elif fits:
            yield f"{where} shows too little to tell its model. Read its label, or scan again in sunlight."
            yield f"It could be: {', '.join(dict.fromkeys(fit.name for fit in fits))}, or none of these."
        else:
            yield f"{where} fits no built-in profile."

    def _describe(self, fit: _Match) -> list[str]:
        name, quantity = next(iter(fit.profile.quantities.items()))
        value, number = (self._evidence.value(fit.profile, each) for each in (name, "serial_number"))
        serial_number = identity(fit.name, {"serial_number": number} if number else {}).serial_number
        reading = f"Its {name} is void." if value is None else f"Reads {name} {value:g} {quantity.unit}."
        return [reading + (f" Serial number {serial_number}." if serial_number else "")]

    def _read(self, request: Request, manner: Manner) -> bytes | None:
        answered = [each for each, data in self._evidence.replies.items() if data]
        fences = [self._fence, *answered, replace(self._fence, count=1)]
        fences = [each for each in fences if each.shape != request.shape]
        for _ in range(_TRIES):
            try:
                return self._client.read(request, manner, fences)
            except NoAnswer:
                self.met_silence = True
            except Refused:
                break
        return None

    def _settings(self, fit: _Match) -> dict[str, int | float | str]:
        settings: dict[str, int | float | str] = {}
        line, usual = self._manner.line, fit.profile.line
        if line != usual and not self._answers_at(usual, fit.profile):
            settings |= {"baud": line.baud, "parity": line.parity, "stop_bits": line.stop_bits}
        if fit.is_swapped:
            settings["word_order"] = fit.profile.word_order
        if (pace := self._client.pending_by_address[self._unit].usual_seconds) > fit.profile.timeout_seconds:
            settings["timeout_seconds"] = round(pace + 0.1, 1)
        return settings

    def _answers_at(self, line: SerialSettings, profile: Profile) -> bool:
        return self._read(main_request(profile, self._unit), replace(self._manner, line=line)) is not None

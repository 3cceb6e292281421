"""A Victron charger or battery monitor. It sends unasked, and nothing is ever sent to it."""

import re
from collections.abc import Sequence

from drivers.config.device import Device
from drivers.config.profile import Profile
from drivers.stream import StreamPort, Values
from drivers.vedirect.blocks import Block, Blocks
from drivers.vedirect.glitch_filter import GlitchFilter

_SWITCHES = {"ON": 1, "OFF": 0}
_DECIMAL = re.compile(r"-?[0-9]{1,10}")
_HEXADECIMAL = re.compile(r"0X[0-9A-F]{1,8}")


class VeDirectDecoder:
    advice = "Check that this is a VE.Direct cable at 19200 baud, and that the device sends these quantities."

    def __init__(self, profile: Profile) -> None:
        self._profile, self._blocks, self._glitch_filter = profile, Blocks(), GlitchFilter()

    def feed(self, received: bytes) -> list[Values]:
        return [
            self._values(good)
            for block in self._blocks.feed(received)
            for good in self._glitch_filter.feed(block)
        ]

    def _values(self, block: Block) -> Values:
        values: Values = {}
        for name, quantity in self._profile.quantities.items():
            label = quantity.label or ""
            if name == "serial_number":
                values |= {name: block[label]} if block.get(label) else {}
            elif (number := _evaluate(label, block)) is not None:
                values[name] = quantity.scaled(number)
        return values


def _evaluate(label: str, block: Block) -> float | None:
    """A field's number, or for "A/B" the ratio of two."""
    above, _, below = label.partition("/")
    number = _number(block.get(above, ""))
    if not below or not number:
        return number
    divisor = _number(block.get(below, ""))
    return number / divisor if divisor else None


def _number(text: str) -> int | None:
    if _DECIMAL.fullmatch(text):
        return int(text)
    return int(text, 16) if _HEXADECIMAL.fullmatch(text.upper()) else _SWITCHES.get(text.upper())


def open_port(devices: Sequence[Device]) -> StreamPort:
    return StreamPort(devices[0], lambda: VeDirectDecoder(devices[0].model))

"""From what a device sent to what is stored. Every protocol's values pass through here."""

import math
from dataclasses import replace

from drivers.common.missing_codes import is_missing, looks_like_code
from drivers.common.units import Unit
from drivers.config.channel_map import Channel
from drivers.config.profile import Quantity

_FLOAT_PRECISION = 1e-7  # a 32-bit float holds 999.9 as 999.90002


class Conversion:
    """One quantity's way into its channel. `unit` is the one that the device or its file names."""

    def __init__(
        self, quantity: Quantity, channel: Channel, unit: Unit | None, codes: tuple[float, ...]
    ) -> None:
        self.channel, self._quantity = channel, quantity
        self._codes = [quantity.scaled(code) for code in (*quantity.missing, *codes)]
        # A configuration that converts the value itself is taken as written.
        by_hand = channel.sensitivity or abs(channel.scale) != 1 or (unit and unit.offset and channel.offset)
        self.unit = unit if unit and not by_hand else Unit("")
        # 99999 is no code if it is a pressure in Pa, so codes are judged by what they would be stored as.
        zero = channel.convert(0)
        gain = channel.convert(1) - zero
        self._as_stored = replace(
            self.unit, factor=self.unit.factor * gain, offset=self.unit.offset * gain + zero
        )

    def apply(self, value: float, seconds: float) -> float | None:
        """None for the code of a failed reading. `seconds` is the length of a logger's row."""
        if (
            is_missing(value, self.channel.channel, self._as_stored)
            or (not self._quantity.is_plausible(value) and looks_like_code(value))
            or any(math.isclose(value, code, rel_tol=_FLOAT_PRECISION) for code in self._codes)
        ):
            return None
        return self.channel.convert(self.unit.convert(value, seconds))


def by_channel(
    conversions: dict[str, Conversion], values: dict[str, float], seconds: float = 1.0
) -> dict[str, float]:
    """From values by quantity. What is missing is left out."""
    return {
        each.channel.channel: stored
        for name, each in conversions.items()
        if name in values and (stored := each.apply(values[name], seconds)) is not None
    }

"""The numbers that instruments, loggers and publishers write in place of a reading that failed.

A few are codes in every channel. The others are codes only where no reading can be that: 999.9 is a
failed wind speed, but an ordinary pressure.
"""

import struct
from functools import lru_cache

from drivers.common.channels import measurand, plain_name
from drivers.common.units import Unit

CODE_DECIMALS = 3  # a value is rounded to these first, since a 32-bit float holds 999.9 as 999.90002
FILL_VALUES_FROM = 1e30  # netCDF's, and a float's largest


def _nines(*wholes: int) -> list[float]:
    return [whole + part for whole in wholes for part in (0, 0.9, 0.99, 0.999)]


def _scaled(codes: list[int], *divisors: int) -> list[float]:
    """Also to seven digits, as a Campbell logger prints a float: 2147483647 becomes 2.147484E+09."""
    exact = [code / divisor for code in codes for divisor in divisors]
    return exact + [float(f"{each:.7g}") for each in exact]


def _as_sent(codes: list[float]) -> frozenset[float]:
    """Also as a 32-bit float holds them, which makes -214748368 of -214748364.8."""
    narrowed = [struct.unpack("f", struct.pack("f", code))[0] for code in codes]
    return frozenset(round(code, CODE_DECIMALS) for code in codes + narrowed)


_NINES = [*_nines(999, 9999, 99_999, 999_999), 9_999_999]
_ENDS_OF_16_BITS = [-(2**15), 1 - 2**15, 2**15 - 1, 2**16 - 1]
_ENDS_OF_32_BITS = [-(2**31), 1 - 2**31, 2**31 - 1, 2**31, 2**32 - 1]

_EVERYWHERE = [
    *(-each for each in (*_NINES, 6999, 7999, 8888, 9900, 9990, 2**15 - 1, 2**15)),
    *_scaled(_ENDS_OF_32_BITS, 1, 10, 100, 1000),
]
_WHERE_IMPOSSIBLE = [
    *(-99, -99.9, -99.99, 99.9, 99.99, *_NINES, 6999, 7999),
    *_scaled(_ENDS_OF_16_BITS, 1, 10, 100),
    *_scaled(_ENDS_OF_32_BITS, 10_000, 100_000),
]
_ANY_CODE = _as_sent(_EVERYWHERE + _WHERE_IMPOSSIBLE)
# These channels' ranges allow for a power plant. Beyond the values here, a code is far likelier.
_LIKELY_RANGES = {
    "pv_voltage": (-90, 2000),
    "battery_voltage": (-90, 900),
    "pv_current": (-900, 900),
    "battery_current": (-900, 900),
    "load_current": (-900, 900),
    "pv_power": (-900, 30_000),
}


@lru_cache(maxsize=256)
def missing_codes(channel: str, unit: Unit | None = None) -> frozenset[float]:
    """The codes among a channel's values as they are written in `unit`, or else in its own."""
    codes = list(_EVERYWHERE)
    if known := measurand(channel):
        lowest, highest = _LIKELY_RANGES.get(plain_name(channel), (known.lowest, known.highest))
        if known.quantity == "pressure":
            lowest = 0  # or a true 99.9 kPa would be lost from a file that names no unit
        # Energy is taken over an hour, the longest record, so that no true value is lost.
        own = {code: unit.convert(code, 3600) if unit else code for code in _WHERE_IMPOSSIBLE}
        codes += [code for code, value in own.items() if code <= min(lowest, -99) or value > highest]
    return _as_sent(codes)


def is_missing(value: float, channel: str, unit: Unit | None = None) -> bool:
    """Whether a value, before any conversion, is a code, infinite or NaN."""
    if not abs(value) < FILL_VALUES_FROM:
        return True
    # A channel's own codes are worked out only when needed, since the resident process counts its memory.
    return looks_like_code(value) and round(value, CODE_DECIMALS) in missing_codes(channel, unit)


def looks_like_code(value: float) -> bool:
    """Whether it is a code in any channel."""
    return round(value, CODE_DECIMALS) in _ANY_CODE

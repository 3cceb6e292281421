"""A bench's time, in a small file that the station and the simulator both map.

The station advances `true_time`, and the instruments answer for it. A test may change the rest at
any moment to play a wrong clock, a time server or a reboot.
"""

import mmap
import struct
from pathlib import Path

from drivers.common.errors import InputError

_NUMBER = struct.Struct("d")
_MARK = b"SunpostC"


class _Slot:
    def __init__(self, position: int) -> None:
        self._position = position

    def __get__(self, file: "ClockFile", owner: type) -> float:
        return file.numbers[self._position]

    def __set__(self, file: "ClockFile", value: float) -> None:
        file.numbers[self._position] = float(value)


class ClockFile:
    true_time = _Slot(1)
    hold_at = _Slot(2)  # time stands still here until this is moved on
    booted_at = _Slot(3)  # the true time at which the monotonic clock was zero
    error = _Slot(4)  # by how much the station's clock is ahead
    synchronised = _Slot(5)  # 1 when a time server vouches for the station's clock

    def __init__(self, path: Path) -> None:
        if not path.is_file() or path.stat().st_size != 48 or not path.read_bytes().startswith(_MARK):
            raise InputError(
                f"{path}: not a bench clock. Make one with: sunpost-sim serve --bench-clock {path}"
            )
        self.path = path
        with path.open("r+b") as file:
            self.numbers = memoryview(mmap.mmap(file.fileno(), 0)).cast("d")

    @classmethod
    def create(cls, path: Path, start: float, hold_at: float) -> "ClockFile":
        path.write_bytes(_MARK + b"".join(map(_NUMBER.pack, (start, hold_at, start, 0, 1))))
        return cls(path)

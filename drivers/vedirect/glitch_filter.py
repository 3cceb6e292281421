"""Catches the spoilt blocks that pass VE.Direct's checksum, as one in 256 of them does.

A device repeats itself: the same fields in the same order, the same product and serial number, and
values near the last. A block like the last good one passes at once. Any other waits for the next
of its kind, and is dropped unless that one bears it out.
"""

import math
import re
from collections import deque
from dataclasses import dataclass

from drivers.vedirect.blocks import Block

_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,9}|---")
# Names, states and yesterday's figures. They change so seldom that any change needs a witness.
_STEADY = (
    "PID",
    "FW",
    "FWE",
    "SER#",
    "BMV",
    "CS",
    "ERR",
    "OR",
    "AR",
    "LOAD",
    "Relay",
    "Alarm",
    "HSDS",
    "H22",
)
_MOST_KINDS = 8  # a battery monitor alternates two kinds of block

# The change between blocks that needs no witness, in the label's own unit: at least the first
# number, and up to the second while the signal is restless. A tracker hunts by several volts.
_STEPS = {
    **dict.fromkeys(("V", "VS", "VM"), (20, 200)),
    **dict.fromkeys(("I", "IL"), (100, 1000)),
    **dict.fromkeys(("P", "PPV"), (2, 20)),
    **dict.fromkeys(("T", "H17", "H18", "H19", "H20", "H23"), (1, 1)),
    "VPV": (200, 6000),
    "SOC": (2, 10),
    "CE": (50, 500),
}
_CHANGES_REMEMBERED = 15
_FEWEST_CHANGES = 5  # a spike makes two, which must not be the median
_MEDIANS_A_STEP = 5

# What jumps when a load switches or a cloud passes. Power and current then vouch for each other.
_FLOWS = ("I", "IL", "P", "PPV")
_BALANCE_WATTS, _BALANCE_SHARE = 2.0, 0.08  # power is sent in whole watts, and a charger loses some
_SWING_SHARE = 0.03  # of any other value, which such a jump can explain
_SAG_SHARE = 0.25  # of the battery's voltage, if it moves with the current, as on a cold or worn battery
_SAGGING = ("V", "VS", "VM")


class GlitchFilter:
    def __init__(self) -> None:
        self._kinds: dict[str, _Kind] = {}  # by first label, the one seen longest ago first

    def feed(self, block: Block) -> list[Block]:
        """The blocks now known to be good, oldest first."""
        texts = {label: text for label, text in block.items() if label in _STEPS}
        if not all(map(_NUMBER.fullmatch, texts.values())):
            return []
        numbers = {label: int(text) for label, text in texts.items() if text != "---"}
        form = (*block, *numbers, *map(block.get, _STEADY))
        name = next(iter(block))
        kind = self._kinds[name] = self._kinds.pop(name) if name in self._kinds else _Kind()
        if len(self._kinds) > _MOST_KINDS:
            del self._kinds[next(iter(self._kinds))]
        return [each.block for each in kind.feed(_Seen(block, form, numbers))]


@dataclass(frozen=True, eq=False)
class _Seen:
    block: Block
    form: tuple[str | None, ...]
    numbers: dict[str, int]

    def changes_since(self, earlier: "_Seen | None") -> dict[str, int] | None:
        """None if the two differ in form."""
        if earlier is None or earlier.form != self.form:
            return None
        return {label: number - earlier.numbers[label] for label, number in self.numbers.items()}

    @property
    def power(self) -> int | None:
        return self.numbers.get("P", self.numbers.get("PPV"))

    @property
    def surplus_watts(self) -> float:
        """Voltage times current, less the power that the block states. NaN if it lacks one."""
        numbers = self.numbers
        if self.power is None or "V" not in numbers or "I" not in numbers:
            return math.nan
        return numbers["V"] * (numbers["I"] + numbers.get("IL", 0)) / 1e6 - self.power


class _Kind:
    def __init__(self) -> None:
        self._good: _Seen | None = None
        self._previous: _Seen | None = None
        self._before_previous: _Seen | None = None
        self._changes: deque[dict[str, int]] = deque(maxlen=_CHANGES_REMEMBERED)

    def feed(self, seen: _Seen) -> list[_Seen]:
        passed, held = [], self._previous if self._previous is not self._good else None
        if held and self._bears_out(held, seen):
            passed.append(held)
            self._good = held
        if self._follows(seen):
            passed.append(seen)
            self._good = seen
        if changes := seen.changes_since(self._previous):
            self._changes.append(changes)
        self._before_previous, self._previous = self._previous, seen
        return passed

    def _follows(self, seen: _Seen) -> bool:
        changes = seen.changes_since(self._good)
        if changes is not None and not self._jumps(changes):
            return True
        return self._is_load_step(seen, self._good or self._previous)

    def _is_load_step(self, seen: _Seen, earlier: _Seen | None) -> bool:
        """Whether the block's voltage, current and power agree, and so vouch for their jump."""
        changes = seen.changes_since(earlier)
        if earlier is None or changes is None or not _is_slight(seen.surplus_watts, seen.power or 0):
            return False
        jumps, step = self._jumps(changes), (seen.power or 0) - (earlier.power or 0)
        # A small load may move the power by too little to count as a jump.
        in_step = "I" in jumps and step and _is_slight(seen.surplus_watts - earlier.surplus_watts, step)
        if len(jumps.keys() & _FLOWS) < 2 and not in_step:
            return False
        for label in jumps.keys() - _FLOWS:
            sags = label in _SAGGING and jumps[label] * changes["I"] > 0
            if abs(jumps[label]) > (_SAG_SHARE if sags else _SWING_SHARE) * abs(seen.numbers[label]):
                return False
        return True

    def _jumps(self, changes: dict[str, int]) -> dict[str, int]:
        return {label: change for label, change in changes.items() if self._is_jump(label, change)}

    def _bears_out(self, held: _Seen, seen: _Seen) -> bool:
        """Whether each value of the held block is near a neighbour's, or between the two."""
        after, before = seen.changes_since(held), held.changes_since(self._before_previous) or {}
        if after is None:
            return False
        # A block that ends a spike lies near the next one. The spike itself lies near neither.
        legs = ((label, before.get(label, -change), change) for label, change in after.items())
        return not any(
            up * down < 0 and self._is_jump(label, min(abs(up), abs(down))) for label, up, down in legs
        )

    def _is_jump(self, label: str, change: int) -> bool:
        least, most = _STEPS[label]
        if abs(change) <= least:
            return False
        sizes = sorted(abs(each[label]) for each in self._changes if label in each)
        usual = sizes[len(sizes) // 2] if len(sizes) >= _FEWEST_CHANGES else 0
        return abs(change) > min(_MEDIANS_A_STEP * usual, most)


def _is_slight(surplus_watts: float, watts: float) -> bool:
    return abs(surplus_watts) <= _BALANCE_WATTS + _BALANCE_SHARE * abs(watts)

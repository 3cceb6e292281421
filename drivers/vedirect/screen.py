"""Catches the spoilt blocks that pass VE.Direct's checksum, as one in 256 of them does.

A device repeats itself: the same fields in the same order, the same product and serial number, and
values near the last. A block like the last good one passes at once. Any other waits for the next
of its kind, and is dropped unless that one bears it out.
"""

import re

from drivers.vedirect.blocks import Block

_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,9}|---")
_CONSTANT = ("PID", "FW", "FWE", "SER#", "BMV")
_MOST_KINDS = 8  # a battery monitor alternates two kinds of block

# The change from one block to the next that needs no witness, in the label's own unit.
_STEPS = {
    **dict.fromkeys(("V", "VS", "VM"), 50),
    **dict.fromkeys(("I", "IL"), 200),
    **dict.fromkeys(("P", "PPV"), 3),
    **dict.fromkeys(("T", "H17", "H18", "H19"), 1),
    "VPV": 1000,
    "SOC": 2,
    "CE": 100,
}
# What jumps when a load switches or a cloud passes. Power and current then vouch for each other.
_FLOWS = ("I", "IL", "P", "PPV")
_BALANCE_WATTS, _BALANCE_SHARE = 2.0, 0.08  # power is sent in whole watts, and a charger loses some
_SAG_SHARE = 0.03  # of a voltage, which such a jump can explain


class Screen:
    def __init__(self) -> None:
        self._passed: dict[str, Block] = {}  # by kind, which is the first label
        self._held: dict[str, Block] = {}
        self._dropped: dict[str, Block] = {}  # still a neighbour, or a restless signal would never pass

    def feed(self, block: Block) -> list[Block]:
        """The blocks now known to be good, oldest first."""
        if not all(_NUMBER.fullmatch(block[label]) for label in block.keys() & _STEPS.keys()):
            return []
        kind = next(iter(block))
        last, held = self._passed.get(kind), self._held.pop(kind, None)
        earlier, good = self._dropped.pop(kind, last), []
        if held and _bears_out(earlier, held, block):
            good.append(last := held)
        elif held and not (last and _follows(last, block)):
            _keep(self._dropped, kind, held)
        if last and _follows(last, block):
            good.append(block)
        else:
            _keep(self._held, kind, block)
        if good:
            _keep(self._passed, kind, good[-1])
        return good


def _follows(last: Block, block: Block) -> bool:
    if not _same_form(last, block):
        return False
    jumps = {label: change for label, change in _changes(last, block).items() if abs(change) > _STEPS[label]}
    if not jumps:
        return True
    if jumps.keys().isdisjoint(_FLOWS) or not _balanced(block):
        return False
    return all(label in _FLOWS or abs(jumps[label]) <= _SAG_SHARE * abs(int(last[label])) for label in jumps)


def _bears_out(last: Block | None, held: Block, block: Block) -> bool:
    """Whether each value of the held block is near a neighbour's, or between the two."""
    if not _same_form(held, block):
        return False
    before = _changes(last, held) if last and _same_form(last, held) else {}
    for label, after in _changes(held, block).items():
        earlier = before.get(label, -after)
        if min(abs(earlier), abs(after)) > _STEPS[label] and earlier * after < 0:
            return False
    return True


def _same_form(one: Block, other: Block) -> bool:
    return (
        list(one) == list(other)
        and all(one.get(label) == other.get(label) for label in _CONSTANT)
        and _numbers(one).keys() == _numbers(other).keys()
    )


def _changes(earlier: Block, later: Block) -> dict[str, int]:
    return {label: number - int(earlier[label]) for label, number in _numbers(later).items()}


def _numbers(block: Block) -> dict[str, int]:
    return {label: int(text) for label, text in block.items() if label in _STEPS and text != "---"}


def _balanced(block: Block) -> bool:
    numbers = _numbers(block)
    power = numbers.get("P", numbers.get("PPV"))
    if power is None or "V" not in numbers or "I" not in numbers:
        return False
    delivered = numbers["V"] * (numbers["I"] + numbers.get("IL", 0)) / 1e6
    return abs(delivered - power) <= _BALANCE_WATTS + _BALANCE_SHARE * abs(power)


def _keep(blocks: dict[str, Block], kind: str, block: Block) -> None:
    blocks.pop(kind, None)
    blocks[kind] = block
    if len(blocks) > _MOST_KINDS:
        del blocks[next(iter(blocks))]

"""What a bad bus does to a reply on its way to the station."""

from collections.abc import Iterable

from sim.instruments.instrument import Instrument
from sim.wires.connection import Reply


def echo(instruments: Iterable[Instrument], request: bytes, now: float) -> list[Reply]:
    """An adapter echoes whether or not anybody answers. Pass the one addressed, or else all on the wire."""
    for instrument in instruments:
        if instrument.fault("echo", now) and not instrument.fault("unplugged", now):
            instrument.tally["echo"] += 1
            return [Reply(request)]
    return []


def spoil(instrument: Instrument, content: bytes, now: float, gateway: bool = False) -> list[Reply]:
    """A Modbus TCP `gateway` checks each frame on its serial side, and passes on only sound ones."""
    random, sound = instrument.random, content
    if _struck(instrument, "flipped_bit", now):
        bit = random.randrange(8 * len(content))
        content = (int.from_bytes(content) ^ 1 << bit).to_bytes(len(content))
    if _struck(instrument, "cut_short", now):
        content = content[: random.randrange(1, len(content))]
    if gateway and content != sound:
        return []
    if not gateway and _struck(instrument, "stray_zeros", now):
        before, after = random.choice(((1, 0), (0, 1), (1, 1), (2, 2)))
        content = bytes(before) + content + bytes(after)
    late = instrument.fault("late_reply", now)
    if late:
        instrument.tally["late_reply"] += 1
    return [Reply(content, instrument.take_turn(late.size if late else 0.0))]


def _struck(instrument: Instrument, kind: str, now: float) -> bool:
    struck = instrument.fault(kind, now) is not None
    if struck:
        instrument.tally[kind] += 1
    return struck

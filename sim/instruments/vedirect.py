"""Victron's VE.Direct text protocol, with the fields in the order that recorded devices send them."""

import math
from collections.abc import Callable

from sim.instruments.instrument import Instrument
from sim.instruments.pace import Pace
from sim.instruments.spoil import spoil
from sim.wires.connection import Reply

# Each label with what is sent when the profile has no quantity for it.
_CHARGER = (
    "PID=0xA05F FW=139 SER#=0 V=0 I=0 VPV=0 PPV=0 CS=0 MPPT=0 ERR=0 LOAD=ON IL=0 "
    "H19=0 H20=0 H21=0 H22=0 H23=0 HSDS=0",
)
_MONITOR = (
    "PID=0x203 V=0 T=--- I=0 P=0 CE=0 SOC=0 TTG=-1 Alarm=OFF Relay=OFF AR=0 BMV=702 FW=0308",
    "H1=0 H2=0 H3=0 H4=0 H5=0 H6=0 H7=0 H8=0 H9=0 H10=0 H11=0 H12=0 H17=0 H18=0",
)
_BLOCKS_PER_HEX_FRAME = 35
# An unasked report of one register. Its command digit and its bytes add up to 0x55.
_HEX_FRAME = b":A0102000543\n"


class VeDirectTalker:
    def __init__(self, instrument: Instrument, now: Callable[[], float]) -> None:
        self._instrument, self._now = instrument, now
        self._pace, self._sent = Pace(), 0
        quantities = instrument.device.quantities
        self._names = {
            each.label: name for name, each in quantities.items() if "/" not in (each.label or "/")
        }
        blocks = _CHARGER if "VPV" in self._names else _MONITOR
        self._blocks = [dict(field.split("=") for field in block.split()) for block in blocks]
        for label, name in self._names.items():
            if name in instrument.device.mapping and not any(label in block for block in self._blocks):
                self._blocks[0][label or ""] = "---"

    def answer(self, received: bytes) -> list[Reply]:
        return []

    def unasked(self) -> list[Reply]:
        now = self._now()
        if not self._pace.due(now) or self._instrument.is_away(now):
            return []
        replies = []
        for fields in self._blocks:
            replies += spoil(self._instrument, self._block(fields, now), now)
            self._sent += 1
            if self._sent % _BLOCKS_PER_HEX_FRAME == 0:
                replies.append(Reply(_HEX_FRAME))
        return replies

    def _block(self, fields: dict[str, str], now: float) -> bytes:
        lines = "".join(f"\r\n{label}\t{self._text(label, now) or usual}" for label, usual in fields.items())
        content = f"{lines}\r\nChecksum\t".encode()
        return content + bytes([-sum(content) % 256])

    def _text(self, label: str, now: float) -> str | None:
        name = self._names.get(label)
        if name is None:
            return None
        value = self._instrument.value(name, now)
        if name == "serial_number":
            return f"HQ{value:.0f}S"
        return (
            "---" if math.isnan(value) else str(round(value / self._instrument.device.quantities[name].scale))
        )

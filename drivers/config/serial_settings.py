"""The settings of a serial line."""

from dataclasses import dataclass
from typing import Annotated, Literal

from drivers.common.tables import Range

Baud = Annotated[int, Range(300, 4_000_000)]
Parity = Literal["N", "E", "O"]
DataBits = Literal[7, 8]
StopBits = Literal[1, 2]
DirectionPin = Annotated[int, Range(0, 511)] | Literal["rts", "rts_inverted"]  # a number is a GPIO line


@dataclass(frozen=True)
class SerialSettings:
    baud: int
    data_bits: int = 8
    parity: str = "N"
    stop_bits: int = 1

    def __str__(self) -> str:
        return f"{self.baud} {self.data_bits}{self.parity}{self.stop_bits}"

    @property
    def byte_seconds(self) -> float:
        return (1 + self.data_bits + (self.parity != "N") + self.stop_bits) / self.baud

"""What is remembered of one SDI-12 sensor from poll to poll."""

import math
from dataclasses import dataclass, field

from drivers.config.device import Device
from drivers.config.profile import Quantity
from drivers.identity import IDENTITY_SECONDS
from drivers.transport.backoff import Backoff

_LONGEST_REST_SECONDS = 21_600.0


@dataclass
class Extra:
    """A page of diagnostics or the identification, asked for less often while it goes unanswered."""

    period: float
    due: float = -math.inf
    misses: int = 0

    def asked(self, now: float, answered: bool) -> None:
        self.misses = 0 if answered else min(self.misses + 1, 10)
        self.due = now + (self.period if answered else min(10.0 * 3**self.misses, _LONGEST_REST_SECONDS))


@dataclass(eq=False)
class Sensor:
    device: Device
    backoff: Backoff = field(default_factory=Backoff)
    pages: dict[int, Extra] = field(default_factory=dict)
    identification: Extra = field(default_factory=lambda: Extra(IDENTITY_SECONDS))
    # The turn under way.
    commands: list[str] = field(default_factory=list)  # still to finish
    values: dict[str, float] = field(default_factory=dict)
    count: int = 0  # of the values announced
    ready: float | None = None  # real time by which a pending measurement ends
    owes_reply: bool = False

    def begin_turn(self) -> None:
        """The device's own command goes last, since its further pages are read after it."""
        device = self.device
        commands = dict.fromkeys(device.command_of(device.quantities[name]) for name in device.mapping)
        self.commands, self.values = sorted(commands, key=lambda each: each == device.command_of()), {}

    @property
    def is_concurrent(self) -> bool:
        """Whether it is measuring and leaves the bus free."""
        return self.ready is not None and self.commands[0][0] == "C"

    @property
    def address(self) -> str:
        return str(self.device.bus_address)

    @property
    def with_crc(self) -> bool:
        return self.device.crc is not False

    def on_page(self, page: int | None) -> dict[str, Quantity]:
        return {name: each for name, each in self.device.quantities.items() if each.page == page}

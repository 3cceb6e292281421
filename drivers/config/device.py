"""One `[[device]]` of the configuration, and what it means once its profile fills the gaps.

The service learns what a device writes from `Device.channel_names`, diagnostics included.
`Device.measured_channels` leaves the diagnostics out, and `Device.is_logger` tells a device that
yields `Logged` rows from one that yields samples.
"""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

from drivers.common.channels import quantity_of
from drivers.common.tables import suggest
from drivers.common.units import Unit, unit_of
from drivers.config.channel_map import MICROVOLTS, Channel
from drivers.config.conversion import Conversion
from drivers.config.layout import Layout
from drivers.config.profile import (
    IDENTITY,
    SDI12_COMMAND,
    Pause,
    Profile,
    Quantity,
    Timeout,
    WordOrder,
    load_profile,
)
from drivers.config.serial_settings import Baud, DataBits, DirectionPin, Parity, SerialSettings, StopBits

# A device's value for one of these replaces its profile's.
_PROFILE_KEYS = (
    "baud",
    "data_bits",
    "parity",
    "stop_bits",
    "timeout_seconds",
    "pause_seconds",
    "word_order",
    "verify_model",
    "command",
)


@dataclass(frozen=True, kw_only=True)
class Device:
    name: str
    profile: str  # a built-in name, or a path
    port: str  # a serial port, tcp://host:port, rtu+tcp://host:port, or a logger's file or URL
    address: str | int | None = None
    channels: dict[str, str | Channel] = field(default_factory=dict)  # by quantity
    missing: tuple[float, ...] = ()  # its numbers for "no value", beside the profile's

    # None stands for the profile's value.
    baud: Baud | None = None
    data_bits: DataBits | None = None
    parity: Parity | None = None
    stop_bits: StopBits | None = None
    timeout_seconds: Timeout | None = None
    pause_seconds: Pause | None = None
    word_order: WordOrder | None = None
    verify_model: bool | None = None

    direction_pin: DirectionPin | None = None  # of an RS-485 transceiver that does not turn round by itself
    crc: bool | None = None  # SDI-12; on unless false
    command: str | None = None  # SDI-12
    layout: str | None = None  # text
    request: str | None = None  # text; without one the device is expected to stream
    timezone: str | None = None  # loggers
    stamp: Literal["start", "middle", "end"] | None = None  # loggers; the end unless given
    table: str | None = None  # a logger on the network
    username: str | None = None
    password_file: Path | None = None

    @cached_property
    def model(self) -> Profile:
        """The profile, with this device's settings in place of its defaults."""
        own = {key: getattr(self, key) for key in _PROFILE_KEYS if getattr(self, key) is not None}
        profile = load_profile(self.profile)
        if profile.protocol == "modbus" and own.get("parity", profile.parity) != profile.parity:
            # A Modbus character has 11 bits, so a second stop bit stands in for parity.
            own.setdefault("stop_bits", 2 if self.parity == "N" else 1)
        return replace(profile, **own)

    @property
    def line(self) -> SerialSettings:
        return self.model.line

    @property
    def bus_address(self) -> str | int | None:
        address = self.model.address if self.address is None else self.address
        return str(address) if self.model.protocol == "sdi12" and address is not None else address

    @property
    def is_logger(self) -> bool:
        return self.model.protocol in ("toa5", "campbell-http")

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        if self.model.protocol == "text":
            return {name: Quantity(channel=name) for name in Layout(self.layout or "").names}
        if self.is_logger:
            return {name: Quantity() for name in self.channels}
        if self.model.protocol != "sdi12":
            return self.model.quantities
        # A name such as M1_2 stands for the second value of aM1!.
        named = filter(
            None, (re.fullmatch(f"({SDI12_COMMAND})_([1-9][0-9]?)", name) for name in self.channels)
        )
        return {
            each[0]: Quantity(command=each[1], position=int(each[2])) for each in named
        } | self.model.quantities

    def command_of(self, quantity: Quantity | None = None) -> str:
        """The SDI-12 command that measures it, without address, CRC and "!". By default the device's own."""
        return (quantity and quantity.command) or self.model.command or f"M{self.model.measurement or ''}"

    @cached_property
    def mapping(self) -> dict[str, Channel]:
        """Every quantity that is stored, and where."""
        defaults = {name: each.channel for name, each in self.quantities.items() if each.channel}
        mapping = {name: self._channel(name, target) for name, target in (self.channels or defaults).items()}
        main = mapping.get("irradiance") or next(
            (each for each in mapping.values() if each.sensitivity), None
        )
        for name, quantity in self.quantities.items():
            if main and quantity.diagnostic and name not in mapping:
                mapping[name] = Channel(channel=f"{main.channel}_{name}")
        return mapping

    @cached_property
    def conversions(self) -> dict[str, Conversion]:
        """By quantity, for the units that the profile names."""
        conversions = {}
        for name, channel in self.mapping.items():
            measures = quantity_of(channel.channel)
            unit = unit_of(self.quantities[name].unit, measures) if measures else None
            conversions[name] = self.conversion(name, unit if unit and not unit.per_interval else None)
        return conversions

    def conversion(self, name: str, unit: Unit | None) -> Conversion:
        return Conversion(self.quantities[name], self.mapping[name], unit, self.model.missing + self.missing)

    @property
    def channel_names(self) -> list[str]:
        return [each.channel for each in self.mapping.values()]

    @property
    def measured_channels(self) -> list[str]:
        return [each.channel for name, each in self.mapping.items() if not self.quantities[name].diagnostic]

    @property
    def expected_channels(self) -> list[str]:
        """Those whose absence is a fault. A Victron sends only the fields that its model has."""
        return self.measured_channels if self.channels or self.model.protocol != "vedirect" else []

    @property
    def is_polled(self) -> bool:
        """Whether it should give a sample at every poll."""
        return self.model.protocol in ("modbus", "sdi12", "eko-tracker") or bool(self.request)

    @property
    def sleeps_in_the_dark(self) -> bool:
        """A meter that measures only the array may also be powered by it."""
        return not self.is_logger and all(name.startswith("pv_") for name in self.measured_channels)

    def _channel(self, name: str, target: str | Channel) -> Channel:
        known = [each for each in self.quantities if each not in IDENTITY]
        if name not in known:
            raise ValueError(f'channels: "{name}" is not a quantity of this device. {suggest(name, known)}')
        try:
            channel = Channel(channel=target) if isinstance(target, str) else target
        except ValueError as error:
            raise ValueError(f"channels: {name}: {error}") from None
        unit = self.quantities[name].unit
        if channel.lacks_sensitivity(unit):
            raise ValueError(
                f"channels: {name} is in {unit}, not W/m². Give the certificate's sensitivity: "
                f'{name} = {{ channel = "{channel.channel}", sensitivity = <µV per W/m²> }}'
            )
        if channel.sensitivity is None or (channel.unit and not unit):
            return channel
        if not unit:
            raise ValueError(f'channels: {name}: "unit" is missing. Say whether it is in "V", "mV" or "uV".')
        if unit not in MICROVOLTS:
            raise ValueError(f"channels: {name} is in {unit}, so a sensitivity does not apply. Remove it.")
        if channel.contradicts(unit):
            raise ValueError(f"channels: {name}: unit: the device gives it in {unit}. Remove the key.")
        return replace(channel, unit=channel.unit or unit)

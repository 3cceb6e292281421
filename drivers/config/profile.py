"""What is known about a model of device, read from a TOML file. docs/profiles.md explains the keys."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from drivers.common import tables
from drivers.common.errors import InputError
from drivers.common.tables import Range
from drivers.common.toml_reader import read_toml
from drivers.config.serial_settings import Baud, DataBits, Parity, SerialSettings, StopBits

BUILT_IN = Path(__file__).parents[1] / "profiles"

# Quantities with these names describe the instrument instead of the weather.
IDENTITY = ("serial_number", "calibration_date", "sensitivity")

WordOrder = Literal["high_first", "low_first"]
Register = Annotated[int, Range(0, 0xFFFF)]
Timeout = Annotated[float, Range(0.01, 600)]
Pause = Annotated[float, Range(0, 10)]

_WIDTHS = {"u16": 1, "s16": 1, "u32": 2, "s32": 2, "f32": 2}

# The keys that say where a quantity is found. The first of each is required.
_PLACE_KEYS = {
    "modbus": ("register", "type", "count", "function", "exponent_register", "status_register", "void_bits"),
    "vedirect": ("label",),
    "sdi12": ("position", "page", "command"),
    "eko-tracker": ("label", "position"),
}

SDI12_COMMAND = "[MC][1-9]?|R[0-9]"
# Those that take no arguments. With arguments, some set the tracker's mode or move it.
TRACKER_QUERIES = {"MD": 1, "MR": 2, "CR": 2, "RO": 2}  # with the count of numbers in the reply


@dataclass(frozen=True, kw_only=True, slots=True)
class Quantity:
    unit: str = ""
    scale: float = 1.0  # the value in `unit` is the device's number times this
    channel: str | None = None  # where it is stored if the device lists no channels
    diagnostic: bool = False  # read once a minute, and stored beside the irradiance
    plausible: tuple[float, ...] = ()  # lowest and highest; for `check` and `scan`, never to drop a reading
    missing: tuple[float, ...] = ()  # the device's numbers for "no value"

    register: Register | None = None
    type: Literal["u16", "s16", "u32", "s32", "f32", "flag", "text", "words"] | None = None
    count: Annotated[int, Range(1, 125)] | None = None  # registers of a flag, text or words
    function: Literal[3, 4] | None = None
    exponent_register: Register | None = None  # holds n, and the value is divided by 10 ** n
    status_register: Register | None = None
    void_bits: Annotated[int, Range(1, 0xFFFF)] | None = None  # any of them in the status voids the value

    label: str | None = None  # VE.Direct's field, or a tracker's query

    position: Annotated[int, Range(1, 99)] | None = None  # among the values of the reply, or on `page`
    page: Annotated[int, Range(0, 9)] | None = None
    command: str | None = None  # SDI-12, if not the device's own

    def __post_init__(self) -> None:
        if self.plausible and (len(self.plausible) != 2 or self.plausible[0] > self.plausible[1]):
            raise ValueError("plausible: give the lowest and the highest value, such as [-20, 2000].")
        if self.scale == 0:
            raise ValueError("scale: 0 would erase every reading. Give the value of one count.")
        if (self.status_register is None) != (self.void_bits is None):
            raise ValueError("status_register and void_bits go together. Give both or neither.")
        check_command(self.command)
        if self.command and self.page is not None:
            raise ValueError("page: only the device's own command has further pages. Remove page or command.")
        if self.register is None:
            return
        if self.type is None:
            raise ValueError(f'"type" is missing. Add one of: {", ".join(_WIDTHS)}.')
        if self.count is not None and self.type in _WIDTHS:
            raise ValueError(f"count: the type {self.type} has a fixed length. Remove it.")
        if self.span.stop > 0x10000:
            raise ValueError("register: the value runs past 65535. Give the address sent on the wire.")

    @property
    def registers(self) -> range:
        """The registers of the value itself."""
        assert self.register is not None and self.type is not None
        return range(self.register, self.register + _WIDTHS.get(self.type, self.count or 1))

    @property
    def span(self) -> range:
        """The registers that must come from one reply: the value, its exponent and its status."""
        others = [each for each in (self.exponent_register, self.status_register) if each is not None]
        return range(min([*self.registers, *others]), max([*self.registers, *others]) + 1)

    def scaled(self, number: float) -> float:
        # Dividing gives 1230 counts of 0.01 V as 12.3, where multiplying gives 12.299999999999999.
        return number / (1 / self.scale)

    def is_plausible(self, value: float) -> bool:
        return not self.plausible or self.plausible[0] <= value <= self.plausible[1]


@dataclass(frozen=True, kw_only=True)
class Profile:
    description: str = ""
    protocol: Literal["modbus", "vedirect", "sdi12", "text", "toa5", "campbell-http", "eko-tracker"] = (
        "modbus"
    )
    assumed: str = ""  # what no source confirms
    hint: str = ""  # added to the message when the device does not answer

    baud: Baud = 9600
    data_bits: DataBits = 8
    parity: Parity = "N"
    stop_bits: StopBits = 1
    address: Annotated[int, Range(0, 255)] | None = None
    timeout_seconds: Timeout = 0.3
    pause_seconds: Pause = 0.0
    missing: tuple[float, ...] = ()  # its numbers for "no value" in any quantity, beside the usual codes

    function: Literal[3, 4] = 3
    either_function: bool = False  # whether functions 3 and 4 read the same table
    word_order: WordOrder = "high_first"
    max_registers: Annotated[int, Range(1, 125)] = 125
    model_codes: tuple[int, ...] = ()  # values of the quantity model_code by which it is known
    verify_model: bool = False  # whether to refuse a device that shows itself to be another model
    clearing_inputs: tuple[Register, ...] = ()  # discrete inputs whose reading clears a status that stays set

    measurement: Annotated[int, Range(0, 9)] = 0  # SDI-12: 0 sends aM!, 1 sends aM1!
    command: str | None = None  # SDI-12, such as "C" or "R0", in place of that

    quantities: dict[str, Quantity] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.protocol in _PLACE_KEYS and not self.quantities:
            raise ValueError(
                'no quantities. Add [quantities], with lines such as: x = { register = 2, type = "f32" }'
            )
        if self.protocol not in _PLACE_KEYS and self.quantities:
            raise ValueError(f"quantities: a {self.protocol} device names its own. Remove the table.")
        check_command(self.command)
        if self.model_codes and "model_code" not in self.quantities:
            raise ValueError('model_codes: there is no quantity "model_code" to compare them with. Add it.')
        if self.clearing_inputs and max(self.clearing_inputs) - min(self.clearing_inputs) >= 2000:
            raise ValueError("clearing_inputs: too far apart for one request. Check their numbers.")
        for name, quantity in self.quantities.items():
            self._check_place(f"quantities: {name}", quantity)
            if quantity.type in ("text", "words") and name != "serial_number":
                raise ValueError(
                    f"quantities: {name}: only serial_number can be {quantity.type}. Use a number type."
                )
        if self.protocol == "modbus":
            self._check_overlaps()

    @property
    def line(self) -> SerialSettings:
        return SerialSettings(self.baud, self.data_bits, self.parity, self.stop_bits)

    def function_of(self, quantity: Quantity) -> int:
        return quantity.function or self.function

    def _check_place(self, where: str, quantity: Quantity) -> None:
        own = _PLACE_KEYS[self.protocol]
        if getattr(quantity, own[0]) is None:
            raise ValueError(f'{where}: "{own[0]}" is missing. Add it.')
        for key in (key for keys in _PLACE_KEYS.values() for key in keys if key not in own):
            if getattr(quantity, key) is not None:
                raise ValueError(f"{where}: {key}: means nothing to a {self.protocol} device. Remove it.")
        if self.protocol == "eko-tracker" and not 0 < (quantity.position or 0) <= TRACKER_QUERIES.get(
            quantity.label or "", 0
        ):
            raise ValueError(
                f"{where}: give a label among {', '.join(TRACKER_QUERIES)}, and a position in its reply."
            )
        if self.protocol == "modbus" and len(quantity.span) > self.max_registers:
            raise ValueError(
                f"{where}: needs {len(quantity.span)} registers in one request, but max_registers is "
                f"{self.max_registers}. Check both."
            )

    def _check_overlaps(self) -> None:
        owners: dict[tuple[int, int], str] = {}
        for name, quantity in self.quantities.items():
            for register in quantity.registers:
                owner = owners.setdefault((self.function_of(quantity), register), name)
                if owner != name:
                    raise ValueError(
                        f"quantities: {owner} and {name} both use register {register}. "
                        "Check their addresses: a 32-bit value takes two registers."
                    )


def check_command(command: str | None) -> None:
    if command is not None and not re.fullmatch(SDI12_COMMAND, command):
        raise ValueError(f'command: "{command}" is not known. Write M, M1 to M9, C, C1 to C9, or R0 to R9.')


def built_in_names() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def is_path(name: str) -> bool:
    return "/" in name or name.lower().endswith(".toml")


def load_profile(name: str) -> Profile:
    """A built-in profile by its name, or a user's by its path."""
    return tables.build(Profile, _table(name), name)


def _table(name: str) -> dict[str, Any]:
    table = read_toml(Path(name) if is_path(name) else _built_in_path(name))
    if "based_on" not in table:
        return table
    base_name = str(table.pop("based_on"))
    if base_name not in built_in_names():
        advice = tables.suggest(base_name, built_in_names())
        raise InputError(f'{name}: based_on: "{base_name}" is not a built-in profile. {advice}')
    base = _table(base_name)
    if isinstance(table.get("quantities"), dict):
        merged = base.get("quantities", {}) | table["quantities"]
        table["quantities"] = {key: each for key, each in merged.items() if each is not False}
    return base | table


def _built_in_path(name: str) -> Path:
    if name not in built_in_names():
        raise InputError(
            f'"{name}" is not a built-in profile. {tables.suggest(name, built_in_names())} '
            "For your own, give its path, ending in .toml."
        )
    return BUILT_IN / f"{name}.toml"

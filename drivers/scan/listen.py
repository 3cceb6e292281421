"""Recognises a device that sends unasked. It also keeps a scan off a bus that has a master already."""

import re
import time

from drivers.common.errors import OperationError
from drivers.config.serial_settings import SerialSettings
from drivers.scan.found import Found
from drivers.transport.line_splitter import LineSplitter
from drivers.transport.wire import Wire
from drivers.vedirect.blocks import Blocks

_BAUDS = (19200, 9600, 4800, 38400, 115200)
_SILENCE_SECONDS = 1.5  # a Victron sends a block every second
_LISTEN_SECONDS = 3.5
_MOST_BYTES = 1 << 14
_NOISE_BYTES = 16  # an idle bus with no bias makes a few
_NUMBER = re.compile(r"(?<![\w.])[-+]?\d+(?:\.\d+)?")
_NMEA_ENDING = re.compile(r"\*[0-9A-Fa-f]{2}$")


def listen(wire: Wire, baud: int | None) -> Found | None:
    """None if the port is quiet."""
    for speed in [baud] if baud else _BAUDS:
        wire.open(SerialSettings(speed), _LISTEN_SECONDS)
        received = _gather(wire)
        if len(received.replace(b"\0", b"")) <= _NOISE_BYTES and not _text(received, speed):
            return None
        if found := _victron(received) or _text(received, speed):
            return found
    raise OperationError(
        f"{wire.name}: something is already sending here, in no form that is known. If it is another "
        "Modbus master, stop it first. To scan regardless, add: --protocol modbus"
    )


def _gather(wire: Wire) -> bytes:
    began = time.monotonic()
    received = wire.read(began + _SILENCE_SECONDS)
    while received and len(received) < _MOST_BYTES and time.monotonic() < began + _LISTEN_SECONDS:
        received += wire.read(began + _LISTEN_SECONDS)
    return received


def _victron(received: bytes) -> Found | None:
    block = next((each for each in Blocks().feed(received) if each.get("V", "").isdigit()), None)
    if block is None:
        return None
    profile = "victron-mppt" if "VPV" in block else "victron-bmv"
    return Found(profile, notes=(f"Reads battery_voltage {int(block['V']) / 1000:g} V.",))


def _text(received: bytes, baud: int) -> Found | None:
    lines = [line.strip("\0") for line in LineSplitter(mid_line=True).feed(received)]
    if not lines or not all(line.isascii() and line.expandtabs().isprintable() for line in lines):
        return None
    bare, checksums = _NMEA_ENDING.subn("", lines[-1])
    literals = _NUMBER.split(bare)
    if len(literals) == 1 or not all(literals[1:-1]) or "{" in bare:
        return Found(None, notes=(f"Text at {baud} baud, such as {lines[-1]!a}. Describe it with a layout.",))
    names = tuple(f"value_{number}" for number in range(1, len(literals)))
    layout = literals[0] + "".join(
        f"{{{name}}}{text}" for name, text in zip(names, literals[1:], strict=True)
    )
    settings: dict[str, int | float | str] = {"baud": baud, "layout": layout + "*{checksum}" * checksums}
    return Found("text", settings=settings, notes=(f"It sends {lines[-1]!a}.",), quantities=names)

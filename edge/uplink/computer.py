"""A word that tells this computer from another that was given a copy of its card."""

import contextlib
import socket
from pathlib import Path

from edge.store import digests

_BOARD_SERIAL = Path("/sys/firmware/devicetree/base/serial-number")
_INTERFACES = Path("/sys/class/net")
_PERMANENT_ADDRESS = "0"  # in addr_assign_type


def computer_name(database: Path) -> str:
    """A digest, so that no serial number leaves the station. Two services on one computer differ too."""
    hardware = _read(_BOARD_SERIAL) or min(
        (
            _read(device.with_name("address"))
            for device in _INTERFACES.glob("*/device")
            if _read(device.with_name("addr_assign_type")) == _PERMANENT_ADDRESS
        ),
        default="",
    )
    return digests.of_texts(map(ascii, (hardware, socket.gethostname(), database.resolve())))


def _read(path: Path) -> str:
    with contextlib.suppress(OSError):
        return path.read_text(errors="replace").strip()
    return ""

"""What Linux knows about a serial port: its lasting name, who may open it, and who holds it."""

import contextlib
import grp
import os
from pathlib import Path

SERIAL_LINKS = Path("/dev/serial")
TTY_CLASS = Path("/sys/class/tty")
PROCESSES = Path("/proc")

_PSEUDO_TERMINAL_MAJORS = range(136, 144)
_PSEUDO_TERMINAL_MASTER = os.makedev(5, 2)

# Every adapter that was plugged in when a port was opened. One of them is never another's replacement.
_seen: set[Path] = set()


def is_pseudo_terminal(descriptor: int) -> bool:
    return os.major(os.fstat(descriptor).st_rdev) in _PSEUDO_TERMINAL_MAJORS


def stable_name(port: Path) -> Path | None:
    """A link that follows the adapter at a kernel name such as /dev/ttyUSB0. None for a link."""
    _seen.update(filter(None, (_link_to(link.resolve()) for link in _links("by-path") + _links("by-id"))))
    return None if port.is_symlink() else _link_to(port)


def is_newcomer(port: Path) -> bool:
    return port.exists() and _link_to(port) not in _seen


def list_ports() -> str:
    ports = _links("by-id") or sorted(Path("/dev").glob("tty[UA][SCM][BMA]*"))
    return f"Ports here: {', '.join(map(str, ports))}." if ports else "No serial adapter is plugged in."


def permission_advice(port: Path) -> str:
    group = "dialout"
    with contextlib.suppress(OSError, KeyError):
        group = grp.getgrgid(port.stat().st_gid).gr_name
    if group == "root":
        return "Give it to the group dialout with a udev rule, and add the user to that group."
    return f"Add the user to its group with: sudo usermod -aG {group} $USER, then log in again."


def holder_advice(port: Path) -> str:
    """Completes "... is in use by"."""
    process, name = _holder(port) or ("", "")
    stop = "stop it first with: sudo systemctl stop sunpost"
    if name == "sunpost":
        return f"Sunpost (process {process}). See its readings with: sunpost status, or {stop}"
    if name:
        return f"{name} (process {process}). Stop that program, or choose another port."
    return f"another program. If that is the Sunpost service, {stop}"


def other_reader_advice(port: Path) -> str | None:
    """Names a program that reads the port without locking it, and so takes the replies."""
    try:
        device, consoles = port.stat().st_rdev, TTY_CLASS / "console" / "active"
        is_console = consoles.exists() and port.resolve().name in consoles.read_text().split()
    except OSError:
        return None
    others = (each for each in PROCESSES.glob("[0-9]*") if device and each.name != str(os.getpid()))
    reader = next(filter(None, (_reader(process, device) for process in others)), "")
    if is_console or "getty" in reader:
        name = port.resolve().name
        return (
            f"{port} is also the serial console{f', read by {reader}' if reader else ''}. "
            f"Turn that off with raspi-config, or mask serial-getty@{name} and take it out of cmdline.txt."
        )
    return f"{port} is also open in {reader}. Stop that program." if reader else None


def _reader(process: Path, device: int) -> str | None:
    """The process's name and number, if it has the device open."""
    with contextlib.suppress(OSError):
        name, _, fields = (process / "stat").read_text(errors="replace").partition("(")[2].rpartition(")")
        # Only its owner sees a process's open files, but anyone sees its controlling terminal.
        devices = {int(fields.split()[4])}
        with contextlib.suppress(OSError):
            devices |= {link.stat().st_rdev for link in (process / "fd").iterdir()}
        # Whoever holds the other end of a pseudo-terminal is playing the instrument.
        is_far_end = _PSEUDO_TERMINAL_MASTER in devices and os.major(device) in _PSEUDO_TERMINAL_MAJORS
        if device in devices and not is_far_end:
            return f"{name} (process {process.name})"
    return None


def _holder(port: Path) -> tuple[str, str] | None:
    with contextlib.suppress(OSError):
        status = port.stat()
        file = f"{os.major(status.st_dev):02x}:{os.minor(status.st_dev):02x}:{status.st_ino}"
        for words in map(str.split, Path("/proc/locks").read_text().splitlines()):
            if file in words:
                process = words[words.index(file) - 1]
                return process, Path("/proc", process, "comm").read_text().strip()
    return None


def _link_to(port: Path) -> Path | None:
    # Adapters with no serial number share one name by id, so they go by their USB socket.
    links = _links("by-id") if _has_serial_number(port) else _links("by-path") + _links("by-id")
    return next((link for link in links if link.resolve() == port), None)


def _has_serial_number(port: Path) -> bool:
    device = (TTY_CLASS / port.name / "device").resolve()
    usb = next((folder for folder in device.parents if (folder / "idVendor").exists()), None)
    return usb is not None and (usb / "serial").exists()


def _links(kind: str) -> list[Path]:
    try:
        return sorted((SERIAL_LINKS / kind).iterdir())
    except OSError:
        return []

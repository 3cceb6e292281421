import errno
import time
from pathlib import Path

import pytest
import serial

from drivers.config.serial_settings import SerialSettings
from drivers.transport import system
from drivers.transport.serial_port import SerialWire
from drivers.transport.wire import WireError
from sim.rigs.bus import Fake

EVEN = SerialSettings(19200, parity="E")


def test_a_real_port_that_cannot_keep_parity_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(system, "is_pseudo_terminal", lambda descriptor: False)
    with Fake(tmp_path / "tty") as fake, pytest.raises(WireError, match="cannot be set to 19200 8E1"):
        SerialWire(fake.port).open(EVEN, 1)


def test_a_port_without_permission_gets_a_remedy(tmp_path, monkeypatch):
    def deny(*_, **__):
        raise serial.SerialException(errno.EACCES, "denied")

    monkeypatch.setattr(serial, "Serial", deny)
    with pytest.raises(WireError, match=r"no permission.*usermod -aG dialout"):
        SerialWire(str(tmp_path / "tty")).open(EVEN, 1)


def test_a_plain_file_is_not_a_serial_port(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(WireError, match="not a serial port"):
        SerialWire(str(tmp_path / "file")).open(EVEN, 1)


def test_a_replugged_adapter_is_followed_to_its_new_kernel_name(tmp_path, monkeypatch):
    monkeypatch.setattr(system, "SERIAL_LINKS", tmp_path)
    link = tmp_path / "by-id" / "usb-FTDI_A1"
    link.parent.mkdir()
    with Fake(link):
        wire = SerialWire(str(Path(link).readlink()))
        wire.open(EVEN, 1)
    # The old name is still held here, so the newcomer gets another.
    with Fake(link, lambda received: [(0, received)]):
        with pytest.raises(WireError, match="lost"):
            wire.drain()
        wire.open(EVEN, 1)
        wire.write(b"?")
        assert wire.read(time.monotonic() + 60) == b"?"
        wire.close()

import errno
import sys
import time
from pathlib import Path
from unittest.mock import MagicMock, call

import pytest
import serial

from drivers.config.serial_settings import SerialSettings
from drivers.transport import system
from drivers.transport.serial_port import SerialWire
from drivers.transport.wire import WireError
from sim.rigs.bus import Fake, Poller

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


def levels_around_a_write(tmp_path, pin, levels):
    with Fake(tmp_path / "tty") as fake:
        wire = SerialWire(fake.port, pin)
        wire.open(EVEN, 1)
        wire.write(b"?")
        wire.close()
    return levels


@pytest.mark.parametrize(("pin", "sending"), [("rts", True), ("rts_inverted", False)])
def test_rts_is_driven_around_a_write_where_the_kernel_cannot(tmp_path, monkeypatch, pin, sending):
    levels = []
    monkeypatch.setattr(serial.Serial, "_update_rts_state", lambda port: levels.append(port.rts))
    monkeypatch.setattr(serial.Serial, "flush", lambda port: levels.append("sent"))
    assert levels_around_a_write(tmp_path, pin, levels) == [not sending, sending, "sent", not sending]


def test_a_gpio_line_is_high_only_while_sending(tmp_path, monkeypatch):
    gpiod = MagicMock()
    monkeypatch.setitem(sys.modules, "gpiod", gpiod)
    monkeypatch.setitem(sys.modules, "gpiod.line", gpiod.line)
    low, high = gpiod.line.Value.INACTIVE, gpiod.line.Value.ACTIVE
    calls = levels_around_a_write(tmp_path, 17, gpiod.request_lines().method_calls)
    assert calls == [*(call.set_value(17, level) for level in (low, high, low)), call.release()]


def test_a_direction_pin_that_cannot_be_driven_is_explained(tmp_path):
    device = {"profile": "pzem-017", "port": "tty", "direction_pin": "rts", "channels": {"voltage": "x"}}
    with Fake(tmp_path / "tty"), Poller(tmp_path, device) as poller:
        assert "direction_pin rts cannot be driven" in poller.poll()[0].reason

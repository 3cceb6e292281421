"""Well-formed replies that must not become readings."""

import struct

from drivers.contract import Sample
from sim.rigs.bus import Fake, Poller, Units


def test_a_kipp_sensor_with_an_absurd_scale_gives_no_reading(tmp_path):
    registers = dict.fromkeys(range(50), 0) | {5: 812}
    device = {"profile": "kipp-zonen-smp", "port": "tty", "parity": "N", "timeout_seconds": 5}
    with Fake(tmp_path / "tty", Units({1: registers})), Poller(tmp_path, device) as poller:
        poller.until(Sample)
        for exponent in (7, 30_000, -30_000):
            (registers[4],) = struct.unpack(">H", struct.pack(">h", exponent))
            poller.poll()
    assert poller.values("ghi") == [812]


def test_the_late_reply_of_another_sdi12_sensor_is_not_this_ones(tmp_path):
    replies = {b"1M!": b"10001\r\n", b"1D0!": b"2+999\r\n1+21.5\r\n"}
    device = {"profile": "sdi12", "port": "tty", "address": "1", "crc": False, "timeout_seconds": 1}
    with (
        Fake(tmp_path / "tty", lambda received: [(0, replies.get(received, b""))]),
        Poller(tmp_path, device | {"channels": {"value_1": "temp_air"}}) as poller,
    ):
        assert poller.until(Sample).values == {"temp_air": 21.5}

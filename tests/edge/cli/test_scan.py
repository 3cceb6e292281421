import pytest

from drivers.scan import listen, modbus
from edge.config.station import load_config
from sim.rigs.bus import Fake, Units, kipp_zonen, mc_20, ms_80s, tracer, victron_block, words, write_station
from sim.rigs.commands import sunpost

KIPP = dict.fromkeys(range(10), 0) | {0: 613, 5: 903, 8: 251, 9: 120}
HUKSEFLUX = (
    words(2, "i", 81230) | {6: 2510, 40: 4711, 98: 1200} | words(41, "f", 14.2) | words(46, "I", 20230102)
)
PZEM = dict(enumerate([1344, 10, 13, 0, 2, 0, 0, 0]))


@pytest.fixture(autouse=True)
def brief_waits(monkeypatch):
    monkeypatch.setattr(listen, "_LISTEN_SECONDS", 0.5)
    monkeypatch.setattr(modbus, "_STRAGGLER_SECONDS", 0.3)


def scanned(folder, port, *options):
    """The devices of a configuration into which the output was pasted."""
    result = sunpost("scan", port, *options)
    assert result.exit_code == 0, result.stderr
    return load_config(write_station(folder, more=result.stdout)).device


def test_each_device_is_recognised_by_reading_alone_and_the_output_passes_check(tmp_path):
    units = Units({1: tracer(), 2: mc_20(), 3: KIPP, 4: HUKSEFLUX, 5: PZEM, 6: mc_20(low_first=False)})
    units.registers |= {7: ms_80s(0.0), 62: ms_80s()}
    with Fake(tmp_path / "tty", units) as fake:
        devices = scanned(
            tmp_path, fake.port, "--protocol", "modbus", "--addresses", "1-7,62", "--timeout", 2
        )
        assert sunpost("check", "--config", tmp_path / "station.toml").exit_code == 0
    assert [(each.address, each.profile, each.word_order) for each in devices] == [
        (1, "epever-tracer", None),
        (2, "eko-mc-20", None),
        (3, "kipp-zonen-shp1", None),
        (4, "hukseflux-sr20", None),
        (5, "pzem-017", None),
        (6, "eko-mc-20", "high_first"),
        (7, "eko-ms-80s", None),
        (62, "eko-ms-80s", None),
    ]
    assert {request[1] for request in units.requests} <= {3, 4}
    assert len(fake.received) == 8 * len(units.requests)


def test_a_device_that_ignores_unknown_registers_is_found(tmp_path):
    with Fake(tmp_path / "tty", Units({1: mc_20()}, mute=True)) as fake:
        (device,) = scanned(tmp_path, fake.port, "--protocol", "modbus", "--addresses", "1")
    assert device.profile == "eko-mc-20"


@pytest.mark.parametrize(
    ("registers", "expected"),
    [
        (kipp_zonen(0, 609) | {10: 350}, 'profile = "kipp-zonen-sgr"'),
        (kipp_zonen() | {3: 1}, 'profile = "kipp-zonen-smp"'),
        (kipp_zonen(30, 615), "SUV5"),
        (dict(enumerate([253, 456, 7, 0, 0, 0, 0, 0])), "too little"),
        (dict(enumerate([812, 0, 0, 0, 0, 0, 0, 0])), "could be: pzem-017"),
    ],
    ids=["pyrgeometer", "void reading", "no profile", "three numbers", "one number"],
)
def test_a_model_is_named_only_on_evidence(tmp_path, registers, expected):
    with Fake(tmp_path / "tty", Units({1: registers})) as fake:
        result = sunpost("scan", fake.port, "--protocol", "modbus", "--addresses", "1", "--timeout", 2)
    assert expected in result.stdout
    assert ("[[device]]" in result.stdout) == expected.startswith("profile")


def test_a_device_that_ignores_the_frame_after_one_for_another_address_is_found(tmp_path):
    units, last = Units({22: ms_80s()}), [0]

    def answer(received):
        frames = [received[at : at + 8] for at in range(0, len(received), 8)]
        return [
            reply for frame in frames if last.append(frame[0]) or last[-2] == 22 for reply in units(frame)
        ]

    with Fake(tmp_path / "tty", answer) as fake:
        (device,) = scanned(
            tmp_path,
            fake.port,
            "--protocol",
            "modbus",
            "--addresses",
            "21-23",
            "--baud",
            19200,
            "--timeout",
            0.03,
        )
    assert device.address == 22


def test_a_slow_device_is_found_by_its_late_reply(tmp_path):
    units = Units({62: ms_80s()})
    units.spoil = lambda request, reply: [(0.06, reply)]
    with Fake(tmp_path / "tty", units) as fake:
        (device,) = scanned(
            tmp_path, fake.port, "--protocol", "modbus", "--addresses", "62", "--timeout", 0.01
        )
    assert device.profile == "eko-ms-80s"


def test_a_tcp_device_that_answers_to_any_address_is_listed_once(tmp_path):
    with Fake("tcp", Units(dict.fromkeys(range(256), ms_80s()), tcp=True)) as fake:
        assert len(scanned(tmp_path, fake.port, "--protocol", "modbus", "--timeout", 2)) == 1


@pytest.mark.parametrize(
    ("stream", "profile", "layout"),
    [
        (victron_block(PID="0x203", V=12065, I=-7625), "victron-bmv", None),
        (b"G=812.3 W/m2;T=-1.5\r\n", "text", "G={value_1} W/m2;T={value_2}"),
    ],
)
def test_a_device_that_streams_is_recognised_without_a_byte_sent(tmp_path, stream, profile, layout):
    with Fake(tmp_path / "tty").repeat(stream) as fake:
        (device,) = scanned(tmp_path, fake.port)
    assert (device.profile, device.layout, fake.received) == (profile, layout, b"")


def test_a_bus_with_another_master_is_left_alone(tmp_path):
    with Fake(tmp_path / "tty").repeat(bytes.fromhex("01030002000265CB") * 3) as fake:
        result = sunpost("scan", fake.port, "--baud", 9600)
    assert (result.exit_code, fake.received) == (1, b"")
    assert "master" in result.stderr


def test_sdi12_sensors_are_found(tmp_path, monkeypatch):
    monkeypatch.setattr("drivers.scan.sdi12.ADDRESSES", "03")
    replies = {b"3!": b"3\r\n", b"3I!": b"314EKOINST MS-80S\r\n"}
    with Fake(tmp_path / "tty", lambda received: [(0, replies.get(received, b""))]) as fake:
        (device,) = scanned(tmp_path, fake.port, "--protocol", "sdi12", "--timeout", 0.3)
    assert (device.profile, device.address) == ("eko-sdi12", "3")


def test_an_empty_bus_and_wrong_calls_end_with_advice(tmp_path):
    with Fake(tmp_path / "tty") as fake:
        empty = sunpost("scan", fake.port, "--protocol", "modbus", "--addresses", "1", "--timeout", 0.01)
    assert (empty.exit_code, empty.stdout, "A and B" in empty.stderr) == (1, "", True)
    assert sunpost("scan", tmp_path / "absent").exit_code == 1
    assert sunpost("scan", tmp_path / "absent", "--addresses", "9-300").exit_code == 2
    assert sunpost("scan", "udp://x").exit_code == 2

"""Register maps against the published facts, typed again here so that a slip in a profile shows."""

import pytest

from drivers.config.profile import load_profile
from drivers.contract import Sample
from drivers.modbus.frames import Request, RtuFraming
from drivers.modbus.registers import decode
from sim.rigs.bus import Fake, Poller, Units, hukseflux, kipp_zonen, ms_80s, words

PLUS = {7: 8123, 8: 1, 9: 2, 10: 955, 11: 9037, 17: 3, 18: 251, 19: 3} | words(20, "h", -2)
SR30 = hukseflux() | {98: 1250, 194: 35, 195: 4510, 196: 8100, 198: 372}
SR300 = {1282: 8100, 1410: 372} | words(512, "f", 812.3) | words(514, "f", 25.1) | words(1536, "f", 0.35)
SR300 |= words(1664, "f", 12.5)
SMP12 = kipp_zonen(8123, 633) | {4: 1, 16: 125} | words(20000, "f", 0.3) | words(20002, "f", -0.2)
HEATED = {"sensor_temp": 25.1, "inner_humidity": 12.5, "heater_current": 372}


def beside(channel, **diagnostics):
    return {channel: 812.3} | {f"{channel}_{name}": value for name, value in diagnostics.items()}


@pytest.mark.parametrize(
    ("profile", "registers", "expected"),
    [
        ("eko-ms-80sh", ms_80s() | words(28, "f", 1.0), beside("ghi", heater_alert=1, humidity_alert=0)),
        (
            "eko-ms-80sh-plus",
            PLUS,
            beside("ghi", sensor_temp=25.1, tilt_y=-0.2) | {"dhi": 95.5, "dni": 903.7},
        ),
        ("hukseflux-sr30", SR30, beside("ghi", **HEATED, tilt=0.35, fan_speed=8100)),
        ("hukseflux-dr30", SR30, beside("dni", **HEATED, tilt=45.1)),
        ("hukseflux-sr300", SR300, beside("ghi", **HEATED, tilt=0.35, fan_speed=8100)),
        ("hukseflux-srd100", SR300, beside("dhi", **HEATED)),
        ("kipp-zonen-smp12", SMP12, beside("ghi", inner_humidity=12.5, tilt_x=0.3, tilt_y=-0.2)),
        (
            "kipp-zonen-sgr",
            kipp_zonen(0, 609) | {4: 1, 10: 3504} | words(5, "h", -905),
            {"lwd": 350.4, "lw_net": -90.5},
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_profile_reads_its_registers(tmp_path, profile, registers, expected):
    device = {"profile": profile, "port": "tty", "address": 1, "timeout_seconds": 5}
    with Fake(tmp_path / "tty", Units({1: registers})), Poller(tmp_path, device, step=60) as poller:
        values = poller.until(Sample, lambda sample: expected.keys() <= sample.values.keys()).values
    assert {name: values[name] for name in expected} == pytest.approx(expected)


def test_a_campbell_loggers_floats_come_low_word_first(tmp_path):
    floats = [812.3, float("nan"), -7999, 21.5]
    registers = {
        at: word for n, each in enumerate(floats) for at, word in words(2 * n, "f", each, True).items()
    }
    channels = {"value_1": "ghi", "value_2": "dni", "value_3": "dhi", "value_4": "temp_air"}
    with (
        Fake("tcp", Units({1: registers}, tcp=True)) as fake,
        Poller(tmp_path, {"profile": "campbell-modbus", "port": fake.port, "channels": channels}) as poller,
    ):
        assert poller.until(Sample).values == pytest.approx({"ghi": 812.3, "temp_air": 21.5})


def test_the_kipp_manuals_example_reply():
    framing, request = RtuFraming(), Request(1, 4, 2, 8)
    framing.start(request)
    (reply,) = framing.feed(bytes.fromhex("010410 0001 0000 0000 03E5 03E5 0000 00F8 00EA 6612"))
    quantities = load_profile("kipp-zonen-smp").quantities
    names = "irradiance", "sensor_temp", "supply_voltage"
    assert [decode(quantities[name], 2, reply.data, False) for name in names] == [997, 24.8, 23.4]

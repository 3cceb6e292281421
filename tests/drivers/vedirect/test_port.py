import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.config.profile import load_profile
from drivers.contract import Identity, Sample
from drivers.vedirect.blocks import LONGEST_BLOCK_BYTES, Blocks
from drivers.vedirect.port import VeDirectDecoder
from sim.rigs.bus import Fake, Poller, in_pieces, victron_block

FIELDS = {"PID": "0xA05F", "SER#": "HQ1828X", "V": 12810, "I": 2000, "VPV": 18000, "PPV": 27, "IL": 0}
CAPTURES = [
    ("bluesolar_fw123", "victron-mppt", 248, {"battery_voltage": 12.54, "battery_current": 0.5}),
    ("smartsolar_fw139", "victron-mppt", 493, {"battery_voltage": 12.73}),
    ("bmv702_fw308", "victron-bmv", 906, {}),
]


def block(**changes):
    return victron_block(**FIELDS | changes)


def decoded(stream, profile="victron-mppt"):
    return VeDirectDecoder(load_profile(profile)).feed(stream)


def capture(data, name):
    return (data / "captures" / f"vedirect_{name}.bin").read_bytes()


@pytest.mark.parametrize(("name", "profile", "count", "last"), CAPTURES)
def test_captures_give_every_valid_block_and_the_screen_keeps_nearly_all(data, name, profile, count, last):
    assert len(Blocks().feed(capture(data, name))) == count
    readings = decoded(capture(data, name), profile)
    assert len(readings) >= 0.95 * count
    assert {name: readings[-1][name] for name in last} == pytest.approx(last)


def test_a_battery_monitor_reads_as_documented(data):
    live, _, history = decoded(capture(data, "bmv702_fw308"), "victron-bmv")[:3]
    expected = {"battery_voltage": 12.065, "battery_current": -7.625, "battery_power": -92}
    assert live == pytest.approx(
        expected | {"consumed_charge": -65.473, "state_of_charge": 83.9, "minutes_to_go": 942}
    )
    assert history == pytest.approx({"energy_discharged": 68.43, "energy_charged": 85.27})


@pytest.mark.parametrize(
    "spoilt",
    [
        block().replace(b"12810", b"21810"),
        block().replace(b"12810", b"12180"),
        block().replace(b"\t2000", b"\t3000").replace(b"18000", b"17000"),
        block().replace(b"12810", b"12820").replace(b"HQ1828X", b"HQ1828W"),
        block().replace(b"12810", b"12820").replace(b"PPV", b"PPU"),
        block().replace(b"12810", b"128\x0010"),
    ],
)
@pytest.mark.parametrize("before", [0, 3])
def test_a_spoilt_block_whose_checksum_passes_is_dropped(spoilt, before):
    assert sum(spoilt) % 256 == 0
    readings = decoded(block() * before + spoilt + block() * 3)
    assert readings == decoded(block() * (before + 3))


def test_a_real_step_and_a_one_second_load_are_kept():
    stream = block() * 2 + block(I=-3000, IL=5000, V=12600) + block() + block(V=14400) * 2
    assert [each["battery_voltage"] for each in decoded(stream)] == [12.81, 12.81, 12.6, 12.81, 14.4, 14.4]


@pytest.mark.parametrize("every", [2, 5, 30])
@pytest.mark.parametrize(
    ("amperes", "ohms"), [(0.25, 0.02), (1.3, 0.02), (8.6, 0.01), (8.6, 0.1), (60, 0.02)]
)
def test_a_one_second_load_on_a_shunt_is_kept_however_far_the_voltage_sags(amperes, ohms, every):
    decoder, currents = VeDirectDecoder(load_profile("victron-bmv")), []
    for second in range(61):
        current = -0.4 - amperes * (second % every == 1)
        volts = 12.6 + ohms * current
        fields = {"V": round(1000 * volts), "I": round(1000 * current), "P": round(volts * current)}
        newest = decoder.feed(victron_block(PID="0x203", **fields))[-1:]
        currents += [each["battery_current"] for each in newest]
    assert sum(currents) / 60 == pytest.approx(-0.4 - amperes / every)


def test_a_signal_that_never_rests_is_still_read():
    assert len(decoded(b"".join(block(V=12000 + 300 * step) for step in range(10)))) == 8


def test_a_hex_frame_inside_a_block_is_left_out_of_the_sum():
    assert Blocks().feed(block().replace(b"\r\nVPV", b":A0102000543\n\r\nVPV")) == Blocks().feed(block())


def test_no_value_is_left_out_and_a_dark_panel_gives_no_current():
    reading = decoded(block(I="---", VPV=0, PPV=0) * 2)[-1]
    assert "battery_current" not in reading
    assert reading["pv_current"] == 0


pieces = st.sampled_from([block(), block()[:30], b":A0102000543\n", b"\r\nChecksum\t"]) | st.binary(
    max_size=50
)


@given(st.lists(pieces, max_size=10).map(b"".join), st.lists(st.integers(0, 10_000), max_size=12))
def test_any_split_reads_the_same(stream, cuts):
    assert in_pieces(Blocks().feed, stream, cuts) == Blocks().feed(stream)


@given(st.integers(), st.dictionaries(st.sampled_from([*FIELDS, "P", "T"]), st.text("-019x ", max_size=4)))
def test_garbage_neither_raises_nor_piles_up(seed, fields):
    blocks = Blocks()
    blocks.feed(random.Random(seed).randbytes(10_000))
    assert len(blocks._buffer) <= LONGEST_BLOCK_BYTES
    assert decoded(block() * 2 + victron_block(**fields) * 2 + block(**fields) * 2 + block() * 2)


def test_a_charger_is_read_from_its_port_and_nothing_is_sent_to_it(tmp_path):
    device = {"profile": "victron-mppt", "port": "tty"}
    with Fake(tmp_path / "tty").repeat(block()) as fake, Poller(tmp_path, device) as poller:
        assert poller.until(Identity).serial_number == "HQ1828X"
        values = poller.until(Sample).values
    expected = {"battery_voltage": 12.81, "battery_current": 2, "pv_voltage": 18, "pv_current": 1.5}
    assert values == pytest.approx(expected | {"load_current": 0})
    assert fake.received == b""


def test_silence_and_a_pulled_cable_are_explained_and_survived(tmp_path):
    with Poller(tmp_path, {"profile": "victron-mppt", "port": "tty", "timeout_seconds": 0.1}) as poller:
        with Fake(tmp_path / "tty"):
            poller.reason("nothing has arrived")
        poller.reason("plugged in")
        with Fake(tmp_path / "tty").repeat(block()):
            assert poller.until(Sample).values["battery_voltage"] == 12.81

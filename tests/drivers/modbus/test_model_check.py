"""A spare of another make, a status that stays set, and a second master."""

import struct
import time

import pytest

from drivers.contract import Failure, Sample
from sim.rigs.bus import Fake, Poller, Units, hukseflux, kipp_zonen, mc_20, ms_80s, sealed, words

MAKES = {"eko-ms-80s": ms_80s, "eko-mc-20": mc_20, "kipp-zonen-smp": kipp_zonen, "hukseflux-sr05": hukseflux}


def device(profile, port="tty", channel="ghi", **keys):
    return {
        "profile": profile,
        "port": port,
        "address": 1,
        "timeout_seconds": 2,
        "channels": {"irradiance": channel},
    } | keys


def padded(registers):
    """A device that answers for every register, which hides a wrong profile best."""
    return dict.fromkeys(range(200), 0) | registers


@pytest.mark.parametrize("irradiance", [0, 812])
@pytest.mark.parametrize(
    ("profile", "spare"), [(one, other) for one in MAKES for other in MAKES if one != other]
)
def test_a_spare_of_another_make_is_named_and_none_of_its_readings_stored(
    tmp_path, profile, spare, irradiance
):
    units = Units({1: padded(MAKES[spare](irradiance))})
    with Fake(tmp_path / "tty", units), Poller(tmp_path, device(profile), step=20) as poller:
        failures = poller.poll(4)
        units.registers[1] = padded(MAKES[profile](500))
        poller.until(Sample)
    assert all(f'profile = "{spare[:8]}' in failure.reason for failure in failures)
    assert poller.values("ghi") == [500]


def test_a_swap_during_a_silence_is_caught_before_its_first_reading(tmp_path):
    units = Units({1: hukseflux(500)})
    with (
        Fake(tmp_path / "tty", units),
        Poller(tmp_path, device("hukseflux-sr05", timeout_seconds=0.4)) as poller,
    ):
        poller.until(Sample)
        del units.registers[1]
        poller.until(Failure)
        units.registers[1] = kipp_zonen()
        poller.reason("Kipp & Zonen")
    assert set(poller.values("ghi")) == {500}


@pytest.mark.parametrize(("code", "named"), [(613, "SHP1"), (609, "SGR"), (615, "SUV5")])
def test_another_kind_of_radiometer_is_not_stored_as_global_irradiance(tmp_path, code, named):
    with (
        Fake(tmp_path / "tty", Units({1: kipp_zonen(40, code) | {10: 350}})),
        Poller(tmp_path, device("kipp-zonen-smp")) as poller,
    ):
        assert named in poller.poll()[0].reason


@pytest.mark.parametrize(
    ("keys", "registers", "expected"),
    [
        (device("hukseflux-sr05", verify_model=False), kipp_zonen(), 655.44),
        (device("kipp-zonen-smp"), kipp_zonen(812, model_code=699), 812),
        (device("kipp-zonen-smp", channel="dni"), kipp_zonen(812, model_code=613), 812),
        (device("eko-ms-40s"), ms_80s(500), 500),
        (device("hukseflux-sr05"), words(2, "i", 81200), 812),
        (
            device("pzem-017", channels={"voltage": "pv_voltage"}),
            dict(enumerate([617, 0, 0, 0, 2, 0, 0, 0])),
            6.17,
        ),
    ],
    ids=["overridden", "unknown code", "same numbers", "sister model", "no identity", "a code by chance"],
)
def test_a_device_is_refused_only_on_evidence(tmp_path, keys, registers, expected):
    with Fake(tmp_path / "tty", Units({1: registers})), Poller(tmp_path, keys) as poller:
        assert next(iter(poller.poll()[0].values.values())) == pytest.approx(expected)


@pytest.mark.parametrize(("bit", "clears"), [(0, True), (1, True), (2, True), (4, False), (6, False)])
def test_a_kipps_flag_costs_one_sample_and_its_errors_void_all(tmp_path, bit, clears):
    units = Units({1: kipp_zonen()})

    def answer(received):
        _, function, start, count = struct.unpack(">BBHH", received[:6])
        if function != 2:
            return units(received)
        for each in {2, 3, 4} & set(range(start, start + count)):
            units.registers[1][3] &= ~(1 << each - 2)
        return [(0, sealed(b"\1\2\1\7"))]

    with Fake(tmp_path / "tty", answer), Poller(tmp_path, device("kipp-zonen-smp")) as poller:
        poller.poll()
        units.registers[1][3] |= 1 << bit
        assert [type(each) for each in poller.poll(2) if isinstance(each, Sample | Failure)] == [
            Failure,
            Sample if clears else Failure,
        ]


@pytest.mark.parametrize("polls_alone", [0, 3])
@pytest.mark.parametrize("gap", [0, 0.01])
@pytest.mark.parametrize("profile", ["eko-ms-80s", "eko-mc-20"])
def test_the_replies_to_a_second_master_are_never_stored(tmp_path, profile, gap, polls_alone):
    units, overheard = Units({1: MAKES[profile](500)}), sealed(b"\1\3\4DBDB")
    with (
        Fake("rtu+tcp", units) as fake,
        Poller(tmp_path, device(profile, fake.port, timeout_seconds=0.3)) as poller,
    ):
        poller.poll(polls_alone)
        time.sleep(0.1)
        units.spoil = lambda request, reply: [(0, overheard), (gap, reply)]
        poller.until(Sample)
        poller.until(Sample)
    assert set(poller.values("ghi")) == {500}

import datetime
import itertools
import math
import struct
import time

import pytest

from drivers.contract import Failure, Identity, Sample
from sim.rigs.bus import Fake, Poller, Units, mc_20, ms_80s, sealed, tracer, words

IRRADIANCE = (62, 3, 2, 2)
STALE = struct.pack(">f", 666.0)


def sensor(port, address=62, channel="ghi", **keys):
    own = {"port": port, "address": address, "timeout_seconds": 0.1, "channels": {"irradiance": channel}}
    return {"profile": "eko-ms-80s"} | own | keys


@pytest.fixture(params=["serial", "tcp", "rtu+tcp"])
def any_bus(request, tmp_path):
    units = Units({62: ms_80s()}, tcp=request.param == "tcp")
    with Fake(tmp_path / "tty" if request.param == "serial" else request.param, units) as fake:
        yield fake.port, units


@pytest.fixture
def bus(tmp_path):
    units = Units({62: ms_80s()})
    with Fake(tmp_path / "tty", units) as fake:
        yield fake.port, units


def read_on(poller, count=3):
    for _ in range(count):
        poller.until(Sample, lambda sample: "ghi" in sample.values)


def test_a_sensor_gives_irradiance_diagnostics_and_identity(any_bus, tmp_path):
    with Poller(tmp_path, sensor(any_bus[0], timeout_seconds=5), step=30) as poller:
        whole = Identity("d0", "21047062", datetime.date(2024, 3, 15), 10.6)
        poller.until(Identity, lambda identity: identity == whole)
        poller.until(Sample, lambda sample: len(sample.values) == 6)
    expected = {"ghi": 812.3, "ghi_tilt_x": 0.3, "ghi_tilt_y": -0.2, "ghi_sensor_temp": 31.4}
    expected |= {"ghi_inner_humidity": 12.5, "ghi_humidity_alert": 0}
    assert {channel: poller.values(channel)[0] for channel in expected} == expected


def test_diagnostics_follow_the_station_clock(bus, tmp_path):
    with Poller(tmp_path, sensor(bus[0], timeout_seconds=5)) as poller:
        poller.poll(170)
    assert (len(poller.values("ghi")), len(poller.values("ghi_tilt_x"))) == (170, 3)


def test_even_parity_works_on_a_pseudo_terminal_however_often_it_is_opened(bus, tmp_path):
    for _ in range(3):
        with Poller(tmp_path, sensor(bus[0], parity="E")) as poller:
            assert poller.until(Sample).values["ghi"] == pytest.approx(812.3)


def test_devices_with_different_line_settings_share_a_port(bus, tmp_path):
    port, units = bus
    units.registers |= {1: tracer(), 2: mc_20()}
    others = sensor(port, 2, "dni", profile="eko-mc-20"), {"profile": "epever-tracer", "port": port}
    with Poller(tmp_path, sensor(port), *others) as poller:
        charger = poller.until(Sample, lambda sample: sample.device == "d2" and len(sample.values) == 6)
        poller.until(Identity, lambda identity: identity.serial_number == "MC20-1234")
    assert (charger.values["battery_voltage"], charger.values["battery_current"]) == (12.76, -0.03)
    assert set(poller.values("dni")) == {903.7}


@pytest.mark.parametrize(
    "spoil",
    [
        lambda reply: reply[:-3],
        lambda reply: reply[:4] + bytes([reply[4] ^ 16]) + reply[5:],
        lambda reply: sealed(reply[:2] + b"\2" + STALE[:2]),
        lambda reply: sealed(reply[:2] + b"\6" + STALE + b"\0\0"),
        lambda reply: sealed(b"\x3f" + reply[1:3] + STALE),
        lambda reply: sealed(bytes([62, 7 - reply[1], 4]) + STALE),
        lambda reply: sealed(reply[:3] + STALE) + reply,
    ],
    ids=["cut", "flipped", "too short", "too long", "other unit", "other function", "two replies"],
)
def test_a_spoilt_reply_amid_echo_and_zeros_is_never_stored(bus, tmp_path, spoil):
    port, units = bus
    turns = itertools.cycle([spoil, bytes, bytes])

    def noisy(request, reply):
        reply = next(turns)(reply) if request[2:] == (2, 2) else reply
        return [(0, sealed(struct.pack(">BBHH", *request)) + b"\0" + reply + b"\0\0")]

    units.spoil = noisy
    with Poller(tmp_path, sensor(port)) as poller:
        read_on(poller, 4)
    assert set(poller.values("ghi")) == {812.3}


@pytest.mark.parametrize("habit", [lambda reply: b"\xff" + reply + b"\xff\xfe\xff", lambda reply: reply * 2])
def test_a_bus_with_a_bad_habit_is_still_read_after_a_lost_reply(bus, tmp_path, habit):
    port, units = bus
    losses = iter([True])
    units.spoil = lambda request, reply: [] if next(losses, False) else [(0, habit(reply))]
    with Poller(tmp_path, sensor(port)) as poller:
        read_on(poller)
    assert set(poller.values("ghi")) == {812.3}


def hold_back(units, held_request, release):
    """One reply is withheld, and sent with a tell-tale value as soon as `release(request)` holds."""
    state = {"held": None, "done": False}

    def spoil(request, reply):
        if request == held_request and state["held"] is None:
            state["held"] = reply
            return []
        if state["held"] and not state["done"] and release(request):
            state["done"] = True
            # Like a gateway that does not know better, it goes out under the newest transaction number.
            late = reply[:2] + b"\0\0\0\7\x3e\3\4" + STALE if units.tcp else sealed(b"\x3e\3\4" + STALE)
            return [(0, late), (0.002, reply)]
        stalled = release is a_while and state["held"] and not state["done"]
        return [] if stalled else [(0, reply)]

    units.spoil = spoil
    return state


def a_while(request, calls=itertools.count(1)):  # noqa: B008
    return next(calls) % 6 == 0


@pytest.mark.parametrize("held", [IRRADIANCE, (62, 3, 8, 2)], ids=["irradiance", "temperature"])
@pytest.mark.parametrize(
    "release",
    [lambda request: True, a_while, lambda request: request[2:] == (2, 2)],
    ids=["at the next request", "after a long stall", "out of order"],
)
def test_a_late_reply_is_never_the_next_answer(any_bus, tmp_path, held, release):
    port, units = any_bus
    with Poller(tmp_path, sensor(port), step=60) as poller:
        read_on(poller, 1)
        state = hold_back(units, held, release)
        poller.until(Sample, lambda sample: state["done"])
        read_on(poller)
    assert set(poller.values("ghi")) == {812.3}
    assert set(poller.values("ghi_sensor_temp")) == {31.4}


@pytest.mark.parametrize(("profile", "registers"), [("eko-ms-80s", ms_80s), ("eko-mc-20", mc_20)])
def test_a_late_reply_that_takes_the_place_of_a_lost_one_is_not_stored(bus, tmp_path, profile, registers):
    port, units = bus
    units.registers[62] = registers(500.0)
    held, wanted = [], 2 if profile == "eko-ms-80s" else 21

    def spoil(request, reply):
        is_reading = request[2] <= wanted < request[2] + request[3] - 1
        if not is_reading or len(held) == 2:
            return [(0, reply)]
        held.append(reply)
        units.registers[62] = registers(700.0)
        return [(0, held[0])] if len(held) == 2 else []

    with Poller(tmp_path, sensor(port, profile=profile, timeout_seconds=0.3)) as poller:
        read_on(poller, 30)
        units.spoil, poller.outcomes = spoil, []
        read_on(poller)
    assert set(poller.values("ghi")) == {700}


@pytest.mark.parametrize("mute", [False, True], ids=["refused", "ignored"])
def test_missing_diagnostics_never_cost_the_irradiance(bus, tmp_path, mute):
    port, units = bus
    units.registers[62], units.mute = words(2, "f", 812.3) | words(14, "f", 0.3), mute
    with Poller(tmp_path, sensor(port, timeout_seconds=0.3), step=60) as poller:
        poller.until(Sample, lambda sample: "ghi_tilt_x" in sample.values)
    assert not any(isinstance(outcome, Failure) for outcome in poller.outcomes)


def test_a_device_that_answers_one_request_only_is_read_after_a_lost_reply(bus, tmp_path):
    port, units = bus
    losses = iter([True])
    units.spoil = lambda request, reply: [] if request != IRRADIANCE or next(losses, 0) else [(0, reply)]
    with Poller(tmp_path, sensor(port, timeout_seconds=0.05), step=10) as poller:
        read_on(poller, 2)
    assert set(poller.values("ghi")) == {812.3}


@pytest.mark.parametrize("mute", [False, True], ids=["refused", "ignored"])
def test_a_block_with_a_hole_is_read_in_pieces(bus, tmp_path, mute):
    port, units = bus
    units.registers[1], units.mute = tracer(), mute
    del units.registers[1][0x310E]
    with Poller(tmp_path, {"profile": "epever-tracer", "port": port, "timeout_seconds": 0.05}) as poller:
        assert poller.until(Sample, lambda sample: len(sample.values) == 6).values["load_current"] == 0.45


def test_a_dead_device_is_left_alone_but_its_return_is_noticed_within_a_minute(bus, tmp_path):
    port, units = bus
    with Poller(
        tmp_path, sensor(port, timeout_seconds=5), sensor(port, 7, "poa", timeout_seconds=0.05)
    ) as poller:
        assert "no reply from address 7" in poller.until(Failure).reason
        poller.poll(119)
        assert len(poller.values("ghi")) == 120
        assert sum(request[0] == 7 for request in units.requests) < 20
        units.registers[7] = ms_80s(500.5, serial_number=7007)
        assert poller.until(Identity, lambda identity: identity.device == "d1").serial_number == "7007"
        assert poller.now < 180


def test_a_device_slower_than_its_timeout_is_told_apart_from_a_dead_one(bus, tmp_path):
    port, units = bus
    units.spoil = lambda request, reply: [(0.15, reply)]
    with Poller(tmp_path, sensor(port, timeout_seconds=0.05), step=0.2) as poller:
        assert "Raise timeout_seconds" in poller.reason("not within")


def test_a_new_serial_number_is_reported_without_any_silence(bus, tmp_path):
    port, units = bus
    with Poller(tmp_path, sensor(port), step=60) as poller:
        poller.until(Identity)
        units.registers[62] = ms_80s(serial_number=99)
        assert poller.until(Identity, lambda identity: identity.serial_number == "99").sensitivity == 10.6


def test_the_older_layout_gives_no_false_identity(bus, tmp_path):
    port, units = bus
    units.registers[62] |= words(164, "f", 1.0) | words(190, "I", 0) | words(192, "I", 20190101)
    with Poller(tmp_path, sensor(port)) as poller:
        read_on(poller)
    assert not any(isinstance(outcome, Identity) for outcome in poller.outcomes)


@pytest.mark.parametrize("irradiance", [0.0, 3.57, 800.0, 903.7])
def test_a_swapped_word_order_is_named_and_stores_nothing(bus, tmp_path, irradiance):
    port, units = bus
    units.registers[1] = mc_20(irradiance, low_first=False)
    with Poller(tmp_path, sensor(port, 1, profile="eko-mc-20", timeout_seconds=5)) as poller:
        poller.reason('word_order = "high_first"')
        poller.poll(30)
    assert poller.values("ghi") == []


def test_an_impossible_reading_is_kept_for_the_checks_but_no_number_is_not(bus, tmp_path):
    port, units = bus
    units.registers[62] = ms_80s(4321.5)
    with Poller(tmp_path, sensor(port)) as poller:
        assert poller.until(Sample).values["ghi"] == 4321.5
        units.registers[62] = ms_80s(math.nan)
        poller.reason("no number")
    assert set(poller.values("ghi")) == {4321.5}


def test_a_voltage_becomes_irradiance_by_its_sensitivity(bus, tmp_path):
    channels = {"voltage": {"channel": "poa", "sensitivity": 10.0}}
    with Poller(tmp_path, sensor(bus[0], channels=channels)) as poller:
        assert poller.until(Sample).values["poa"] == pytest.approx(861)


def test_a_pause_cures_a_device_that_ignores_requests_back_to_back(bus, tmp_path):
    port, units = bus
    times = []
    units.spoil = lambda request, reply: times.append(time.monotonic()) or [(0, reply)]
    with Poller(tmp_path, sensor(port, pause_seconds=0.03, timeout_seconds=5)) as poller:
        poller.poll()
    assert min(later - earlier for earlier, later in itertools.pairwise(times)) >= 0.03


def test_a_port_may_be_absent_at_first_then_pulled_then_back(tmp_path):
    with Poller(tmp_path, sensor("tty")) as poller:
        for irradiance in (100.0, 200.0):
            poller.reason("plugged in")
            with Fake(tmp_path / "tty", Units({62: ms_80s(irradiance)})):
                assert poller.until(Sample).values["ghi"] == irradiance


def test_a_gateway_that_hangs_up_is_dialled_again_at_once(tmp_path):
    units, turns = Units({62: ms_80s()}, tcp=True), itertools.count(1)
    with (
        Fake("tcp", lambda received: units(received) if next(turns) != 12 else None) as fake,
        Poller(tmp_path, sensor(fake.port, timeout_seconds=5)) as poller,
    ):
        poller.poll(10)
    assert fake.connections == 2
    assert len(poller.values("ghi")) >= 9

import os
import re
import socket
import struct
import subprocess
import sys
from pathlib import Path

import pytest

from drivers.common.errors import InputError, OperationError
from drivers.config.profile import built_in_names
from drivers.contract import Sample
from drivers.ports import open_ports
from edge.config.station import load_config
from sim.bench import Bench
from sim.rigs.bench import NOON, Clock, Wire, device, fault, read_request, wire
from sim.rigs.commands import wait_for
from sim.scenario import parse_scenario

IRRADIANCE = read_request(62, 3, 2, 2)


def irradiance(connection):
    return struct.unpack(">f", connection.ask(IRRADIANCE, 9)[3:7])[0]


def test_the_printed_configuration_polls_every_built_in_profile(every_device, tmp_path):
    (tmp_path / "station.toml").write_text(every_device.configuration)
    devices = load_config(tmp_path / "station.toml").device
    assert sorted({each.profile for each in devices}) == built_in_names()
    wanted = {name for each in devices if not each.is_logger for name in each.channel_names}
    ports, read, polls = open_ports(devices, {}), {}, iter(range(0, 10**6, 100))

    def has_read_all():
        now = float(next(polls))
        for outcome in (each for port in ports for each in port.poll(now)):
            read.update(outcome.values if isinstance(outcome, Sample) else {})
        return set(read) == wanted

    try:
        wait_for(has_read_all)
    finally:
        for port in ports:
            port.close()
    shown = every_device.readings() | {"lwd": 340, "ghi_4_heater_alert": 0, "dhi_fan_speed": 8000}
    assert wanted - set(shown) <= {
        name for name in wanted if re.search("tilt$|heater|fan|lwd_|tracker", name)
    }
    known = wanted & set(shown)
    assert {name: read[name] for name in known} == pytest.approx(
        {name: shown[name] for name in known}, abs=0.06, rel=1e-3
    )


def test_instruments_answer_for_the_time_they_are_given(sunpost_bench):
    clock = Clock()
    bench = sunpost_bench('weather.days = ["clear"]', clock)
    with wire(bench.port("global")) as bus:
        assert irradiance(bus) > 1000
        clock.time += 10.5 * 86_400
        assert abs(irradiance(bus)) < 2


def test_without_a_clock_time_runs_at_the_scenarios_speed(sunpost_bench):
    bench = sunpost_bench("start = 2026-06-21T12:00:00Z\nspeed = 36000")
    wait_for(lambda: bench.now() > bench.world.start + 3600)


def test_a_pulled_adapter_returns_under_its_name(sunpost_bench):
    clock = Clock()
    bench = sunpost_bench(fault("unplugged", port='"bus"', start='"10s"', end='"20s"'), clock)
    link = Path(bench.port("global"))
    with wire(str(link)) as old:
        irradiance(old)
        clock.time += 10
        wait_for(lambda: not link.is_symlink())
        assert bench.faults() == ["unplugged"] and Path(bench.port("controller")).exists()
        clock.time += 10
        wait_for(link.exists)
        with pytest.raises(OSError):
            old.send(IRRADIANCE)
    with wire(str(link)) as new:
        assert irradiance(new) == pytest.approx(bench.readings()["ghi"])


def test_a_tcp_port_closes_and_returns_with_its_number(sunpost_bench):
    clock = Clock()
    text = device("eko-ms-80s", "rtu+tcp://127.0.0.1:0", "a", address=62)
    bench = sunpost_bench(text + fault("unplugged", start='"10s"', end='"20s"'), clock)
    address = bench.port("a")
    with wire(address) as first, wire(address) as second:
        first.send(IRRADIANCE[:3])
        assert irradiance(second) == pytest.approx(bench.readings()["ghi"])
        clock.time += 10
        assert os.read(second.descriptor, 1) == b""
    clock.time += 10

    def is_back():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", int(address.rpartition(":")[2]))) == 0

    wait_for(is_back)


def test_it_serves_on_a_serial_port_that_it_did_not_make(sunpost_bench):
    far, near = os.openpty()
    try:
        bench = sunpost_bench(device("eko-ms-80s", os.ttyname(near), address=62, parity='"N"'), Clock())
        assert irradiance(Wire(far)) == pytest.approx(bench.readings()["ghi"])
    finally:
        os.close(far)
        os.close(near)


def test_a_port_that_cannot_be_had_is_explained_and_nothing_is_left_open(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        before = len(list(Path("/proc/self/fd").iterdir()))
        for port, advice in (
            (f"tcp://127.0.0.1:{taken.getsockname()[1]}", "already in use"),
            (f"{tmp_path}/missing", "Check the path"),
        ):
            scenario = parse_scenario(device("epever-tracer") + device("eko-ms-80s", port, address=1))
            with pytest.raises(OperationError, match=advice), Bench(scenario, Clock(), tmp_path):
                pass
        assert len(list(Path("/proc/self/fd").iterdir())) <= before
    assert not list(tmp_path.iterdir())


def test_a_file_in_the_way_of_a_port_is_left_alone(tmp_path):
    (tmp_path / "bus").write_text("mine")
    with pytest.raises(InputError, match="in the way"), Bench(parse_scenario(""), Clock(), tmp_path):
        pass
    assert (tmp_path / "bus").read_text() == "mine"


def test_a_users_own_profile_is_played(sunpost_bench, tmp_path):
    (tmp_path / "own.toml").write_text(
        'address = 7\nquantities.air = { register = 9, type = "s16", scale = 0.1 }'
    )
    (tmp_path / "scenario.toml").write_text(device("own.toml", name="a", channels='{ air = "temp_air" }'))
    bench = sunpost_bench(tmp_path / "scenario.toml", Clock())
    with wire(bench.port("a")) as bus:
        counts = int.from_bytes(bus.ask(read_request(7, 3, 9, 1), 7)[3:5])
    assert counts == round(10 * bench.readings(NOON)["temp_air"])


def test_the_fixture_works_as_the_manual_shows_it(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "bench.md").read_text()
    (tmp_path / "test_example.py").write_text(manual.partition("```python\n")[2].partition("```")[0])
    result = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout

import os
import subprocess

import pytest

from drivers.contract import Sample
from drivers.transport import system
from sim.rigs.bus import Fake, Poller, Units, kipp_zonen, mc_20, ms_80s, tracer, write_station
from sim.rigs.commands import free_port, sunpost

EKO = {"name": "global", "profile": "eko-ms-80s", "port": "tty", "address": 62}
MC_20 = {"profile": "eko-mc-20", "port": "tty", "channels": {"irradiance": "dni"}}


@pytest.fixture(autouse=True)
def bus(tmp_path):
    no_battery = {at: word for at, word in tracer().items() if at < 0x3300}
    units = Units({62: ms_80s(), 1: mc_20(low_first=False), 2: kipp_zonen(), 3: no_battery})
    with Fake(tmp_path / "tty", units):
        yield units


def check(folder, *devices, more=""):
    return sunpost("check", "--config", write_station(folder, *devices, more=more))


def test_a_healthy_station_shows_its_readings_and_identity(tmp_path, mosquitto):
    result = check(tmp_path, EKO | {"timeout_seconds": 5}, more=f'[mqtt]\nurl = "{mosquitto.url}"')
    assert result.exit_code == 0
    for expected in ('device "global": ghi 812.3', "serial number 21047062", "broker: accepts"):
        assert expected in result.stdout


def test_a_station_needs_no_device_and_no_broker(tmp_path):
    assert check(tmp_path).exit_code == 0


@pytest.mark.parametrize(
    ("device", "advice"),
    [
        (EKO | {"address": 9, "timeout_seconds": 0.05}, "last two digits of their serial number"),
        (EKO | {"port": "absent"}, "plugged in"),
        (EKO | {"profile": "epever-tracer"}, "exception 2"),
        (EKO | {"channels": {"voltage": {"channel": "ghi", "sensitivity": 0.0106}}}, "sensitivity"),
        (EKO | {"profile": "hukseflux-sr05", "address": 2}, 'profile = "kipp-zonen-smp"'),
        (EKO | {"profile": "epever-tracer", "address": 3}, "gives no battery_voltage, battery_current."),
        (MC_20, 'word_order = "high_first"'),
    ],
)
def test_each_fault_gets_its_remedy(tmp_path, device, advice):
    result = check(tmp_path, device)
    assert result.exit_code == 1
    assert advice in next(line for line in result.stdout.splitlines() if line.startswith("FIX"))


def test_every_problem_is_listed_in_one_run(tmp_path):
    result = check(tmp_path, MC_20, EKO, more=f'[mqtt]\nurl = "mqtt://127.0.0.1:{free_port()}"')
    assert "2 things to fix" in result.stderr
    assert "ghi 812.3" in result.stdout


def test_a_port_in_use_names_its_holder_and_does_not_disturb_it(tmp_path):
    with Poller(tmp_path, EKO) as service:
        service.until(Sample)
        result = check(tmp_path, EKO)
        service.until(Sample)
    assert "in use by" in result.stdout
    assert f"process {os.getpid()}" in result.stdout


def test_a_program_that_reads_the_port_without_a_lock_is_named(tmp_path):
    descriptor = os.open(tmp_path / "tty", os.O_RDWR | os.O_NOCTTY)
    with subprocess.Popen(["sleep", "100"], stdin=descriptor) as other:
        result = check(tmp_path, EKO | {"address": 9, "timeout_seconds": 0.02})
        other.kill()
    os.close(descriptor)
    assert f"also open in sleep (process {other.pid})" in result.stdout


def test_the_serial_console_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(system, "TTY_CLASS", tmp_path)
    (tmp_path / "console").mkdir()
    (tmp_path / "console" / "active").write_text(f"tty1 {(tmp_path / 'tty').resolve().name}\n")
    assert "also the serial console" in check(tmp_path, EKO | {"timeout_seconds": 5}).stdout


def test_a_port_too_slow_for_the_sampling_period_is_named(tmp_path, bus):
    path = write_station(tmp_path, EKO | {"timeout_seconds": 5})
    path.write_text(path.read_text().replace("[station]", "[station]\nsample_seconds = 0.1"))
    bus.spoil = lambda request, reply: [(0.15, reply)]
    result = sunpost("check", "--config", path)
    assert (result.exit_code, "sample_seconds is 0.1: its port is too slow" in result.stdout) == (0, True)

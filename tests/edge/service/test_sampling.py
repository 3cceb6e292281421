"""The service as a process: what it records, and how it starts and stops."""

import os
import socket
import subprocess
import time
from pathlib import Path

import pytest

from sim.bench import Bench
from sim.rigs.commands import free_port, program, sunpost, sunpost_process
from sim.rigs.service import Service
from sim.scenario import load_scenario
from tests.support.station import STATION, write_config

CONTROLLER = (
    '[[device]]\nname = "controller"\nprofile = "epever-tracer"\nport = "controller"\ntimeout_seconds = 5\n'
)
TEXT = '[[device]]\nname = "air"\nprofile = "text"\nport = "air"\nrequest = "R\\r"\nlayout = "T={temp_air}"\n'


def changes(subscriber, kind):
    unique = {event["id"]: event for event in subscriber.payloads("event")}
    return [event["state"] for event in unique.values() if event["kind"] == kind]


def test_sigterm_keeps_the_last_interval_and_a_restart_completes_it(make_rig):
    rig = make_rig()
    rig.run(85)
    assert rig.service.stop() == 0
    assert rig.counts() == [6, 3]
    rig.service.start()
    rig.run(35)
    assert rig.service.stop() == 0
    assert rig.counts() == [6, 6]


def test_a_long_interval_is_committed_every_minute(make_rig):
    rig = make_rig("sample_seconds = 10\nrecord_seconds = 3600")
    rig.run(305)
    rig.service.wait_for(lambda: sum(rig.counts()) >= 30)
    assert len(rig.counts()) == 1


def test_a_silent_device_gives_nulls_and_one_alarm_across_restarts(make_rig, mosquitto):
    silence = '[[fault]]\nkind = "unplugged"\nstart = "9h 2m"\nend = "9h 12m"\n'
    subscriber, rig = mosquitto.subscribe(), make_rig(scenario=CONTROLLER + silence, url=mosquitto.url)
    rig.run(120)
    rig.service.wait_for(lambda: not Path(rig.service.status()["devices"][0]["port"]).exists())
    rig.run(300)
    rig.service.wait_for(lambda: changes(subscriber, "device_silent"))
    assert [fault["kind"] for fault in rig.service.status()["faults"]] == ["device_silent"]
    rig.service.kill()
    rig.service.start()
    rig.run(300)
    rig.service.wait_for(lambda: Path(rig.service.status()["devices"][0]["port"]).exists())
    rig.run(300)
    rig.service.wait_for(lambda: "cleared" in changes(subscriber, "device_silent"))
    assert changes(subscriber, "device_silent") == ["raised", "cleared"]
    rows = [line.split(",") for line in sunpost("export", "--config", rig.config).stdout.splitlines()]
    by_minute = {row[0][11:16]: row[1:] for row in rows}
    assert set(by_minute["09:04"]) == {""}
    assert "" not in by_minute["09:01"] + by_minute["09:14"]


def test_an_overcharge_goes_out_at_once_and_only_once(make_rig, mosquitto):
    fault = '[[fault]]\nkind = "overcharge"\n'
    subscriber = mosquitto.subscribe()
    rig = make_rig("sample_seconds = 30", CONTROLLER + fault, mosquitto.url, hour=13)
    rig.run(1200)
    rig.service.wait_for(lambda: changes(subscriber, "overcharge"))
    rig.service.kill()
    rig.service.start()
    rig.run(8 * 3600)
    rig.service.wait_for(lambda: "cleared" in changes(subscriber, "overcharge"))
    assert changes(subscriber, "overcharge") == ["raised", "cleared"]


def test_a_sensor_swapped_while_the_station_was_off_is_an_event(make_rig, mosquitto):
    sensor = (
        '[[device]]\nname = "a"\nprofile = "eko-ms-80s"\nport = "bus"\naddress = 7\ntimeout_seconds = 5\n'
    )
    swap = '[[fault]]\nkind = "serial_changed"\nstart = "9h 5m"\n'
    subscriber, rig = mosquitto.subscribe(), make_rig(scenario=sensor + swap, url=mosquitto.url)
    rig.run(300)
    rig.service.stop()
    rig.service.start()
    rig.run(300)
    assert rig.service.wait_for(lambda: changes(subscriber, "serial_changed")) == ["notice"]


def test_the_state_holds_the_latest_readings(make_rig, mosquitto):
    subscriber, rig = mosquitto.subscribe(), make_rig(url=mosquitto.url)
    rig.run(60)
    state = rig.service.wait_for(
        lambda: [each for each in subscriber.payloads("state") if each["readings"]["ghi"]]
    )
    assert state[0]["devices"] == {"global": "ok"}


def test_on_the_real_clock_it_samples_with_no_broker_and_without_numpy(tmp_path):
    (tmp_path / "scenario.toml").write_text(STATION + "record_seconds = 1\n" + CONTROLLER + TEXT)
    with Bench(load_scenario(tmp_path / "scenario.toml")) as bench:
        config = tmp_path / "station.toml"
        config.write_text(f'{bench.configuration}[mqtt]\nurl = "mqtt://127.0.0.1:{free_port()}"')
        began = time.time()
        with Service(config) as service:
            service.wait_for(
                lambda: len(service.query("SELECT 1 FROM readings WHERE channel = 'temp_air'")) > 2
            )
            libraries = Path(f"/proc/{service.process.pid}/maps").read_text()
            status = service.status()
            assert service.stop() == 0
            assert all(
                began - 1 <= start <= time.time() for (start,) in service.query("SELECT start FROM records")
            )
    assert "sqlite3" in libraries and "numpy" not in libraries
    assert (status["running"], status["link"]) == (True, "disconnected")


def test_the_system_clock_stepping_from_1970_places_the_records(tmp_path):
    preload = subprocess.check_output(
        [program("faketime"), "-m", "-f", "+0", "printenv", "LD_PRELOAD"], text=True
    )
    offset = tmp_path / "offset"
    offset.write_text(f"-{int(time.time()) - 1000}")
    environment = {
        "LD_PRELOAD": preload.strip(),
        "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
    }
    (tmp_path / "scenario.toml").write_text(STATION + "record_seconds = 1\n" + CONTROLLER)
    with Bench(load_scenario(tmp_path / "scenario.toml")) as bench:
        (tmp_path / "station.toml").write_text(bench.configuration)
        began = time.time()
        with Service(tmp_path / "station.toml", environment=environment) as service:
            held = service.wait_for(lambda: service.status()["unplaced_records"])
            assert service.status()["last_record"] is None
            (tmp_path / "right").write_text("+0")
            (tmp_path / "right").replace(offset)
            stepped = time.time()
            service.wait_for(lambda: service.status()["last_record"])
            starts = [start for (start,) in service.query("SELECT start FROM records")]
    assert min(starts) >= began - 2
    assert sum(start < stepped for start in starts) >= held


def test_a_second_service_on_one_database_is_refused(tmp_path):
    with Service(write_config(tmp_path)) as service:
        second = sunpost_process("run", "--config", service.config)
        assert (second.returncode, "another Sunpost service" in second.stderr) == (2, True)
        assert service.stop() == 0


def test_systemd_hears_of_readiness_progress_and_stopping(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        name = f"sunpost-test-{os.getpid()}"
        systemd.bind("\0" + name)
        systemd.settimeout(60)
        messages = iter(lambda: systemd.recv(100), None)
        with Service(write_config(tmp_path), environment={"NOTIFY_SOCKET": "@" + name}) as service:
            assert b"READY=1" in messages and b"WATCHDOG=1" in messages
            service.stop()
            assert b"STOPPING=1" in messages


@pytest.mark.parametrize(
    "unit", sorted(Path(__file__).parents[3].glob("systemd/*.service")), ids=lambda unit: unit.name
)
def test_the_units_are_valid_and_hardened(unit):
    analyze = program("systemd-analyze")
    verdict = subprocess.run([analyze, "verify", unit], capture_output=True, text=True)
    assert (verdict.returncode, verdict.stderr) == (0, "")
    subprocess.run([analyze, "security", "--offline=true", "--threshold=25", unit], check=True)


def test_a_tracker_that_stops_raises_the_alarm(make_rig):
    tracker = '[[device]]\nname = "t"\nprofile = "eko-str-22g"\nport = "t"\ntimeout_seconds = 5\n'
    rig = make_rig("sample_seconds = 60", tracker + '[[fault]]\nkind = "tracker_off"\nstart = "9h 10m"\n')
    rig.run(15 * 60)
    assert rig.service.status()["faults"] == []
    rig.run(25 * 60)
    (fault,) = rig.service.wait_for(lambda: rig.service.status()["faults"])
    assert (fault["kind"], fault["subject"]) == ("tracker_off", "t")

import csv
import json
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

from edge.config.station import load_config
from edge.service.clock_file import ClockFile
from sim.cli import main
from sim.rigs.bench import device, fault, read_request, wire
from sim.rigs.commands import SUNPOST_SIM, sunpost, wait_for


def generate(folder, text):
    (folder / "scenario.toml").write_text(text)
    arguments = ["generate", str(folder / "scenario.toml"), "--output", str(folder / "out")]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def records(folder):
    with (folder / "data.csv").open() as file:
        return list(csv.DictReader(file))


def truth(folder):
    return json.loads((folder / "truth.json").read_text())


def test_generate_writes_data_and_their_truth(tmp_path):
    silence = fault("device_silent", device='"direct"', end='"1h"')
    assert (
        generate(tmp_path, "days = 2" + fault("shading", start='"1d"', hours=[9, 11]) + silence).exit_code
        == 0
    )
    rows, known = records(tmp_path / "out"), truth(tmp_path / "out")
    assert len(rows) == 2880 and [row["dni"] == "" for row in rows[59:61]] == [True, False]
    assert [day["faults"] for day in known["days"]] == [["device_silent"], ["shading"]]
    assert known["faults"][0] == {
        "kind": "shading",
        "part": "array",
        "start": "2026-06-01T23:44:46Z",
        "end": None,
        "hours": [9, 11],
        "size": 0.6,
        "string": 1,
    }
    measured = sum(float(row["ghi"]) for row in rows[:1440]) / 60
    assert measured == pytest.approx(known["days"][0]["irradiation"]["ghi"], rel=0.001)


def test_analyze_names_each_fault_on_its_day_and_no_other(tmp_path):
    kinds = ["tracker_off", "short_circuit", "overcharge"]
    faults = (fault(kind, start=f'"{day}d"', end=f'"{day + 1}d"') for day, kind in enumerate(kinds, start=1))
    generate(tmp_path, 'days = 4\nweather.days = ["clear"]' + "".join(faults))
    out = tmp_path / "out"
    lines = sunpost(
        "analyze", "--json", "--config", out / "station.toml", out / "data.csv"
    ).stdout.splitlines()
    found = [[each["kind"] for each in json.loads(line)["faults"]] for line in lines]
    assert found == [day["faults"] for day in truth(out)["days"]] == [[], *([kind] for kind in kinds)]


def test_generate_writes_what_a_device_works_out_itself(tmp_path):
    sensor = device("eko-ms-80s", address=1, channels='{ irradiance = "ghi", voltage = "ghi_mv" }')
    generate(tmp_path, "days = 1" + sensor)
    noon = records(tmp_path / "out")[720]
    assert float(noon["ghi_mv"]) == pytest.approx(float(noon["ghi"]) * 0.01052, abs=0.01)


def test_generate_repeats_itself_and_replaces_only_its_own_files(tmp_path):
    generate(tmp_path, "days = 1")
    first = (tmp_path / "out" / "data.csv").read_bytes()
    assert generate(tmp_path, "days = 1").exit_code == 0
    (tmp_path / "out" / "truth.json").unlink()
    result = generate(tmp_path, "days = 2")
    assert result.exit_code == 2 and "would be replaced" in result.stderr
    assert (tmp_path / "out" / "data.csv").read_bytes() == first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sped = 2", 'Did you mean "speed"?'),
        ('weather.days = ["cloudy"]', '"cloudy" is not known'),
        ('weather.replay = "a.csv"', "needs [station]"),
        (fault("open_strings"), 'Did you mean "open_string"?'),
        (fault("open_string", string=3), "fault 1: string: 3 is more than the array has"),
        (fault("overcharge", string=1), '"string" means nothing for overcharge'),
        (fault("shading", size=60), "from 0 to 1"),
        (fault("shading", hours=[9]), "such as [9, 11]"),
        (fault("shading", start='"soon"'), 'such as "90s"'),
        (fault("shading", start='"2d"', end='"1d"'), "end is not after start"),
        (fault("closure", channel='"gih"'), 'there is no "gih"'),
        (fault("echo", device='"globl"'), 'Did you mean "global"?'),
        (fault("swapped_words", device='"thermometers"'), "speaks modbus"),
        (fault("echo", start='"999999999d"'), "centuries away"),
        (device("pzem-017", channels='{ voltage = "pv_voltage_3" }'), 'has no "pv_voltage_3"'),
        (device("eko-ms-80s"), '"address" is missing'),
        (device("text", layout='"{rain}"'), 'the simulator has no "rain"'),
    ],
)
def test_a_wrong_scenario_gives_one_message_and_writes_nothing(tmp_path, text, message):
    result = generate(tmp_path, text)
    assert result.exit_code == 2 and message in result.stderr and "scenario.toml" in result.stderr
    assert not (tmp_path / "out").exists()


def test_serve_follows_a_bench_clock_and_ends_cleanly(tmp_path):
    command = [SUNPOST_SIM, "serve", "demo", "--bench-clock", "clock"]
    config = tmp_path / "station.toml"
    with config.open("w") as output, subprocess.Popen(command, cwd=tmp_path, stdout=output) as process:
        try:
            wait_for(lambda: "capacity_ah" in config.read_text())
            second = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
            assert second.returncode == 1 and "another simulator" in second.stderr
            ClockFile(tmp_path / "clock").true_time += 1.5 * 86_400
            with wire(load_config(config).device[0].port) as bus:
                assert bus.ask(read_request(62, 3, 2, 2), 9)[3] in (0x43, 0x44)  # 128 to 2048 W/m²
            wait_for(lambda: len(records(tmp_path / "bench")) >= 215)
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0
    assert sorted(each.name for each in (tmp_path / "bench").iterdir()) == ["data.csv", "truth.json"]
    known = truth(tmp_path / "bench")
    assert [day["sky"] for day in known["days"]] == ["clear", "broken"]
    assert known["traffic"]["global"] == {"requests": 1}


def test_serve_stops_by_itself_after_its_days_and_needs_no_extra(tmp_path):
    (tmp_path / "short.toml").write_text("start = 2026-06-21T23:00:00Z\ndays = 1\nspeed = 10000")
    blocked = (
        "import sys; sys.modules.update(dict.fromkeys(['amqtt', 'jinja2', 'matplotlib', 'pandas', 'pytest']))"
    )
    script = f"{blocked}; from sim.cli import main; main()"
    subprocess.run([sys.executable, "-c", script, "serve", "short.toml"], cwd=tmp_path, check=True)
    assert records(tmp_path / "bench")[-1]["time_utc"] == "2026-06-21T23:43:00Z"

import json
import subprocess
import sys

import pytest

from edge.summary.summarize import summarize
from sim.rigs.commands import sunpost, sunpost_process
from tests.support.files import as_csv, sunny_days, table

POSITION = ("--lat", 32.38, "--lon", 3.81, "--alt", 450)
CONFIGURATION = '[station]\nid = "roof"\nlatitude = 32.38\nlongitude = 3.81\naltitude = 450\n'
DAYS = as_csv(*sunny_days())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "days.csv").write_text(DAYS)
    return tmp_path


def summaries(*arguments):
    result = sunpost("analyze", "--json", *arguments)
    assert result.exit_code == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_every_day_with_data_gets_a_summary_and_no_database_is_made(folder):
    days = summaries("days.csv", *POSITION)
    assert [day["date"] for day in days] == ["2024-06-20", "2024-06-21", "2024-06-22"]
    assert days[1]["irradiation"]["ghi"] == pytest.approx(sunny_days()[1][288:].sum() / 12, rel=0.002)
    assert [each.name for each in folder.iterdir()] == ["days.csv"]


def test_the_table_goes_to_standard_output_and_what_was_understood_to_standard_error():
    result = sunpost("analyze", "days.csv", *POSITION)
    assert result.stdout.startswith("Date ")
    assert "2024-06-21  clear" in result.stdout
    assert result.stderr.startswith("days.csv: CSV, 576 records")
    assert "Warning" not in result.stderr


def test_the_site_comes_from_the_flags_then_the_configuration_then_the_file(folder):
    (folder / "days.csv").write_text("Latitude: 32.4\nLongitude: 3.8\n" + DAYS)
    assert summaries("days.csv")[0]["position"] == {"latitude": 32.4, "longitude": 3.8, "altitude": 0}
    (folder / "station.toml").write_text(CONFIGURATION)
    (day, *_) = summaries("days.csv", "--alt", 5)
    assert (day["station"], day["position"]) == (
        "roof",
        {"latitude": 32.38, "longitude": 3.81, "altitude": 5},
    )


def test_a_file_from_elsewhere_than_the_configured_site_is_pointed_out(folder):
    (folder / "days.csv").write_text("Latitude: 40\nLongitude: 3.8\n" + DAYS)
    (folder / "station.toml").write_text(CONFIGURATION)
    assert "own site is set aside" in sunpost("analyze", "days.csv").stderr


def test_a_wrong_longitude_gives_a_warning_beside_the_summaries():
    result = sunpost("analyze", "days.csv", "--lat", 32.38, "--lon", -105)
    assert result.exit_code == 0
    assert "Warning: Daylight in the data does not match the sun" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (("days.csv",), "--lat and --lon"),
        (("days.csv", "--lat", 32), "--lat and --lon"),
        (("days.csv", "--lat", 95, "--lon", 3), "--lat"),
        (("days.csv", "--lat", "nan", "--lon", 3), "not a number"),
        (("days.csv", "--config", "other.toml"), "other.toml: no such file"),
        (("none.csv", *POSITION), "none.csv: cannot be read"),
        ((".", *POSITION), "is a folder"),
        (("days.csv", "--column", "ghi", *POSITION), "name a channel and a header"),
        (("days.csv", "--column", "GHI=", *POSITION), "--column ghi=HEADER"),
        (("days.csv", "--unit", "rain=mm", *POSITION), "not a channel"),
    ],
)
def test_a_mistake_gives_its_remedy_and_status_2(arguments, remedy):
    result = sunpost("analyze", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert remedy in result.stderr


def test_a_day_that_fails_is_reported_and_holds_up_no_other(monkeypatch):
    def fail_on_the_first(day, *others):
        return 1 / 0 if day.date.day == 20 else summarize(day, *others)

    monkeypatch.setattr("edge.summary.many_days.summarize", fail_on_the_first)
    result = sunpost("analyze", "days.csv", *POSITION)
    assert result.exit_code == 1
    assert "2024-06-20: the analysis failed" in result.stderr
    assert "2024-06-21  clear" in result.stdout


def test_a_pipe_can_be_the_file():
    result = sunpost_process(
        "analyze", "/dev/stdin", "--json", *POSITION, input=table("time_utc,ghi", [900] * 9)
    )
    assert json.loads(result.stdout)["date"] == "2024-06-21"


def test_files_go_in_and_out_without_the_optional_libraries(folder):
    (folder / "station.toml").write_text(CONFIGURATION)
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['pandas', 'pvlib', 'matplotlib', 'jinja2']))\n"
        "from edge.cli.main import main\n"
        "for call in ('analyze days.csv', 'import days.csv', 'export --flags'):\n"
        "    assert not main(call.split(), standalone_mode=False)\n"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr

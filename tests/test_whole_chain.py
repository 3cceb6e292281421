"""From the wire to the broker, with nothing of Sunpost's replaced."""

import datetime
import gzip
import json
from importlib import resources

import jsonschema

from edge.service.clock_file import ClockFile
from sim.bench import Bench
from sim.rigs.commands import sunpost
from sim.rigs.service import Service
from sim.rigs.soak import soak
from sim.scenario import load_scenario

FIRST, DAYS = datetime.date(2024, 3, 1), 10

SCENARIO = f"""
start = {FIRST}
noise = 0
[weather]
replay = "measured.csv"
[station]
id = "qiqihar"
latitude = 47.796
longitude = 124.485
altitude = 170
sample_seconds = 60
[[device]]
name = "global"
profile = "eko-ms-80s"
port = "bus"
address = 62
baud = 115200
timeout_seconds = 5
channels = {{ irradiance = "ghi" }}
"""


def test_ten_measured_days_reach_a_subscriber_with_the_verdicts_of_analyze(data, mosquitto, tmp_path):
    with gzip.open(data / "irradiance" / "qiqihar.csv.gz", "rt") as file:
        rows = (",".join(line.split(",")[:2]) for line in file if "2024-02-29" < line < "2024-03-12")
        (tmp_path / "measured.csv").write_text("time_utc,ghi\n" + "\n".join(rows) + "\n")
    (tmp_path / "scenario.toml").write_text(SCENARIO)
    scenario = load_scenario(tmp_path / "scenario.toml")
    start = scenario.station.day_start(FIRST)
    clock = ClockFile.create(tmp_path / "clock", start, hold_at=start + DAYS * 86_400 + 600)
    subscriber, config = mosquitto.subscribe(), tmp_path / "station.toml"

    with Bench(scenario, lambda: clock.true_time) as bench:
        config.write_text(f'{bench.configuration}[mqtt]\nurl = "{mosquitto.url}"\n')
        with Service(config, "--bench-clock", clock.path) as service:
            service.wait_for(lambda: len(subscriber.payloads("summary")) >= DAYS, 280)
            assert service.stop() == 0

    received = subscriber.payloads("summary")
    schema = json.loads(resources.files("edge.summary").joinpath("summary.schema.json").read_text())
    for summary in received:
        jsonschema.validate(summary, schema)
    dates = [(FIRST + datetime.timedelta(n)).isoformat() for n in range(DAYS)]
    assert [(each["date"], each["revision"]) for each in received] == [(date, 1) for date in dates]

    lines = sunpost("analyze", "--json", "--config", config, tmp_path / "measured.csv").stdout.splitlines()
    analysed = {each["date"]: each for each in map(json.loads, lines)}
    verdicts = [each["sky"]["verdict"] for each in received]
    assert verdicts == [analysed[date]["sky"]["verdict"] for date in dates]
    assert {"clear", "not_clear"} <= set(verdicts)
    assert [each["irradiation"] for each in received] == [analysed[date]["irradiation"] for date in dates]


def test_a_short_soak_loses_nothing(tmp_path):
    outcome = soak(tmp_path, days=16, mishaps=12, seed=1)
    assert outcome.days_delivered == 16
    assert outcome.committed_records_seen > 1000
    assert outcome.committed_records_lost == outcome.wrong_values == 0
    assert outcome.values_from_later_in_their_record == 0
    assert outcome.days_under_a_wrong_date == outcome.revisions_with_two_payloads == 0
    assert outcome.alarms_out_of_turn == 0

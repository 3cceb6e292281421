"""`import --replace` takes back what it should, and nothing else."""

import pytest

from edge.core.times import from_iso
from edge.store import corrections, days, records, state
from sim.rigs.network import Station

HOUR, DAY = 3600, 86_400
JUNE = from_iso("2025-06-01T00:00:00Z")


@pytest.fixture
def station(tmp_path):
    station = Station(tmp_path, "mqtt://127.0.0.1:1")
    yield station
    station.close()


def day_file(station, name, number=0, **options):
    return station.write_file(name, JUNE + number * DAY, JUNE + (number + 1) * DAY, **options)


def times(station, channel="ghi"):
    return [start for start, name in station.readings() if name == channel]


def whole_days(*numbers):
    return [JUNE + number * DAY + 600 * row for number in numbers for row in range(144)]


def test_without_the_flag_a_conflict_names_it(station):
    station.import_file(day_file(station, "a.csv"))
    assert "add --replace" in station.import_file(day_file(station, "a.csv", seed=1))


@pytest.mark.parametrize("change", ["renamed", "edited", "tried again"])
def test_the_earlier_import_is_found(station, change):
    file = day_file(station, "a.csv")
    station.import_file(file, zone="UTC+8")
    if change == "renamed":
        file = file.rename(file.with_name("b.csv"))
    elif change == "edited":
        day_file(station, "a.csv", seed=1)
    else:
        station.import_file(file, zone="UTC-3")
    station.import_file(file, "--replace")
    assert times(station) == whole_days(0)


@pytest.mark.parametrize("offset", [1, 0.7])
def test_an_earlier_download_of_the_same_name_stays(station, offset):
    station.import_file(day_file(station, "data.csv"))
    station.import_file(
        station.write_file("data.csv", JUNE + offset * 30 * HOUR // 600 * 600, JUNE + 3 * DAY), "--replace"
    )
    assert times(station)[:144] == whole_days(0)


def test_sampled_records_and_other_files_channels_stay(station):
    station.sample(station.era(), JUNE, JUNE + HOUR, seed=5)
    station.import_file(day_file(station, "weather.csv", channel="dhi"))
    before = station.readings()
    station.import_file(day_file(station, "a.csv"), zone="UTC+1")
    station.import_file(day_file(station, "a.csv"), "--replace")
    assert station.readings().items() >= before.items()
    assert times(station) == whole_days(0)


def test_neighbouring_files_are_corrected_in_either_order(station):
    files = [day_file(station, f"{number}.csv", number) for number in range(3)]
    for file in files:
        station.import_file(file, zone="UTC-7")
    for number in (1, 0, 2):
        station.import_file(files[number], "--replace")
    assert times(station) == whole_days(0, 1, 2)


def test_what_lies_between_two_files_stays(station):
    files = [day_file(station, f"{number}.csv", number) for number in range(3)]
    station.command("import", *files, "--timezone", "UTC")
    station.command("import", day_file(station, "0.csv", seed=1), files[2], "--timezone", "UTC", "--replace")
    assert times(station) == whole_days(0, 1, 2)
    assert len(list(corrections.withdrawn_between(station.db, JUNE, JUNE + 3 * DAY))) == 144


def test_replacing_a_file_by_itself_changes_nothing(station):
    station.import_file(day_file(station, "a.csv"))
    station.analyse()
    assert "already there: 144, withdrawn: 0" in station.import_file(day_file(station, "a.csv"), "--replace")
    assert days.due(station.db) == []


def test_records_that_take_the_ids_of_withdrawn_ones_are_sent_and_follow_their_era(station):
    station.import_file(day_file(station, "a.csv"))
    era = station.era("assumed")
    state.put(station.db, "records_sent", 144)
    file = day_file(station, "a.csv", seed=1)
    lines = file.read_text().splitlines()
    file.write_text("\n".join([lines[0], *lines[1:30], lines[-1]]))
    station.import_file(file, "--replace")
    assert len(records.after(station.db, state.get(station.db, "records_sent"), 200)) == 30
    station.sample(era, JUNE + DAY, JUNE + DAY + 600)
    station.correct_clock(era, DAY)
    assert times(station)[-1] == JUNE + 2 * DAY

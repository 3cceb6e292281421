"""Boots that no time source reached, placed by the sun. The sunshine is pvlib's."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from edge.service.clock_file import ClockFile
from edge.service.daily import analyse_stored_day
from edge.store import days, summaries
from tests.support.board import DAY, HOUR, NOW


@pytest.fixture
def sunny(board):
    site, times = board.config.station, NOW + np.arange(0, 12 * DAY, 300)
    place = pvlib.location.Location(site.latitude, site.longitude, altitude=site.altitude)
    ghi = place.get_clearsky(pd.to_datetime(times, unit="s", utc=True), "haurwitz")["ghi"].to_numpy()
    board.sky = lambda time: float(np.interp(time, times, ghi))
    return board


def worst(board):
    return max(map(abs, board.errors()))


def day_without_a_source(board, outage, hours=36):
    board.resume(after=outage)
    board.run(hours * HOUR)


@pytest.mark.parametrize("hours", [3, 9, 17, 23])
def test_a_sunny_boot_between_two_confirmed_ones_is_placed(sunny, hours):
    sunny.boot(server=True)
    sunny.run(HOUR)
    day_without_a_source(sunny, hours * HOUR)
    sunny.boot(server=True, after=2 * HOUR)
    sunny.run(HOUR)
    sunny.place()
    assert (sunny.trusts(), sunny.held()) == (["confirmed", "sun", "confirmed"], 0)
    assert worst(sunny) <= 2


@pytest.mark.parametrize(("before", "after", "cloudy"), [(27, 2, False), (3, 26, False), (3, 2, True)])
def test_one_that_could_have_been_on_either_of_two_days_or_saw_no_sun_is_not(sunny, before, after, cloudy):
    if cloudy:
        sunny.sky = lambda time, clear=sunny.sky: 0.3 * clear(time)
    sunny.boot(server=True)
    sunny.run(HOUR)
    day_without_a_source(sunny, before * HOUR)
    sunny.boot(server=True, after=after * HOUR)
    sunny.run(HOUR)
    sunny.place()
    assert (sunny.held(), sunny.errors()) == (216, [0] * 12)


def test_boots_in_a_row_bound_each_other(sunny):
    """The outages add up to more than a day, and yet only one date fits each of the two."""
    sunny.boot(server=True)
    sunny.run(HOUR)
    day_without_a_source(sunny, 17 * HOUR)
    day_without_a_source(sunny, 17 * HOUR)
    sunny.boot(server=True, after=17 * HOUR)
    sunny.run(HOUR)
    sunny.place()
    assert sunny.trusts() == ["confirmed", "sun", "sun", "confirmed"]
    assert worst(sunny) <= 2


def test_with_no_source_at_all_records_go_out_marked_and_the_sun_mends_their_time_of_day(sunny):
    sunny.boot()
    sunny.run(HOUR)
    day_without_a_source(sunny, 3 * HOUR)
    assert (sunny.trusts()[-1], worst(sunny)) == ("resumed", 180)
    for hours in (9, 17):
        sunny.place()
        sunny.run(HOUR)  # the running service follows
        day_without_a_source(sunny, hours * HOUR)
    sunny.place()
    assert (sunny.trusts(), sunny.held()) == (["assumed", *["undated"] * 3], 0)
    assert worst(sunny) <= 2
    before = sunny.errors()
    sunny.place()
    assert sunny.errors() == before


def test_after_a_cut_of_days_the_date_stays_marked_until_a_source_gives_it(sunny):
    sunny.boot()
    sunny.run(HOUR)
    day_without_a_source(sunny, 2 * DAY + 5 * HOUR)
    sunny.place()
    assert (sunny.trusts()[-1], round(worst(sunny) / 1440, 2)) == ("undated", 2)
    sunny.step(0, server=True)
    sunny.run(HOUR)
    assert (sunny.trusts()[-1], worst(sunny)) == ("confirmed", 0)


@pytest.mark.parametrize("seconds", [60, 23 * HOUR + 45 * 60])
def test_the_suns_own_error_never_decides_the_date(sunny, seconds):
    sunny.sky = lambda time, clear=sunny.sky: clear(time - 240)  # a leaning sensor
    sunny.boot()
    sunny.run(HOUR)
    day_without_a_source(sunny, seconds)
    sunny.place()
    assert sunny.trusts()[-1] == ("undated" if seconds == 60 else "resumed")
    assert max(sunny.errors()) <= 1  # never later than the truth


def test_a_clock_that_ran_by_itself_is_not_moved_on_the_suns_word_alone(sunny):
    """The longitude may be what is wrong."""
    sunny.sky = lambda time, clear=sunny.sky: clear(time + 2 * HOUR)
    for _ in range(2):
        sunny.boot(battery_backed=True, after=HOUR)
        sunny.run(36 * HOUR)
    sunny.place()
    assert (sunny.trusts(), worst(sunny)) == (["assumed"] * 2, 0)


def test_a_station_that_loses_its_source_publishes_again_after_a_day_and_says_so(board):
    board.boot(server=True)
    board.run(HOUR)
    for held in (60, 120, 0):
        board.boot(-NOW, after=5 * HOUR)
        board.run(10 * HOUR)
        board.place()
        assert board.held() == held
    assert board.trusts() == ["confirmed", *["resumed"] * 3]
    assert max(board.errors()) == 0
    assert min(board.errors()) > -16 * 60
    for date in days.due(board.db):
        analyse_stored_day(board.db, board.config, date)
    assert {summary["clock"]["trust"] for summary in summaries.between(board.db)} == {"resumed"}


def test_records_and_events_go_out_marked_until_the_clock_is_confirmed(make_rig, mosquitto):
    def sent():
        return [each for batch in subscriber.payloads("records") for each in batch["records"]]

    def no_source(config):
        ClockFile(config.with_name("clock")).synchronised = 0
        config.write_text(config.read_text() + "\nrecords = true\n")

    subscriber, rig = (
        mosquitto.subscribe(),
        make_rig("sample_seconds = 60", url=mosquitto.url, before=no_source),
    )
    rig.run(HOUR + 120)
    rig.service.wait_for(lambda: subscriber.payloads("event") and len(sent()) > 60)
    assert [(each["kind"], each["clock"]) for each in subscriber.payloads("event")] == [
        ("clock_unset", "assumed")
    ]
    assert {each["clock"] for each in sent()} == {"assumed"}
    rig.clock.synchronised = 1
    rig.run(180)
    rig.service.wait_for(lambda: "clock" not in sent()[-1])


def test_a_board_that_has_never_known_the_year_publishes_nothing(sunny):
    for _ in range(2):
        sunny.boot(-sunny.clock.true_time, after=HOUR)
        sunny.run(36 * HOUR)
    sunny.place()
    assert sunny.errors() == []


def test_the_service_places_by_the_sun_and_publishes_the_day_marked(make_rig, mosquitto):
    station = "sample_seconds = 300\nrecord_seconds = 300"
    subscriber, rig = mosquitto.subscribe(), make_rig(station=station, url=mosquitto.url, hour=0)
    rig.run(HOUR)
    for outage, hours, synchronised in ((2 * HOUR, 19, 0), (HOUR, 2, 1)):
        rig.service.kill()
        rig.clock.booted_at = rig.clock.hold_at = rig.clock.true_time = rig.clock.true_time + outage
        rig.clock.error, rig.clock.synchronised = 0 if synchronised else -outage, synchronised
        rig.service.start()
        rig.run(hours * HOUR)
    rig.service.wait_for(lambda: [each for each in subscriber.payloads("summary") if each["coverage"] > 0.9])
    summary = subscriber.payloads("summary")[-1]
    assert (summary["clock"]["trust"], summary["faults"]) == ("sun", [])
    ((wrong_by,),) = rig.service.query("SELECT utc_offset - system_offset FROM eras WHERE trust = 'sun'")
    assert wrong_by == pytest.approx(2 * HOUR, abs=300)

import datetime
import zoneinfo

import numpy as np
import pytest

from edge.core.times import from_iso
from edge.files import packing
from tests.support.files import as_csv, listed, notes, read_series, refusal, starts, wall_clock

# Over a midnight and a noon, on days that cannot be months.
TIMES = from_iso("2024-06-20T22:00:00Z") + 600 * np.arange(100)
WEST = datetime.timezone(datetime.timedelta(hours=-7))
MADRID = zoneinfo.ZoneInfo("Europe/Madrid")


def read_times(header, write_time, times=TIMES, **options):
    return read_series(as_csv(times, range(len(times)), f"{header},ghi", write_time), **options)


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("time", "%Y-%m-%d %H:%M:%S"),
        ("Timestamp", "%Y/%m/%d %H:%M"),
        ("", "%Y-%m-%dT%H:%M:%S.%f"),
        ("when", "%d/%m/%Y %H:%M"),
        ("measured_on", "%-m/%-d/%Y %-H:%M"),
        ("Datum", "%d.%m.%y %H:%M:%S"),
        ("Date Time", "%m/%d/%y %I:%M:%S %p"),
        ("Date Time", "%m/%d/%Y %-I:%M\u202f%p"),
        ("time", "%d-%b-%Y %H:%M"),
        ("time", '"%B %-d, %Y %-I:%M %p"'),
        ("time", '"%a, %d %b %Y %H:%M:%S"'),
        ("time", "%Y%m%d%H%M"),
        ("time", "%Y%m%d%H%M%S"),
        ("time", "%Y%m%dT%H%M%S"),
        ("time", "%Y%m%d:%H%M"),
        ("time", "%Y-%m-%d_%H-%M-%S"),
        ("time", "%Y-%j %H:%M"),
        ("Date,Time", "%d/%m/%Y,%H:%M"),
        ("Time,Date", "%H:%M:%S,%Y-%m-%d"),
        ("Date,Time", "%Y-%m-%d 00:00:00,%H:%M"),
        ("Date,Time", "%Y-%m-%d,%H%M"),
        ("Date,Time", "%Y-%m-%d,%H%M%S"),
        ("Date,Time", "%Y-%m-%d,%-H.%M"),
        ("Date,Time", "%m/%d/%y,%-I:%M %P"),
        ("Date,Hour,Minute", "%Y%m%d,%-H,%-M"),
        ("Fecha,Hora", "%d-%m-%Y,%-H:%-M:%-S"),
        ("Year,Month,Day,Hour,Minute", "%Y,%-m,%-d,%-H,%-M"),
        ("YYYY,MM,DD,hh,mm", "%Y,%m,%d,%H,%M"),
        ("year,doy,hhmm", "%Y,%-j,%-H%M"),
        ("Year,Day,Time", "%Y,%j,%H:%M"),
        ("Year_RTM,Day_RTM,Hour_Minute_RTM", "%Y,%j,%H%M"),
        ("Station id,Date,Time,Run time", "123456789,%Y-%m-%d,%H:%M,30000"),
    ],
)
def test_local_times_are_read_in_the_given_zone(header, pattern):
    series = read_times(header, wall_clock(pattern, WEST), timezone="UTC-7")
    assert series.start.tolist() == TIMES.tolist()
    assert listed(series.values["ghi"]) == list(range(100))


@pytest.mark.parametrize(
    ("header", "write_time"),
    [
        ("time", wall_clock("%Y-%m-%dT%H:%M:%S%z", WEST)),
        ("time", wall_clock("%Y-%m-%d %H:%M-07:00", WEST)),
        ("time", wall_clock("%Y-%m-%d %H:%M:%S-07", WEST)),
        ("time", wall_clock("%Y-%m-%d %H:%M:%S %Z", MADRID)),
        ("time", wall_clock("%Y-%m-%d %H:%M:%S UTC")),
        ("time_utc", wall_clock("%Y-%m-%d %H:%M:%S")),
        ("Datetime_UTC", wall_clock("%d/%m/%Y %H:%M")),
        ("DateTimeUTC", wall_clock("%Y-%m-%d %H:%M")),
        ('"Date Time, GMT-07:00"', wall_clock("%m/%d/%y %I:%M:%S %p", WEST)),
        ("Time (UTC-7)", wall_clock("%Y-%m-%d %H:%M", WEST)),
        ("Time (Europe/Madrid)", wall_clock("%Y-%m-%d %H:%M", MADRID)),
        ("Data,Hora", wall_clock("%Y/%m/%d,%H%M UTC")),
        ("Date,MST", wall_clock("%Y-%m-%d,%H:%M", WEST)),
        ("Time zone: UTC-7\nTime", wall_clock("%Y-%m-%d %H:%M", WEST)),
        ("local,utc", lambda time: wall_clock("%F %R,", WEST)(time) + wall_clock("%F %R")(time)),
        ("epoch", lambda time: f"{time:.0f}"),
        ("t", lambda time: f"{time:.3f}"),
        ("timestamp", lambda time: f"{time * 1000:.0f}"),
        ("time", lambda time: f"{time:.0f}000000000"),
        ("Date UTC", lambda time: f"{time / 86_400 + 25_569:.8f}"),
        ("Date,Hour UTC", lambda time: wall_clock("%F,")(time) + f"{time % 86_400 / 3600:.3f}"),
    ],
)
@pytest.mark.parametrize("flag", [None, "UTC+9"])
def test_a_zone_that_the_file_gives_needs_no_flag_and_yields_to_none(header, write_time, flag):
    assert read_times(header, write_time, timezone=flag).start.tolist() == TIMES.tolist()


@pytest.mark.parametrize("header", ["time", "Time (CST)", "Time (CET/CEST)", "time_utc_7"])
def test_times_with_no_certain_zone_are_refused_with_the_flag(header):
    assert "--timezone" in refusal(as_csv(TIMES, TIMES % 7, f"{header},ghi", wall_clock("%F %R")))


@pytest.mark.parametrize(
    ("zone", "hours"),
    [
        ("UTC-7", -7),
        ("-07:00", -7),
        ("-7", -7),
        ("Etc/GMT+7", -7),
        ("MST", -7),
        ("+5:30", 5.5),
        ("utc+5.75", 5.75),
    ],
)
def test_a_zone_may_be_written_in_many_ways(zone, hours):
    assert read_times("time", wall_clock("%F %R"), timezone=zone).start[0] == TIMES[0] - hours * 3600


@pytest.mark.parametrize("zone", ["Mars/Olympus", "UTC+30", "CET", "../etc", ""])
def test_an_unknown_zone_is_refused(zone):
    assert "--timezone" in refusal("time,ghi\n2024-06-21 12:00,1\n", timezone=zone)


def test_fractions_of_a_second_are_kept():
    series = read_series("time_utc,ghi\n2024-06-21T12:00:00.25Z,1\n2024-06-21T12:00:01.250000Z,2\n")
    assert starts(series) == ["2024-06-21T12:00:00.250Z", "2024-06-21T12:00:01.250Z"]


def test_midnight_may_be_a_bare_date_as_spreadsheets_write_it():
    series = read_series("time_utc,ghi\n2024-06-20 23:59,1\n2024-06-21,2\n2024-06-21 00:01,3\n")
    assert starts(series)[1] == "2024-06-21T00:00:00Z"


@pytest.mark.parametrize("rows", [("23:00", "24:00", "01:00"), ("2300", "2400", "100"), ("23", "24", "1")])
def test_hour_24_ends_its_day_and_shows_that_times_end_their_interval(rows):
    content = "Date,Hour,ghi\n2024-06-20,{},1\n2024-06-20,{},2\n2024-06-21,{},3\n".format(*rows)
    assert starts(read_series(content, timezone="UTC"))[1] == "2024-06-20T23:00:00Z"
    assert starts(read_series(content, timezone="UTC", stamp="start"))[1] == "2024-06-21T00:00:00Z"


@pytest.mark.parametrize(
    ("header", "stamp", "earlier"),
    [("time_utc", None, 0), ("time_utc", "middle", 300), ("time_utc", "end", 600), ("period_end", None, 600)],
)
def test_a_stamp_is_turned_into_the_start_of_its_interval(header, stamp, earlier):
    assert read_times(header, wall_clock("%FT%TZ"), stamp=stamp).start[0] == TIMES[0] - earlier


class TestDateOrder:
    EARLY = from_iso("2024-02-01T00:00:00Z") + 3600 * np.arange(72)

    def test_dates_that_read_both_ways_are_refused_with_both_readings(self):
        message = refusal(as_csv(self.EARLY, range(72), "time_utc,ghi", wall_clock("%m/%d/%Y %R")))
        assert "--date-order mdy for 2024-02-01 to 2024-02-03, or --date-order dmy" in message

    @pytest.mark.parametrize(
        ("header", "pattern", "order"),
        [
            ("time_utc", "%m/%d/%Y %R", "mdy"),
            ("time_utc", "%d/%m/%Y %R", "dmy"),
            ("time_utc", "%y/%m/%d %R", "ymd"),
            ("UTC (MM/DD/YYYY)", "%m/%d/%Y %R", None),
            ("time_utc", "%d.%m.%Y %R", None),
        ],
    )
    def test_the_flag_the_header_or_points_settle_them(self, header, pattern, order):
        series = read_times(header, wall_clock(pattern), self.EARLY, date_order=order)
        assert series.start.tolist() == self.EARLY.tolist()

    def test_a_date_far_down_the_file_settles_them(self, monkeypatch):
        monkeypatch.setattr(packing, "_BLOCK_BYTES", 500)
        times = self.EARLY[0] + 3600 * np.arange(300)
        iso_first = lambda time: wall_clock("%F %R" if time < times[50] else "%m/%d/%Y %R")(time)  # noqa: E731
        assert read_times("time_utc", iso_first, times).start.tolist() == times.tolist()

    def test_a_two_digit_year_in_front_is_not_taken_for_a_day(self):
        assert "--date-order ymd" in refusal(
            as_csv(TIMES, TIMES % 7, "time_utc,ghi", wall_clock("%y-%m-%d %R"))
        )

    def test_a_flag_that_the_dates_contradict_is_named(self):
        content = as_csv(TIMES, TIMES % 7, "time_utc,ghi", wall_clock("%d/%m/%Y %R"))
        assert "with the month first (see --date-order)" in refusal(content, date_order="mdy")


class TestSummerTime:
    def times(self, day, step):
        return from_iso(day) - 43_200 + np.arange(0, 86_400, step)

    @pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
    @pytest.mark.parametrize("step", [60, 3600])
    @pytest.mark.parametrize("order", ["forwards", "backwards", "by the wall clock"])
    def test_the_repeated_and_the_skipped_hour_lose_no_record(self, day, step, order):
        times, write = self.times(day, step), wall_clock("%F %R", MADRID)
        rows = [f"{write(time)},{number}\n" for number, time in enumerate(times)]
        by_clock = sorted(rows, key=lambda row: row[:16])
        rows = {"forwards": rows, "backwards": rows[::-1], "by the wall clock": by_clock}[order]
        series = read_series("time,other\n" + "".join(rows), timezone="Europe/Madrid")
        assert series.start.tolist() == times.tolist()
        assert listed(series.values["other"]) == list(range(len(times)))

    def test_a_header_that_says_cet_may_mean_the_region_that_the_user_names(self):
        times = self.times("2024-10-27", 600)
        series = read_times("Time (CET)", wall_clock("%F %R", MADRID), times, timezone="Europe/Madrid")
        assert series.start.tolist() == times.tolist()

    def test_a_clock_that_shows_the_skipped_hour_does_not_follow_summer_time(self):
        content = as_csv(self.times("2024-03-31", 600), range(144), "time,ghi", wall_clock("%F %R"))
        assert "--timezone UTC+1" in refusal(content, timezone="Europe/Madrid")

    def test_a_repeated_hour_under_a_fixed_offset_is_pointed_out(self):
        content = as_csv(self.times("2024-10-27", 600), range(144), "time,ghi", wall_clock("%F %R", MADRID))
        assert "summer time" in notes(content, timezone="UTC+1")


def test_the_user_may_name_the_time_column():
    content = "sent,taken,ghi\n2024-06-22T00:00Z,2024-06-21T12:00Z,1\n2024-06-22T00:00Z,2024-06-21T12:01Z,2\n"
    assert starts(read_series(content, columns=(("time", "taken"),)))[0] == "2024-06-21T12:00:00Z"

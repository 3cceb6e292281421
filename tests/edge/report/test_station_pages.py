import contextlib
import datetime
import json
import re
import time
from pathlib import Path

import pytest

from edge.config.station import load_config
from edge.core.site import Site
from edge.report import history, now
from edge.report.period import Period
from edge.report.year import Year
from edge.service.daily import analyse_stored_day
from edge.store.database import open_database
from edge.summary.faults import open_faults
from sim.rigs.commands import sunpost
from tests.support.fleet_pages import fault
from tests.support.station_pages import DESERT, write_days, write_station

JUNE = [datetime.date(2025, 6, day) for day in (1, 2, 3, 4)]


@pytest.fixture(autouse=True)
def in_a_station(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_station(tmp_path)


def report(*arguments):
    """The pages by name, less their style and the minute in which they were made."""
    result = sunpost("report", *arguments)
    assert (result.exit_code, result.stdout) == (0, "report/index.html\n"), result.stderr
    assert "failed" not in result.stderr
    return {
        path.name: re.sub(r"(?s)<style>.*</style>|<footer>.*", "", path.read_text())
        for path in Path("report").iterdir()
    }


def analyse(dates):
    config = load_config(Path("station.toml"))
    with contextlib.closing(open_database(config.station.database)) as db:
        for date in dates:
            analyse_stored_day(db, config, date)


def test_the_calendar_shows_the_verdicts_of_analyze_and_every_link_leads_somewhere(tmp_path):
    data = write_days(tmp_path / "data.csv", JUNE, dull=JUNE[1:2])
    summaries = map(json.loads, sunpost("analyze", "--json", data).stdout.splitlines())
    pages = report(data)
    shown = dict(re.findall(r'href="([\d-]+).html" class="(\w+)', pages["2025.html"]))
    assert shown == {each["date"]: each["sky"]["verdict"] for each in summaries}
    assert set(shown.values()) == {"clear", "not_clear"}
    assert {link for page in pages.values() for link in re.findall(r'<a href="([^"]+)"', page)} == set(pages)


@pytest.mark.parametrize("analysed", [0, 2, 4])
def test_stored_days_show_as_their_file_does_whether_analysed_or_not(tmp_path, analysed):
    data = write_days(tmp_path / "data.csv", JUNE, dull=JUNE[1:2])
    from_file = report(data)
    sunpost("import", data)
    analyse(JUNE[:analysed])
    from_database = report()
    assert "Link, clock and disk" in from_database.pop("index.html")
    assert from_database.items() < from_file.items()


def test_a_published_summary_is_shown_and_not_made_again(tmp_path, monkeypatch):
    sunpost("import", write_days(tmp_path / "data.csv", JUNE[:1]))
    analyse(JUNE[:1])
    monkeypatch.setattr(history, "summarize", None)
    assert "1 Jun 2025: clear" in report()["2025-06-01.html"]


def test_a_day_whose_analysis_fails_costs_no_other_page(tmp_path, monkeypatch):
    summarize = history.summarize
    monkeypatch.setattr(
        history, "summarize", lambda day, *rest: 1 / 0 if day.date == JUNE[1] else summarize(day, *rest)
    )
    assert sunpost("report", write_days(tmp_path / "data.csv", JUNE)).exit_code == 0
    assert "not analysed" in (tmp_path / "report/2025-06-02.html").read_text()
    assert "3 Jun 2025: clear" in (tmp_path / "report/2025-06-03.html").read_text()


def test_a_day_that_defeats_screening_still_shows_its_records(tmp_path, monkeypatch):
    monkeypatch.setattr("edge.summary.summarize.screen_day", lambda *_: 1 / 0)
    assert sunpost("report", write_days(tmp_path / "data.csv", JUNE[:1])).exit_code == 0
    page = (tmp_path / "report/2025-06-01.html").read_text()
    assert "not analysed" in page and re.search(r'class="line ghi" d="M[^"]{500}', page)


def test_far_from_greenwich_noon_is_midway_and_a_spill_past_midnight_is_not_the_last_day(tmp_path):
    east = Site(47.8, 124.5)
    write_station(tmp_path, east)
    data = write_days(tmp_path / "data.csv", [datetime.date(2024, 12, 31), datetime.date(2025, 1, 1)], east)
    data.write_text(data.read_text().split("2025-01-01T")[0])
    pages = report(data)
    assert "Nothing is wrong" in pages["index.html"] and "no verdict" in pages["2025-01-01.html"]
    noon = re.search(r'left:([\d.]+)%">12:00', pages["2024-12-31.html"])
    assert float(noon[1]) == pytest.approx(50, abs=2) and "UTC + 8:18" in pages["2024-12-31.html"]


def test_days_that_were_not_judged_are_not_counted_as_cloudy(tmp_path):
    data = write_days(tmp_path / "data.csv", JUNE)
    lines = data.read_text().splitlines()
    data.write_text("\n".join(lines[:1] + lines[1::12]))
    page = report(data)["2025.html"]
    assert "<dt>Clear days</dt><dd>–</dd>" in page and "No verdict on 4 days. Records of 60 minutes" in page


def test_a_day_lists_every_method_with_a_vote_and_keeps_notices_apart_from_faults(tmp_path, monkeypatch):
    summarize = history.summarize

    def with_a_notice(*arguments):
        summary, learnt = summarize(*arguments)
        return summary | {"notices": [fault("shading", message="A <b>slight</b> shade.")]}, learnt

    monkeypatch.setattr(history, "summarize", with_a_notice)
    pages = report(write_days(tmp_path / "data.csv", JUNE[:1]))
    day = pages["2025-06-01.html"]
    assert {"Shade", "Dips", "Beam", "Brightness"} < set(re.findall(r"<th>(\w+)<br>", day))
    assert "<b>cloudless</b>" in day and "Nothing is wrong" in pages["index.html"]
    for page in (day, pages["index.html"], pages["2025.html"]):
        assert "A &lt;b&gt;slight" in page and 'id="faults"' not in page


def test_a_station_that_has_never_run_gets_a_front_page_and_no_database(tmp_path):
    assert "No day to judge yet" in report()["index.html"]
    assert not (tmp_path / "station.db").exists()


def test_the_front_page_lists_devices_and_notices_a_stopped_service(tmp_path):
    write_station(
        tmp_path,
        more='[[device]]\nname = "roof"\nprofile = "eko-ms-80s"\nport = "/dev/ttyUSB0"\naddress = 1\n',
    )
    page = report()["index.html"]
    assert "Needs attention" in page and "The service is not running" in page
    assert "<h3>roof</h3>" in page and "Not being read" in page


def test_today_is_drawn_but_not_judged(tmp_path, monkeypatch):
    data = write_days(tmp_path / "data.csv", JUNE[:1])
    monkeypatch.setattr(time, "time", lambda: DESERT.day_start(JUNE[0]) + 50_000)
    page = report(data)["2025-06-01.html"]
    assert "so far" in page and 'id="irradiance"' in page and 'id="methods"' not in page


def test_polar_night_says_so(tmp_path):
    arctic = Site(80, 15)
    write_station(tmp_path, arctic)
    pages = report(write_days(tmp_path / "data.csv", [datetime.date(2024, 12, 21)], arctic))
    assert "Polar night" in pages["2024-12-21.html"]
    assert not re.search(r"\b(nan|None)\b", "".join(pages.values()))


@pytest.mark.parametrize("channel", ["dni", "battery_voltage", "pv_current", "wind_speed"])
def test_a_station_with_one_channel_gets_its_pages(tmp_path, channel):
    pages = report(write_days(tmp_path / "data.csv", JUNE[:1], channel=channel))
    assert "no verdict" in pages["2025-06-01.html"] and 'id="readings"' in pages["index.html"]
    assert not re.search(r"\b(nan|None)\b", "".join(pages.values()))


def test_each_of_ten_years_gets_a_page_and_a_range_limits_them(tmp_path):
    data = write_days(tmp_path / "data.csv", [datetime.date(year, 3, 1) for year in range(2015, 2025)])
    assert set(report(data, "--from", "2020-01-01", "--to", "2020-12-31")) == {
        "index.html",
        "2020.html",
        "2020-quality.html",
        "2020-03-01.html",
    }
    assert len(report(data)) == 32


def test_a_page_that_sunpost_did_not_write_is_never_replaced(tmp_path):
    (tmp_path / "index.html").write_text("My own site")
    result = sunpost("report", "--output", tmp_path)
    assert (result.exit_code, "not written by Sunpost" in result.stderr) == (2, True)
    assert (tmp_path / "index.html").read_text() == "My own site"


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--output", "station.toml"], "is a file"),
        (["--from", "2025-02-01", "--to", "2025-01-01"], "Swap them"),
        (["data.csv", "--database", "network.db"], "either"),
        (["--database", "network.db"], "no such database"),
        (["--database", "station.db"], "--config"),
    ],
)
def test_a_wrong_call_is_explained(tmp_path, arguments, said):
    open_database(tmp_path / "station.db", create=True).close()
    result = sunpost("report", *arguments)
    assert (result.exit_code, said in result.stderr) == (2, True), result.stderr


def test_a_fault_stands_until_its_check_has_run_again():
    def day(outcome, *faults):
        return {"checks": {"pv": outcome}, "faults": list(faults)}

    days = [day("fault", fault()), day("not_checked"), day("ok")]
    assert [len(open_faults([], days[:end])) for end in (1, 2, 3)] == [1, 1, 0]


def test_nothing_is_called_fine_that_was_not_checked():
    assert now.headline([], [], {"checks": {"pv": "not_checked"}}).style == "neutral"
    assert now.headline([], [], {"checks": {"pv": "ok"}}).style == "ok"
    assert now.headline([], ["The link is down."], {"checks": {"pv": "ok"}}).style == "warning"


def test_the_year_counts_transitions_between_consecutive_days_and_means_of_known_days():
    days = {1: (1, 4000), 2: (1, None), 3: (3, 2000), 5: (2, 6000), 6: (None, None)}
    summaries = {
        datetime.date(2025, 6, day): {
            "sky": {"verdict": "clear", "fractal": {"class": kind}},
            "irradiation": {"ghi": ghi},
            "coverage": 1,
        }
        for day, (kind, ghi) in days.items()
    }
    year = Year(list(summaries), summaries)
    assert year.transitions() == {1: [0.5, 0, 0.5], 2: [None] * 3, 3: [None] * 3}
    assert [(month.name, month.days.mean("irradiation", "ghi")) for month in year.months] == [("June", 4000)]
    assert year.coverage == 5 / 6


def test_each_method_counts_only_the_days_that_it_judged():
    skies = [
        {"verdict": "clear", "cloudless": True, "wavelet": {"clear": True}, "fractal": {"class": 1}},
        {"verdict": "not_clear", "wavelet": {"clear": True}, "fractal": {"class": 3}},
        {"verdict": "unknown", "wavelet": {"clear": None}, "clearness": {"clear": False}},
    ]
    assert Period("", [{"sky": sky} for sky in skies]).clear_days == {
        "Verdict": (1, 2),
        "Cloudless": (1, 1),
        "Clearness": (0, 1),
        "Wavelet": (2, 2),
        "NLMS": (0, 0),
        "Fractal I": (1, 2),
    }


def test_a_total_is_marked_as_worked_out_or_else_as_doubtful_under_a_fault():
    day = {
        "irradiation": {"ghi": 5000, "dhi": 3000},
        "faults": [fault("tracker_off")],
    }  # as the release wrote it
    period = Period("", [day, day | {"irradiation_estimated": ["dhi"]}, day | {"faults": []}])
    assert [(period.estimated(name), period.doubtful(name)) for name in ("ghi", "dhi")] == [(0, 0), (1, 1)]

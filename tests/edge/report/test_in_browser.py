import contextlib
import subprocess

import pytest

from edge.config.station import load_config
from edge.store import alarms
from edge.store.database import open_database
from sim.rigs.commands import SUNPOST_SIM, sunpost
from tests.support.browser import DESKTOP, PHONE, chromium
from tests.support.fleet_pages import fault, receive, summary

MARKUP = "</title></svg><script>document.title='run'</script><b id='injected'>{{ 7 * 7 }}" + "long" * 40
MARKED_FAULT = fault(MARKUP, subject=MARKUP, message=MARKUP, action=MARKUP)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """The demo's week in a station's database, and a fleet. Both carry markup wherever text can be sent."""
    folder = tmp_path_factory.mktemp("pages")
    subprocess.run([SUNPOST_SIM, "generate", "demo", "--output", folder], check=True, capture_output=True)
    config = ("--config", folder / "station.toml")
    assert sunpost("import", *config, folder / "data.csv").exit_code == 0
    with contextlib.closing(open_database(load_config(config[1]).station.database)) as db:
        live = {key: text for key, text in MARKED_FAULT.items() if key != "check"}
        alarms.add(db, 0, live | {"start": None, "end": None, "evidence": {MARKUP: MARKUP}})
    assert sunpost("report", *config, "--output", folder / "station").exit_code == 0
    messages = [
        summary(
            f"station-{number}",
            days_ago,
            MARKUP,
            (20 + number % 17, number % 23),
            faults=[fault()] * (number % 4 == 1),
        )
        for number in range(120)
        for days_ago in range(5 * (number % 7 == 0), 9)
    ]
    database = receive(folder / "network.db", [*messages, summary("a" * 64, faults=[MARKED_FAULT])])
    assert sunpost("report", database, "--output", folder / "fleet").exit_code == 0
    return folder.as_uri()


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
@pytest.mark.parametrize(
    "page", ["station/index", "station/2026-06-20", "station/2026", "station/2026-quality", "fleet/index"]
)
def test_a_page_fits_asks_for_nothing_and_raises_no_error(browser, pages, page, width):
    browser.open(f"{pages}/{page}.html", width)
    browser.driver.execute_script("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert browser.complaints() == []


@pytest.mark.parametrize("page", ["station", "fleet"])
def test_markup_from_a_station_stays_text(browser, pages, page):
    browser.open(f"{pages}/{page}/index.html", PHONE)
    assert MARKUP in browser.find("main")[0].text
    assert not browser.find("script, #injected")


def test_a_phone_shows_what_is_wrong_without_scrolling_and_leads_to_the_day(browser, pages):
    browser.open(f"{pages}/station/index.html", PHONE)
    assert browser.find("h1")[0].text == "Visit now"
    action = browser.find("#faults .action")[0]
    assert "Bring" in action.text and action.rect["y"] < 600
    browser.find("nav a[href='2026.html']")[0].click()
    browser.find("#calendar a.flagged")[-1].click()
    assert browser.driver.title == "demo: 21 Jun 2026"
    for chart in ("irradiance", "wavelet", "nlms", "array", "battery"):
        assert browser.find(f"#{chart} path.line")[0].rect["width"] > PHONE / 3
        assert browser.find(f"#{chart} path.dashed")
    assert browser.find("#battery-trend path.dashed.signal")  # the open string has set the nights falling
    assert browser.find("#irradiance path.spans.clear")[0].rect["width"] > PHONE / 3


def test_the_browser_notices_what_the_pages_must_not_do(browser, tmp_path):
    page = tmp_path / "bad.html"
    page.write_text("<div style='width: 900px'><img src='absent.png'></div>")
    browser.open(page.as_uri(), PHONE)
    sideways, request, console = browser.complaints()
    assert "sideways" in sideways and "absent.png" in request and "ERR_FILE_NOT_FOUND" in console

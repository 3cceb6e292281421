import re

from hypothesis import given, settings
from hypothesis import strategies as st

from sim.rigs.commands import sunpost
from sim.rigs.postgres import database_target, postgres  # noqa: F401
from tests.support.fleet_pages import fault, receive, summary


def page_of(database, folder, *flags):
    result = sunpost("report", "--database", database, "--output", folder, *flags)
    assert result.exit_code == 0, result.stderr
    return (folder / "index.html").read_text()


def test_visits_come_first_then_the_silent_the_map_and_the_days(database_target, tmp_path):  # noqa: F811
    verdicts = {5: "clear", 4: "clear", 3: "not_clear", 1: "odd"}
    messages = [
        *(summary("a", days_ago, verdict) for days_ago, verdict in verdicts.items()),
        summary("a", faults=[fault("pv_soiling", severity="warning")]),
        summary("b", faults=[fault()]),
        summary("gone", 5),
        ("status", {"station": "b", "status": "offline"}),
    ]
    page = page_of(receive(database_target, messages), tmp_path)
    sections = dict(re.findall(r'(?s)<section class="card" id="(\w+)">(.*?)</section>', page))
    assert list(sections) == ["visits", "silent", "map", "days"]
    assert re.findall(r">(\w+)</a>", sections["visits"]) == ["b", "a"]
    assert "Bring fuses." in sections["visits"]
    assert re.findall(r">(\w+)</a>|(Offline),", sections["silent"]) == [
        ("gone", ""),
        ("", "Offline"),
        ("b", ""),
    ]
    assert sections["map"].count("<circle") == 3
    strokes = re.findall(r'<path class="(\w+)" d="(.*?)"', sections["days"].partition(">a<")[2])[:4]
    assert strokes == [
        ("not_clear", "M0 0H3M5 0H6"),
        ("clear", "M0 0H2M5 0H6"),
        ("unknown", "M4 0H5"),
        ("fault", "M5 0H6"),
    ]


def test_an_empty_database_says_so(database_target, tmp_path):  # noqa: F811
    assert "No station has reported yet" in page_of(receive(database_target, []), tmp_path)


def test_the_grid_shows_the_last_year_unless_asked_for_more(tmp_path):
    database = receive(tmp_path / "network.db", [summary("a", 1000), summary("a")])
    assert "31 Jul 2024 to 31 Jul 2025" in page_of(database, tmp_path)
    assert "1 Jan 2023 to 31 Jul 2025" in page_of(database, tmp_path, "--from", "2023-01-01")
    assert "no summaries to show" in page_of(database, tmp_path, "--to", "2001-01-01")


SCALARS = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.sampled_from(["fault", "\ud800"])
)
KEYS = st.sampled_from(["latitude", "longitude", "verdict", "kind", "subject", "severity", "check", "pv"])
ODD = st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner), max_leaves=6)
FIELDS = st.dictionaries(st.sampled_from(["position", "sky", "faults", "checks", "time"]), ODD)


@settings(max_examples=25)
@given(st.lists(st.tuples(st.sampled_from("abc"), st.dates(), FIELDS), max_size=4))
def test_no_odd_or_missing_field_stops_the_page(tmp_path_factory, sent):
    folder = tmp_path_factory.mktemp("fleet")
    messages = [
        (
            leaf,
            {
                "station": station,
                "date": date.isoformat(),
                "revision": 1,
                "kind": "",
                "state": "raised",
                **fields,
            },
        )
        for station, date, fields in sent
        for leaf in ("summary", "state", "event")
    ]
    page = page_of(receive(folder / "network.db", messages), folder)
    assert page.count('<div class="row" id=') == len({station for station, _, _ in sent})

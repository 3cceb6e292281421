import calendar

import numpy as np
import pytest
from matplotlib.figure import Figure

from edge.planning.maps import output
from sim.rigs.commands import sunpost
from sim.rigs.postgres import database_target, postgres  # noqa: F401
from tests.support.fleet_pages import receive, summary

POINTS = [(latitude, longitude) for latitude in (24, 28, 32, 36) for longitude in (-4, 1, 6)]


def hours_at(latitude, longitude):
    return 16 - 0.25 * latitude + 0.1 * longitude


def draw(folder, rows, *flags):
    table = folder / "stations.csv"
    lines = [f"s{number},{','.join(map(str, row))}\n" for number, row in enumerate(rows)]
    table.write_text("station,lat,lon,July\n" + "".join(lines))
    return sunpost("map", table, "--output", folder / "map", *flags)


def value_at(path, latitude, longitude):
    """As a GIS tool finds it: the first row is the northernmost."""
    header = dict(line.split() for line in path.read_text().splitlines()[:6])
    cells = np.loadtxt(path, skiprows=6)
    assert cells.shape == (int(header["nrows"]), int(header["ncols"]))
    size = float(header["cellsize"])
    row, column = (
        (latitude - float(header["yllcorner"])) // size,
        (longitude - float(header["xllcorner"])) // size,
    )
    return cells[-1 - int(row), int(column)]


def test_a_table_gives_a_picture_grids_and_the_errors(tmp_path):
    result = draw(tmp_path, [(*point, hours_at(*point)) for point in POINTS])
    stem = tmp_path / "map" / "sunshine_hours-07"
    assert stem.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    assert "WGS_1984" in stem.with_suffix(".prj").read_text()
    for point in ((26, -2), (34, 4)):
        assert value_at(stem.with_suffix(".asc"), *point) == pytest.approx(hours_at(*point), abs=0.06)
    doubt = stem.with_name("sunshine_hours-07-uncertainty.asc")
    assert value_at(doubt, 28, 1) < value_at(doubt, 30, 3.5)
    month, count, kriging, inverse_distance, mean = result.stdout.splitlines()[2].split()[:5]
    assert (month, count) == ("July", "12")
    assert float(kriging) < float(inverse_distance) < float(mean)


def test_stations_are_named_as_written_and_no_name_covers_another(tmp_path, monkeypatch):
    labels = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: labels.extend(figure.axes[0].texts))
    crowd = [f"crowded {number},30,{2 + number / 100},8" for number in range(9)]
    lone = ["$\\frac$,24,-4,9", "Béchar,36,6,7", "齐齐哈尔,36,-4,8"]
    (tmp_path / "s.csv").write_text("\n".join(["station,lat,lon,July", *crowd, *lone]), encoding="utf-8")
    assert sunpost("map", tmp_path / "s.csv", "--output", tmp_path).exit_code == 0
    assert {"$\\frac$", "Béchar", "齐齐哈尔", "crowded 0"} <= {each.get_text() for each in labels}
    boxes = [each.get_window_extent() for each in labels if each.get_text().startswith("crowded")]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes) and len(boxes) < len(crowd)


def test_twelve_months_give_an_annual_mean_of_the_stations_that_have_them_all(tmp_path, monkeypatch):
    monkeypatch.setattr(output, "draw_month", lambda *_: None)
    monkeypatch.setattr(output, "draw_months", lambda *_: None)
    rows = [f"{latitude},{longitude},9,2,{'9,' * 9}9" for latitude, longitude in POINTS[::2]]
    header = "lat,lon," + ",".join(calendar.month_abbr[1:])
    (tmp_path / "s.csv").write_text("\n".join([header, *rows, "30,0,1,1"]))
    result = sunpost("map", tmp_path / "s.csv", "--output", tmp_path, "--cell", 1)
    assert [line.split()[0] for line in result.stdout.splitlines()[13:16]] == ["December", "All", "Year"]
    assert value_at(tmp_path / "sunshine_hours-year.asc", 30, 0) == pytest.approx(9 - 7 * 28 / 365, abs=1e-3)


def test_two_stations_in_one_place_are_averaged(tmp_path):
    result = draw(tmp_path, [*((*point, 8) for point in POINTS[1:]), (*POINTS[0], 7), (*POINTS[0], 9)])
    assert 'averaged: "s11" + "s12"' in result.stderr
    assert value_at(tmp_path / "map" / "sunshine_hours-07.asc", *POINTS[0]) == pytest.approx(8)


def test_stations_in_a_line_across_the_date_line_give_a_small_map(tmp_path):
    draw(
        tmp_path,
        [(-17, longitude, 6 + number) for number, longitude in enumerate((177, 178, 179, -179, -178))],
    )
    assert value_at(tmp_path / "map" / "sunshine_hours-07.asc", -17, 180) == pytest.approx(8.5, abs=0.3)


@pytest.mark.parametrize(
    ("points", "flags", "said"),
    [
        (POINTS[:4], [], "5 different places or more, and there are 4"),
        (POINTS[:1] * 9, [], "and there are 1"),
        ([], [], "nothing to map"),
        (POINTS, ["--month", "Jan"], "Choose another --month"),
        (POINTS, ["--month", "13"], "as 7 or Jul"),
        (POINTS, ["--cell", "0.0001"], "Try --cell 0.1"),
        (POINTS, ["--database", "network.db"], "either"),
    ],
)
def test_what_cannot_be_mapped_is_refused_and_writes_nothing(tmp_path, points, flags, said):
    result = draw(tmp_path, [(*point, 8) for point in points], *flags)
    assert (result.exit_code, said in result.stderr) == (2, True)
    assert not (tmp_path / "map").exists()


def test_the_central_database_is_mapped_from_its_sound_days(tmp_path, database_target):  # noqa: F811
    def day(station, days_ago, point, ghi, coverage=1):
        return summary(station, days_ago, position=point, coverage=coverage, irradiation={"ghi": ghi})

    messages = [
        day(f"s{number}", days_ago, point, 500 * hours_at(*point) + (-1) ** days_ago * 300)
        for number, point in enumerate(POINTS)
        for days_ago in (0, 1, 2, 3, 40, 41)
    ]
    doubtful = [day("s4", 5, POINTS[4], 10, 0.1), day("s4", 6, POINTS[4], 1e9), day("new", 0, (28.5, 1), 100)]
    receive(database_target, [*messages, *doubtful, day("lost", 0, (None, 999), 5000)])
    result = sunpost(
        "map", "--database", database_target, "--quantity", "irradiation", "--output", tmp_path, "--cell", 0.5
    )
    assert [line.split()[0] for line in result.stdout.splitlines()[2:5]] == ["June", "July", "All"]
    assert (tmp_path / "irradiation-months.png").exists()
    assert value_at(tmp_path / "irradiation-07.asc", 28, 1) == pytest.approx(500 * hours_at(28, 1), rel=0.01)

import numpy as np
import pytest

from edge.core.site import DAY_SECONDS, Site
from edge.planning.hourly import HOUR, high_sun
from edge.planning.output import as_dates
from edge.planning.satellite.gistel import crisp, fuzzy
from edge.planning.satellite.scene import Scene
from edge.planning.scores import score
from edge.solar.position import sun_position
from sim.rigs.commands import sunpost
from sim.rigs.planning import (
    BANGKOK_FLAGS,
    BANGKOK_SITE,
    PLACE,
    SITE,
    START,
    bangkok,
    cloud_cover,
    read_csv,
    simulated_pixel,
    write_csv,
)

TIMES = np.arange(START, START + 30 * DAY_SECONDS, 600.0)
BRIGHTNESS, GHI = simulated_pixel(SITE, TIMES + 300, cloud_cover(len(TIMES), 600))
HOURLY = GHI.reshape(-1, 6).mean(axis=1)
FLAGS = (*PLACE, "--stamp", "start", "--satellite-lon", 0)


def estimate(tmp_path, *flags, times=TIMES, **columns):
    result = sunpost("satellite", write_csv(tmp_path / "pixel.csv", times, **columns), *FLAGS, *flags)
    assert result.exit_code == 0, result.stderr
    return read_csv(result.stdout)["ghi"], result.stderr


def test_the_crisp_rule_is_the_thesiss():
    assert crisp(np.array([-0.3, 0, 0.5, 1, 1.4])) == pytest.approx([1, 1, 0.6, 0.2, 0.2])


def test_the_fuzzy_rule_rounds_the_crisp_rules_corners():
    cloud = np.linspace(0, 2, 201)
    assert np.all(np.diff(fuzzy(cloud)) <= 0) and np.abs(fuzzy(cloud) - crisp(cloud)).max() < 0.05
    assert fuzzy(np.array([-0.3])) < 0.85  # a cloud's shadow


def test_the_scene_places_the_sun_and_the_satellite():
    sites = [Site(0, 140.7), Site(45, 140.7), Site(0, 140.7 - 81.3), Site(-33, 20)]
    scene = Scene(sites, TIMES[:144], 140.7)
    assert scene.satellite_height[:3] == pytest.approx([90, 38.2, 0], abs=0.1)
    assert scene.sun_height[:, 3] == pytest.approx(sun_position(sites[3], TIMES[:144]).elevation, abs=0.01)


@pytest.mark.parametrize("rule", ["fuzzy", "crisp"])
def test_a_simulated_pixel_gives_its_irradiance(tmp_path, rule):
    ghi, _ = estimate(tmp_path, "--rule", rule, brightness=BRIGHTNESS)
    assert score(ghi, HOURLY).nrmse < 0.15 and not ghi[::24].any()


def test_the_unit_of_brightness_does_not_matter(tmp_path):
    counts, scaled = (estimate(tmp_path, brightness=each)[0] for each in (BRIGHTNESS, 40 * BRIGHTNESS + 100))
    assert scaled == pytest.approx(counts, abs=3)


def test_every_stamp_gives_the_same_hours(tmp_path):
    at_start, _ = estimate(tmp_path, brightness=BRIGHTNESS)
    at_end, _ = estimate(tmp_path, "--stamp", "end", times=TIMES + 600, brightness=BRIGHTNESS)
    assert at_end.tolist() == at_start.tolist()


def test_hourly_images_serve_too(tmp_path):
    ghi, _ = estimate(tmp_path, times=TIMES[::6], brightness=BRIGHTNESS.reshape(-1, 6).mean(axis=1))
    assert score(ghi, HOURLY).nrmse < 0.2 and np.isfinite(ghi).all()


@pytest.mark.parametrize("lost", [np.nan, 0])
def test_a_day_without_images_is_missing_and_neither_dark_nor_clear(tmp_path, lost):
    ghi, notes = estimate(
        tmp_path, brightness=np.where((TIMES - START) // DAY_SECONDS == 5, lost, BRIGHTNESS)
    )
    assert np.isnan(ghi[5 * 24 + 7 : 5 * 24 + 17]).all() and np.isfinite(ghi[6 * 24 :]).all()
    assert "have no image" in notes


@pytest.mark.parametrize("rows", [slice(1500), slice(None, None, 37)])
def test_some_measured_rows_calibrate_all_the_others(tmp_path, rows):
    ground = np.full(len(GHI), np.nan)
    ground[rows] = 0.8 * GHI[rows]
    ghi, notes = estimate(tmp_path, brightness=BRIGHTNESS, ghi=ground)
    assert abs(score(ghi[300:], 0.8 * HOURLY[300:]).bias) < 0.03 and "Calibrated on" in notes
    assert (
        score(estimate(tmp_path, "--no-calibration", brightness=BRIGHTNESS, ghi=ground)[0], 0.8 * HOURLY).bias
        > 0.15
    )


def test_a_gap_in_a_record_is_filled_and_the_rest_kept(tmp_path):
    ground = np.where(TIMES < START + 20 * DAY_SECONDS, GHI, np.nan)
    ghi, _ = estimate(
        tmp_path, "--fill-gaps", "--plot", tmp_path / "plot.png", brightness=BRIGHTNESS, ghi=ground
    )
    assert ghi[:480] == pytest.approx(HOURLY[:480], abs=0.5)
    assert score(ghi[480:], HOURLY[480:]).nrmse < 0.1 and (tmp_path / "plot.png").stat().st_size


def test_a_few_days_of_images_get_a_warning(tmp_path):
    assert "Give a month" in estimate(tmp_path, times=TIMES[:300], brightness=BRIGHTNESS[:300])[1]


@pytest.mark.parametrize(
    ("columns", "flags", "complaint"),
    [
        ({"brightness": BRIGHTNESS}, ("--satellite-lon", 140.7), "too low"),
        ({"brightness": 0 * BRIGHTNESS}, (), "No image"),
        ({"ghi": GHI}, (), "--column brightness=HEADER"),
        ({"brightness": BRIGHTNESS}, ("--output", "map.nc"), "stack of images"),
    ],
)
def test_a_wrong_call_is_explained(tmp_path, columns, flags, complaint):
    result = sunpost("satellite", write_csv(tmp_path / "pixel.csv", TIMES, **columns), *FLAGS, *flags)
    assert result.exit_code == 2 and complaint in result.stderr


@pytest.mark.parametrize(("calibrated", "target"), [(False, 0.22), (True, 0.195)])
def test_bangkok_meets_its_targets_on_months_with_no_ground_data(data, tmp_path, calibrated, target):
    rows = bangkok()
    even = as_dates(rows["time_utc"]).astype("datetime64[M]").astype(int) % 2 == 1
    ground = {"ghi": np.where(even, np.nan, rows["ghi"])} if calibrated else {}
    file = write_csv(tmp_path / "pixel.csv", rows["time_utc"], brightness=rows["brightness"], **ground)
    result = sunpost("satellite", file, *BANGKOK_FLAGS)
    assert result.stdout.startswith("time_utc,ghi\n2022-12-31T17:00:00Z,0.0\n")
    printed = read_csv(result.stdout)
    hour = ((rows["time_utc"] - printed["time_utc"][0]) // HOUR).astype(int)
    measured = np.bincount(hour, np.where(even, rows["ghi"], np.nan)) / np.maximum(np.bincount(hour), 1)
    found = score(printed["ghi"], np.where(high_sun(BANGKOK_SITE, printed["time_utc"]), measured, np.nan))
    assert found.count > 1300 and found.nrmse < target

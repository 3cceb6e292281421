"""The images here are simulated: the project has no real ones."""

import netCDF4
import numpy as np
import pytest

from edge.core.site import DAY_SECONDS, Site
from edge.planning.satellite import stack
from edge.planning.scores import score
from sim.rigs.commands import sunpost
from sim.rigs.planning import START, cloud_cover, read_csv, simulated_pixel

DAYS = 25
TIMES = np.arange(START + 900, START + DAYS * DAY_SECONDS, 1800.0)
NORTH, EAST = np.meshgrid(np.linspace(36, 28, 4), np.linspace(-4, 6, 5), indexing="ij")


@pytest.fixture(scope="module")
def scene():
    """Brightness and GHI as (time, y, x). The north is cloudier, and the east has brighter ground."""
    pixels = [
        simulated_pixel(
            Site(north, east),
            TIMES,
            cloud_cover(len(TIMES), 1800, seed) * (cloud_cover(len(TIMES), 1800, 99) > 0.1 * (33 - north)),
            ground=0.2 + 0.02 * east,
        )
        for seed, (north, east) in enumerate(zip(NORTH.flat, EAST.flat, strict=True))
    ]
    return np.moveaxis(np.array(pixels), 0, -1).reshape(2, -1, *NORTH.shape)


def write_stack(path, brightness, north=NORTH[:, 0], east=EAST[0], name="brightness", times=TIMES, **options):
    with netCDF4.Dataset(path, "w", **options) as file:
        for dimension, length in zip(("t", "y", "x"), brightness.shape, strict=True):
            file.createDimension(dimension, length)
        file.createVariable("t", "f8", ("t",))[:] = (times - START) / 60
        file["t"].units = "minutes since 2025-03-01 00:00:00"
        for label, dimension, values in (("lat", "y", north), ("lon", "x", east)):
            if values is not None:
                file.createVariable(label, "f4", ("y", "x") if values.ndim == 2 else (dimension,))[:] = values
        file.createVariable(name, "f4", ("t", "y", "x"), fill_value=-1)[:] = np.ma.masked_invalid(brightness)
    return path


def mapped(path, *flags):
    result = sunpost("satellite", path, "--satellite-lon", 0, *flags)
    assert result.exit_code == 0, result.stderr
    return read_csv(result.stdout)


def test_the_map_shows_the_cloud_and_not_the_ground(scene, tmp_path):
    brightness, ghi = scene
    path = write_stack(tmp_path / "images.nc", brightness)
    printed = mapped(path, "--output", tmp_path / "map.nc", "--plot", tmp_path / "map.png")
    assert printed["latitude"] == pytest.approx(NORTH.ravel(), abs=1e-3)
    truth = 24 * ghi.mean(axis=0).ravel()
    # Most of this tolerance is the fuzzy rule's known shortfall under a cloudless sky.
    assert printed["irradiation"] == pytest.approx(truth, rel=0.1)
    assert np.corrcoef(printed["irradiation"], truth)[0, 1] > 0.95
    with netCDF4.Dataset(tmp_path / "map.nc") as file:
        assert file["time"][0] == START
        hourly = ghi.reshape(-1, 2, *NORTH.shape).mean(axis=1)
        assert score(file["ghi"][:].filled(np.nan), hourly).nrmse < 0.2
        assert file["irradiation"][:].filled().ravel() == pytest.approx(printed["irradiation"], abs=0.6)
    assert (tmp_path / "map.png").stat().st_size


def test_the_layout_of_the_file_and_the_tiling_do_not_change_the_map(scene, tmp_path, monkeypatch):
    plain = mapped(write_stack(tmp_path / "plain.nc", scene[0]))
    monkeypatch.setattr(stack, "_TILE_VALUES", 40_000)
    other = write_stack(
        tmp_path / "other", scene[0][::-1], NORTH, EAST % 360, "vis", TIMES[::-1], format="NETCDF3_CLASSIC"
    )
    assert mapped(other, "--column", "brightness=vis")["irradiation"] == pytest.approx(
        plain["irradiation"], abs=1
    )


def test_lost_images_are_not_darkness_and_space_is_not_mapped(scene, tmp_path):
    brightness, north = scene[0].copy(), NORTH.copy()
    brightness[(TIMES // DAY_SECONDS) % 4 == 0] = brightness[:, 3, 4] = north[0, 0] = np.nan
    printed = mapped(
        write_stack(tmp_path / "images.nc", brightness, north, EAST), "--plot", tmp_path / "map.png"
    )
    assert printed["irradiation"][:-1] == pytest.approx(24 * scene[1].mean(axis=0).ravel()[1:-1], rel=0.12)
    assert np.isnan(printed["irradiation"][-1])


@pytest.mark.parametrize(
    ("changes", "flags", "complaint"),
    [
        ({"name": "vis"}, (), "it has vis"),
        ({"north": None}, (), "no latitude and longitude"),
        ({"times": TIMES * np.nan}, (), "must be the time"),
        ({}, ("--satellite-lon", 140.7, "--output", "map.nc"), "above its horizon"),
        ({}, ("--output", "images.nc"), "overwrite the images"),
    ],
)
def test_a_wrong_stack_is_explained_and_leaves_no_file(
    scene, tmp_path, monkeypatch, changes, flags, complaint
):
    monkeypatch.chdir(tmp_path)
    path = write_stack(tmp_path / "images.nc", scene[0], **changes)
    result = sunpost("satellite", path, "--satellite-lon", 0, *flags)
    assert result.exit_code == 2 and complaint in result.stderr
    assert list(tmp_path.iterdir()) == [path]


def test_a_cut_off_file_is_explained(scene, tmp_path):
    path = write_stack(tmp_path / "images.nc", scene[0])
    path.write_bytes(path.read_bytes()[:3000])
    result = sunpost("satellite", path, "--satellite-lon", 0)
    assert result.exit_code == 2 and "cannot be read as NetCDF" in result.stderr

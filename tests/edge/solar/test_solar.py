import numpy as np
import pandas as pd
import pvlib
import pytest

from edge.core.site import Site
from edge.core.times import from_iso
from edge.solar.clearsky import capderou, clear_sky, iqbal_c, standard_pressure
from edge.solar.position import Sun, sun_position
from edge.solar.tilt import angle_of_incidence, decompose, plane_of_array

GHARDAIA = Site(32.38, 3.81, 450)
SITES = [GHARDAIA, Site(-22.7, -45, 574), Site(78.9, 11.9), Site(-89.98, 139, 2800), Site(1.3, 179.9)]


def minutes_of(date, site=GHARDAIA):
    return from_iso(date) - site.solar_offset + np.arange(1440) * 60.0


@pytest.mark.parametrize("site", SITES)
def test_the_sun_is_within_a_hundredth_of_a_degree_of_spa(site):
    times = np.random.default_rng(1).uniform(from_iso("1980-01-01"), from_iso("2060-01-01"), 3000)
    index = pd.to_datetime(times, unit="s", utc=True)
    spa = pvlib.solarposition.spa_python(index, site.latitude, site.longitude, site.altitude)
    sun = sun_position(site, times)
    sideways = ((sun.azimuth - spa.azimuth + 180) % 360 - 180) * np.sin(np.radians(sun.zenith))
    assert np.hypot(sun.zenith - spa.zenith, sideways).max() < 0.01
    expected = pvlib.irradiance.get_extra_radiation(index, 1361, method="nrel")
    np.testing.assert_allclose(sun.extraterrestrial, expected, rtol=4e-4)


def test_the_sun_at_a_time_does_not_depend_on_the_other_times_asked_for():
    times = minutes_of("2026-03-20")
    assert sun_position(GHARDAIA, times[700]).zenith == pytest.approx(
        sun_position(GHARDAIA, times).zenith[700]
    )
    assert len(sun_position(GHARDAIA, []).zenith) == 0


def test_capderou_gives_the_worked_example():
    sun = Sun(*(np.array([each]) for each in (60, 30, 180, np.sin(np.pi / 3), 1367 * 0.96754)))
    sky = capderou(GHARDAIA, [from_iso("2026-06-21T12:00")], sun)
    assert [sky.ghi[0], sky.dni[0], sky.dhi[0]] == pytest.approx([883.9, 888.1, 114.8], abs=0.6)


@pytest.mark.parametrize("model", [capderou, clear_sky])
def test_the_southern_summer_is_as_turbid_as_the_northern(model):
    north, south = Site(35, 0), Site(-35, 0)
    sun = sun_position(north, minutes_of("2026-08-01", north))
    august, february = minutes_of("2026-08-01", north), minutes_of("2026-01-30", south)
    np.testing.assert_allclose(model(south, february, sun).dni, model(north, august, sun).dni, rtol=0.002)
    assert model(south, august, sun).dni.max() > model(north, august, sun).dni.max() + 10


@pytest.mark.parametrize("altitude", [0, 3000])
def test_iqbal_c_is_close_to_birds_model_from_which_it_comes(altitude):
    sun = sun_position(GHARDAIA, minutes_of("2026-06-21"))
    sun, pressure = sun.rows(sun.elevation > 20), standard_pressure(altitude)
    mass = pvlib.atmosphere.get_relative_airmass(sun.zenith, "kasten1966")
    # Iqbal shortens the path through aerosols with the pressure, and Bird does not.
    depths = 0.05 * np.array([0.38, 0.5]) ** -1.3 * pressure / 1013.25
    bird = pvlib.clearsky.bird(sun.zenith, mass, *depths, 1.5, 0.3, pressure * 100, sun.extraterrestrial)
    ours = iqbal_c(sun, beta=0.05, water=1.5, pressure=pressure)
    np.testing.assert_allclose(ours.ghi, bird["ghi"], rtol=0.035)
    np.testing.assert_allclose(ours.dni, bird["dni"], rtol=0.07)


@pytest.mark.parametrize("model", [capderou, clear_sky])
@pytest.mark.parametrize("site", [*SITES, Site(28, 87, 6500), Site(31.5, 35.5, -420)])
def test_a_clear_sky_is_physical_down_to_the_horizon(model, site):
    times = from_iso("2026-01-01") + np.arange(0, 365 * 86_400, 1700.0)
    sun = sun_position(site, times)
    sky = model(site, times, sun)
    assert (sky.ghi[sun.elevation <= 0] == 0).all()
    assert (sky.dhi >= 0).all()
    assert (sky.ghi <= sun.extraterrestrial * sun.cos_zenith).all()


@pytest.mark.parametrize(("tilt", "azimuth"), [(0, 180), (32, 180), (90, 70), (20, 0)])
def test_a_tilted_plane_agrees_with_pvlib(tilt, azimuth):
    times = minutes_of("2026-02-10")
    times = times[sun_position(GHARDAIA, times).elevation > 4]
    sun = sun_position(GHARDAIA, times)
    sky = clear_sky(GHARDAIA, times, sun)
    angles = tilt, azimuth, sun.zenith, sun.azimuth
    expected = pvlib.irradiance.get_total_irradiance(
        *angles, sky.dni, sky.ghi, sky.dhi, sun.extraterrestrial, albedo=0.2, model="haydavies"
    )["poa_global"]
    for known in ({"dni": sky.dni, "dhi": sky.dhi}, {"dni": sky.dni}, {"dhi": sky.dhi}):
        np.testing.assert_allclose(plane_of_array(sun, tilt, azimuth, sky.ghi, **known), expected, atol=0.01)
    np.testing.assert_allclose(
        angle_of_incidence(sun, tilt, azimuth), pvlib.irradiance.aoi(*angles), atol=1e-6
    )


def test_global_alone_is_split_as_pvlib_splits_it():
    sun = sun_position(GHARDAIA, minutes_of("2026-02-10"))
    sun = sun.rows(sun.elevation > 4)
    ghi = sun.extraterrestrial * sun.cos_zenith * np.linspace(0.05, 0.9, len(sun.zenith))
    scale = pvlib.irradiance.get_extra_radiation(41) / sun.extraterrestrial
    expected = pvlib.irradiance.erbs(ghi * scale, sun.zenith, 41)
    np.testing.assert_allclose(decompose(sun, ghi).dni * scale, expected["dni"], atol=0.01)
    np.testing.assert_allclose(plane_of_array(sun, 0, 180, ghi), ghi)


def test_a_missing_reading_stays_missing_on_the_plane():
    sun = sun_position(GHARDAIA, minutes_of("2026-02-10")[[10, 720]])
    assert np.isnan(plane_of_array(sun, 30, 180, np.full(2, np.nan))).all()

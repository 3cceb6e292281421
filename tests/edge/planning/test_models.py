import numpy as np
import pvlib
import pytest

from edge.core.series import Series
from edge.core.site import DAY_SECONDS
from edge.planning.models import published
from edge.planning.models.comparisons import compare
from edge.planning.models.ranking import Model, rank
from edge.planning.plane import Plane
from edge.solar.clearsky import air_mass, standard_pressure, usual_water
from edge.solar.position import sun_position
from sim.rigs.commands import sunpost
from sim.rigs.planning import PLACE, SITE, START, cloudy_series, records, station_arguments, write_csv

EVERY_SUN = sun_position(SITE, START + np.arange(0, 120 * DAY_SECONDS, 7000))
SUN = EVERY_SUN.rows(EVERY_SUN.elevation > 10)
SKY = published.bird_hulstrom(SUN, 0.08, 1.5, 960)


def pvlib_bird(beta, water, pressure):
    depths = (beta * microns**-1.3 for microns in (0.38, 0.5))
    return pvlib.clearsky.bird(
        SUN.zenith, air_mass(SUN), *depths, water, 0.3, 100 * pressure, SUN.extraterrestrial, 0.84
    )


@pytest.mark.parametrize("air", [(0.02, 0.5, 820), (0.25, 4.0, 1013)])
@pytest.mark.parametrize("component", ["ghi", "dni", "dhi"])
def test_bird_and_hulstrom_equals_pvlib(air, component):
    assert getattr(published.bird_hulstrom(SUN, *air), component) == pytest.approx(
        pvlib_bird(*air)[component], rel=0.002
    )


def test_the_models_that_pvlib_lacks_stay_near_its_bird():
    assert published.lacis_hansen(SUN, 1.5) == pytest.approx(pvlib_bird(0, 1.5, 1013)["ghi"], rel=0.08)
    assert published.davies_hay(SUN, 0.08, 1.5, 960).ghi == pytest.approx(
        pvlib_bird(0.08, 1.5, 960)["ghi"], rel=0.12
    )
    assert published.davies_hay(SUN, 0.08, 1.5, 960).dni == pytest.approx(
        pvlib_bird(0.08, 1.5, 960)["dni"], rel=0.12
    )


@pytest.mark.parametrize(("tilt", "azimuth"), [(32, 180), (90, 75)])
def test_liu_and_jordan_equals_pvlibs_isotropic_sky(tilt, azimuth):
    poa = pvlib.irradiance.get_total_irradiance(
        tilt, azimuth, SUN.zenith, SUN.azimuth, SKY.dni, SKY.ghi, SKY.dhi, albedo=0.3
    )
    assert published.liu_jordan_plane(SUN, SKY, tilt, azimuth, 0.3) == pytest.approx(poa["poa_global"])


def test_temps_and_coulson_equals_pvlibs_klucher_at_its_clear_limit():
    # Klucher's sky becomes theirs as the diffuse fraction goes to zero.
    diffuse = pvlib.irradiance.klucher(40, 150, SKY.dhi, 1e9, SUN.zenith, SUN.azimuth)
    beam = pvlib.irradiance.beam_component(40, 150, SUN.zenith, SUN.azimuth, SKY.dni)
    assert published.temps_coulson_plane(SUN, SKY, 40, 150, 0) == pytest.approx(beam + diffuse)


def test_humidity_agrees_with_outside_figures():
    warmth = np.array([0.0, 20.0, 30.0])
    assert published.absolute_humidity(warmth, 100) == pytest.approx([4.85, 17.3, 30.4], rel=0.07)


def test_frutos_meets_its_published_values_outside_its_range():
    assert published.diffuse_fraction(np.array([0.05, 0.9]), *published.FRUTOS) == pytest.approx(
        [0.92, 0.109], abs=0.002
    )


def test_a_fit_is_scored_on_rows_it_did_not_see():
    measured = np.array([1.0, 1, 1, 5] * 3)
    (entry,) = rank([Model("level", lambda a: np.full(12, a), {"a": 0.5})], measured, np.arange(12) % 4)
    assert entry.fitted == {"a": pytest.approx(2)}
    assert entry.held_out.rmse == pytest.approx(np.sqrt((3 * (4 / 3) ** 2 + 4**2) / 4), rel=1e-3)


def test_the_model_that_made_the_data_ranks_first_and_gives_back_its_coefficient():
    start = np.arange(START, START + 5 * DAY_SECONDS, 300.0)
    sun = sun_position(SITE, start + 150)
    sky = published.bird_hulstrom(sun, 0.06, usual_water(SITE, start), standard_pressure(SITE.altitude))
    values = {
        "ghi": sky.ghi,
        "dni": sky.dni,
        "dhi": sky.dhi,
        "poa": published.temps_coulson_plane(sun, sky, 50, 170, 0.35),
    }
    series = Series(start, 300, values).rows(sun.elevation > 2)
    rankings = {each.title: each for each in compare(SITE, records(series), Plane(50, 170))}
    beam = min(rankings["Clear sky, DNI"].entries, key=lambda entry: entry.held_out.nrmse)
    assert (beam.name, beam.fitted) == ("Bird and Hulstrom", {"beta": pytest.approx(0.06, abs=0.001)})
    plane = rankings["Tilted plane"].entries[0]
    assert (plane.name, plane.fitted) == ("Temps and Coulson", {"albedo": pytest.approx(0.35, abs=0.005)})
    assert rankings["Irradiation from sunshine"].needs == dict.fromkeys(
        ["Garg", "Hussain"], "temp_air and relative_humidity"
    )


def test_a_model_without_its_inputs_is_listed_with_what_it_needs(tmp_path):
    series = cloudy_series(2)
    result = sunpost("models", write_csv(tmp_path / "ghi.csv", series.start, **series.values), *PLACE)
    assert result.exit_code == 0
    for line in (
        "Temps and Coulson needs poa",
        "Ångström needs whole days of ghi and dni",
        "Page needs whole days of ghi and dhi",
    ):
        assert line in result.stdout


def test_a_measured_station_gives_plausible_rankings(data, tmp_path):
    result = sunpost("models", *station_arguments("cachoeira"), "--plot", tmp_path / "plot.png")
    first = {line.split("  ")[0]: line for line in reversed(result.stdout.splitlines()) if "%" in line}
    assert len(first) == 11
    for name in ("Iqbal C", "Bird and Hulstrom", "Ångström", "Garg", "Hussain"):
        assert float(first[name].split("%")[1].split()[0]) < 0.15
    assert (tmp_path / "plot.png").stat().st_size

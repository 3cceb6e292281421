import numpy as np
import pvlib
import pytest

from edge.solar import atmosphere

AIRMASS = np.array([1.0, 1.5, 2.0, 3.0, 5.0, 8.0])


def pvlib_beam(ozone=0.0, water=0.0, depths=(0, 0), pressure=101_325.0):
    """The transmittances' product in pvlib's Bird model, which shows none by itself."""
    return pvlib.clearsky.bird(30, AIRMASS, *depths, water, ozone, pressure, 1)["dni"] / 0.9662


@pytest.mark.parametrize("pressure", [101_325.0, 65_000.0])
def test_clean_dry_air_agrees_with_pvlib(pressure):
    mass = AIRMASS * pressure / 101_325
    ours = atmosphere.bird_rayleigh_transmittance(mass) * atmosphere.bird_mixed_gas_transmittance(mass)
    np.testing.assert_allclose(ours, pvlib_beam(pressure=pressure), rtol=1e-9)


@pytest.mark.parametrize("ozone", [0.2, 0.3, 0.45])
def test_ozone_agrees_with_pvlib(ozone):
    # pvlib's exponent differs in its last digit. The other sign would be off by 1e-3 or more.
    expected = pvlib_beam(ozone=ozone) / pvlib_beam()
    np.testing.assert_allclose(atmosphere.bird_ozone_transmittance(AIRMASS, ozone), expected, rtol=1e-4)


@pytest.mark.parametrize("water", [0.1, 1.5, 6.0])
def test_water_vapour_agrees_with_pvlib(water):
    expected = pvlib_beam(water=water) / pvlib_beam()
    np.testing.assert_allclose(atmosphere.bird_water_transmittance(AIRMASS, water), expected, rtol=1e-9)


@pytest.mark.parametrize("beta", [0.0, 0.05, 0.1, 0.2])
def test_machlers_aerosols_are_near_those_of_pvlibs_bird(beta):
    """They are two fits of the same spectra, and pvlib has only Bird's."""
    expected = pvlib_beam(depths=beta * np.array([0.38, 0.5]) ** -1.3) / pvlib_beam()
    ours = atmosphere.machler_aerosol_transmittance(AIRMASS, beta, 1.3)
    np.testing.assert_allclose(ours[:4], expected[:4], atol=0.04)


def test_leckners_water_is_near_gueymards_in_pvlib():
    temp_air, humidity = np.array([5.0, 15, 25, 35]), np.array([80.0, 60, 50, 20])
    expected = pvlib.atmosphere.gueymard94_pw(temp_air, humidity)
    np.testing.assert_allclose(atmosphere.leckner_precipitable_water(temp_air, humidity), expected, rtol=0.12)


def test_transmittances_stay_shares_down_to_the_horizon():
    mass = np.linspace(1, 38, 75)
    for share in (
        atmosphere.bird_rayleigh_transmittance(mass),
        atmosphere.machler_aerosol_transmittance(mass, beta=1.0, alpha=0.0),
    ):
        assert (np.diff(share) <= 0).all()
        assert 0 <= share[-1] < share[0] < 1

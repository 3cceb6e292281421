"""Water vapour, and the share of the sun's beam that each part of a cloudless atmosphere lets through.

`airmass_relative` is the path through the air as a multiple of the vertical one. `airmass_absolute` is
that times the pressure over the pressure at sea level. Arguments broadcast, and transmittances are shares.

References:
    Bird and Hulstrom (1981), A Simplified Clear Sky Model for Direct and Diffuse Insolation on Horizontal
        Surfaces, SERI/TR-642-761. doi:10.2172/6510849
    Iqbal (1983), An Introduction to Solar Radiation, Academic Press.
    Leckner (1978), The spectral distribution of solar radiation at the Earth's surface: elements of a
        model, Solar Energy 20.
"""

import numpy as np
from numpy.typing import ArrayLike

from edge.core.series import Floats

USUAL_OZONE = 0.3  # cm

# Bird's fit of the Rayleigh transmittance turns upwards beyond this air mass, and soon passes 1.
RAYLEIGH_FIT_LIMIT = 10.0


def leckner_precipitable_water(temp_air: ArrayLike, relative_humidity: ArrayLike) -> Floats:
    """The column of water in cm, from the air at the ground in °C and %. Leckner (1978)."""
    kelvin = np.asarray(temp_air) + 273.15
    saturation_pressure = np.exp(26.23 - 5416 / kelvin)  # Pa
    return 0.493 * np.asarray(relative_humidity) / 100 * saturation_pressure / kelvin


def bird_rayleigh_transmittance(airmass_absolute: Floats) -> Floats:
    """Past scattering by molecules. Bird and Hulstrom (1981), but kept falling beyond the fit's limit."""
    bounded = np.minimum(airmass_absolute, RAYLEIGH_FIT_LIMIT)
    return np.exp(-0.0903 * airmass_absolute**0.84 * (1 + bounded - bounded**1.01))


def bird_ozone_transmittance(airmass_relative: Floats, ozone: float = USUAL_OZONE) -> Floats:
    """Past a column of `ozone` in cm. Bird and Hulstrom (1981).

    Both terms absorb, as in Bird's model and in pvlib. Iqbal's model C is printed with a bracket round
    them, by which the second would add light: 0.16 % more beam for each unit of air mass.
    """
    path = ozone * airmass_relative
    first = 0.1611 * path * (1 + 139.48 * path) ** -0.3035
    second = 0.002715 * path / (1 + 0.044 * path + 0.0003 * path**2)
    return 1 - first - second


def bird_mixed_gas_transmittance(airmass_absolute: Floats) -> Floats:
    """Past oxygen and carbon dioxide. Bird and Hulstrom (1981)."""
    return np.exp(-0.0127 * airmass_absolute**0.26)


def bird_water_transmittance(airmass_relative: Floats, precipitable_water: ArrayLike) -> Floats:
    """Past a column of `precipitable_water` in cm. Bird and Hulstrom (1981)."""
    path = np.asarray(precipitable_water) * airmass_relative
    return 1 - 2.4959 * path / ((1 + 79.034 * path) ** 0.6828 + 6.385 * path)


def machler_aerosol_transmittance(airmass_absolute: ArrayLike, beta: ArrayLike, alpha: ArrayLike) -> Floats:
    """Past aerosols of Ångström's turbidity `beta` and exponent `alpha`. Mächler's fit, in Iqbal (1983).

    Djafer et al. (2017) print it without its exponential. For coarse, dense dust the fit would fall below
    zero, and is held there.
    """
    beta, alpha = np.asarray(beta), np.asarray(alpha)
    slant = np.exp(-beta * (1.089 * alpha + 0.5123) * np.asarray(airmass_absolute))
    return np.maximum(0.12445 * alpha - 0.0162 + (1.003 - 0.125 * alpha) * slant, 0)

"""The temperature of the modules, where no thermometer is on them."""

from edge.core.series import Floats


def faiman(
    poa: Floats, temp_air: Floats | float, wind_speed: Floats, u0: float = 25.0, u1: float = 6.84
) -> Floats:
    """Module temperature in °C, from irradiance in W/m², air temperature in °C and wind speed in m/s.

    `u0` is the heat lost in still air, in W/m²K, and `u1` what the wind adds, in W/m²K for each m/s.
    D. Faiman (2008), "Assessing the outdoor operating temperature of photovoltaic modules",
    Progress in Photovoltaics 16(4), 307-315.
    """
    return temp_air + poa / (u0 + u1 * wind_speed)

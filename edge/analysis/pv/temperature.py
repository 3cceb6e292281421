"""The temperature of the cells, from the best thermometer that the day has."""

import numpy as np

from edge.core.arrays import bridge
from edge.core.day import Day
from edge.core.series import Floats, Series
from edge.solar import climate

_CELL_OVER_BACK = 2.0  # K at 1000 W/m²; King et al. (2004) give 1 to 3, by the mounting
_USUAL_WIND, _WIND_RANGE = 1.5, (0.5, 6.0)  # m/s; an anemometer stalls, and stands higher than the array
_LEAST_KNOWN = 0.8  # of the intervals, for the gaps to be bridged


def cell_temperature(day: Day, blocks: Series, irradiance: Floats) -> tuple[Floats, str]:
    """°C, and the channel that it comes from, or "climate"."""

    def reads(channel: str) -> bool:
        return channel in blocks.values and np.isfinite(blocks.values[channel]).mean() > _LEAST_KNOWN

    if reads("temp_module"):
        return bridge(blocks.values["temp_module"]) + _CELL_OVER_BACK * irradiance / 1000, "temp_module"
    wind = np.clip(np.nan_to_num(blocks.values.get("wind_speed", np.nan), nan=_USUAL_WIND), *_WIND_RANGE)
    if reads("temp_air"):
        return faiman(irradiance, bridge(blocks.values["temp_air"]), wind), "temp_air"
    return faiman(irradiance, climate.usual_temperature(day.site, day.date), wind), "climate"


def faiman(
    poa: Floats, temp_air: Floats | float, wind_speed: Floats, u0: float = 25.0, u1: float = 6.84
) -> Floats:
    """Module temperature in °C, from irradiance in W/m², air temperature in °C and wind speed in m/s.

    `u0` is the heat lost in still air, in W/m²K, and `u1` what the wind adds, in W/m²K for each m/s.
    D. Faiman (2008), "Assessing the outdoor operating temperature of photovoltaic modules",
    Progress in Photovoltaics 16(4), 307-315.
    """
    return temp_air + poa / (u0 + u1 * wind_speed)

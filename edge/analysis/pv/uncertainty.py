"""One standard deviation of what the model expects, by where its inputs come from.

Currents and voltages are shares of their expected values. Irradiance follows the instrument classes of
IEC 61724-1 and the error of transposing it; the rest is the scatter of the field logs and simulated plants.
"""

import numpy as np

from edge.core.series import Floats
from edge.solar import climate

# Errors that last all day.
IRRADIANCE = {"poa": 0.025, "components": 0.03, "ghi": 0.035}
SATELLITE = 0.25  # of one hour
SATELLITE_LASTING = 0.25  # the share of that variance which lasts all day
ROUGH = 0.09  # hourly GHI that scatters more than this is taken for a satellite's
KELVIN = {"temp_module": 2.0, "temp_air": 5.5, "climate": climate.DOUBT_KELVIN}
TRACKING = 0.01  # of the voltage: the model's own error, and an MPPT's hunting
# The voltage's error for each unit of the irradiance's: through the diode, and an estimated temperature too.
VOLTAGE_BY_IRRADIANCE = {"temp_module": 0.04, "temp_air": 0.08, "climate": 0.08}

# A healthy array's distance from its rating, until its own gains are learnt.
DATASHEET_CURRENT, DATASHEET_VOLTAGE = 0.06, 0.03
NAMEPLATE = 0.3  # `pv_power` may be an inverter's output, and a nameplate may be decades old

# Errors of one interval.
IDLE_VOLTAGE = 0.02  # towards open circuit, where the cables' drop that was learnt under load is gone
METER_FLOOR = 0.01  # of the current, so that no distance is infinite
_DIM_LIGHT = 12.0  # W/m²; offsets, and the model's error in low light
_SPLIT = {"poa": 0.0, "components": 0.04, "ghi": 0.15, "satellite": 0.35}  # of GHI, between beam and diffuse
_UNREST = 0.2  # of the light's own spread: the sensor and the array see a cloud at different moments
_COEFFICIENT = 0.07  # of a datasheet's temperature coefficient
_VOLTAGE_IN_POOR_LIGHT = 0.2  # of the current's error


def of_current(source: str, plane: Floats, reflected: Floats, leverage: Floats, unrest: Floats) -> Floats:
    """`leverage` is the share by which the plane's light would change if all the diffuse were beam."""
    terms = [reflected, _DIM_LIGHT / plane, _SPLIT[source] * leverage, _UNREST * unrest]
    return np.linalg.norm(terms, axis=0)


def of_voltage(current_sigma: Floats, thermal_shift: Floats) -> Floats:
    """`thermal_shift` is the share by which the temperature has moved the voltage from its rating."""
    return np.hypot(_VOLTAGE_IN_POOR_LIGHT * current_sigma, _COEFFICIENT * thermal_shift)

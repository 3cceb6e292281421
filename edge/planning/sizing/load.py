"""The load, as watts in each hour of the station's day."""

import numpy as np

from drivers.common.errors import InputError
from edge.core.series import Floats, Records
from edge.core.site import Site
from edge.planning.hourly import HOUR, HOURS_A_DAY, whole_days

MEASURED = "measured"

_MOST_WATTS = 1e9
_FORMS = 'Give watts, such as --load 40; or 24 hourly values from midnight, with commas; or "measured".'


def stated_load(text: str) -> Floats:
    try:
        watts = np.array([float(each) for each in text.replace(",", " ").split()])
    except ValueError:
        raise InputError(f"--load {text}: not a number. {_FORMS}") from None
    if len(watts) not in (1, HOURS_A_DAY):
        raise InputError(f"--load: has {len(watts)} values. {_FORMS}")
    if not (np.all((watts >= 0) & (watts <= _MOST_WATTS)) and watts.any()):
        raise InputError(f"--load {text}: watts must be from 0 to {_MOST_WATTS:.0f}, and not all zero.")
    return np.resize(watts, HOURS_A_DAY)


def measured_load(site: Site, records: Records, nominal_voltage: float | None) -> Floats:
    """The mean day of load current times battery voltage, so a short log serves a long record of sunlight."""
    series = records.select(["load_current"], also=["battery_voltage"])
    if series is None or not (series.has("battery_voltage") or nominal_voltage):
        raise InputError(
            f"The records have no load_current and battery_voltage to take the load from. {_FORMS}"
        )
    volts = series.values.get("battery_voltage", np.full(len(series), np.nan))
    watts = series.values["load_current"] * np.where(np.isnan(volts), nominal_voltage or np.nan, volts)
    known = np.isfinite(watts)
    hour = ((series.middle[known] - whole_days(site, series)[0, 0]) // HOUR).astype(int) % HOURS_A_DAY
    count = np.bincount(hour, minlength=HOURS_A_DAY)
    if not count.all():
        raise InputError(f"The measured load does not cover every hour of the day. {_FORMS}")
    load = np.bincount(hour, watts[known]) / count
    if load.sum() <= 0:
        raise InputError(f"The measured load is not above zero. Check the sign of load_current. {_FORMS}")
    return np.maximum(load, 0)

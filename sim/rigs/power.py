"""Days for the power checks: made with pvlib's single diode, or read from the measured sets."""

import datetime
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pvlib
from numpy.typing import ArrayLike

from edge.analysis.qc.screened_day import ScreenedDay, screen_day
from edge.config.array import Array, Module
from edge.core.baselines import Baseline
from edge.core.day import Day, split_days
from edge.core.findings import Check
from edge.core.series import Floats, Records, Series
from edge.core.site import Site
from sim.rigs.data import DATA

GHARDAIA = Site(32.38, 3.81, 450)
FIRST = datetime.date(2026, 3, 10)
HOUR = (np.arange(1440) + 0.5) / 60


def module(*values: Any) -> Module:
    names = ("v_oc", "i_sc", "v_mp", "i_mp", "cells", "i_sc_percent_per_k", "v_oc_percent_per_k")
    return Module(**dict(zip(names, values, strict=True)))


def array(
    module: Module, strings: int, modules_per_string: int, tilt: float = 32, azimuth: float = 180
) -> Array:
    return Array(
        tilt=tilt, azimuth=azimuth, strings=strings, modules_per_string=modules_per_string, module=module
    )


def day_of(
    values: Mapping[str, ArrayLike],
    number: int = 0,
    seconds: float = 60,
    site: Site = GHARDAIA,
    first: datetime.date = FIRST,
    beside: Iterable[Series] = (),
) -> Day:
    """A day whose records begin at its midnight."""
    date = first + datetime.timedelta(days=number)
    columns = np.array(np.broadcast_arrays(*values.values()), dtype=float)
    start = site.day_start(date) + seconds * np.arange(columns.shape[1])
    series = Series(start, seconds, dict(zip(values, columns, strict=True)))
    return Day(site, date, Records((series, *beside)))


def screened(day: Day) -> ScreenedDay:
    """A day with no past."""
    return screen_day(day, {})


def in_turn(
    check: Callable[[ScreenedDay, Any, Baseline], Check],
    days: Iterable[Day],
    equipment: object,
    baseline: Baseline | None = None,
) -> list[Check]:
    """Each day's check, with the baseline carried from one to the next."""
    checks: list[Check] = []
    learnt: Baseline = {}
    for day in days:
        today = screen_day(day, learnt)
        learnt = today.baseline
        checks.append(check(today, equipment, checks[-1].baseline if checks else baseline or {}))
    return checks


def kinds(check: Check) -> list[str]:
    return [fault.kind for fault in check.faults]


def table(name: str) -> pd.DataFrame:
    return pd.read_csv(DATA / "power" / f"{name}.csv.gz")


def measured_days(
    name: str, site: Site, utc_hours: float, seconds: int, channels: dict[str, str]
) -> list[Day]:
    """A measured set as days. `channels` maps its columns to ours."""
    frame = table(name).rename(columns=channels)
    frame.index = pd.to_datetime(frame.time, format="ISO8601") - pd.Timedelta(hours=utc_hours)
    frame = frame[list(channels.values())].resample(f"{seconds}s").mean()
    start = (frame.index - pd.Timestamp(0)).total_seconds().to_numpy()
    series = Series(start, seconds, {name: frame[name].to_numpy() for name in frame})
    return list(split_days(site, Records((series,))))


def sandia_healthy() -> tuple[Day, Array]:
    channels = {"poa": "poa", "t_module1": "temp_module"}
    channels |= {"v1": "pv_voltage_1", "i1": "pv_current_1", "v2": "pv_voltage_2", "i2": "pv_current_2"}
    days = measured_days("sandia_baseline_1min", Site(35.054, -106.539, 1663), -7, 60, channels)
    return days[-1], array(module(38.2807, 8.71363, 29.9784, 7.98597, 60, 0.047, -0.336), 2, 12, tilt=35)


def sandia_snow() -> tuple[list[Day], Array]:
    """The site is undisclosed. This one puts the sun about where the file's own angles do."""
    channels = {"poa": "poa", "t_module": "temp_module", "v_dc": "pv_voltage", "i_dc": "pv_current"}
    days = measured_days("sandia_snow", Site(42, -75), -5, 900, channels)
    return days, array(module(46.786, 9.370, 37.885, 8.895, 72, 0.02, -0.2576), 4, 18, tilt=35)


def nrel(name: str) -> tuple[list[Day], Array]:
    """Neither set has a datasheet. These layouts are assumed, to match the volts and amperes of 4 January."""
    golden = Site(39.742, -105.18, 1829)
    if name == "nrel_serf_west":  # the negative half of the array
        channels = {"poa": "poa", "t_module1": "temp_module", "v_neg": "pv_voltage", "i_neg": "pv_current"}
        return measured_days(name, golden, -7, 900, channels), array(MSX60, 4, 12, tilt=45)
    channels = {"poa": "poa", "t_module": "temp_module", "v_dc": "pv_voltage", "i_dc": "pv_current"}
    days = measured_days(name, golden, -5, 900, channels)  # its noon is at 14:00
    return days[1:], array(module(38.3, 8.7, 30.0, 8.0, 60, 0.05, -0.34), 50, 14, tilt=10)


def lazzaretti(label: str, window: int | None = None) -> tuple[Day, Array]:
    """The excerpt has no times, so rows are laid over the six hours about noon, ten minutes each.

    An induced fault takes all six. Shade takes two, among the normal rows.
    """
    every = table("lazzaretti_excerpt")
    chosen = every.index[(every.label == label) & ((every.window == window) | (window is None))]
    turn = np.arange(1440) // 10
    which, normal = chosen[turn % len(chosen)], every.index[every.label == "normal"]
    if label == "shadowing":
        which = np.where(np.abs(HOUR - 13) < 1, which, normal[turn % len(normal)])
    channels = {"poa": "poa", "t_module": "temp_module"}
    channels |= {"v1": "pv_voltage_1", "i1": "pv_current_1", "v2": "pv_voltage_2", "i2": "pv_current_2"}
    noon = np.abs(HOUR - 12) < 3
    values = {
        ours: np.where(noon, every[theirs].to_numpy()[which], np.nan) for theirs, ours in channels.items()
    }
    plant = array(module(45.6, 9.45, 37.2, 8.88, 72, 0.0358, -0.312), 2, 8, tilt=25, azimuth=0)
    return day_of(values, site=Site(-25.4387, -49.2685, 900)), plant


def bboxx() -> list[Day]:
    channels = {"v_batt": "battery_voltage", "i_batt": "battery_current", "temp": "temp_battery"}
    return measured_days("bboxx_leadacid_lab", Site(51.5, 0), 0, 60, channels)


def mpert_errors(fit: Callable[[Module], Any]) -> dict[str, Floats]:
    """Per cent error of the modelled maximum power at 400 W/m² and above, for each crystalline module."""
    matrix, errors = table("mpert_matrix").query("irradiance >= 400"), {}
    for row in table("mpert_modules").itertuples():
        if "Si" in row.module and "aSi" not in row.module:
            sheet = module(row.v_oc, row.i_sc, row.v_mp, row.i_mp, 36, row.alpha_sc_pct, row.beta_oc_pct)
            points = matrix[matrix.module == row.module]
            volts, amps = fit(sheet).curve(points.irradiance, points.temperature).maximum_power_point()
            errors[row.module] = 100 * (volts * amps / points.p_mp.to_numpy() - 1)
    return errors


MSX60 = module(21.1, 3.8, 17.1, 3.5, 36, 0.065, -0.38)
_DE_SOTO = {"a_ref": 0.901, "I_L_ref": 3.809, "I_o_ref": 2.49e-10, "R_sh_ref": 161.3, "R_s": 0.386}


def clear_sky(number: int = 0) -> dict[str, Floats]:
    """A clear day's channels at Ghardaïa, for a plane at 32°."""
    start = GHARDAIA.day_start(FIRST + datetime.timedelta(days=number))
    times = pd.to_datetime(start + 3600 * HOUR, unit="s", utc=True)
    sun = pvlib.solarposition.ephemeris(times, GHARDAIA.latitude, GHARDAIA.longitude)
    sky = pvlib.clearsky.simplified_solis(sun.apparent_elevation).fillna(0)
    plane = pvlib.irradiance.get_total_irradiance(
        32, 180, sun.zenith, sun.azimuth, sky.dni, sky.ghi, sky.dhi, 1367.0, model="haydavies"
    )
    poa, air = plane.poa_global.fillna(0).to_numpy(), 17 + 7 * np.cos((HOUR - 15) * np.pi / 12)
    return {"poa": poa, "ghi": sky.ghi.to_numpy(), "temp_air": air, "temp_module": air + poa / 33}


def string(
    sky: dict[str, Floats],
    modules: int = 4,
    light: float | Floats = 1.0,
    ohms: float = 0.0,
    at: float | Floats | None = None,
    taking: float | Floats = 1.0,
) -> tuple[Floats, Floats]:
    """Volts and amperes of MSX-60s in series: `at` a voltage, or `taking` a share of the peak's current."""
    parameters = list(
        pvlib.pvsystem.calcparams_desoto(
            np.maximum(sky["poa"] * light, 1e-3), sky["temp_module"], 0.00247, **_DE_SOTO
        )
    )
    parameters[2] = parameters[2] + ohms / modules
    if at is not None:
        return at + 0 * HOUR, np.maximum(pvlib.pvsystem.i_from_v(at / modules, *parameters), 0)
    amps = pvlib.pvsystem.max_power_point(*parameters, method="newton")["i_mp"] * taking
    return modules * pvlib.pvsystem.v_from_i(amps, *parameters), amps

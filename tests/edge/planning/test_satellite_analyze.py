"""An array with no pyranometer, checked against the real satellite estimate.

The array is pvlib's model, lit by Bangkok's measured irradiance, which the estimate never sees.
"""

import json

import numpy as np
import pandas as pd
import pvlib
import pytest

from edge.core.site import DAY_SECONDS
from edge.core.times import from_iso
from sim.rigs.commands import sunpost
from sim.rigs.planning import BANGKOK_FLAGS, BANGKOK_SITE, bangkok, write_csv

CONFIG = """
[station]
id = "roof"
latitude = 13.74
longitude = 100.53

[pv]
tilt = 14
azimuth = 180
strings = 2
modules_per_string = 4

[pv.module]
v_oc = 21.1
i_sc = 3.8
v_mp = 17.1
i_mp = 3.5
cells = 36
i_sc_percent_per_k = 0.065
v_oc_percent_per_k = -0.38
"""
DAYS, HEALTHY_DAYS = 12, 7


def array_log(rows, first):
    """The minutes, the array's voltage and one string's current."""
    minutes = np.arange(first, first + DAYS * DAY_SECONDS, 60.0)
    ghi = np.interp(minutes + 30, rows["time_utc"] + 300, rows["ghi"])
    times = pd.to_datetime(minutes + 30, unit="s", utc=True)
    sun = pvlib.solarposition.ephemeris(times, BANGKOK_SITE.latitude, BANGKOK_SITE.longitude)
    parts = pvlib.irradiance.erbs(ghi, sun.zenith, times)
    poa = pvlib.irradiance.get_total_irradiance(
        14, 180, sun.zenith, sun.azimuth, parts.dni, ghi, parts.dhi
    ).poa_global
    fit, _ = pvlib.ivtools.sdm.fit_desoto(
        17.1, 3.5, 21.1, 3.8, 3.8 * 0.00065, 21.1 * -0.0038, 36, root_kwargs={"method": "lm"}
    )
    names = ("alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s")
    diode = pvlib.pvsystem.calcparams_desoto(
        poa.clip(1), pvlib.temperature.faiman(poa, 31), *(fit[each] for each in names)
    )
    point = pvlib.pvsystem.max_power_point(*diode, method="newton")
    lit = np.where(np.isnan(ghi), np.nan, poa > 1)  # a gap in the measurements is a gap in the log
    return minutes, lit * 4 * point["v_mp"], lit * point["i_mp"]


@pytest.fixture(scope="module")
def folder(data, tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("roof"), bangkok()
    pixel = write_csv(folder / "pixel.csv", rows["time_utc"], brightness=rows["brightness"])
    (folder / "year.csv").write_text(sunpost("satellite", pixel, *BANGKOK_FLAGS).stdout)
    (folder / "station.toml").write_text(CONFIG)
    return folder


def faults_by_day(folder, first_day, strings_after):
    first = from_iso(first_day) - 7 * 3600
    minutes, voltage, current = array_log(bangkok(), first)
    strings = np.where(minutes < first + HEALTHY_DAYS * DAY_SECONDS, 2, strings_after)
    log = write_csv(folder / "log.csv", minutes, pv_voltage=voltage, pv_current=strings * current)
    result = sunpost("analyze", folder / "year.csv", log, "--config", folder / "station.toml", "--json")
    days = [each for each in map(json.loads, result.stdout.splitlines()) if each["date"] >= first_day][:DAYS]
    assert sum(day["checks"]["pv"] != "not_checked" for day in days) > DAYS / 2
    return [{fault["kind"] for fault in day["faults"]} for day in days]


SEASONS = pytest.mark.parametrize("first_day", ["2023-12-10", "2023-06-05"], ids=["dry", "wet"])


@SEASONS
def test_a_healthy_array_raises_no_fault(folder, first_day):
    assert not any(faults_by_day(folder, first_day, strings_after=2))


@SEASONS
def test_an_open_string_is_found_and_named(folder, first_day):
    faults = faults_by_day(folder, first_day, strings_after=1)
    assert not any(faults[:HEALTHY_DAYS])
    assert set().union(*faults[HEALTHY_DAYS:]) == {"open_string"}

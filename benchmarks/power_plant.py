"""The scoring plant's weather and modules. They share no model with the checks, or with the simulator.

Modules are drawn from the CEC table and follow pvlib's single-diode model, under measured irradiance
transposed by Perez's model.
"""

import datetime
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import pvlib

from edge.config.array import Array, Module
from sim.rigs.data import DATA, station_facts, station_site

VOLTAGE_POINTS = 140
HISTORY_DAYS = 30


@cache
def measured(station):
    """One-minute weather. Components and temperature that the station lacks are modelled."""
    facts = station_facts(station)
    frame = pd.read_csv(DATA / "irradiance" / f"{station}.csv.gz", index_col="time_utc")
    frame.index = pd.to_datetime(frame.index, format="ISO8601")
    half = pd.Timedelta(seconds=facts["step_seconds"] / 2)
    frame.index += {"start": half, "middle": 0 * half, "end": -half}[facts["stamp"]] - pd.Timedelta(
        seconds=30
    )
    frame.index = frame.index.ceil("min")
    frame = frame[~frame.index.duplicated()].resample("min").asfreq()
    return frame.interpolate(limit=facts["step_seconds"] // 60 + 2)


@cache
def crystalline_modules():
    table = pvlib.pvsystem.retrieve_sam("CECMod").T
    volts = table.V_oc_ref / table.N_s
    return table[
        table.Technology.str.contains("c-Si") & table.N_s.isin([36, 60, 72]) & volts.between(0.58, 0.7)
    ]


def drifting(random, length, minutes, size):
    """Noise of standard deviation `size` that forgets itself in about `minutes`."""
    knots = np.arange(0, length + minutes, minutes)
    return np.interp(np.arange(length), knots, random.normal(0, size * 1.2, len(knots)))


@dataclass
class Weather:
    site: object
    first: datetime.date
    start: np.ndarray
    channels: dict  # as the instruments would read without error
    reaching: np.ndarray  # W/m² in the cells
    cell: np.ndarray
    hour: np.ndarray  # of local mean solar time
    day: np.ndarray  # counted from 0


def weather(random, station, days, tilt, azimuth):
    site, frame = station_site(station), measured(station)
    # An off-grid station in a northern winter has too little sun to judge, or to live on.
    months = {"lyngby": (3, 4, 5, 6, 7) if days < 60 else (4, 5, 6)}.get(station, range(1, 13))
    daily = frame.ghi.resample("D").count()
    whole = (daily > 400).rolling(days).mean().shift(-days) > 0.85
    dates = [date for date in daily.index[whole].date[1:] if date.month in months]
    first = dates[random.integers(len(dates))]
    start = np.ceil(site.day_start(first) / 60) * 60 + 60 * np.arange(days * 1440)
    times = pd.to_datetime(start, unit="s", utc=True)
    frame = frame.reindex(times)
    sun = pvlib.solarposition.ephemeris(times + pd.Timedelta(seconds=30), site.latitude, site.longitude)
    zenith, bearing = sun.apparent_zenith.to_numpy(), sun.azimuth.to_numpy()
    # The plant runs on through a gap in the measurements, but nothing is recorded then.
    gap = frame.ghi.isna().to_numpy() & (zenith < 88)
    ghi = frame.ghi.clip(0, 1500).interpolate().fillna(0).to_numpy() * (zenith < 91)
    mu = np.maximum(np.cos(np.radians(zenith)), 0)
    dni = np.nan_to_num(pvlib.irradiance.disc(ghi, zenith, times.dayofyear.to_numpy())["dni"])
    if "dni" in frame:
        # Where the real tracker failed, the plant still stood in the sun.
        dni = np.where((frame.dni >= 0) & ((frame.dni > 20) | (dni < 300)), frame.dni, dni)
    dni = np.minimum(dni, ghi / np.maximum(mu, 0.02))
    dhi = np.maximum(ghi - dni * mu, 0)
    plane = pvlib.irradiance.get_total_irradiance(
        tilt,
        azimuth,
        zenith,
        bearing,
        dni,
        ghi,
        dhi,
        1367.0,
        albedo=random.uniform(0.12, 0.35),
        model="perez",
    )
    beam, diffuse = np.nan_to_num(plane["poa_direct"]), np.nan_to_num(plane["poa_diffuse"])
    glass = pvlib.iam.physical(pvlib.irradiance.aoi(tilt, azimuth, zenith, bearing))
    reaching = (beam * glass + 0.96 * diffuse) * (1 + drifting(random, len(start), 600, 0.012))
    hour = (start + site.solar_offset) % 86_400 / 3600
    season = np.cos(2 * np.pi * (times.dayofyear.to_numpy() - 200) / 365)
    air = 17 + 12 * season + 7 * np.cos((hour - 15) * np.pi / 12) + drifting(random, len(start), 2880, 3.5)
    air = frame.temp_air.interpolate().bfill().to_numpy() if "temp_air" in frame else air
    wind = np.abs(random.uniform(0.5, 4) + drifting(random, len(start), 360, 1.5))
    mount = random.choice([-3.56, -3.47, -3.25])
    back = pvlib.temperature.sapm_module(beam + diffuse, air, wind, mount, -0.07)
    back = pd.Series(back).ewm(halflife=5).mean().to_numpy()
    channels = {
        "poa": beam + diffuse,
        "ghi": ghi,
        "dni": dni,
        "dhi": dhi,
        "temp_air": air,
        "temp_module": back,
    }
    channels = {name: np.where(gap, np.nan, each) for name, each in channels.items()}
    cell = back + 3 * reaching / 1000
    return Weather(site, first, start, channels, reaching, cell, hour, np.arange(len(start)) // 1440)


@dataclass(frozen=True)
class ArrayFault:
    kind: str
    string: int | None  # from 0; None for all
    size: float  # modules shorted, share of the voltage dropped, or share of the light lost
    hours: tuple[float, float] = (0, 24)
    modules: int = 0  # shaded; 0 for all


class Strings:
    """Each string's current over a grid of voltages, for every minute with light."""

    def __init__(self, random, tilt, azimuth, strings, per_string):
        modules = crystalline_modules()
        modules = modules[modules.N_s == random.choice([36, 36, 60, 72])]
        self.cec = cec = modules.iloc[random.integers(len(modules))]
        module = Module(
            v_oc=cec.V_oc_ref,
            i_sc=cec.I_sc_ref,
            v_mp=cec.V_mp_ref,
            i_mp=cec.I_mp_ref,
            cells=int(cec.N_s),
            i_sc_percent_per_k=float(np.clip(100 * cec.alpha_sc / cec.I_sc_ref, 0, 0.1)),
            v_oc_percent_per_k=100 * cec.beta_oc / cec.V_oc_ref * random.uniform(0.93, 1.07),
        )
        self.array = Array(
            tilt=tilt, azimuth=azimuth, strings=strings, modules_per_string=per_string, module=module
        )
        self.current_gain = random.uniform(0.94, 1.04) + random.normal(0, 0.015, strings)
        self.voltage_gain = random.uniform(0.975, 1.02) + random.normal(0, 0.005, strings)
        self.ohms = cec.V_mp_ref * per_string / cec.I_mp_ref  # what would drop the whole voltage
        self.cable = random.uniform(0, 0.025) * self.ohms
        self.blocking = random.random() < 0.6
        self.grid = np.linspace(0, 1.3 * cec.V_oc_ref * per_string, VOLTAGE_POINTS)

    def currents(self, sky, rows, fault=None, during=None):
        """Amperes by string, minute and voltage."""
        tables = np.array([self._string(n, sky, rows, None) for n in range(self.array.strings)])
        for number in range(self.array.strings) if fault else ():
            hit = during[rows] & (sky.hour[rows] >= fault.hours[0]) & (sky.hour[rows] < fault.hours[1])
            if fault.string in (None, number) and hit.any():
                tables[number, hit] = self._string(number, sky, rows[hit], fault)
        return tables

    def _string(self, number, sky, rows, fault):
        kind = fault and fault.kind
        if kind in ("open_string", "pv_outage"):
            return np.zeros((len(rows), VOLTAGE_POINTS))
        light, count = sky.reaching[rows] * self.current_gain[number], self.array.modules_per_string
        if kind == "pv_soiling" or (kind == "shading" and not fault.modules):
            light = light * (1 - fault.size)
        volts, amps = self._module(light, sky.cell[rows])
        shaded = fault.modules if kind == "shading" else 0
        total = volts * (count - shaded - (fault.size if kind == "short_circuit" else 0))
        if shaded:
            dim_volts, dim_amps = self._module(light * (1 - fault.size), sky.cell[rows])
            total += shaded * _interpolate(-amps, -dim_amps, dim_volts, left=-0.9)
        ohms = self.cable + (fault.size * self.ohms if kind == "degradation" else 0)
        total = total * self.voltage_gain[number] - amps * ohms
        table = _interpolate(np.broadcast_to(self.grid, (len(rows), VOLTAGE_POINTS)), total, amps)
        return np.maximum(table, 0) if self.blocking else table

    def _module(self, light, cell):
        cec = self.cec
        photo, saturation, series, shunt, thermal = pvlib.pvsystem.calcparams_cec(
            light, cell, cec.alpha_sc, cec.a_ref, cec.I_L_ref, cec.I_o_ref, cec.R_sh_ref, cec.R_s, cec.Adjust
        )
        highest = thermal * np.log1p((photo + cec.I_L_ref) / saturation)
        junction = np.linspace(0, 1, 70)[:, None] ** 0.3 * highest
        amps, volts, _ = pvlib.singlediode.bishop88(junction, photo, saturation, series, shunt, thermal)
        return volts.T, amps.T


def _interpolate(x, known_x, known_y, left=None):
    return np.array([np.interp(*row, left=left) for row in zip(x, known_x, known_y, strict=True)])

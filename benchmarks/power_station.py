"""A simulated station for scoring the array check: its controller, its faults and what it records.

Layout, controller, load, channels and errors are all drawn from a seed.
"""

from collections import defaultdict

import numpy as np

from benchmarks.power_circuit import Circuit, Troubles, load_amps
from benchmarks.power_plant import HISTORY_DAYS, ArrayFault, Strings, weather
from edge.core.day import split_days
from edge.core.series import Records, Series
from sim.rigs.data import station_site

INPUTS = {
    "poa, temp_module": ("poa", "temp_module"),
    "poa, temp_air": ("poa", "temp_air"),
    "ghi, dni, dhi, temp_air": ("ghi", "dni", "dhi", "temp_air"),
    "ghi, temp_module": ("ghi", "temp_module"),
    "ghi alone": ("ghi",),
}
SATELLITE = "hourly satellite, temp_air"
FAULT_DAYS, REPAIR_DAYS = 5, 3


class Plant:
    def __init__(self, seed, station):
        self.random = random = np.random.default_rng(seed)
        latitude = station_site(station).latitude
        tilt = round(abs(latitude) + random.uniform(-12, 10))
        azimuth = round((180 if latitude > 0 else 0) + random.uniform(-20, 20)) % 360
        self.sky = weather(random, station, HISTORY_DAYS + FAULT_DAYS + REPAIR_DAYS, tilt, azimuth)
        self.controller = random.choice(["mppt", "mppt each string", "pwm"], p=[0.45, 0.3, 0.25])
        per_string = int(random.choice([2, 4] if self.controller == "pwm" else [2, 3, 4, 6, 8]))
        self.strings = Strings(random, tilt, azimuth, int(random.choice([1, 2, 2, 3, 4])), per_string)
        self.array = array = self.strings.array
        self.per_string = self.controller == "mppt each string" or random.random() < 0.5
        self.chopping = random.choice(["chord", "curve", "battery"])  # what a PWM controller reports
        blocks = max(int(per_string * array.module.v_mp / 14.7), 1) if self.controller == "pwm" else 1
        watts = array.module.v_mp * array.module.i_mp * per_string * array.strings
        sun_hours = self.sky.reaching.mean() * 24 / 1000
        daily_ah = array.module.i_mp * array.strings if self.controller == "pwm" else watts / 13
        daily_ah *= sun_hours * random.uniform(0.25, 0.8)
        chemistry = random.choice(["flooded", "agm", "gel", "lifepo4"])
        self.circuit = Circuit(random, str(chemistry), blocks, min(daily_ah * random.uniform(3, 7), 1e5))
        self.load = load_amps(random, len(self.sky.start), daily_ah / 24)
        self.minutes = int(random.choice([1, 1, 1, 1, 5, 15]))
        self.noise = random.uniform(0.003, 0.015)
        self.sensor_gain = defaultdict(lambda: random.normal(1, 0.01))
        self.temperature_offset = random.normal(0, 1)

    def run(self, circuit, days, fault=None, fault_days=()):
        """Volts and amperes by string and minute, and the share of the wanted energy that the fault took."""
        sky = self.sky
        minutes = np.flatnonzero(np.isin(sky.day, days))
        lit, during = minutes[sky.reaching[minutes] > 5], np.isin(sky.day, fault_days)
        tables = self.strings.currents(sky, lit, fault, during)
        if self.controller == "pwm":
            tables = tables * (tables.sum(axis=0) > 0)  # the controller blocks a reverse current
        separate = self.controller == "mppt each string"
        seen = tables if separate else tables.sum(axis=0, keepdims=True)
        volts, amps = np.zeros((2, self.array.strings, len(sky.start)))
        place = dict(zip(lit.tolist(), range(len(lit)), strict=True))
        best = (seen * self.strings.grid).max(axis=2).sum(axis=0)
        held, duty = np.zeros((2, len(lit)))
        for minute in minutes.tolist():
            row, offered = place.get(minute), 0.0
            if row is not None:
                held[row] = circuit.volts + 0.2
                offered = self._offered(seen, best, row, held[row])
            taken = circuit.minute(minute // 1440, offered, self.load[minute], 25.0, Troubles())[2]
            if row is not None:
                duty[row] = min(max(taken / offered, 0), 1) if offered > 0 else 1
        volts[:, lit], amps[:, lit] = self._operate(tables, seen, held, duty)
        if fault and fault.kind in ("open_string", "pv_outage") and self.random.random() < 0.5:
            # The voltmeter may be on either side of the break.
            broken = slice(None) if fault.string is None else fault.string
            if separate or fault.string is None:
                volts[broken, during] = 1.15 * self.strings.grid[-1] / 1.5 * (sky.reaching[during] > 5)
        return volts, amps, fault and self._loss(tables, lit, during[lit], held, duty)

    def _offered(self, seen, best, row, volts):
        if self.controller == "pwm":
            return max(np.interp(volts, self.strings.grid, seen[0, row]), 0)
        return 0.97 * best[row] / volts

    def _operate(self, tables, seen, held, duty):
        """Where the controller holds each string, to take the share `duty` of what is on offer."""
        grid, pwm = self.strings.grid, self.controller == "pwm"
        if pwm and self.chopping != "curve":
            v_open = _falls_to(seen[0], grid, 0, np.zeros(len(duty)))
            volts = held if self.chopping == "battery" else duty * held + (1 - duty) * v_open
            return np.tile(volts, (len(tables), 1)), np.array(
                [duty * _at(table, grid, held) for table in tables]
            )
        volts = []
        for table in seen:
            drawn = table if pwm else table * grid
            working = held if pwm else grid[drawn.argmax(axis=1)] * self.random.normal(1, 0.006, len(duty))
            backed_off = _falls_to(drawn, grid, working[:, None], duty * _at(drawn, grid, working))
            volts.append(np.where(duty > 0.999, working, backed_off) * (table.max(axis=1) > 0))
        volts = np.broadcast_to(volts, (len(tables), len(duty)))
        return volts, np.array([_at(table, grid, each) for table, each in zip(tables, volts, strict=True)])

    def _loss(self, tables, lit, during, held, duty):
        def energy(each):
            if self.controller == "pwm":
                return _at(each.sum(axis=0), self.strings.grid, held[during])
            each = each if self.controller == "mppt each string" else each.sum(axis=0, keepdims=True)
            return (each * self.strings.grid).max(axis=2).sum(axis=0)

        healthy = energy(self.strings.currents(self.sky, lit[during]))
        return (healthy - energy(tables[:, during]))[duty[during] > 0.999].sum() / (
            healthy * duty[during]
        ).sum()

    def days(self, volts, amps, days, inputs):
        """What the station recorded."""
        sky, random, rows = self.sky, self.random, np.isin(self.sky.day, days)
        values = {"pv_voltage": volts[0], "pv_current": amps.sum(axis=0)}
        if self.per_string:
            values = {f"pv_voltage_{n + 1}": each for n, each in enumerate(volts)}
            values |= {f"pv_current_{n + 1}": each for n, each in enumerate(amps)}
        values |= {name: sky.channels[name] for name in INPUTS.get(inputs, ("temp_air",))}
        for name, each in values.items():
            noise = random.normal(0, 1, rows.sum())
            if name.startswith("temp"):
                values[name] = each[rows] + self.temperature_offset + 0.4 * noise
            else:
                share = 0.3 if "voltage" in name else 1
                gain = 1 + share * (self.sensor_gain[name] - 1 + self.noise * noise)
                values[name] = each[rows] * gain + random.normal(0, 0.01, rows.sum())
        series = [_means(sky.start[rows], values, self.minutes)]
        if inputs == SATELLITE:
            hourly = _means(sky.start[rows], {"ghi": sky.channels["ghi"][rows]}, 60)
            # Hourly errors of 25 %, a fifth of whose variance lasts the whole day.
            error = random.normal(0, 0.22, len(hourly)) + np.repeat(random.normal(0, 0.11, len(days)), 24)
            series.append(
                Series(hourly.start, 3600, {"ghi": hourly.values["ghi"] * np.maximum(1 + error, 0.2)})
            )
        return list(split_days(sky.site, Records(tuple(series))))

    def fault(self, kind):
        random, array = self.random, self.array
        string = int(random.integers(array.strings))
        # Half a string gives nothing at its neighbours' voltage, or a battery's: it cannot be told from open.
        held_up = self.controller == "pwm" or (self.controller == "mppt" and array.strings > 2)
        if kind == "short_circuit" and array.modules_per_string == 2 and held_up:
            return None
        if kind == "shading":
            start = random.uniform(8, 14)
            modules = int(random.integers(array.modules_per_string)) if random.random() < 0.5 else 0
            which = None if random.random() < 0.4 else string
            return ArrayFault(
                kind, which, random.uniform(0.4, 0.85), (start, start + random.uniform(2, 3)), modules
            )
        return {
            "open_string": ArrayFault(kind, string, 1) if array.strings > 1 else None,
            "short_circuit": ArrayFault(
                kind, string, 1 + (array.modules_per_string > 4 and random.random() < 0.5)
            ),
            "degradation": ArrayFault(
                kind, string if random.random() < 0.6 else None, random.uniform(0.1, 0.3)
            ),
            "pv_soiling": ArrayFault(kind, None, random.uniform(0.1, 0.3)),
            "pv_outage": ArrayFault(kind, None, 1),
        }[kind]


def _at(table, grid, volts):
    place = np.clip(volts / grid[1], 0, len(grid) - 1.001)
    rows, before = np.arange(len(place)), place.astype(int)
    return table[rows, before] + (table[rows, before + 1] - table[rows, before]) * (place - before)


def _falls_to(table, grid, beyond, level):
    """The voltage past `beyond` at which each row first falls to `level`."""
    after = np.maximum(((table <= level[:, None] + 1e-9) & (grid > beyond)).argmax(axis=1), 1)
    rows = np.arange(len(level))
    high, low = table[rows, after - 1], table[rows, after]
    return grid[after - 1] + grid[1] * np.clip((high - level) / np.maximum(high - low, 1e-9), 0, 1)


def _means(start, values, minutes):
    means = {name: each.reshape(-1, minutes).mean(axis=1) for name, each in values.items()}
    return Series(start[::minutes], 60 * minutes, means)

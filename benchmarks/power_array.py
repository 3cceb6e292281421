"""Array faults found and named, and false alarms, on simulated plants: python -m benchmarks.power_array

Each plant runs a healthy month. Every fault is then tried for five days from that same history, and repaired.
"""

import argparse
import copy
import time
from collections import Counter, defaultdict

import numpy as np

from benchmarks.power_circuit import Circuit, Troubles, load_amps
from benchmarks.power_plant import HISTORY_DAYS, ArrayFault, Strings, weather
from edge.day import split_days
from edge.power.array_check import check_array
from edge.series import Records, Series
from tests.support.data import station_site

STATIONS = ("qiqihar", "albuquerque", "cachoeira", "lyngby", "desert_rock_15min")
KINDS = ("open_string", "short_circuit", "degradation", "shading", "pv_soiling", "pv_outage")
INPUTS = {
    "poa, temp_module": ("poa", "temp_module"),
    "poa, temp_air": ("poa", "temp_air"),
    "ghi, dni, dhi, temp_air": ("ghi", "dni", "dhi", "temp_air"),
    "ghi, temp_module": ("ghi", "temp_module"),
    "ghi alone": ("ghi",),
}
SATELLITE = "hourly satellite, temp_air"
FAULT_DAYS, REPAIR_DAYS = 5, 3
# A fault that costs less of the energy that the station wanted is not scored: a full battery or PWM hides it.
LEAST_LOSS = 0.03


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
        """Volts and amperes by string and minute, and the share of the energy on offer that the fault took."""
        sky = self.sky
        minutes = np.flatnonzero(np.isin(sky.day, days))
        lit, during = minutes[sky.reaching[minutes] > 5], np.isin(sky.day, fault_days)
        tables = self.strings.currents(sky, lit, fault, during)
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


def trials(seed, stations=STATIONS):
    """A plant, and for each set of inputs its healthy days and each fault's days."""
    plant = Plant(seed, stations[seed % len(stations)])
    inputs = [next(iter(INPUTS)), [*INPUTS, SATELLITE][1 + seed // len(stations) % len(INPUTS)]]
    month, rest = np.arange(HISTORY_DAYS), np.arange(HISTORY_DAYS, plant.sky.day[-1] + 1)
    volts, amps, _ = plant.run(plant.circuit, month)
    healthy = {each: plant.days(volts, amps, month, each) for each in inputs}
    faulty = defaultdict(list)
    for fault in filter(None, map(plant.fault, KINDS)):
        volts, amps, loss = plant.run(copy.copy(plant.circuit), rest, fault, rest[:FAULT_DAYS])
        for each in inputs:
            faulty[each].append((fault, loss, plant.days(volts, amps, rest, each)))
    return plant, healthy, faulty


def checked(days, array, baseline):
    checks = []
    for day in days:
        checks.append(check_array(day, array, checks[-1].baseline if checks else baseline))
    return checks


def rightly_named(fault, checks, per_string):
    """The name given on most of the five days is the right one, and so is the string."""
    faults = [each for check in checks[:FAULT_DAYS] for each in check.faults]
    names = Counter(each.kind for each in faults)
    strings = {each.evidence["string"] for each in faults if each.kind == fault.kind}
    right_string = (
        not per_string
        or fault.string is None
        or fault.string + 1 in strings
        or len(strings) == 1
        and None in strings
        and fault.string == 0
    )
    return 0 < names[fault.kind] == max(names.values()) and right_string


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=25)
    parser.add_argument("--seed", type=int, default=5000)
    options = parser.parse_args()
    tally, seconds = defaultdict(Counter), []
    for seed in range(options.seed, options.seed + options.plants):
        plant, healthy, faulty = trials(seed)
        for inputs, days in healthy.items():
            began = time.process_time()
            month = checked(days, plant.array, {})
            seconds.append((time.process_time() - began) / len(days))
            count = tally[inputs]
            count["days"] += sum(check.outcome != "not_checked" for check in month)
            count["alarms"] += sum(check.outcome == "fault" for check in month)
            for fault, loss, fault_days in faulty[inputs]:
                if loss < LEAST_LOSS:
                    count["slight"] += 1
                    continue
                checks = checked(fault_days, plant.array, month[-1].baseline)
                count[fault.kind, "tried"] += 1
                count[fault.kind] += rightly_named(fault, checks, plant.per_string)
                count["lingering"] += bool(checks[-1].faults)
    report(tally)
    print(f"\nA healthy day takes {1000 * np.mean(seconds):.1f} ms of CPU.")


def report(tally):
    print(f"| Inputs (simulated) | {' | '.join(KINDS)} | All | Healthy days with an alarm |")
    print("|---" * (len(KINDS) + 3) + "|")
    for inputs in (*INPUTS, SATELLITE):
        if count := tally[inputs]:
            cells = [(count[kind], count[kind, "tried"]) for kind in KINDS]
            right, tried = np.sum(cells, axis=0)
            found = " | ".join(f"{a}/{b}" for a, b in cells)
            print(f"| {inputs} | {found} | {right / tried:.0%} | {count['alarms']}/{count['days']} |")
    total = sum(tally.values(), Counter())
    print(f"\nNot scored, for taking under {LEAST_LOSS:.0%} of the energy: {total['slight']} faults.")
    print(f"Any fault on the third day after repair: {total['lingering']}.")


if __name__ == "__main__":
    main()

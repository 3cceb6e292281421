"""Battery faults and false alarms on simulated plants: python -m benchmarks.power_battery

Each plant runs three healthy months. Every fault is also tried from the end of its first month, and repaired.
Last, its array is cut off under a quarter of the load, to score `days_left`.
"""

import argparse
import copy
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.power_circuit import Circuit, Troubles, load_amps
from benchmarks.power_plant import HISTORY_DAYS, weather
from edge.analysis.battery.check import check_battery
from edge.analysis.battery.load_steps import STEP_AMPS, STEP_VOLTS, LoadSteps
from edge.core.day import split_days
from edge.core.series import Records, Series
from sim.rigs.data import station_site
from sim.rigs.power import kinds, screened

STATIONS = ("qiqihar", "albuquerque", "cachoeira", "lyngby", "desert_rock_15min", "golden_hourly")
CHEMISTRIES = ("flooded", "agm", "gel", "lifepo4")
HEALTHY_DAYS, REPAIR_DAYS = 91, 3
# The days that each fault lasts, within which it must be found.
DAYS = {
    "internal_resistance": 7,
    "overcharge": 1,
    "deep_discharge": 5,
    "undercharge": 15,
    "capacity_fade": 10,
    "battery_temperature": 1,
}


class Plant:
    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        station = STATIONS[seed % len(STATIONS)]
        latitude = station_site(station).latitude
        self.sky = sky = weather(random, station, HEALTHY_DAYS, abs(latitude), 180 if latitude > 0 else 0)
        capacity = float(random.choice([17, 55, 104, 200, 400]))
        self.circuit = Circuit(
            random, CHEMISTRIES[seed // len(STATIONS) % 4], int(random.choice([1, 1, 2, 4])), capacity
        )
        self.circuit.hysteresis = 0.04 * (seed % 5) * self.circuit.blocks * self.circuit.lead
        daily_ah = capacity / random.uniform(4, 8)
        self.load = load_amps(random, len(sky.start), daily_ah / 24)
        # Sized as a designer would, for the dullest week.
        dullest = pd.Series(sky.reaching).rolling(7 * 1440).mean().min() * 24
        self.offered = sky.reaching * daily_ah / dullest * random.uniform(1.5, 3)
        lagging = pd.Series(sky.channels["temp_air"]).ewm(halflife=300).mean().to_numpy()
        self.degrees = np.clip(lagging + random.uniform(0, 5), -15 if self.circuit.lead else 3, 42)
        self.has_thermometer = random.random() < 0.75
        self.volt_noise = random.uniform(0.001, 0.006) * self.circuit.blocks
        self.amp_noise, self.amp_offset = random.uniform(0.005, 0.03), random.normal(0, 0.0001) * capacity

    def days(self, circuit, first, last, troubles):
        random, rows = self.random, slice(first * 1440, last * 1440)
        degrees = self.degrees[rows] + troubles.heat
        inputs = (self.sky.day[rows], self.offered[rows], self.load[rows], degrees)
        minutes = zip(*(each.tolist() for each in inputs), strict=True)
        volts, amps, _ = np.array([circuit.minute(*minute, troubles) for minute in minutes]).T
        values = {
            "battery_voltage": volts + random.normal(0, self.volt_noise, len(volts)),
            "battery_current": amps + random.normal(self.amp_offset, self.amp_noise, len(volts)),
        }
        if self.has_thermometer or troubles.heat:
            values["temp_battery"] = degrees + random.normal(0, 0.2, len(volts))
        else:
            values["temp_air"] = self.sky.channels["temp_air"][rows]
        return list(split_days(self.sky.site, Records((Series(self.sky.start[rows], 60, values),))))

    def troubles(self, kind):
        random = self.random
        return {
            "internal_resistance": Troubles(resistance=2),
            "overcharge": Troubles(raised_volts=random.uniform(0.8, 1.5)),
            "deep_discharge": Troubles(load_times=4, charge_share=0.1),
            "undercharge": Troubles(raised_volts=-1.2),
            "capacity_fade": Troubles(capacity=random.uniform(0.5, 0.7)),
            "battery_temperature": Troubles(heat=52 - self.degrees[HISTORY_DAYS * 1440 :][:1440].mean()),
        }[kind]


def voltage_alone(day, minutes):
    (series,) = day.records.series
    values = {"battery_voltage": series.values["battery_voltage"][::minutes]}
    return replace(day, records=Records((Series(series.start[::minutes], 60 * minutes, values),)))


def checked(days, battery, baseline, minutes=None):
    checks = []
    for day in (voltage_alone(each, minutes) if minutes else each for each in days):
        checks.append(check_battery(screened(day), battery, checks[-1].baseline if checks else baseline))
    return checks


def trials(seed):
    """A plant, its healthy days, and each fault's days followed by those after its repair."""
    plant, faulty = Plant(seed), {}
    month = plant.days(plant.circuit, 0, HISTORY_DAYS, Troubles())
    for kind, length in DAYS.items():
        circuit, troubles = copy.copy(plant.circuit), plant.troubles(kind)
        end = HISTORY_DAYS
        # A controller that is set too high overcharges only once the sun has filled the battery.
        while kind == "overcharge" and end < HISTORY_DAYS + 20:
            trial = copy.copy(circuit)
            plant.days(trial, end, end + 1, troubles)
            if trial.held >= 15:
                break
            circuit, end = trial, end + 1
        if end == HISTORY_DAYS + 20:
            continue
        faulty[kind] = plant.days(circuit, end, end + length, troubles)
        end += length
        faulty[kind] += plant.days(circuit, end, end + REPAIR_DAYS, Troubles())
    return plant, month + plant.days(plant.circuit, HISTORY_DAYS, HEALTHY_DAYS, Troubles()), faulty


def run_down(plant, baseline, minutes):
    """Days of warning before `deep_discharge`, and `days_left` over the truth 7 to 21 days ahead."""
    plant.circuit.soc = 1.0
    days = plant.days(plant.circuit, HISTORY_DAYS, HEALTHY_DAYS, Troubles(charge_share=0, load_times=0.25))
    checks = checked(days, plant.circuit.battery, baseline, minutes)
    empty = next(number for number, check in enumerate(checks) if "deep_discharge" in kinds(check))
    before = checks[:empty][::-1]
    warned = next(number for number, check in enumerate(before) if "running_down" not in kinds(check))
    return warned, [(check.figures["days_left"] or 0) / left for left, check in enumerate(before[6:21], 7)]


def doubling_in_samples(circuit):
    """What a doubled ohmic part does to a load step that is sampled each second."""

    def ohms(ohmic):
        seconds = np.arange(-5.5, 6)
        settled = (
            1 - np.exp(-np.maximum(seconds, 0) / tau) for tau in (circuit.fast_seconds, circuit.slow_seconds)
        )
        drop = ohmic * (seconds > 0) + np.dot([circuit.fast_ohms, circuit.slow_ohms], list(settled))
        finder = LoadSteps()
        for now, volts in zip(seconds, 12.5 - drop, strict=True):
            if step := finder.see(now, {"battery_voltage": volts, "battery_current": -1.0 - (now > 0)}):
                return step[STEP_VOLTS] / step[STEP_AMPS]
        return np.nan

    return ohms(2 * circuit.ohms) / ohms(circuit.ohms)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=48)
    parser.add_argument("--seed", type=int, default=8000)
    parser.add_argument("--minutes", type=int, help="keep only the voltage, one reading in so many minutes")
    options = parser.parse_args()
    found, lingering, alarms = defaultdict(list), Counter(), Counter()
    doublings, run_downs = [], defaultdict(list)
    for seed in range(options.seed, options.seed + options.plants):
        plant, healthy, faulty = trials(seed)
        battery = plant.circuit.battery
        history = checked(healthy, battery, {}, options.minutes)
        alarms.update((seed, fault.kind) for check in history for fault in check.faults)
        for kind, days in faulty.items():
            checks = checked(days, battery, history[HISTORY_DAYS - 1].baseline, options.minutes)
            seen = [kind in [fault.kind for fault in check.faults] for check in checks]
            found[kind, battery.lead_acid].append(seen.index(True) + 1 if any(seen[: DAYS[kind]]) else None)
            lingering[kind] += seen[-1]
            if kind == "internal_resistance" and (ratio := checks[1].figures["resistance_ratio"]):
                doublings.append((ratio, doubling_in_samples(plant.circuit)))
        run_downs[battery.lead_acid].append(
            run_down(plant, history[HISTORY_DAYS - 1].baseline, options.minutes)
        )
    print("| Fault (simulated) | Within, days | Lead-acid | LiFePO4 | Median day | Lingers after repair |")
    print("|---|---|---|---|---|---|")
    for kind, length in DAYS.items():
        both = found[kind, True], found[kind, False]
        shares = " | ".join(f"{sum(map(bool, each))}/{len(each)}" for each in both)
        median = np.median([day for each in both for day in each if day] or np.nan)
        print(f"| {kind} | {length} | {shares} | {median:g} | {lingering[kind]} |")
    print()
    if doublings:
        print(
            "Doubling shows as {:.2f} in records and {:.2f} in samples.".format(*np.median(doublings, axis=0))
        )
    for lead_acid, results in run_downs.items():
        warned, ratios = [days for days, _ in results], np.concatenate([each for _, each in results])
        print(
            f"{'Lead-acid' if lead_acid else 'LiFePO4'} run-downs: "
            f"warned {min(warned)} to {max(warned)} days ahead "
            f"(median {np.median(warned):g}); days_left within a factor of 2 on "
            f"{np.sum((ratios >= 0.5) & (ratios <= 2))} of {len(ratios)} days."
        )
    print(f"Alarms in {options.plants} × {HEALTHY_DAYS} healthy days: {alarms.total()}", *alarms.items())


if __name__ == "__main__":
    main()

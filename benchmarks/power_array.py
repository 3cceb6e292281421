"""Array faults found and named, and false alarms, on simulated plants: python -m benchmarks.power_array

Each plant runs a healthy month. Every fault is then tried for five days from that same history, and repaired.
"""

import argparse
import copy
import time
from collections import Counter, defaultdict

import numpy as np

from benchmarks.power_plant import HISTORY_DAYS
from benchmarks.power_station import FAULT_DAYS, INPUTS, SATELLITE, Plant
from edge.analysis.pv.check import check_array
from sim.rigs.field_arrays import power_alone
from sim.rigs.power import screened

# The rules were developed with other seeds, but for one that was mended after a first run of these.
STATIONS = ("qiqihar", "albuquerque", "cachoeira", "lyngby", "desert_rock_15min", "golden_hourly", "eastgrip")
KINDS = ("open_string", "short_circuit", "degradation", "shading", "pv_soiling", "pv_outage")
# A fault that costs less of the energy that the station wanted is not scored: a full battery or PWM hides it.
LEAST_LOSS = 0.03
POWER_ALONE = "poa, temp_module, pv_power alone"


def trials(seed):
    """A plant, and for each set of inputs its healthy days and each fault's days."""
    plant = Plant(seed, STATIONS[seed % len(STATIONS)])
    inputs = [next(iter(INPUTS)), [*INPUTS, SATELLITE][1 + seed // len(STATIONS) % len(INPUTS)]]
    month, rest = np.arange(HISTORY_DAYS), np.arange(HISTORY_DAYS, plant.sky.day[-1] + 1)
    volts, amps, _ = plant.run(plant.circuit, month)
    healthy = {each: plant.days(volts, amps, month, each) for each in inputs}
    faulty = defaultdict(list)
    for fault in filter(None, map(plant.fault, KINDS)):
        volts, amps, loss = plant.run(copy.copy(plant.circuit), rest, fault, rest[:FAULT_DAYS])
        for each in inputs:
            faulty[each].append((fault, loss, plant.days(volts, amps, rest, each)))
    healthy[POWER_ALONE] = list(map(power_alone, healthy[inputs[0]]))
    faulty[POWER_ALONE] = [
        (fault, loss, list(map(power_alone, days)))
        for fault, loss, days in faulty[inputs[0]]
        if fault.kind in ("open_string", "pv_soiling", "pv_outage")
    ]
    return plant, healthy, faulty


def checked(days, array, baseline):
    checks = []
    for day in days:
        checks.append(check_array(screened(day), array, checks[-1].baseline if checks else baseline))
    return checks


def rightly_named(fault, checks, per_string):
    """The name given on most of the five days is the right one, and so is the string."""
    faults = [each for check in checks[:FAULT_DAYS] for each in check.faults]
    names = Counter(each.kind for each in faults)
    strings = {each.evidence["string"] for each in faults if each.kind == fault.kind}
    right_string = not per_string or fault.string is None or fault.string + 1 in strings
    return 0 < names[fault.kind] == max(names.values()) and right_string


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=35)
    parser.add_argument("--seed", type=int, default=6000)
    options = parser.parse_args()
    tally, seconds = defaultdict(Counter), []
    for seed in range(options.seed, options.seed + options.plants):
        plant, healthy, faulty = trials(seed)
        for inputs, days in healthy.items():
            began = time.process_time()
            month = checked(days, plant.array, {})
            seconds.append((time.process_time() - began) / len(days))
            count = Counter()
            count["days"] += sum(check.outcome != "not_checked" for check in month)
            count["alarms"] += sum(check.outcome == "fault" for check in month)
            for fault, loss, fault_days in faulty[inputs]:
                if loss < LEAST_LOSS:
                    count["slight"] += 1
                    continue
                checks = checked(fault_days, plant.array, month[-1].baseline)
                count[fault.kind, "tried"] += 1
                count[fault.kind] += rightly_named(fault, checks, plant.per_string and inputs != POWER_ALONE)
                count["lingering"] += bool(checks[-1].faults)
            tally[inputs].update(count)
            if inputs in INPUTS:
                tally[plant.controller.split()[0]].update(count)
    report(tally)
    print(f"\nA healthy day takes {1000 * np.mean(seconds):.1f} ms of CPU.")


def report(tally):
    print(f"| Inputs (simulated) | {' | '.join(KINDS)} | All | Healthy days with an alarm |")
    print("|---" * (len(KINDS) + 3) + "|")
    labels = {name: name for name in (*INPUTS, SATELLITE, POWER_ALONE)} | {
        "mppt": "The first five rows: MPPT",
        "pwm": "The first five rows: PWM",
    }
    for inputs, label in labels.items():
        if count := tally[inputs]:
            cells = [(count[kind], count[kind, "tried"]) for kind in KINDS]
            right, tried = np.sum(cells, axis=0)
            found = " | ".join(f"{a}/{b}" if b else "" for a, b in cells)
            print(f"| {label} | {found} | {right / tried:.0%} | {count['alarms']}/{count['days']} |")
    total = sum((tally[name] for name in (*INPUTS, SATELLITE)), Counter())
    print(f"\nNot scored, for taking under {LEAST_LOSS:.0%} of the energy: {total['slight']} faults.")
    print(f"Any fault on the third day after repair: {total['lingering']}.")


if __name__ == "__main__":
    main()

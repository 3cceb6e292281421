"""The array check on field logs: python -m benchmarks.field_array

False alarms are counted on the logs as they are. The logs hold no outage, so faults are laid over some of
their healthy days, each tried from the baseline that the real days had left.
"""

import random
from collections import Counter
from dataclasses import replace

from edge.analysis.pv.check import check_array
from edge.analysis.qc.screened_day import screen_day
from sim.rigs.field_arrays import EVENTS, dimmed, field_array, is_healthy, power_alone

TRIALS = 40  # days of each log, evenly spaced
# Whether the power stands alone, and the controller in [pv].
SETTINGS = {
    "default": (False, None),
    "grid": (False, "grid"),
    "power alone": (True, None),
    "power alone, grid": (True, "grid"),
}
COLUMNS = {
    "alarms": "Healthy days with an alarm",
    "notices": "With a notice",
    "unchecked": "Not checked",
    "events": "Real losses found",
    "outages": "Whole-day outages",
    "stops": "Two-hour stops",
    "dust": "A fifth lost",
}


def score(name, alone, controller):
    """For each column, how many days were so, and of how many."""
    days, array = field_array(name)
    days = [day for day in days if day.records.has("pv_current") or day.records.has("pv_power")]
    days, array = [power_alone(day) for day in days] if alone else days, replace(array, controller=controller)
    hits, tried, hours = Counter(), Counter(), random.Random(1)
    spacing = max(sum(is_healthy(name, day.date) for day in days) // TRIALS, 1)

    def count(column, hit):
        hits[column] += bool(hit)
        tried[column] += 1

    def kinds(*faulty_days):
        learnt, found = baseline, set()
        for each in faulty_days:
            check = check_array(screen_day(each, screening), array, learnt)
            learnt, found = check.baseline, found | {fault.kind for fault in check.faults}
        return found

    screening, baseline = {}, {}
    for number, day in enumerate(days):
        screened = screen_day(day, screening)
        check = check_array(screened, array, baseline)
        judged = check.outcome != "not_checked"
        if not is_healthy(name, day.date):
            count("events", check.faults)
        else:
            count("unchecked", not judged)
            if judged:
                count("alarms", check.faults)
                count("notices", check.notices)
            if check.outcome == "ok" and number % spacing == 0 and check.figures["baseline_days"]:
                count("outages", "pv_outage" in kinds(dimmed(day, 0)))
                count(
                    "dust", "pv_soiling" in kinds(*(dimmed(each, 0.8) for each in days[number : number + 2]))
                )
                if controller == "grid":
                    start = hours.uniform(9, 13)
                    count("stops", "pv_outage" in kinds(dimmed(day, 0, start, start + 2)))
        screening, baseline = screened.baseline, check.baseline
    return {column: (hits[column], tried[column]) for column in COLUMNS}


def main():
    print(f"| Array | Settings | {' | '.join(COLUMNS.values())} |")
    print("|---" * (len(COLUMNS) + 2) + "|")
    for name in EVENTS:
        for label, (alone, controller) in SETTINGS.items():
            if alone or field_array(name)[1].has_datasheet:
                scores = score(name, alone, controller)
                cells = [f"{hits}/{tried}" if tried else "" for hits, tried in scores.values()]
                cells[0] += f" ({scores['alarms'][0] / scores['alarms'][1]:.1%})"
                print(f"| {name} | {label} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

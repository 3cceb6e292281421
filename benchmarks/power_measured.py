"""The power models and checks on measured data: python -m benchmarks.power_measured"""

import numpy as np

from edge.analysis.battery.check import check_battery
from edge.analysis.pv import two_diode
from edge.analysis.pv.check import check_array
from edge.config.battery import Battery
from sim.rigs import power
from sim.rigs.power import screened


def said(check):
    found = (f"{each.kind} ({each.subject}, {each.severity})" for each in check.findings)
    return ", ".join(found) or check.not_checked or "ok"


def main():
    print("mPERT crystalline modules, error of maximum power at 400 W/m² and above, %")
    errors = power.mpert_errors(two_diode.fit)
    for name, each in (errors | {"all": np.concatenate(list(errors.values()))}).items():
        print(f"  {name:10} mean {each.mean():+.2f}, mean absolute {np.abs(each).mean():.2f}")

    day, array = power.sandia_healthy()
    print("Sandia, healthy day:", said(check_array(screened(day), array, {})))

    for title, (days, array) in {
        "Sandia, snow on 7 and 8 January": power.sandia_snow(),
        "NREL SERF West, assumed datasheet, dead on 6 January": power.nrel("nrel_serf_west"),
        "NREL RSF II, assumed datasheet, dead on 6 January": power.nrel("nrel_rsf2"),
    }.items():
        print(title)
        for day, check in zip(days, power.in_turn(check_array, days, array), strict=True):
            print(f"  {day.date} {said(check)}")

    print("Lazzaretti, each window as a day: with no history / after a week of the normal rows")
    normal, array = power.lazzaretti("normal")
    baseline = power.in_turn(check_array, [normal] * 7, array)[-1].baseline
    for label, window in power.table("lazzaretti_excerpt").groupby(["label", "window"]).groups:
        day, _ = power.lazzaretti(label, window)
        print(
            f"  {label:14}",
            " / ".join(said(check_array(screened(day), array, each)) for each in ({}, baseline)),
        )

    print("BBOXX, 17 Ah rated; its discharges gave 18.3 to 19.8 Ah")
    days, battery = power.bboxx(), Battery(chemistry="agm", nominal_voltage=12, capacity_ah=17)
    for day, check in zip(days, power.in_turn(check_battery, days, battery), strict=True):
        figures = check.figures
        print(f"  {day.date} {figures['min_voltage']} V, {figures['capacity_ah']} Ah: {said(check)}")


if __name__ == "__main__":
    main()

"""The battery check on the field logs, with default settings: python -m benchmarks.field_battery

Healthy spans are model-labelled from plots. Portal's source records when its logger began to lose hours.
"""

import datetime
from dataclasses import replace
from functools import cache

from edge.core.findings import Check
from sim.rigs.battery_logs import AS_RECORDED, Variant, checks_of

# Each log is healthy outside this span of dates.
HEALTHY_BUT = {"portal": ("2017-03-31", "2017-06-06"), "beaverdam": ("", ""), "kpc_l": ("", "")}
# When the nights began to fall, the first day under 11.6 V, and the day before the rescue.
RUN_DOWNS = (
    ("portal", "2017-03-31", "2017-04-11", "2017-05-26"),
    ("weir", "2019-06-08", "2019-07-03", "2019-07-10"),
    ("weir", "2019-07-12", "2019-07-26", "2019-07-28"),
    ("weir", "2019-09-28", "2019-10-16", "2019-10-22"),
    ("weir", "2020-06-29", "2020-09-07", "2020-09-14"),
)
PORTAL_DIES = datetime.date(2017, 4, 20)
VARIANTS = {
    "without temp_air": Variant(air=False),
    "scaled to 48 V": Variant(blocks=4),
    "one reading in 3 hours": Variant(hours=3),
}
CELL_FAILS = [("portal", f"2019-{month:02}-10") for month in range(1, 13)] + [("beaverdam", "2026-02-10")]

DAY = datetime.timedelta(days=1)
date = datetime.date.fromisoformat


@cache
def whole(name: str, variant: Variant = AS_RECORDED) -> dict[datetime.date, Check]:
    return checks_of(name, variant=variant)


def has(check: Check, kind: str) -> bool:
    return any(fault.kind == kind for fault in check.faults)


def healthy_row(label: str, names: list[str], variant: Variant = AS_RECORDED) -> str:
    checks = [
        check
        for name in names
        for day, check in whole(name, variant).items()
        if not HEALTHY_BUT[name][0] <= day.isoformat() <= HEALTHY_BUT[name][1]
    ]
    alarms, unchecked = (sum(check.outcome == each for check in checks) for each in ("fault", "not_checked"))
    noticed = sum(bool(check.notices) for check in checks)
    share = (alarms + unchecked) / len(checks)
    return f"| {label} | {len(checks)} | {alarms} | {unchecked} | {share:.1%} | {noticed} |"


def run_down_row(name: str, began: str, low: str, last: str) -> str:
    """A day with no estimate counts as a miss."""
    checks, warned = whole(name), date(last)
    while warned not in checks or has(checks[warned], "running_down"):
        warned -= DAY
    ahead = [days for days in range(7, 22) if date(low) - days * DAY >= date(began)]
    estimates = {days: checks[date(low) - days * DAY].figures["days_left"] for days in ahead}
    ratios = [left / days for days, left in estimates.items() if left is not None]
    near = sum(0.5 <= ratio <= 2 for ratio in ratios)
    lead = f"{(date(low) - warned).days - 1} days before"
    if name == "portal":
        lead += f"; {(PORTAL_DIES - warned).days - 1} before the logger died"
    spread = f"{min(ratios):.1f} to {max(ratios):.1f}"
    return f"| {name}, {low} | {lead} | {near} of {len(ahead)} | {len(ahead) - len(ratios)} | {spread} |"


def cell_row(variant: Variant) -> str:
    delays = []
    for name, day in CELL_FAILS:
        span = (date(day) - 28 * DAY).isoformat(), (date(day) + 9 * DAY).isoformat()
        checks = checks_of(name, *span, replace(variant, cell_fails=day))
        delays += [(each - date(day)).days for each in checks if has(checks[each], "failed_cell")][:1]
    return (
        f"| {12 * variant.blocks} V | {len(delays)} of {len(CELL_FAILS)} | {min(delays)} to {max(delays)} |"
    )


def main() -> None:
    print("| Healthy battery | Days | With an alarm | Not checked | Either | With a notice |")
    print("|---|---|---|---|---|---|")
    for name in HEALTHY_BUT:
        print(healthy_row(name, [name]))
    for label, variant in VARIANTS.items():
        names = [name for name in HEALTHY_BUT if not (variant.hours and name == "kpc_l")]
        print(healthy_row(f"{', '.join(names)}: {label}", names, variant))
    print(
        "\n| Under 11.6 V | `running_down` in every summary from | `days_left` within a factor of 2, "
        "7 to 21 days ahead | No estimate | Estimate over truth |\n|---|---|---|---|---|"
    )
    for run_down in RUN_DOWNS:
        print(run_down_row(*run_down))
    print(
        "\n| A cell's 2.1 V taken off healthy logs (simulated) | `failed_cell` | After, days |\n|---|---|---|"
    )
    for blocks in (1, 2, 4):
        print(cell_row(Variant(blocks=blocks)))


if __name__ == "__main__":
    main()

"""One day in, one summary out. The service and `analyze` both come through here."""

import json
from typing import Any

from edge.analysis.battery.check import check_battery
from edge.analysis.pv.check import check_array
from edge.analysis.sensors.check import check_sensors
from edge.analysis.sky.verdict import judge_sky
from edge.config.station import Config
from edge.core.day import Day
from edge.core.findings import Baseline, Check
from edge.summary.faults import describe_fault

SCHEMA = 1
LARGEST_BYTES = 16_000  # under 16 KiB, with room for any revision number

Summary = dict[str, Any]
Baselines = dict[str, Baseline]


def summarize(day: Day, config: Config, baselines: Baselines) -> tuple[Summary, Baselines]:
    """The day's summary as revision 1, and the baselines to hand to the next day."""
    sky = judge_sky(day, baselines.get("sky", {}))
    checks: dict[str, Check] = {
        "sensors": check_sensors(day, sky, baselines.get("sensors", {})),
        "pv": check_array(day, config.pv, baselines.get("pv", {})),
        "battery": check_battery(day, config.battery, baselines.get("battery", {})),
    }
    site = day.site
    summary = {
        "schema": SCHEMA,
        "station": config.station.id,
        "date": day.date.isoformat(),
        "revision": 1,
        "position": {"latitude": site.latitude, "longitude": site.longitude, "altitude": site.altitude},
        **sky.figures,
        "checks": {name: check.outcome for name, check in checks.items()},
        "not_checked": {
            name: check.not_checked for name, check in checks.items() if check.outcome == "not_checked"
        },
        **{name: check.figures for name, check in checks.items()},
        "faults": [
            {"check": name, **describe_fault(fault)}
            for name, check in checks.items()
            for fault in check.faults
        ],
    }
    learnt = {"sky": sky.baseline} | {name: check.baseline for name, check in checks.items()}
    return _within_size(_plain(summary)), _plain(learnt)


def _within_size(summary: Summary) -> Summary:
    """Repeats of the commonest kind of fault go first, so that every kind is still named."""
    faults = summary["faults"]
    while faults and len(json.dumps(summary)) > LARGEST_BYTES:
        kinds = [fault["kind"] for fault in faults]
        del faults[max(range(len(kinds)), key=lambda each: (kinds.count(kinds[each]), each))]
        summary["faults_omitted"] = summary.get("faults_omitted", 0) + 1
    return summary


def _plain(value: Any) -> Any:
    """As JSON holds it: no numpy types, and null for NaN."""
    return json.loads(json.dumps(value, default=lambda each: each.tolist()), parse_constant=lambda _: None)

"""One day in, one summary out. The service and `analyze` both come through here."""

import json
import logging
from collections.abc import Callable
from functools import partial
from typing import Any

from edge.analysis.battery import check as battery
from edge.analysis.pv import check as pv
from edge.analysis.qc import screened_day
from edge.analysis.qc.screened_day import ScreenedDay
from edge.analysis.sensors import check as sensors
from edge.analysis.sky import verdict
from edge.config.station import Config
from edge.core.baselines import Baseline, BaselineFormat
from edge.core.day import Day
from edge.core.findings import Check
from edge.summary.faults import describe_fault

log = logging.getLogger(__name__)

SCHEMA = 1
LARGEST_BYTES = 16_000  # under 16 KiB, with room for any revision number

Summary = dict[str, Any]
Baselines = dict[str, Baseline]


def screen(day: Day, config: Config, baselines: Baselines) -> ScreenedDay:
    return screened_day.screen_day(day, screened_day.BASELINE.read(baselines.get("qc", {})))


def summarize(day: Day, config: Config, baselines: Baselines) -> tuple[Summary, Baselines]:
    """The day's summary as revision 1, and the baselines to hand to the next day."""
    screened = screen(day, config, baselines)
    sky = verdict.judge_sky(screened, verdict.BASELINE.read(baselines.get("sky", {})))
    parts: dict[str, tuple[Callable[[Baseline], Check], BaselineFormat]] = {
        "sensors": (partial(sensors.check_sensors, day, sky), sensors.BASELINE),
        "pv": (partial(pv.check_array, screened, config.pv), pv.BASELINE),
        "battery": (partial(battery.check_battery, screened, config.battery), battery.BASELINE),
    }
    checks = {name: part(form.read(baselines.get(name, {}))) for name, (part, form) in parts.items()}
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
        "notices": [
            {"check": name, **describe_fault(notice)}
            for name, check in checks.items()
            for notice in check.notices
        ],
    }
    learnt = {name: parts[name][1].write(check.baseline) for name, check in checks.items()}
    learnt |= {"qc": screened.baseline, "sky": sky.baseline}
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

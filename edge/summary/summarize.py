"""One day in, one summary out. The service and `analyze` both come through here."""

import contextlib
import json
import logging
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from edge.analysis.battery import check as battery
from edge.analysis.pv import check as pv
from edge.analysis.qc.screened_day import ScreenedDay, screen_day
from edge.analysis.sensors import check as sensors
from edge.analysis.sky import verdict
from edge.analysis.sky.totals import add_up
from edge.config.station import Config
from edge.core.baselines import Baseline, BaselineFormat
from edge.core.day import Day
from edge.core.findings import Check
from edge.core.trust import MEANINGS
from edge.summary import logbook
from edge.summary.faults import describe_fault

log = logging.getLogger(__name__)

SCHEMA = 1
LARGEST_BYTES = 16_000  # under 16 KiB, with room for any revision number

_FAILED = "The analysis failed, through a fault in Sunpost. The log has the details."

Summary = dict[str, Any]
Baselines = dict[str, Baseline]
Result = TypeVar("Result", verdict.Sky, Check)


def screen(day: Day, baselines: Baselines) -> ScreenedDay:
    """What screening learns is kept with the sky and the sensors, so that `reset` forgets it with them."""
    return _or_anew(
        "screening",
        day,
        partial(screen_day, day),
        lambda: (
            verdict.BASELINE.read(baselines.get("sky", {}))
            | sensors.BASELINE.read(baselines.get("sensors", {}))
        ),
    )


def summarize(day: Day, config: Config, baselines: Baselines) -> tuple[Summary, Baselines]:
    """The day's summary as revision 1, and the baselines to hand to the next day."""
    with contextlib.suppress(AttributeError, LookupError, TypeError, ValueError):  # see _or_anew
        baselines = logbook.restarted(baselines, day)
    screened = screen(day, baselines)
    learnt: Baselines = {}

    def run(name: str, form: BaselineFormat, part: Callable[[Baseline], Result]) -> Result | None:
        """A part that fails costs the day nothing else, and keeps what it had learnt."""
        learnt[name] = stored = baselines.get(name, {})
        try:
            result = _or_anew(name, day, part, partial(form.read, stored))
        except Exception:
            log.exception("%s: the %s check failed", day.date, name)
            return None
        learnt[name] = form.write(result.baseline)
        return result

    sky = run("sky", verdict.BASELINE, partial(verdict.judge_sky, screened)) or verdict.unjudged(_FAILED)
    checks = {
        name: run(name, form, part) or Check(baseline={}, not_checked=_FAILED)
        for name, form, part in (
            ("sensors", sensors.BASELINE, partial(sensors.check_sensors, screened)),
            ("pv", pv.BASELINE, partial(pv.check_array, screened, config.pv)),
            ("battery", battery.BASELINE, partial(battery.check_battery, screened, config.battery)),
        )
    }
    checks, learnt["logbook"] = _or_anew(
        "logbook", day, partial(logbook.excused, checks, day), lambda: baselines.get("logbook", {})
    )
    site = day.site
    summary = {
        "schema": SCHEMA,
        "station": config.station.id,
        "date": day.date.isoformat(),
        "revision": 1,
        "position": {"latitude": site.latitude, "longitude": site.longitude, "altitude": site.altitude},
        "clock": day.clock and {"trust": day.clock, "reason": MEANINGS[day.clock]},
        **add_up(screened),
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
    if entries := logbook.listed(day):
        summary["logbook"] = entries
    # The sky's and the sensors' baselines are plain already, and converting them would cost a twentieth.
    learnt |= _plain({name: each for name, each in learnt.items() if name not in ("sky", "sensors")})
    return _within_size(_plain(summary)), learnt


def _or_anew(name: str, day: Day, part: Callable[[Baseline], Any], read: Callable[[], Baseline]) -> Any:
    """A baseline that a part cannot use is dropped, or it would fail every later day too."""
    try:
        return part(read())
    except Exception as error:
        result = part({})
        log.warning("%s: the %s baseline was of no use (%r), and is learnt anew", day.date, name, error)
        return result


def _within_size(summary: Summary) -> Summary:
    """Notices go first, then repeats of the commonest kind of fault, so that every kind is still named."""
    faults, notices = summary["faults"], summary["notices"]
    while (faults or notices) and len(json.dumps(summary)) > LARGEST_BYTES:
        if notices:
            notices.pop()
            continue
        kinds = [fault["kind"] for fault in faults]
        del faults[max(range(len(kinds)), key=lambda each: (kinds.count(kinds[each]), each))]
        summary["faults_omitted"] = summary.get("faults_omitted", 0) + 1
    return summary


def _plain(value: Any) -> Any:
    """As JSON holds it: no numpy types, and null for NaN."""
    return json.loads(json.dumps(value, default=lambda each: each.tolist()), parse_constant=lambda _: None)

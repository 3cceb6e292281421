"""Templates, and how they write numbers, dates and names. Every value is escaped."""

import datetime
import math
from typing import Any

import jinja2

from edge.core.sphere import latitude_label, longitude_label
from edge.core.times import iso
from edge.report import chart

MISSING = "–"

_CHECKS = {"sensors": "Sensors", "pv": "Array", "battery": "Battery"}
_WORDS = {
    "ok": "Fine",
    "critical": "Visit now",
    "warning": "At the next visit",
    "unknown": "No verdict",
    "pv_outage": "Array outage",
    "pv_soiling": "Array soiling",
    "closure": "Sensors disagree",
    "sensor_range": "Sensor out of range",
}


def dig(value: Any, *keys: str) -> Any:
    """A value from nested dictionaries, or None where a level is missing."""
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def number(value: float | None, digits: int = 0, scale: float = 1) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{value * scale:z,.{digits}f}".replace("-", "−")


def words(name: str | None) -> str:
    """A name such as `open_string`, for people."""
    text = _WORDS.get(name or "") or (name or "").replace("_", " ")
    return text[:1].upper() + text[1:]


def counted(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def day(date: datetime.date | str) -> str:
    date = datetime.date.fromisoformat(date) if isinstance(date, str) else date
    return f"{date.day} {date:%b %Y}"


def moment(time: str | float) -> str:
    text = time if isinstance(time, str) else iso(time)
    return f"{day(text[:10])}, {text[11:16]} UTC"


def period(start: str, end: str | None) -> str:
    if end is None:
        return f"Since {moment(start)}"
    until = f"{end[11:16]} UTC" if start[:10] == end[:10] else moment(end)
    return f"{moment(start).removesuffix(' UTC')} to {until}"


def duration(seconds: float) -> str:
    for unit, length in (("day", 86_400), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * length:
            return counted(int(seconds // length), unit)
    return counted(max(int(seconds), 0), "second")


_environment = jinja2.Environment(
    loader=jinja2.PackageLoader("edge.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_FILTERS = (dig, number, words, counted, day, moment, period, duration, latitude_label, longitude_label)
_environment.filters |= {each.__name__: each for each in _FILTERS}
_environment.globals |= {"MISSING": MISSING, "CHECKS": _CHECKS, "WIDTH": chart.WIDTH, "HEIGHT": chart.HEIGHT}


def render(template: str, **values: Any) -> bytes:
    # JSON can carry half a surrogate pair, which UTF-8 cannot.
    return _environment.get_template(template).render(values).encode(errors="replace")

"""What the ensemble knows when it forecasts an hour: one row of numbers, all from before the origin."""

import numpy as np

from edge.core.series import Floats
from edge.core.site import DAY_SECONDS
from edge.planning.forecast.past import HIGHEST_INDEX, Past
from edge.planning.hourly import HOUR
from edge.solar.position import sun_position

_MINUTE = 60
_RECENT_MINUTES = (1, 3, 7, 15, 30, 60, 120, 240)
_DAYS_COMPARED = 15


def features(history: Past, start: Floats, lead: float) -> tuple[Floats, Floats]:
    """For hours forecast `lead` seconds before their `start`: the rows, and a first guess at each index."""
    origin = start - lead
    recent = _recent_index(history, origin)
    sun = [sun_position(history.site, start + part * HOUR).cos_zenith for part in (0, 0.5, 1)]
    columns = [
        *recent.values(),
        history.index.mean(origin, DAY_SECONDS),
        history.index.mean(origin, 10 * DAY_SECONDS),
        *(history.variability(origin, minutes * _MINUTE) for minutes in (10, 30, 90)),
        *_extremes(history, origin),
        *_earlier_days(history, start, origin, recent[15]),
        sun[1],
        sun[2] - sun[0],
        *(history.beam.mean(origin, minutes * _MINUTE) for minutes in (1, 5, 15, 60)),
        *(history.diffuse.mean(origin, minutes * _MINUTE) for minutes in (2, 15, 60)),
        *_weather(history, origin),
    ]
    return np.column_stack(columns), (recent[3] + recent[15] + recent[60]) / 3


def _recent_index(history: Past, origin: Floats) -> dict[int, Floats]:
    """By the window's minutes. A window with no record takes the value of the next longer one."""
    recent, longer = {}, history.persistence(origin)
    for minutes in reversed(_RECENT_MINUTES):
        index = np.minimum(history.index.mean(origin, minutes * _MINUTE), HIGHEST_INDEX)
        recent[minutes] = longer = np.where(np.isnan(index), longer, index)
    return recent


def _extremes(history: Past, origin: Floats) -> list[Floats]:
    """The brightest and darkest two minutes of the last quarter of an hour, and of the last hour."""
    pieces = np.array(
        [history.index.mean(origin - back, 2 * _MINUTE) for back in range(0, HOUR, 2 * _MINUTE)]
    )
    return [extreme.reduce(part) for part in (pieces[:8], pieces) for extreme in (np.fmax, np.fmin)]


def _earlier_days(history: Past, start: Floats, origin: Floats, latest: Floats) -> list[Floats]:
    """How the index ran from this time of day to that one lately.

    This carries afternoon cloud, the horizon's shadow, a leaning mast and the clear-sky model's own error.
    """
    # Yesterday's hour has not ended yet if the origin is more than 23 hours early.
    skipped = (start + HOUR - origin - 1) // DAY_SECONDS
    back = [(skipped + day) * DAY_SECONDS for day in range(1, _DAYS_COMPARED + 1)]
    then = np.array([history.index.mean(start + HOUR - each, HOUR) for each in back])
    now = np.array([history.index.mean(origin - each, 15 * _MINUTE) for each in back])
    (clear_then, mean_then), (clear_now, mean_now) = _bright_and_mean(then), _bright_and_mean(now)
    return [
        *(then[0], clear_then, mean_then, clear_now, mean_now),
        *(clear_then - clear_now, mean_then - mean_now, latest - clear_now),
    ]


def _bright_and_mean(days: Floats) -> tuple[Floats, Floats]:
    """The second brightest day stands for a clear one, since the brightest may be a cloud's reflection."""
    count = np.isfinite(days).sum(axis=0)
    return -np.sort(-days, axis=0)[1], np.nansum(days, axis=0) / np.where(count, count, np.nan)


def _weather(history: Past, origin: Floats) -> list[Floats]:
    """The humidity, and the last two hours' change in each weather channel."""
    now = {name: track.mean(origin, 15 * _MINUTE) for name, track in history.weather.items()}
    changes = [
        now[name] - track.mean(origin - 2 * HOUR, 15 * _MINUTE) for name, track in history.weather.items()
    ]
    return [now["relative_humidity"], *changes]

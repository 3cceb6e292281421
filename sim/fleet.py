"""A network of stations across Algeria, played into a broker over one connection.

Summaries are drawn, not analysed: they have a real one's shape and size, and plausible figures. Each is a
pure function of the seed, the station and the day, so a day sent again is the same.
"""

import collections
import datetime
import functools
import json
import math
import os
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from drivers.common.errors import OperationError
from edge.config.mqtt import Broker
from edge.mqtt import topics
from edge.mqtt.connection import Session
from edge.mqtt.failures import LinkError
from edge.mqtt.reconnect import connect

Message = tuple[str, bytes, bool]  # topic, payload, retained

_SOLAR_CONSTANT = 1361.0
_FAULT_SPELL_DAYS = 14  # a fault lasts until the next visit
_FAULTY_SHARE = 0.06
_FAULTS = (
    (
        "pv",
        "open_string",
        "string 2",
        "critical",
        "One string gives no current.",
        "Bring fuses and connectors.",
    ),
    ("sensors", "sensor_soiling", "ghi", "warning", "The pyranometer reads 4% low.", "Clean its dome."),
    (
        "battery",
        "undercharge",
        "battery",
        "warning",
        "Not full for 10 days.",
        "Check the load and the array.",
    ),
)
_METHODS = ("brightness", "shade", "wavelet", "nlms", "steadiness", "beam")

_encode = json.JSONEncoder(separators=(",", ":")).encode


@dataclass(frozen=True)
class Fleet:
    stations: int
    days: int
    last_day: datetime.date
    seed: int = 0
    repeats: float = 0.0  # the share of summaries sent twice
    losses: float = 0.0  # the share sent only when asked for

    @functools.cached_property
    def positions(self) -> dict[str, dict[str, float]]:
        draw = random.Random(self.seed).uniform
        return {
            f"sim-{number:04}": {
                "latitude": round(draw(22, 36), 3),
                "longitude": round(draw(-2, 9), 3),
                "altitude": round(draw(50, 1200)),
            }
            for number in range(1, self.stations + 1)
        }

    @functools.cached_property
    def dates(self) -> list[datetime.date]:
        return [self.last_day - datetime.timedelta(days=back) for back in reversed(range(self.days))]

    def messages(self) -> Iterator[Message]:
        """Every station's status, then the summaries a day at a time, then every station's state."""
        chance = random.Random(self.seed).random
        for station in self.positions:
            yield topics.topic(station, topics.STATUS), topics.ONLINE.encode(), True
        for date in self.dates:
            for station in self.positions:
                if chance() >= self.losses:
                    yield from [self._summary_message(station, date)] * (1 + (chance() < self.repeats))
        for station in self.positions:
            yield topics.topic(station, topics.STATE), _encode(self._state(station)).encode(), True

    def answer(self, topic: str, payload: bytes | bytearray) -> Iterator[Message]:
        """To a message on a station's topic `resend`."""
        station = topic.split("/")[1]
        try:
            request = topics.ResendRequest.decode(payload)
        except ValueError:
            return
        for date in self.dates if station in self.positions else ():
            if request.first <= date <= request.last:
                yield self._summary_message(station, date)

    def summary(self, station: str, date: datetime.date) -> dict[str, Any]:
        position, draw = self.positions[station], random.Random(f"{self.seed} {station} {date}")
        top, daylight = _top_of_atmosphere(position["latitude"], date)
        clear = draw.random() < 0.75 - 0.03 * (position["latitude"] - 22)  # cloudier towards the coast
        fraction = draw.uniform(0.85, 0.95) if clear else draw.uniform(0.05, 0.8)
        kt = 0.25 + 0.54 * fraction  # Ångström's relation
        faults = self._faults(station, date)
        faulty = {fault["check"] for fault in faults}

        def figures(*names: str) -> dict[str, float]:
            return {name: int(draw.random() * 10_000) / 1000 for name in names}

        return {
            **{"schema": topics.SCHEMA, "station": station, "date": date.isoformat(), "revision": 1},
            "position": position,
            "coverage": 1.0,
            "irradiation": {
                "ghi": round(kt * top, 1),
                "dni": round(760 * fraction * daylight, 1),
                "dhi": round((1 - 0.9 * fraction) * kt * top, 1),
            },
            "sunshine_hours": round(fraction * daylight, 2),
            "sunshine_fraction": round(fraction, 3),
            "sky": {
                "verdict": "clear" if clear else "not_clear",
                "reason": "Simulated: drawn at random, with no measurements behind it.",
                "clearness": {"clear": kt > 0.7, "kt": round(kt, 3), "threshold": 0.7},
                **{name: {"clear": clear, **figures("statistic", "threshold")} for name in _METHODS},
                "fractal": {"class": 1 if clear else 2, "transitions": [[0.667, 0.222, 0.111]] * 3},
                "clear_periods": [[f"{date}T08:00:00Z", f"{date}T16:00:00Z"]] * clear,
            },
            "turbidity": {"linke": round(draw.uniform(2.5, 5), 2) if clear else None},
            "checks": {name: "fault" if name in faulty else "ok" for name in ("sensors", "pv", "battery")},
            # Stands in for the figures of the three checks, so that size and parsing time are a real one's.
            "simulated": figures(*(f"figure_of_a_check_{number}" for number in range(32))),
            "faults": faults,
        }

    def _summary_message(self, station: str, date: datetime.date) -> Message:
        return topics.topic(station, topics.SUMMARY), _encode(self.summary(station, date)).encode(), False

    def _faults(self, station: str, date: datetime.date) -> list[dict[str, Any]]:
        draw = random.Random(f"{self.seed} {station} {date.toordinal() // _FAULT_SPELL_DAYS}")
        if draw.random() >= _FAULTY_SHARE:
            return []
        keys = ("check", "kind", "subject", "severity", "message", "action")
        times = {"start": f"{date}T08:00:00Z", "end": f"{date}T16:00:00Z", "evidence": {}}
        return [dict(zip(keys, draw.choice(_FAULTS), strict=True)) | times]

    def _state(self, station: str) -> dict[str, Any]:
        verdict = self.summary(station, self.last_day)["sky"]["verdict"]
        return {
            **{"schema": topics.SCHEMA, "station": station, "readings": {}, "faults": []},
            "first_day": self.dates[0].isoformat(),
            "last_day": {"date": self.last_day.isoformat(), "verdict": verdict},
        }


def play(fleet: Fleet, broker: Broker, carry_on: Callable[[], bool] = lambda: False) -> int:
    """Sends everything, then answers `resend` while `carry_on()`. Returns the messages accepted."""
    try:
        connection = connect(
            broker, Session(client_id=f"sunpost-fleet-{os.getpid()}", default_username="fleet")
        )
    except LinkError as error:
        raise OperationError(str(error)) from None
    connection.subscribe(topics.topic("+", topics.RESEND))
    sources = collections.deque([fleet.messages()])
    sent = accepted = 0
    while sources or sent > accepted or carry_on():
        while sources and sent - accepted < connection.send_window:
            if (message := next(sources[0], None)) is None:
                sources.popleft()
            else:
                connection.publish(*message)
                sent += 1
        connection.poll(0.1)
        refusals = [str(reason) for _, reason in connection.answers if reason.is_failure]
        if problem := connection.lost or (refusals and f"a message was refused ({refusals[0]})"):
            raise OperationError(
                f"{broker.address}: {problem}. The fleet must be able to write to sunpost/#."
            )
        accepted += len(connection.answers)
        sources.extend(fleet.answer(each.topic, each.payload) for each in connection.take_messages())
        connection.answers.clear()
    connection.close()
    return accepted


def _top_of_atmosphere(latitude: float, date: datetime.date) -> tuple[float, float]:
    """A day's irradiation in Wh/m², and its length in hours."""
    turn = 2 * math.pi * date.toordinal() / 365.2425
    declination = math.radians(23.45) * math.sin(turn - 2 * math.pi * 80 / 365.2425)
    phi = math.radians(latitude)
    sunset = math.acos(-math.tan(phi) * math.tan(declination))
    height = math.cos(phi) * math.cos(declination) * math.sin(sunset)
    height += sunset * math.sin(phi) * math.sin(declination)
    return 24 / math.pi * _SOLAR_CONSTANT * (1 + 0.033 * math.cos(turn)) * height, 24 / math.pi * sunset

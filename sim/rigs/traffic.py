"""The bytes that one day of twelve channels costs a station's link."""

import contextlib
import math
import random
import struct
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from edge.core.accumulator import Accumulator
from edge.core.times import from_iso
from edge.store import days, records
from edge.store.database import transaction
from sim.rigs.broker import Mosquitto
from sim.rigs.commands import wait_for
from sim.rigs.network import Server, Station, settle, sunshine
from sim.rigs.relay import relay

_MIDNIGHT = from_iso("2025-05-31T23:45:00Z")
_SAMPLES = 6  # for each record. More would change only the count.

# The value at night, what full sun adds, the noise, and the decimals of an integer register.
_CHANNELS = {
    "ghi": (-1.5, 950, 1.5, 1),
    "dni": (0, 880, 2, 1),
    "dhi": (-1, 110, 0.7, 1),
    "poa": (-1.5, 1010, 1.5, 1),
    "temp_air": (24, 14, 0.08, 1),
    "relative_humidity": (38, -22, 0.3, 1),
    "pressure": (962, -2, 0.05, 1),
    "wind_speed": (3, 2, 0.8, 1),
    "pv_voltage": (0.4, 34, 0.1, 2),
    "pv_current": (0.1, 7, 0.03, 2),
    "battery_voltage": (12.5, 1.7, 0.01, 2),
    "load_current": (0.6, 0.1, 0.02, 2),
}


def _statistics(samples: list[float]) -> list[Any]:
    accumulator = Accumulator()
    for each in samples:
        accumulator.add(each)
    return accumulator.statistics()


# From an interval's samples and the register's decimals to what is stored.
SOURCES: dict[str, Callable[[list[float], int], list[Any]]] = {
    "integer registers": lambda samples, decimals: _statistics([round(each, decimals) for each in samples]),
    "float registers": lambda samples, _: _statistics(
        [struct.unpack("f", struct.pack("f", each))[0] for each in samples]
    ),
    "a logger's means": lambda samples, decimals: [round(sum(samples) / len(samples), decimals + 1)],
}


class Traffic(NamedTuple):
    bytes: int  # of MQTT, both ways
    seconds: float
    connections: int


def one_day(
    source: str, mode: bool | str, minutes: int = 1440, bytes_per_second: float = math.inf
) -> Traffic:
    """As a backlog, which packs live records tightest. It includes the summary and the comparison."""
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = stack.enter_context(Mosquitto())
        link = stack.enter_context(relay(broker, bytes_per_second))
        server, station = Server(broker, str(folder / "network.db")), Station(folder, link.url, records=mode)
        stack.callback(server.stop)
        stack.callback(station.close)
        settle(station, server, lambda: server.query("SELECT 1 FROM senders"))
        before, started = link.up + link.down, time.monotonic()
        _store_day(station, source, minutes)
        station.analyse()
        wait_for(lambda: server.query("SELECT count(*) FROM records") == [(minutes * len(_CHANNELS),)], 3600)
        settle(station, server)
        assert server.readings() == station.readings()
        return Traffic(link.up + link.down - before, time.monotonic() - started, link.connections)


def _store_day(station: Station, source: str, minutes: int) -> None:
    noise, era = random.Random(0).gauss, station.era()
    with transaction(station.db):
        records.add_channels(station.db, _CHANNELS)
        for start in (_MIDNIGHT + 60 * minute for minute in range(minutes)):
            sun = sunshine(start) / 900
            channels = {
                name: SOURCES[source]([noise(night + gain * sun, sigma) for _ in range(_SAMPLES)], decimals)
                for name, (night, gain, sigma, decimals) in _CHANNELS.items()
            }
            records.add_sampled(station.db, era.label, records.Record(start, 60, channels))
        days.mark_changed(station.db, [station.config.station.date_of(_MIDNIGHT)])

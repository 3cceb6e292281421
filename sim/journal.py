"""What a run writes down: its readings in data.csv, and in truth.json what was really going on."""

import contextlib
import csv
import fcntl
import json
import math
import os
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from drivers.common.errors import InputError, OperationError
from edge.core.series import Floats
from edge.core.site import DAY_SECONDS
from edge.core.times import iso
from sim.faults import KINDS, Injection
from sim.instruments.instrument import Instrument
from sim.world import World

DATA, TRUTH, STATION = "data.csv", "truth.json", "station.toml"


@contextlib.contextmanager
def claimed(folder: Path, *names: str) -> Iterator[None]:
    """Makes the folder this run's alone. Files with these names are replaced only if a run wrote them."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Name a folder with --output.")
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OperationError(
                f"{folder}: another simulator is using it. Name another with --output."
            ) from None
        for name in set(names) - _written_before(folder):
            if (folder / name).exists():
                raise InputError(
                    f"{folder / name}: was not written by the simulator, and would be replaced. "
                    "Move it, or name another folder with --output."
                )
        yield
    finally:
        os.close(descriptor)


def _written_before(folder: Path) -> set[str]:
    try:
        return set(json.loads((folder / TRUTH).read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return set()


class Journal:
    """`files` names all that the run writes into `folder`."""

    def __init__(self, world: World, folder: Path, files: tuple[str, ...]) -> None:
        self._world, self._folder, self._files = world, folder, files
        self._seconds = world.site.record_seconds
        self._next = math.ceil(world.start / self._seconds) * self._seconds
        self._days: list[dict[str, Any]] = []
        instruments = [Instrument(device, world) for device in world.scenario.devices]
        self._owners = {
            target.channel: (instrument, quantity)
            for instrument in instruments
            for quantity, target in instrument.device.mapping.items()
        }
        places = (3 if "voltage" in name or "current" in name else 2 for name in self._owners)
        self._row = "%sZ" + "".join(f",%.{each}f" for each in places) + "\n"
        self.write_truth()
        with (folder / DATA).open("w", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerow(["time_utc", *self._owners])

    def advance(self, until: float) -> None:
        """Writes down the records that end by `until`, a day's worth at a time, and their days."""
        world = self._world
        while (count := int(min(until - self._next, DAY_SECONDS) // self._seconds)) > 0:
            self._append(count)
            last = (world.site.date_of(self._next - self._seconds) - world.first_date).days
            self._days += map(self._describe_day, range(len(self._days), last + 1))

    def write_truth(self, traffic: dict[str, dict[str, int]] | None = None) -> None:
        world = self._world
        truth = {
            "simulated": True,
            "files": self._files,
            "seed": world.scenario.seed,
            "start": iso(world.start),
            "end": iso(self._next),
            "faults": [_describe_fault(each) for each in world.timeline.injections],
            "days": self._days,
        }
        draft = self._folder / f".{TRUTH}"
        draft.write_text(
            json.dumps(truth if traffic is None else truth | {"traffic": traffic}, indent=2) + "\n"
        )
        draft.replace(self._folder / TRUTH)

    def _append(self, count: int) -> None:
        starts = self._next + self._seconds * np.arange(count, dtype=float)
        means, devices = self._means(starts), [instrument.device for instrument, _ in self._owners.values()]
        for injection in self._world.timeline.of_kind("device_silent", "unplugged"):
            kept = injection.fault.kind == "unplugged"  # by a logger, until it is plugged in again
            columns = [injection.strikes(each) and not (kept and each.is_logger) for each in devices]
            means[np.ix_(injection.during(starts + self._seconds / 2), np.array(columns, dtype=bool))] = (
                np.nan
            )
        stamps = np.datetime_as_string(starts.astype("datetime64[s]")).tolist()
        text = "".join(self._row % (stamp, *row) for stamp, row in zip(stamps, means.tolist(), strict=True))
        with (self._folder / DATA).open("a", encoding="utf-8") as file:
            file.write(text.replace("nan", ""))
        self._next += count * self._seconds

    def _means(self, starts: Floats) -> Floats:
        known = [channel for channel in self._owners if channel in self._world.channels]
        columns = self._world.means(known, self._next, self._seconds, len(starts))
        for channel, (instrument, quantity) in self._owners.items():
            if channel not in columns:  # worked out inside a device, as its power is
                conversion = instrument.device.conversions[quantity]
                means = (instrument.mean(quantity, start, self._seconds) for start in starts.tolist())
                columns[channel] = np.array([conversion.apply(mean, self._seconds) for mean in means], float)
        return np.column_stack([columns[channel] for channel in self._owners])

    def _describe_day(self, number: int) -> dict[str, Any]:
        day, hours = self._world.day(number), self._world.seconds / 3600
        middles = day.starts + self._world.seconds / 2
        faults = [each.fault.kind for each in self._world.timeline.injections if each.during(middles).any()]
        harvest = day.true["pv_voltage"] * day.true["pv_current"]
        return {
            "date": day.date.isoformat(),
            "sky": day.sky,
            "irradiation": {
                name: round(float(np.nansum(np.maximum(day.true[name], 0))) * hours, 1)
                for name in ("ghi", "dni", "dhi", "poa")
            },
            "pv_energy": round(float(np.nansum(harvest)) * hours, 1),
            "lowest_state_of_charge": round(
                float(np.nan_to_num(day.true["state_of_charge"], nan=100).min()), 1
            ),
            "faults": list(dict.fromkeys(faults)),
        }


def _describe_fault(injection: Injection) -> dict[str, Any]:
    """With the defaults filled in."""
    kind = KINDS[injection.fault.kind]
    described = asdict(injection.fault) | {
        "part": kind.part,
        "start": iso(injection.start),
        "size": injection.fault.size if kind.size is None else injection.size,
        "string": injection.string if "string" in kind.targets else None,
        "channel": injection.channel if "channel" in kind.targets else None,
    }
    end = iso(injection.end) if math.isfinite(injection.end) else None
    return {key: value for key, value in described.items() if value is not None} | {"end": end}

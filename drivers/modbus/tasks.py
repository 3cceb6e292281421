"""The requests that one Modbus device is sent, when each is due, and how they adapt to what it answers."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from drivers.config.device import Device
from drivers.config.profile import IDENTITY
from drivers.identity import DIAGNOSTIC_SECONDS, IDENTITY_SECONDS
from drivers.modbus.frames import Request
from drivers.modbus.registers import Block, fences_for, plan, split, twin_of

_MISSES_BEFORE_SPLITTING = 2
_MISSES_BEFORE_SPLITTING_READINGS = 4  # noise alone should seldom part a battery's voltage from its current
_REJOIN_SECONDS = 3600.0
_FIRST_REST_SECONDS = 5.0
_LONGEST_REST_SECONDS = 21_600.0
_LONGEST_READING_REST_SECONDS = 60.0


@dataclass(eq=False)
class Task:
    block: Block
    fences: list[Request]
    period: float  # 0 for readings
    due: float = -math.inf
    misses: int = 0
    twin: "Task | None" = None  # the same reading by a request of another shape, once that has worked
    tries_for: "Task | None" = None  # the reading whose twin this will be

    @property
    def is_divisible(self) -> bool:
        return len(self.block.names) > 1 and not self.tries_for

    @property
    def is_often_missed(self) -> bool:
        return self.misses >= (_MISSES_BEFORE_SPLITTING if self.period else _MISSES_BEFORE_SPLITTING_READINGS)


class Tasks:
    def __init__(self, device: Device, unit: int) -> None:
        self._device, self._profile, self._unit = device, device.model, unit
        self._plan()

    def __iter__(self) -> Iterator[Task]:
        return iter(self._tasks)

    @property
    def readings(self) -> list[Task]:
        return [task for task in self._tasks if not task.period]

    def rejoin_if_due(self, now: float) -> None:
        """Readings that noise has split are tried together again after a while."""
        if now >= self._rejoin_at:
            self._plan()

    def renew_extras(self) -> None:
        self._tasks = self.readings
        self._tasks += self._extra_tasks()

    def ask_last(self, task: Task) -> None:
        self._tasks = [each for each in self._tasks if each is not task] + [task]

    def adopt_twins(self) -> None:
        """Another master may spoil every reading of one shape, so its twin cannot be tried first."""
        for task in self._tasks:
            if task.tries_for and not task.misses:
                task.tries_for.twin = task

    def _plan(self) -> None:
        readings = [name for name in self._device.mapping if not self._profile.quantities[name].diagnostic]
        self._tasks = self._make_tasks(plan(self._profile, self._unit, readings), 0.0)
        self._tasks += self._extra_tasks()
        self._rejoin_at = math.inf

    def _extra_tasks(self) -> list[Task]:
        diagnostics = [name for name in self._device.mapping if self._profile.quantities[name].diagnostic]
        identifying = [name for name in IDENTITY if name in self._profile.quantities]
        tasks = self._make_tasks(plan(self._profile, self._unit, diagnostics), DIAGNOSTIC_SECONDS)
        tasks += self._make_tasks(plan(self._profile, self._unit, identifying), IDENTITY_SECONDS)
        shapes = {reading.block.request.shape for reading in self._tasks}
        for reading in (each for each in self._tasks if not each.twin):
            if (twin := twin_of(self._profile, reading.block)) and twin.request.shape not in shapes:
                tasks.append(Task(twin, fences_for(self._profile, twin.request), math.inf, tries_for=reading))
        return tasks

    def _make_tasks(self, blocks: Iterable[Block], period: float) -> list[Task]:
        return [Task(block, fences_for(self._profile, block.request), period) for block in blocks]

    def split(self, task: Task) -> list[Task]:
        parts = self._make_tasks(split(self._profile, self._unit, task.block.names), task.period)
        self._tasks = [each for each in self._tasks if each is not task] + parts
        return parts

    def rest(self, task: Task, now: float, has_values: bool) -> None:
        """Ask less often, or in smaller pieces, for what a living device does not give."""
        task.misses += 1
        enough = task.is_often_missed
        if enough and task.is_divisible:
            self.split(task)
            if not task.period:
                self._rejoin_at = now + _REJOIN_SECONDS
        elif task.period or (enough and has_values):
            rest = _FIRST_REST_SECONDS * 3 ** min(task.misses - 1, 10)
            task.due = now + min(
                rest, _LONGEST_REST_SECONDS if task.period else _LONGEST_READING_REST_SECONDS
            )

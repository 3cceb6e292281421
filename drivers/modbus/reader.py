"""One Modbus device: its readings each poll, its diagnostics and identity now and then."""

import contextlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from drivers.config.conversion import by_channel
from drivers.config.device import Device
from drivers.config.profile import IDENTITY
from drivers.contract import Failure, Identity, Outcome, Sample
from drivers.identity import DIAGNOSTIC_SECONDS, IDENTITY_SECONDS, identity
from drivers.modbus import advice
from drivers.modbus.client import Client, Manner, NoAnswer, Refused
from drivers.modbus.frames import READ_DISCRETE_INPUTS, Request
from drivers.modbus.model_check import ModelCheck
from drivers.modbus.registers import Block, decode, fences_for, is_void, plan, split, twin_of, word_order_vote
from drivers.transport.backoff import Backoff

_NO_SUCH_REGISTERS = (1, 2, 3)  # exception codes
_MISSES_BEFORE_SPLITTING = 2
_MISSES_BEFORE_SPLITTING_READINGS = 4  # noise alone should seldom part a battery's voltage from its current
_REJOIN_SECONDS = 3600.0
_EXTRA_PATIENCE_SECONDS = 0.1
_MODEL_PATIENCE_SECONDS = 0.3
_FIRST_REST_SECONDS = 5.0
_LONGEST_REST_SECONDS = 21_600.0
_LONGEST_READING_REST_SECONDS = 60.0
_VOTES_THAT_PROVE = 3


@dataclass(eq=False)
class _Task:
    block: Block
    fences: list[Request]
    period: float  # 0 for readings
    due: float = -math.inf
    misses: int = 0
    twin: "_Task | None" = None  # the same reading by a request of another shape, once that has worked
    tries_for: "_Task | None" = None  # the reading whose twin this will be

    @property
    def is_divisible(self) -> bool:
        return len(self.block.names) > 1 and not self.tries_for


class Reader:
    """A poll is `begin`, `read` once or twice, `read_extras`, `verify` and `finish`."""

    def __init__(self, device: Device, client: Client) -> None:
        assert isinstance(device.bus_address, int)
        self.device, self.backoff = device, Backoff()
        self._client, self._unit, self._profile = client, device.bus_address, device.model
        self._pending = client.pending_by_address[self._unit]
        self._manner = Manner(device.line, device.model.timeout_seconds, device.model.pause_seconds)
        self._word_order_votes = 0
        self._heard = self._heard_before = 0
        self._tasks: list[_Task] = []
        self._rejoin_at = math.inf
        self._plan()
        self._identity: dict[str, float | str] = {}
        self._model_check = ModelCheck(device, self._unit, self._ask_for_evidence)
        self.begin(0.0)

    @property
    def had_trouble(self) -> bool:
        return bool(self._missed)

    def begin(self, now: float) -> None:
        if now >= self._rejoin_at:
            self._plan()
        self._now = now
        self._values: dict[str, float] = {}
        self._answered = self._identified = self._void = False
        self._pending.begin_poll()
        if self._pending.is_shared:
            self._adopt_twins()
        self._missed: list[_Task] = []
        self._heard_before, self._heard = self._heard, self._pending.heard
        self.unread = [task for task in self._tasks if not task.period and task.due <= now]
        self.reason = advice.no_value(self.device)

    def read(self) -> None:
        """Read on until a request goes unanswered, so that a dead device costs one timeout."""
        while self.unread:
            task = self.unread.pop(0)
            way = min(task, task.twin or task, key=lambda each: self._pending.risk(each.block.request))
            try:
                self._take(way, self._ask(way, self._reading_manner()))
                self._answered, task.misses = True, 0
            except Refused as refusal:
                self.reason = advice.refused(self.device, way.block.request, refusal.code)
                if way is not task:
                    task.twin, way.misses = None, 1
                    self.unread.append(task)
                elif refusal.code in _NO_SUCH_REGISTERS and task.is_divisible:
                    self.unread += self._split(task)
                else:
                    self._missed.append(task)
            except NoAnswer as silence:
                where = self._client.wire.describe(self.device.line)
                late = self._pending.heard > self._heard_before and self.backoff.failures > 0
                self.reason = advice.unanswered(self.device, where, silence.garbled, late)
                self._missed.append(task)
                self.unread.append(task)
                return

    def read_extras(self) -> bool:
        """Diagnostics and identity, if due. False if one went unanswered, which has used up the time."""
        if not self._answered or self.unread or self._model_check.mismatch:
            return True
        if self.backoff.failures > 1:
            # More than a passing fault, so it may be another sensor that has come back.
            self._identity.clear()
            self._tasks = [task for task in self._tasks if not task.period]
            self._tasks += self._extra_tasks()
        while task := next((each for each in self._tasks if each.period and each.due <= self._now), None):
            try:
                self._read_extra(task)
            except Refused as refusal:
                if refusal.code in _NO_SUCH_REGISTERS and task.is_divisible:
                    self._split(task)
                else:
                    self._rest(task)
            except NoAnswer:
                self._rest(task)
                return False
        return True

    def verify(self) -> None:
        """Checks the model, and clears a status that voids readings. Neither can wait for spare time."""
        if self._answered:
            self._model_check.run_if_due(self._now, self.backoff.failures)
        if self._void and (inputs := self._profile.clearing_inputs) and not self._model_check.mismatch:
            request = Request(self._unit, READ_DISCRETE_INPUTS, min(inputs), max(inputs) - min(inputs) + 1)
            with contextlib.suppress(NoAnswer, Refused):
                self._client.read(request, self._manner)

    def finish(self) -> list[Outcome]:
        self._account_for_misses()
        name = self.device.name
        if self._answered and (objection := self._objection()):
            self._values, self.reason = {}, objection
        channels = by_channel(self.device.conversions, self._values)
        if channels.keys().isdisjoint(self.device.measured_channels):
            self.backoff.failed(self._now)
            return [Failure(name, self.reason)]
        self.backoff.succeeded()
        sample = Sample(name, channels)
        known = identity(name, self._identity if self._identified else {})
        return [sample] if known == Identity(name) else [sample, known]

    def _objection(self) -> str | None:
        """Why this poll's values cannot be trusted."""
        if self._model_check.mismatch:
            self._word_order_votes = 0
            return self._model_check.mismatch
        if self._pending.is_contested:
            return advice.second_master(self.device)
        return advice.swapped(self.device) if self._word_order_votes < 0 else None

    def _adopt_twins(self) -> None:
        """Another master may spoil every reading of one shape, so its twin cannot be tried first."""
        for task in self._tasks:
            if task.tries_for and not task.misses:
                task.tries_for.twin = task

    def _plan(self) -> None:
        readings = [name for name in self.device.mapping if not self._profile.quantities[name].diagnostic]
        self._tasks = self._make_tasks(plan(self._profile, self._unit, readings), 0.0)
        self._tasks += self._extra_tasks()
        self._rejoin_at = math.inf

    def _extra_tasks(self) -> list[_Task]:
        diagnostics = [name for name in self.device.mapping if self._profile.quantities[name].diagnostic]
        identifying = [name for name in IDENTITY if name in self._profile.quantities]
        tasks = self._make_tasks(plan(self._profile, self._unit, diagnostics), DIAGNOSTIC_SECONDS)
        tasks += self._make_tasks(plan(self._profile, self._unit, identifying), IDENTITY_SECONDS)
        shapes = {reading.block.request.shape for reading in self._tasks}
        for reading in (each for each in self._tasks if not each.twin):
            if (twin := twin_of(self._profile, reading.block)) and twin.request.shape not in shapes:
                tasks.append(
                    _Task(twin, fences_for(self._profile, twin.request), math.inf, tries_for=reading)
                )
        return tasks

    def _make_tasks(self, blocks: Iterable[Block], period: float) -> list[_Task]:
        return [_Task(block, fences_for(self._profile, block.request), period) for block in blocks]

    def _split(self, task: _Task) -> list[_Task]:
        parts = self._make_tasks(split(self._profile, self._unit, task.block.names), task.period)
        self._tasks = [each for each in self._tasks if each is not task] + parts
        return parts

    def _reading_manner(self) -> Manner:
        """A device that has long been silent gets a brief wait. If it answers late, the next is full."""
        if self.backoff.given_up and self._pending.heard == self._heard_before:
            return replace(self._manner, timeout=min(self._manner.timeout, self._pending.usual_seconds))
        return self._manner

    def _ask(self, task: _Task, manner: Manner) -> bytes:
        data = self._client.read(task.block.request, manner, task.fences)
        task.misses, task.due = 0, self._now + task.period if task.period else -math.inf
        return data

    def _read_extra(self, task: _Task) -> None:
        manner = self._manner
        if task.misses < _MISSES_BEFORE_SPLITTING:
            patience = self._pending.usual_seconds + _EXTRA_PATIENCE_SECONDS
            manner = replace(manner, timeout=min(manner.timeout, patience))
        self._protect_readings(task.block.request, manner)
        data = self._ask(task, manner)
        if task.tries_for:
            task.tries_for.twin = task
        elif task.period == DIAGNOSTIC_SECONDS:
            self._take(task, data)
        else:
            self._take_identity(task, data, manner)

    def _ask_for_evidence(self, request: Request) -> bytes:
        patience = self._pending.usual_seconds + _MODEL_PATIENCE_SECONDS
        manner = replace(self._manner, timeout=min(self._manner.timeout, patience))
        self._protect_readings(request, manner)
        first = next(task for task in self._tasks if not task.period)
        fences = [each for each in (first.block.request, *first.fences) if each.shape != request.shape]
        return self._client.read(request, manner, fences)

    def _protect_readings(self, request: Request, manner: Manner) -> None:
        """Unanswered, this request would hold up a reading of its shape until a fence is answered."""
        for reading in (each for each in self._tasks if not each.period):
            if reading.block.request.shape == request.shape:
                self._client.prove_fence(reading.fences, manner)

    def _take_identity(self, task: _Task, data: bytes, manner: Manner) -> None:
        quantities = self._profile.quantities
        values = {
            name: value
            for name, value in self._decode(task, data).items()
            if isinstance(value, str) or quantities[name].is_plausible(value)
        }
        # A new serial number becomes an event, so news must be read twice.
        if not values.items() <= self._identity.items() and self._ask(task, manner) != data:
            raise NoAnswer(garbled=True)
        self._identity = {name: each for name, each in self._identity.items() if name not in task.block.names}
        self._identity |= values
        self._identified |= bool(values)

    def _take(self, task: _Task, data: bytes) -> None:
        self._values |= {
            name: each for name, each in self._decode(task, data).items() if isinstance(each, float)
        }

    def _decode(self, task: _Task, data: bytes) -> dict[str, float | str]:
        values, start = {}, task.block.request.start
        low_first = self._profile.word_order == "low_first"
        for name in task.block.names:
            quantity = self._profile.quantities[name]
            if self._word_order_votes < _VOTES_THAT_PROVE:
                vote = word_order_vote(quantity, start, data, low_first)
                self._word_order_votes = max(self._word_order_votes + vote, -_VOTES_THAT_PROVE)
            self._void |= is_void(quantity, start, data)
            if (value := decode(quantity, start, data, low_first)) is not None:
                values[name] = value
        return values

    def _account_for_misses(self) -> None:
        for task in dict.fromkeys(self._missed):
            if task not in self._tasks or task.block.names[0] in self._values:
                continue
            # Asked last from now on, it cannot keep the device's other readings from being asked.
            self._tasks.remove(task)
            self._tasks.append(task)
            if self._pending.heard > self._heard:
                self._rest(task)

    def _rest(self, task: _Task) -> None:
        """Ask less often, or in smaller pieces, for what a living device does not give."""
        task.misses += 1
        enough = task.misses >= (
            _MISSES_BEFORE_SPLITTING if task.period else _MISSES_BEFORE_SPLITTING_READINGS
        )
        if enough and task.is_divisible:
            self._split(task)
            if not task.period:
                self._rejoin_at = self._now + _REJOIN_SECONDS
        elif task.period or (enough and self._values):
            rest = _FIRST_REST_SECONDS * 3 ** min(task.misses - 1, 10)
            task.due = self._now + min(
                rest, _LONGEST_REST_SECONDS if task.period else _LONGEST_READING_REST_SECONDS
            )

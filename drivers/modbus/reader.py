"""One Modbus device: its readings each poll, its diagnostics and identity now and then."""

import contextlib
import math
from dataclasses import replace

from drivers.config.conversion import by_channel
from drivers.config.device import Device
from drivers.contract import Failure, Identity, Outcome, Sample
from drivers.identity import DIAGNOSTIC_SECONDS, identity
from drivers.modbus import advice
from drivers.modbus.client import Client, Manner, NoAnswer, Refused
from drivers.modbus.frames import READ_DISCRETE_INPUTS, Request
from drivers.modbus.model_check import ModelCheck
from drivers.modbus.registers import decode, is_void, word_order_vote
from drivers.modbus.tasks import Task, Tasks
from drivers.transport.backoff import Backoff

_NO_SUCH_REGISTERS = (1, 2, 3)  # exception codes
_EXTRA_PATIENCE_SECONDS = 0.1
_MODEL_PATIENCE_SECONDS = 0.3
_VOTES_THAT_PROVE = 3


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
        self._tasks = Tasks(device, self._unit)
        self._identity: dict[str, float | str] = {}
        self._model_check = ModelCheck(device, self._unit, self._ask_for_evidence)
        self.begin(0.0)

    @property
    def had_trouble(self) -> bool:
        return bool(self._missed)

    def begin(self, now: float) -> None:
        self._tasks.rejoin_if_due(now)
        self._now = now
        self._values: dict[str, float] = {}
        self._answered = self._identified = self._void = False
        self._pending.begin_poll()
        if self._pending.is_shared:
            self._tasks.adopt_twins()
        self._missed: list[Task] = []
        self._heard_before, self._heard = self._heard, self._pending.heard
        self.unread = [task for task in self._tasks.readings if task.due <= now]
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
                    self.unread += self._tasks.split(task)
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
            self._tasks.renew_extras()
        while task := next((each for each in self._tasks if each.period and each.due <= self._now), None):
            try:
                self._read_extra(task)
            except Refused as refusal:
                if refusal.code in _NO_SUCH_REGISTERS and task.is_divisible:
                    self._tasks.split(task)
                else:
                    self._tasks.rest(task, self._now, bool(self._values))
            except NoAnswer:
                self._tasks.rest(task, self._now, bool(self._values))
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

    def _reading_manner(self) -> Manner:
        """A device that has long been silent gets a brief wait. If it answers late, the next is full."""
        if self.backoff.given_up and self._pending.heard == self._heard_before:
            return replace(self._manner, timeout=min(self._manner.timeout, self._pending.usual_seconds))
        return self._manner

    def _ask(self, task: Task, manner: Manner) -> bytes:
        data = self._client.read(task.block.request, manner, task.fences)
        task.misses, task.due = 0, self._now + task.period if task.period else -math.inf
        return data

    def _read_extra(self, task: Task) -> None:
        manner = self._manner
        if not task.is_often_missed:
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
        first = self._tasks.readings[0]
        fences = [each for each in (first.block.request, *first.fences) if each.shape != request.shape]
        return self._client.read(request, manner, fences)

    def _protect_readings(self, request: Request, manner: Manner) -> None:
        """Unanswered, this request would hold up a reading of its shape until a fence is answered."""
        for reading in self._tasks.readings:
            if reading.block.request.shape == request.shape:
                self._client.prove_fence(reading.fences, manner)

    def _take_identity(self, task: Task, data: bytes, manner: Manner) -> None:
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

    def _take(self, task: Task, data: bytes) -> None:
        self._values |= {
            name: each for name, each in self._decode(task, data).items() if isinstance(each, float)
        }

    def _decode(self, task: Task, data: bytes) -> dict[str, float | str]:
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
            self._tasks.ask_last(task)
            if self._pending.heard > self._heard:
                self._tasks.rest(task, self._now, bool(self._values))

"""One read at a time on a Modbus port, giving the right registers or none.

The awkward case is a late reply, which looks exactly like the answer to the next request. Two
guards meet it, on TCP too, since a gateway can put a fresh transaction number on a stale reply.

1. While a device owes a reply, no request of that shape is sent. A read of another length, the
   fence, goes first. Once that is answered, a device that answers in order owes nothing more.
2. In case something reorders replies, for a while an answer of that shape must also come at the
   device's usual pace, and alone. Where it can, the reader avoids that shape altogether.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from drivers.config.serial_settings import SerialSettings
from drivers.modbus.frames import Reply, Request, RtuFraming, TcpFraming
from drivers.modbus.pending import Pending
from drivers.transport.opening import make_wire
from drivers.transport.wire import WireError

_LATEST_REPLY_SECONDS = 30.0  # after this, a request is taken never to have arrived
_LATEST_REPLY_WITHOUT_FENCE_SECONDS = 2.0
_MOST_FENCES = 10
_STRAY_BYTES = 2
_QUIET_SECONDS = 0.05  # ends the wait after a whole reply's worth of garbage
_FRAME_GAP_BYTES = 3.5
_SHORTEST_FRAME_GAP_SECONDS = 0.00175
_GATEWAY_EXCEPTIONS = (10, 11)  # from the gateway, about a device that it cannot reach


class NoAnswer(Exception):
    """`garbled` if bytes came that made no reply."""

    def __init__(self, garbled: bool = False) -> None:
        self.garbled = garbled


class Refused(Exception):
    """The device answered with a Modbus exception."""

    def __init__(self, code: int) -> None:
        self.code = code


@dataclass(frozen=True)
class Manner:
    """How to address a device."""

    line: SerialSettings
    timeout: float
    pause: float = 0.0


class Client:
    def __init__(self, port: str, direction_pin: int | str | None = None) -> None:
        self.wire = make_wire(port, direction_pin)
        self.pending_by_address: dict[int, Pending] = defaultdict(Pending)
        self._is_tcp = port.startswith("tcp://")
        self._framing = TcpFraming() if self._is_tcp else RtuFraming()
        self._good_fences: set[Request] = set()
        self._fenced_units: set[int] = set()
        self._failed_fences: Counter[int] = Counter()  # by unit
        self._last_traffic = 0.0

    def read(self, request: Request, manner: Manner, fences: Sequence[Request] = ()) -> bytes:
        """The registers' bytes. `fences` are harmless reads of other shapes. Can raise WireError."""
        reused = self.wire.is_open
        try:
            return self._read(request, manner, fences)
        except WireError:
            if not reused:
                raise
        # Gateways drop idle connections, and an adapter may be back already.
        return self._read(request, manner, fences)

    def prove_fence(self, fences: Sequence[Request], manner: Manner) -> None:
        """Raises NoAnswer unless the device is known to answer one of the fences."""
        if self._good_fences.isdisjoint(fences):
            self._prepare(manner)
            self._fence(fences, manner)

    def listen(self, seconds: float) -> None:
        """Send nothing for a while, but take note of late replies."""
        until = time.monotonic() + seconds
        while self.wire.is_open and time.monotonic() < until:
            self._settle(self._framing.feed(self.wire.read(until)))

    def _read(self, request: Request, manner: Manner, fences: Sequence[Request]) -> bytes:
        self._prepare(manner)
        pending = self.pending_by_address[request.unit]
        deaf = request.unit not in self._fenced_units and self._failed_fences[request.unit] >= len(fences)
        pending.forgive(_LATEST_REPLY_WITHOUT_FENCE_SECONDS if deaf else _LATEST_REPLY_SECONDS)
        for _ in range(_MOST_FENCES if fences else 0):
            if not pending.owes_like(request):
                break
            self._fence(fences, manner)
        if pending.owes_like(request):
            raise NoAnswer
        reply = self._exchange(request, manner, wary=pending.doubts(request))
        if reply.exception is not None:
            raise Refused(reply.exception)
        return reply.data

    def _prepare(self, manner: Manner) -> None:
        if self.wire.is_open:
            self._settle(self._framing.feed(self.wire.drain()))
        self.wire.open(manner.line, manner.timeout)

    def _fence(self, fences: Sequence[Request], manner: Manner) -> None:
        unit = fences[0].unit
        untried = fences[self._failed_fences[unit] % len(fences)]
        fence = next((each for each in fences if each in self._good_fences), untried)
        try:
            self._exchange(fence, manner, is_fence=True)
        except NoAnswer:
            self._failed_fences[unit] += 1
            raise
        self._good_fences.add(fence)
        self._fenced_units.add(unit)

    def _exchange(
        self, request: Request, manner: Manner, wary: bool = False, is_fence: bool = False
    ) -> Reply:
        pending = self.pending_by_address[request.unit]
        self._keep_gap(manner)
        message = self._framing.start(request)
        sent = time.monotonic()
        # A long reply at a low speed needs time on the wire that the device is not to blame for.
        transit = 0.0 if self._is_tcp else (len(message) + 5 + request.data_bytes) * manner.line.byte_seconds
        try:
            self.wire.write(message)
            reply, others = self._await(request, sent + transit + manner.timeout)
            if reply.exception in _GATEWAY_EXCEPTIONS:
                raise NoAnswer
            delay = max(time.monotonic() - sent - transit, 0)
            if pending.settle(reply):
                # It may be an earlier request's. Only what carries no reading is let through.
                if not is_fence and reply.exception is None:
                    raise NoAnswer(garbled=True)
                pending.owe(request)
            else:
                linger = sent + transit + min(pending.punctual_seconds, manner.timeout) if wary else 0.0
                usual = pending.note_pace(delay)
                if not self._is_alone(request, reply, others, linger) or (wary and not usual):
                    raise NoAnswer(garbled=True)
                pending.take_answer(reply)
        except (NoAnswer, WireError):
            pending.owe(request)
            raise
        finally:
            self._last_traffic = time.monotonic()
        return reply

    def _await(self, request: Request, deadline: float) -> tuple[Reply, list[Reply]]:
        """The first reply that fits, and the unexplained ones before and behind it."""
        limit, misfits = deadline, list[Reply]()
        while time.monotonic() < deadline and (received := self.wire.read(limit)):
            replies = self._framing.feed(received)
            for position, reply in enumerate(replies):
                if reply.current and reply.fits(request):
                    self.wire.note_request(answered=True)
                    return reply, misfits + replies[position + 1 :]
                if not self._settle([reply]) and reply.unit == request.unit and reply.current:
                    misfits.append(reply)
            spoilt = misfits or self._framing.unexplained >= 5 + request.data_bytes
            limit = min(time.monotonic() + _QUIET_SECONDS, deadline) if spoilt else deadline
        self.wire.note_request(answered=False)
        raise NoAnswer(bool(misfits) or self._framing.unexplained > 0)

    def _is_alone(self, request: Request, answer: Reply, others: list[Reply], linger: float) -> bool:
        """Whether nothing else that came, whole or spoilt, could be the true answer."""
        while time.monotonic() < linger and (received := self.wire.read(linger)):
            others += self._framing.feed(received)
        self._settle(others)
        # With no CRC, bytes left over mean that a cut reply was made up from the next one.
        if self._is_tcp and self._framing.unexplained > _STRAY_BYTES:
            return False
        if linger and self._framing.unexplained and self._framing.holds_wreck_of(request):
            return False
        pending = self.pending_by_address[request.unit]
        rivals = {
            each.shape for each in others if each.current and each.unit == request.unit and each != answer
        }
        return answer.shape not in rivals and all(map(pending.is_overheard, rivals))

    def _settle(self, replies: list[Reply]) -> bool:
        """Account for replies that answer no current request. True if one was owed."""
        known = [each for each in replies if each.unit in self.pending_by_address]
        if known:
            self.wire.note_request(answered=True)
        was_owed = False
        for reply in (each for each in known if each.exception not in _GATEWAY_EXCEPTIONS):
            pending = self.pending_by_address[reply.unit]
            if pending.settle(reply):
                was_owed = True
            else:
                pending.note_stray(reply)
        return was_owed

    def _keep_gap(self, manner: Manner) -> None:
        gap = max(_FRAME_GAP_BYTES * manner.line.byte_seconds, _SHORTEST_FRAME_GAP_SECONDS)
        self.listen(self._last_traffic + max(manner.pause, gap * self.wire.is_physical) - time.monotonic())

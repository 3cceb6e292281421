"""Calls every Modbus address, at one line setting after another."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

from drivers.config.serial_settings import SerialSettings
from drivers.modbus.client import Client, Manner, NoAnswer, Refused
from drivers.modbus.evidence import known_models
from drivers.modbus.frames import Request
from drivers.modbus.pending import Pending
from drivers.scan.found import Found
from drivers.scan.recognise import Examiner, main_request

ADDRESSES = range(1, 248)

# A sweep takes its line setting and its register from one of these. The commonest come first.
_SWEPT_PROFILES = ("eko-ms-80s", "eko-mc-20", "epever-tracer", "eko-ms-60s-old")
_RARE_BAUDS = (9600, 19200, 38400, 115200, 57600, 4800, 2400)
_LOW_ADDRESSES = 8  # most devices ship at 1 and are moved little, so these get every profile's request
_STRAGGLER_SECONDS = 0.6
# A libmodbus device takes the frame after a call to another address for that one's reply, and stays out of
# step until the bus has been quiet for half a second. So a second call follows an unanswered one. It asks
# for this register, whose high byte makes the frame as long when read as a reply as it is as a request.
_FILLER_REGISTER = 0x0300

Call = tuple[SerialSettings, Request]


def sweeps(baud: int | None, parity: str | None, thorough: bool) -> list[Call]:
    """The line settings to try, each with the request for address 1."""
    profiles = [known_models()[name] for name in _SWEPT_PROFILES]
    calls = [(_narrowed(each.line, baud, parity), main_request(each, 1)) for each in profiles]
    bauds = [baud] if baud else _RARE_BAUDS if thorough or parity else []
    for line in (_narrowed(SerialSettings(each), each, one) for each in bauds for one in parity or "ENO"):
        if all((line.baud, line.parity) != (known.baud, known.parity) for known, _ in calls):
            calls.append((line, calls[0][1]))
    return list(dict.fromkeys(calls))


def first_calls(addresses: Sequence[int], baud: int | None, parity: str | None) -> list[Call]:
    """Some devices ignore a register they lack, so the likeliest addresses are asked for all kinds."""
    profiles = [known_models()[name] for name in (*_SWEPT_PROFILES, *known_models())]
    calls = (
        (_narrowed(profile.line, baud, parity), main_request(profile, unit))
        for unit in addresses[:_LOW_ADDRESSES]
        for profile in profiles
    )
    return list(dict.fromkeys(calls))


class Caller:
    def __init__(self, port: str, timeout: float, direction_pin: int | str | None) -> None:
        self.client = Client(port, direction_pin)
        self.client.wire.expects_silence = True
        self.found: dict[int, Found] = {}
        self.lines: set[SerialSettings] = set()  # at which something answered
        self._timeout = timeout
        self._refuses_strangers = False

    def narrow(self, addresses: Sequence[int], call: Call) -> Sequence[int]:
        """A device on TCP may answer to any address, or refuse in the name of those it does not have."""
        replies = [self._call(call[0], replace(call[1], unit=unit), self._timeout) for unit in ADDRESSES[-2:]]
        if None in replies:
            return addresses
        self._refuses_strangers = not all(replies)
        if not self._refuses_strangers:
            return addresses[:1]
        stranger = Examiner(self.client, Manner(call[0], self._timeout), replace(call[1], unit=ADDRESSES[-1]))
        return addresses[:1] if stranger.recognise().profile else addresses

    def make(self, calls: Sequence[Call]) -> Iterator[None]:
        """Yields after each call, for the progress bar."""
        unanswered: dict[int, list[Call]] = {}
        heard = {unit: pending.heard for unit, pending in self.client.pending_by_address.items()}
        for line, request in calls:
            if request.unit not in self.found:
                reply = self._call(line, request, self._timeout)
                if reply is None and not self.client.wire.name.startswith("tcp://"):
                    self._call(line, replace(request, start=_FILLER_REGISTER, count=1), self._timeout)
                # After an unanswered call, a reply may be the late one to that.
                if reply is None or request.unit in unanswered:
                    unanswered.setdefault(request.unit, []).append((line, request))
                else:
                    self._examine(line, request)
            yield
        if unanswered:
            self.client.listen(_STRAGGLER_SECONDS)
        # A reply names its sender, so a slow device gives itself away while others are being called.
        for unit, again in unanswered.items():
            if self.client.pending_by_address[unit].heard > heard.get(unit, 0):
                self._call_patiently(again)

    def _call_patiently(self, calls: list[Call]) -> None:
        for line, request in calls * 2:
            self.client.pending_by_address[request.unit] = (
                Pending()
            )  # its pace was learnt from mismatched replies
            if self._call(line, request, _STRAGGLER_SECONDS + self._timeout) is not None:
                self._examine(line, request)
                return

    def _call(self, line: SerialSettings, request: Request, timeout: float) -> bytes | None:
        """No bytes for a refusal, and None for silence."""
        # The reply serves only as a sign of life, so it does not matter which request it answers.
        self.client.pending_by_address[request.unit].forget()
        try:
            with contextlib.suppress(NoAnswer):
                return self.client.read(request, Manner(line, timeout))
        except Refused:
            return b""
        return None

    def _examine(self, line: SerialSettings, request: Request) -> None:
        timeout = max(self._timeout, self.client.pending_by_address[request.unit].usual_seconds)
        examiner = Examiner(self.client, Manner(line, timeout), request)
        found = examiner.recognise()
        if found.profile or not self._refuses_strangers:
            self.found[request.unit] = found
            self.lines.add(line)
        if examiner.met_silence:
            self.client.listen(_STRAGGLER_SECONDS)


def _narrowed(line: SerialSettings, baud: int | None, parity: str | None) -> SerialSettings:
    if parity:
        line = replace(line, parity=parity, stop_bits=2 if parity == "N" else 1)
    return replace(line, baud=baud or line.baud)

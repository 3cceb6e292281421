"""A whole scan: listen, then ask in the likeliest ways, and stop at the first that finds something."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from drivers.scan import modbus, sdi12
from drivers.scan.found import Found
from drivers.scan.listen import listen
from drivers.transport.opening import make_wire


@dataclass(frozen=True)
class Stage:
    """Work for one progress bar. It is done as `steps` is consumed."""

    label: str
    total: int
    steps: Iterator[None]


@dataclass(frozen=True, kw_only=True)
class Scope:
    port: str
    protocol: str | None = None
    addresses: Sequence[int] = modbus.ADDRESSES
    baud: int | None = None
    parity: str | None = None
    direction_pin: int | str | None = None
    timeout: float
    thorough: bool = False


class Survey:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._caller = modbus.Caller(scope.port, scope.timeout, scope.direction_pin)
        self._others: list[Found] = []

    @property
    def found(self) -> list[Found]:
        pin = {} if self._scope.direction_pin is None else {"direction_pin": self._scope.direction_pin}
        on_bus = (found for _, found in sorted(self._caller.found.items()))
        return [replace(found, settings=found.settings | pin) for found in on_bus] + self._others

    def stages(self) -> Iterator[Stage]:
        scope = self._scope
        protocol = scope.protocol or ("modbus" if scope.port.startswith("rtu+") else None)
        try:
            if protocol in (None, "vedirect", "text"):
                self._listen()
            if protocol == "sdi12":
                yield self._sdi12()
            elif protocol in (None, "modbus") and not self.found:
                yield from self._modbus(then_sdi12=protocol is None and "://" not in scope.port)
        finally:
            self._caller.client.wire.close()

    def _listen(self) -> None:
        wire = make_wire(self._scope.port)
        try:
            if found := listen(wire, self._scope.baud):
                self._others.append(found)
        finally:
            wire.close()

    def _modbus(self, then_sdi12: bool) -> Iterator[Stage]:
        scope, caller = self._scope, self._caller
        sweeps = modbus.sweeps(scope.baud, scope.parity, scope.thorough)
        addresses = scope.addresses
        if scope.port.startswith("tcp://"):
            addresses = caller.narrow(addresses, sweeps[0])
        calls = modbus.first_calls(addresses, scope.baud, scope.parity)
        yield Stage("Modbus, factory settings", len(calls), caller.make(calls))
        for position, (line, request) in enumerate(sweeps):
            if position == 1 and then_sdi12 and not self.found:
                caller.client.wire.close()
                yield self._sdi12()
            if position == 0 or line in caller.lines or not self.found or scope.thorough:
                calls = [(line, replace(request, unit=unit)) for unit in addresses]
                yield Stage(f"Modbus on {caller.client.wire.describe(line)}", len(calls), caller.make(calls))

    def _sdi12(self) -> Stage:
        steps = sdi12.call_all(self._scope.port, self._scope.timeout, self._others)
        return Stage("SDI-12", len(sdi12.ADDRESSES), steps)

"""The wire that a configured port names. Each kind is imported only if it is used."""

from drivers.config.validation import endpoint
from drivers.transport.wire import Wire


def make_wire(port: str, direction_pin: int | str | None = None) -> Wire:
    if network := endpoint(port):
        from drivers.transport.network import NetworkWire

        return NetworkWire(port, *network[1:])
    from drivers.transport.serial_port import SerialWire

    return SerialWire(port, direction_pin)

"""A scenario's instruments on their wires, for as long as a `with` block lasts."""

import contextlib
import re
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Self

from drivers.common.errors import InputError, OperationError
from drivers.config.device import Device
from sim.instruments.instrument import Instrument
from sim.instruments.modbus import ModbusTalker, Server
from sim.instruments.sdi12 import Sdi12Talker, Sensor
from sim.instruments.text import TextTalker
from sim.instruments.toa5 import LoggerFile
from sim.instruments.tracker import TrackerTalker
from sim.instruments.vedirect import VeDirectTalker
from sim.instruments.web_logger import WebTable, WebTalker
from sim.scenario import Scenario
from sim.station_file import station_toml
from sim.wires.connection import NewTalker
from sim.wires.loop import Loop
from sim.wires.ports import Listener, Port, SerialPort, Terminal
from sim.world import World

Now = Callable[[], float]

_TICK_SECONDS = 0.02
_RETRY_SECONDS = 1.0
# Ample for the one reply that waits while a new day is computed, on a busy machine.
_TIMEOUT_SECONDS = 1.0
_NETWORK = re.compile(r"(tcp|rtu\+tcp|http)://\[?(.+?)\]?(?::([0-9]+))?/?")


class Bench:
    """`now` gives the time, in seconds since 1970 UTC. Without it, time runs at the scenario's speed.

    Links to pseudo-terminals and loggers' files are made in `folder`, or else in a temporary one.
    """

    def __init__(self, scenario: Scenario, now: Now | None = None, folder: Path | None = None) -> None:
        self.world = World(scenario, (now or time.time)())
        self.now = now or self._scaled_time
        self._folder, self._began = folder, time.monotonic()
        self._instruments = {device.name: Instrument(device, self.world) for device in scenario.devices}
        self._ports: dict[str, tuple[Port, Instrument]] = {}
        self._loggers: dict[str, LoggerFile] = {}
        self._web_tables: list[WebTable] = []
        self._retry_at = 0.0

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            folder = self._folder or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sunpost-")))
            folder.mkdir(parents=True, exist_ok=True)
            self.readings()  # The first reply should not wait for its day to be computed.
            self._loop = Loop()
            stack.callback(self._take_down)
            self._set_up(folder.absolute())
            self._tick()
            self._loop.start()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()
        self.check()

    def check(self) -> None:
        """Raises whatever has stopped the instruments."""
        if self._loop.failure:
            raise self._loop.failure

    @property
    def devices(self) -> tuple[Device, ...]:
        """As a station must be told of them."""
        return tuple(self._as_polled(each.device) for each in self._instruments.values())

    @property
    def configuration(self) -> str:
        """A complete station.toml. It has no broker: append [mqtt] for one."""
        return station_toml(self.world.scenario, self.devices)

    def port(self, device: str) -> str:
        """Where the device with this name is found."""
        if device in self._loggers:
            return str(self._loggers[device].path)
        return self._ports[self._instruments[device].device.port][0].address

    def readings(self, time: float | None = None) -> dict[str, float]:
        """What the sensors show, by channel, before a device rounds it to its own resolution."""
        time = self.now() if time is None else time
        return {channel: self.world.reading(channel, time) for channel in self.world.channels}

    def truth(self, time: float | None = None) -> dict[str, float]:
        """What faultless sensors would show."""
        return self.world.true_values(self.now() if time is None else time)

    def faults(self, time: float | None = None) -> list[str]:
        """The kinds in force."""
        time = self.now() if time is None else time
        return [each.fault.kind for each in self.world.timeline.injections if each.at(time)]

    @property
    def traffic(self) -> dict[str, dict[str, int]]:
        """By device, the count of requests, of those ignored, of writes, and of each fault of the bus."""
        return {name: dict(each.tally) for name, each in self._instruments.items()}

    def _scaled_time(self) -> float:
        return self.world.start + (time.monotonic() - self._began) * self.world.scenario.speed

    def _set_up(self, folder: Path) -> None:
        wires: dict[str, list[Instrument]] = {}
        for name, instrument in self._instruments.items():
            device = instrument.device
            if device.model.protocol != "toa5":
                wires.setdefault(device.port, []).append(instrument)
            elif "/" in device.port or any(each.path.name == device.port for each in self._loggers.values()):
                raise InputError(
                    f'{self.world.scenario.source}: device "{name}": port: give the logger a plain file name '
                    'of its own, such as "logger.dat". The file is made in the folder of the bench.'
                )
            else:
                self._loggers[name] = LoggerFile(instrument, folder / device.port, self.now())
        for name, instruments in wires.items():
            port = self._port(instruments[0].device, self._talkers(instruments), folder)
            self._ports[name] = port, instruments[0]
            port.plug()

    def _take_down(self) -> None:
        self._loop.stop()
        for port, _ in self._ports.values():
            port.unplug()
        for logger in self._loggers.values():
            logger.finish_line()
        self._loop.close()

    def _port(self, device: Device, new_talker: NewTalker, folder: Path) -> Port:
        if network := _NETWORK.fullmatch(device.port):
            number = int(network[3] or (80 if network[1] == "http" else 502))
            return Listener(self._loop, new_talker, network[1], network[2], number)
        if "/" in device.port:
            return SerialPort(self._loop, new_talker, device.port, device.line)
        return Terminal(self._loop, new_talker, folder / device.port)

    def _talkers(self, instruments: list[Instrument]) -> NewTalker:
        """Each connection gets its own, so that one client's half request cannot spoil another's."""
        device = instruments[0].device
        if device.model.protocol == "modbus":
            servers = [Server(each) for each in instruments]
            return lambda: ModbusTalker(servers, self.now, over_tcp=device.port.startswith("tcp://"))
        if device.model.protocol == "sdi12":
            sensors = [Sensor(each) for each in instruments]
            return lambda: Sdi12Talker(sensors, self.now)
        if device.model.protocol == "campbell-http":
            if not device.port.startswith("http://"):
                raise InputError(
                    f'{self.world.scenario.source}: port: write "http://127.0.0.1:0" for a logger.'
                )
            self._web_tables += (tables := [WebTable(each, self.now()) for each in instruments])
            return lambda: WebTalker(tables, self.now)
        if device.model.protocol == "eko-tracker":
            return lambda: TrackerTalker(instruments[0], self.now)
        if device.model.protocol == "vedirect":
            return lambda: VeDirectTalker(instruments[0], self.now)
        return lambda: TextTalker(instruments, self.now)

    def _as_polled(self, device: Device) -> Device:
        polled = replace(device, port=self.port(device.name))
        if device.is_logger:
            return polled
        if not self.world.scenario.device:
            polled = replace(polled, timeout_seconds=_TIMEOUT_SECONDS)
        if isinstance(self._ports[device.port][0], Terminal) and device.line.parity != "N":
            # A pseudo-terminal cannot keep parity, and refuses to be asked for it.
            polled = replace(polled, parity="N", data_bits=None if device.line.data_bits == 8 else 8)
        return polled

    def _tick(self) -> None:
        now = self.now()
        for port, instrument in self._ports.values():
            if instrument.fault("unplugged", now):
                port.unplug()
            elif port.plugged:
                port.speak()
            else:
                self._plug_again(port)
        for logger in self._loggers.values():
            logger.grow(now)
        for table in self._web_tables:
            table.grow(now)
        self._loop.later(_TICK_SECONDS, self._tick)

    def _plug_again(self, port: Port) -> None:
        """A real adapter may have been pulled out at our end too."""
        if time.monotonic() >= self._retry_at:
            try:
                port.plug()
            except OperationError:
                self._retry_at = time.monotonic() + _RETRY_SECONDS

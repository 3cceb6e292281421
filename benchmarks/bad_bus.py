"""Samples kept and wrong values stored on a bad bus, beside pymodbus's own client.

Three simulated sensors and a dead one share a pseudo-terminal and are polled once a real second.
The adapter echoes every request, and one reply in ten is spoilt. Every reply carries a value of
its own, so a reply to an earlier poll counts as wrong even if the register is the same.
The rows run at the same time, each on its own bus. They spend most of it waiting.
"""

import argparse
import itertools
import logging
import random
import struct
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from pymodbus.client import ModbusSerialClient
from pymodbus.exceptions import ModbusException

from drivers.contract import Sample
from drivers.vedirect.blocks import Blocks
from drivers.vedirect.glitch_filter import GlitchFilter
from sim.rigs.bus import Fake, Poller, Units, ms_80s, sealed, victron_block
from sim.rigs.data import DATA

LIVING, DEAD = (61, 63, 64), 62
TIMEOUT_SECONDS = 0.3
LATENCY_SECONDS = 0.02
FAULTS = ("zeros", "cut", "flipped", "length", "lost", "late", "very late")
WRONG_LENGTH = struct.pack(">fH", 1999.0, 0)
VICTRON_TRIALS = 2000
STORED_LABELS = ("V", "I", "VPV", "PPV", "IL")


class BadBus(Units):
    def __init__(self, share, in_order, seed):
        super().__init__({unit: ms_80s() for unit in LIVING})
        self.random, self.share, self.in_order = random.Random(seed), share, in_order
        self.spoil = self._spoil
        self.sent = defaultdict(set)  # by unit: the irradiances that were asked for in this poll
        self._busy_until = defaultdict(float)

    def __call__(self, received):
        return [(0, received), *super().__call__(received)]

    def _spoil(self, request, reply):
        unit, now = request[0], time.monotonic()
        if request[2:] == (2, 2):
            irradiance = 100 + len(self.requests) % 8000 / 8
            self.sent[unit].add(irradiance)
            reply = sealed(reply[:3] + struct.pack(">f", irradiance))
        fault = self.random.choice(FAULTS) if self.random.random() < self.share else None
        lateness = {"late": self.random.uniform(0.32, 0.6), "very late": self.random.uniform(0.6, 3)}
        due = now + lateness.get(fault, LATENCY_SECONDS)
        if self.in_order:
            due = self._busy_until[unit] = max(due, self._busy_until[unit] + LATENCY_SECONDS)
        return [] if fault == "lost" else [(due - now, self._damaged(reply, fault))]

    def _damaged(self, reply, fault):
        match fault:
            case "zeros":
                return b"\0" + reply + b"\0"
            case "cut":
                return reply[: self.random.randrange(1, len(reply))]
            case "flipped":
                return (int.from_bytes(reply) ^ 1 << self.random.randrange(8 * len(reply))).to_bytes(
                    len(reply)
                )
            case "length":
                return sealed(reply[:2] + b"\6" + WRONG_LENGTH)
        return reply


def sunpost_reader(folder, port):
    devices = [
        {"name": str(unit), "profile": "eko-ms-80s", "port": port, "address": unit}
        | {"timeout_seconds": TIMEOUT_SECONDS, "channels": {"irradiance": "ghi_" + str(unit)}}
        for unit in sorted((*LIVING, DEAD))
    ]
    poller = Poller(folder, *devices)

    def read():
        samples = [each for each in poller.port.poll(time.monotonic()) if isinstance(each, Sample)]
        return {int(each.device): each.values[f"ghi_{each.device}"] for each in samples}

    return read


def pymodbus_reader(folder, port, retries):
    """With a retry, a dead sensor would fill the second, so it is asked only every tenth poll."""
    client = ModbusSerialClient(port, baudrate=19200, timeout=TIMEOUT_SECONDS, retries=retries)
    polls = itertools.count()

    def read():
        values = {}
        for unit in LIVING if next(polls) % 10 else (*LIVING, DEAD):
            try:
                registers = client.read_holding_registers(2, count=2, device_id=unit).registers
                values[unit] = struct.unpack(">f", struct.pack(">2H", *registers[:2]))[0]
            except (ModbusException, struct.error):
                continue
        return values

    return read


def measure(make_reader, share, in_order, seconds, seed):
    """The worst sensor's share of seconds with a sample, the wrong values, and the CPU time of a poll."""
    bus, kept, wrong, polls = BadBus(share, in_order, seed), dict.fromkeys(LIVING, 0), 0, 0
    with tempfile.TemporaryDirectory() as folder, Fake(Path(folder, "tty"), bus) as fake:
        read = make_reader(Path(folder), fake.port)
        began, cpu = time.monotonic(), time.thread_time()
        while time.monotonic() - began < seconds:
            for unit, value in read().items():
                kept[unit] += value in bus.sent[unit]
                wrong += value not in bus.sent[unit]
            polls += 1
            bus.sent.clear()
            time.sleep(1 - (time.monotonic() - began) % 1)
    return min(kept.values()) / seconds, wrong, (time.thread_time() - cpu) / polls


def wrong_victron_blocks(blocks, chance):
    """Every tenth block has a bit flipped, and another byte changed to make up for it."""
    screen, parser, wrong, passed = GlitchFilter(), Blocks(), [], 0
    for position, block in enumerate(itertools.islice(itertools.cycle(blocks), 10 * VICTRON_TRIALS)):
        message = bytearray(victron_block(**block))
        if position % 10 == 0:
            one, other = chance.sample(range(len(message)), 2)
            message[one] ^= 1 << chance.randrange(8)
            message[other] = (message[other] - sum(message)) % 256
        for parsed in parser.feed(bytes(message)):
            if any(parsed.get(label) not in (None, block.get(label)) for label in STORED_LABELS):
                wrong.append(parsed)
            passed += sum(good is each for good in screen.feed(parsed) for each in wrong[-2:])
    return len(wrong), passed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=150)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    logging.disable(logging.CRITICAL)
    buses = {"none": (0, True), "1 in 10, in order": (0.1, True), "1 in 10, reordered": (0.1, False)}
    readers = {
        "Sunpost": sunpost_reader,
    }
    readers |= {f"pymodbus, retries={n}": partial(pymodbus_reader, retries=n) for n in (1, 3)}
    with ThreadPoolExecutor(len(buses) * len(readers)) as pool:
        rows = {
            (bus, name): pool.submit(measure, reader, *faults, options.seconds, options.seed)
            for bus, faults in buses.items()
            for name, reader in readers.items()
        }
    print(f"Simulated, {options.seconds} s.")
    print(f"{'Replies spoilt':<20}{'Reader':<21}{'Worst sensor':>13}{'Wrong':>7}{'CPU a poll':>12}")
    for (bus, name), row in rows.items():
        kept, wrong, cpu = row.result()
        print(f"{bus:<20}{name:<21}{kept:>13.1%}{wrong:>7}{cpu * 1000:>9.2f} ms")
    if not DATA.is_dir():
        print("\nVE.Direct skipped: it needs the captures in ../shared/data")
        return
    print(f"\nVE.Direct: wrong readings from {VICTRON_TRIALS} real blocks spoilt under a good checksum")
    print(f"{'Capture':<20}{'Real blocks kept':>17}{'Syntax alone':>14}{'With the screen':>17}")
    for name in ("bluesolar_fw123", "smartsolar_fw139", "bmv702_fw308"):
        blocks = Blocks().feed((DATA / "captures" / f"vedirect_{name}.bin").read_bytes())
        screen = GlitchFilter()
        kept = sum(len(screen.feed(block)) for block in blocks)
        unscreened, screened = wrong_victron_blocks(blocks, random.Random(options.seed))
        print(f"{name:<20}{f'{kept} of {len(blocks)}':>17}{unscreened:>14}{screened:>17}")


if __name__ == "__main__":
    main()

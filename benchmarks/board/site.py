"""The machine with its sensor, broker and collector, and the true time, which leaps ahead at each cut."""

import contextlib
import json
import os
import signal
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.board.image import GUEST
from benchmarks.board.machine import Machine
from edge.core.times import from_iso, iso
from sim.bench import Bench
from sim.rigs.broker import Mosquitto
from sim.rigs.commands import SUNPOST
from sim.scenario import load_scenario

_FLAT_RTC = from_iso("2020-01-01")
_SCENARIO = """
start = {}
[[device]]
name = "global"
profile = "eko-ms-80s"
port = "rtu+tcp://127.0.0.1:0"
address = 62
"""


class Stored(NamedTuple):
    boot: str
    era: int
    trust: str
    start: float
    uptime: float  # at its start
    seconds: float
    samples: int | None


class Site:
    def __init__(self, folder: Path, stack: contextlib.ExitStack) -> None:
        self.server_database = folder / "network.db"
        self.booted: dict[str, float] = {}  # the true times, by the kernel's name for the boot
        self.cut: dict[str, float] = {}
        self.boot = self.read_only_boot = ""
        self._skipped = 0.0
        for stale in (*folder.glob("network.db*"), *folder.glob("*.log")):
            stale.unlink()
        (folder / "scenario.toml").write_text(_SCENARIO.format(iso(round(time.time()) - 3600)))
        bench = stack.enter_context(Bench(load_scenario(folder / "scenario.toml"), self.now))
        self._broker = stack.enter_context(Mosquitto())
        self.subscriber = self._broker.subscribe()
        self.machine = Machine(folder, int(bench.port("global").rpartition(":")[2]), self._broker.port)
        stack.callback(self.machine.cut_power)

    def now(self) -> float:
        return time.time() + self._skipped

    def power_on(self, board: str) -> None:
        """`board` has a "good" real-time clock, a "flat" one, or "none"."""
        self.machine.boot(self.now() if board == "good" else _FLAT_RTC, has_rtc=board != "none")
        self.boot = self.machine.run("cat /proc/sys/kernel/random/boot_id").strip()
        self.booted[self.boot] = self.machine.booted_at() + self._skipped

    def cut_power(self, hours: float) -> None:
        self.cut[self.boot] = self.now()
        self.machine.cut_power()
        self._skipped += hours * 3600

    def start_time_server(self) -> None:
        self.machine.run(
            f"systemd-run python3.11 -S /root/time_server.py {self.booted[self.boot]}; "
            "sleep 10; systemctl restart systemd-timesyncd"
        )

    @contextlib.contextmanager
    def collector(self) -> Iterator[None]:
        command = ["faketime", "--exclude-monotonic", "-f", f"+{self._skipped:.0f}", str(SUNPOST), "collect"]
        command += ["--url", self._broker.url, "--database", str(self.server_database)]
        with (
            self.server_database.with_name("collector.log").open("a") as log,
            subprocess.Popen(command, stderr=log, start_new_session=True) as process,
        ):
            try:
                yield
            finally:
                os.killpg(process.pid, signal.SIGTERM)

    def status(self) -> dict[str, Any]:
        return json.loads(self.machine.as_technician("cd /tmp; sudo sunpost status --json 2>/dev/null"))

    def stored(self) -> list[Stored]:
        """It also asserts that the database is whole."""
        seen = json.loads(self.machine.run(f"python3.11 -S - <<'END'\n{(GUEST / 'look.py').read_text()}END"))
        assert seen["integrity"] == [["ok"]], seen["integrity"]
        return [Stored(*row) for row in seen["records"]]

    def sent(self) -> list[dict[str, Any]]:
        return [record for batch in self.subscriber.payloads("records") for record in batch["records"]]

    def true_start(self, record: Stored) -> float:
        return self.booted[record.boot] + record.uptime

    def was_powered(self, start: float, seconds: float) -> bool:
        spans = ((began, self.cut.get(boot, self.now())) for boot, began in self.booted.items())
        return any(began - seconds <= start <= ended for began, ended in spans)

"""`sunpost run` as a real process, and a look into its database."""

import contextlib
import json
import os
import signal
import sqlite3
import subprocess
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

from sim.rigs.commands import SUNPOST, sunpost, wait_for

T = TypeVar("T")


class Service:
    process: subprocess.Popen[bytes]  # once started

    def __init__(
        self,
        config: Path,
        *arguments: str | Path,
        environment: Mapping[str, str] | None = None,
        command: Sequence[str | Path] = (SUNPOST,),
    ) -> None:
        self.config = Path(config)
        self.database = self.config.with_name("station.db")
        self.log = self.config.with_name("service.log")
        self.command = [*command, "run", "--config", self.config, *arguments]
        self.environment = dict(environment or {})

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self.kill()
        if failure:
            print(self.log.read_text()[-5000:])

    def start(self) -> None:
        starts = self._starts()
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self.command, stderr=log, env=os.environ | self.environment)
        self.wait_for(lambda: self._starts() > starts)

    def stop(self) -> int:
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(60)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def wait_for(self, condition: Callable[[], T | None], seconds: float = 120) -> T:
        def checked() -> T | None:
            assert self.process.poll() is None, self.log.read_text()[-3000:]
            return condition()

        return wait_for(checked, seconds)

    def query(self, sql: str, *parameters: object) -> list[Any]:
        with contextlib.closing(sqlite3.connect(f"{self.database.as_uri()}?mode=ro", 30, uri=True)) as db:
            return db.execute(sql, parameters).fetchall()

    def count(self, table: str) -> int:
        return self.query(f"SELECT count(*) FROM {table}")[0][0]

    def status(self) -> dict[str, Any]:
        return json.loads(sunpost("status", "--json", "--config", self.config).stdout)

    def resident_mib(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmRSS:")[1].split()[0]) / 1024

    def _starts(self) -> int:
        return self.log.read_text().count("is running") if self.log.exists() else 0

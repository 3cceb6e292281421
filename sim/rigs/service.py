"""`sunpost run` as a real process, and a look into its database."""

import contextlib
import json
import os
import signal
import sqlite3
import subprocess
from pathlib import Path

from sim.rigs.commands import SUNPOST, sunpost, wait_for


class Service:
    def __init__(self, config, *arguments, environment=None, command=(SUNPOST,)):
        self.config = Path(config)
        self.database = self.config.with_name("station.db")
        self.log = self.config.with_name("service.log")
        self.command = [*command, "run", "--config", self.config, *arguments]
        self.environment = environment or {}
        self.process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, failure, *_):
        self.kill()
        if failure:
            print(self.log.read_text()[-5000:])

    def start(self):
        starts = self._starts()
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self.command, stderr=log, env=os.environ | self.environment)
        self.wait_for(lambda: self._starts() > starts)

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(60)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def wait_for(self, condition, seconds=120):
        def checked():
            assert self.process.poll() is None, self.log.read_text()[-3000:]
            return condition()

        return wait_for(checked, seconds)

    def query(self, sql, *parameters):
        with contextlib.closing(sqlite3.connect(f"{self.database.as_uri()}?mode=ro", 30, uri=True)) as db:
            return db.execute(sql, parameters).fetchall()

    def count(self, table):
        return self.query(f"SELECT count(*) FROM {table}")[0][0]

    def status(self):
        return json.loads(sunpost("status", "--json", "--config", self.config).stdout)

    def resident_mib(self):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmRSS:")[1].split()[0]) / 1024

    def _starts(self):
        return self.log.read_text().count("is running") if self.log.exists() else 0

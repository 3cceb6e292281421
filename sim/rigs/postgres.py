"""A PostgreSQL server of the tests' own on loopback, and fixtures that run a case on both databases.

A test module imports `postgres` and `database_target`, and takes the latter as an argument.
"""

import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import pytest

from sim.rigs.commands import free_port, wait_for


class Postgres:
    """`durable=False` skips the syncs to disk, which only a power cut would miss."""

    def __init__(self, durable: bool = False) -> None:
        self.psycopg = pytest.importorskip("psycopg")
        found = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=shutil.which("initdb"))
        self.programs = Path(found or pytest.skip("needs postgresql")).resolve().parent
        self.folder = Path(tempfile.mkdtemp(prefix="postgres-"))
        self.port = free_port()
        self.durable = durable
        self.process: subprocess.Popen[Any] | None = None
        self.databases = 0
        # PostgreSQL refuses to run as root.
        self.as_owner: dict[str, Any] = {
            "cwd": self.folder,
            "user": "postgres" if os.geteuid() == 0 else None,
        }

    def __enter__(self) -> Self:
        if self.as_owner["user"]:
            shutil.chown(self.folder, "postgres")
        options = ["-D", "data", "-U", "sunpost", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"]
        subprocess.run([self.programs / "initdb", *options], check=True, capture_output=True, **self.as_owner)
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        shutil.rmtree(self.folder)

    def start(self) -> None:
        options = ["-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        with (self.folder / "log").open("a") as log:
            command = [str(self.programs / "postgres"), *options, *([] if self.durable else ["-F"])]
            self.process = subprocess.Popen(command, stderr=log, **self.as_owner)
        wait_for(self._ready)

    def stop(self) -> None:
        if self.process:
            self.process.send_signal(signal.SIGINT)  # does not wait for its clients
            self.process.wait()
            self.process = None

    def new_database(self) -> str:
        """The URL of an empty database."""
        self.databases += 1
        self._execute(f"CREATE DATABASE network{self.databases}")
        return self._url(f"network{self.databases}")

    def drop_database(self, url: str) -> None:
        self._execute(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")

    def _execute(self, sql: str) -> None:
        with self.psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(sql)

    def _url(self, name: str) -> str:
        return f"postgresql://sunpost@127.0.0.1:{self.port}/{name}"

    def _ready(self) -> bool:
        assert self.process and self.process.poll() is None, (self.folder / "log").read_text()
        try:
            self.psycopg.connect(self._url("postgres")).close()
        except self.psycopg.OperationalError:
            return False
        return True


@pytest.fixture(scope="session")
def postgres() -> Iterator[Postgres]:
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database_target(request: pytest.FixtureRequest, tmp_path: Path) -> Iterator[str]:
    """What `--database` takes, for a database that has no tables yet."""
    if request.param == "sqlite":
        yield str(tmp_path / "network.db")
        return
    server = request.getfixturevalue("postgres")
    url = server.new_database()
    yield url
    server.drop_database(url)  # its hundreds of files are quickest to delete before they reach the disk

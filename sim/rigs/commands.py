"""Running Sunpost as a user does."""

import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import pytest
from click.testing import CliRunner, Result

from edge.cli.main import main

T = TypeVar("T")

SUNPOST = Path(sys.executable).with_name("sunpost")
SUNPOST_SIM = Path(sys.executable).with_name("sunpost-sim")


def sunpost(*arguments: object) -> Result:
    """Call a command in this process. The result has `exit_code`, `stdout` and `stderr`."""
    return CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False)


def sunpost_process(*arguments: object, **options: Any) -> subprocess.CompletedProcess[str]:
    return subprocess.run([SUNPOST, *map(str, arguments)], capture_output=True, text=True, **options)


def program(name: str) -> str:
    """The path of a system program. Skips the test where it is not installed."""
    found = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin")
    return found or pytest.skip(f"needs {name}")


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition: Callable[[], T | None], seconds: float = 60) -> T:
    """The first true value of `condition`. The limit is generous because it only matters on failure."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still not so after {seconds} s"
        time.sleep(0.05)
    return result

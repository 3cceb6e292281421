from pathlib import Path

import pytest

from sim.bench import Bench
from sim.pytest_plugin import sunpost_bench  # noqa: F401
from sim.rigs.bench import Clock
from sim.scenario import load_scenario


@pytest.fixture(scope="module")
def every_device():
    with Bench(load_scenario(Path("every-device")), Clock()) as bench:
        yield bench

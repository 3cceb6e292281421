"""The pytest fixture `sunpost_bench`. Enable it with: pytest_plugins = ["sim.pytest_plugin"]"""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest

from sim.bench import Bench, Now
from sim.scenario import load_scenario, parse_scenario


@pytest.fixture
def sunpost_bench() -> Iterator[Callable[..., Bench]]:
    """A function that starts a scenario's instruments, from its text or its path. They stop with the test."""
    with contextlib.ExitStack() as stack:

        def start(scenario: str | Path = "", now: Now | None = None) -> Bench:
            loaded = load_scenario(scenario) if isinstance(scenario, Path) else parse_scenario(scenario)
            return stack.enter_context(Bench(loaded, now))

        yield start

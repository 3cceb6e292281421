"""A logger's rows reach the live battery alarms, and its backlog does not."""

from types import SimpleNamespace

import pytest

from drivers.contract import Logged
from edge.service.alarms import Alarms
from edge.service.intake import Intake
from edge.service.inventory import Inventory
from edge.service.timekeeper import ClockHistory, Timekeeper
from tests.support.station import make_config

NOW, HOUR = 1_800_000_000, 3600
TABLES = """
[battery]
chemistry = "agm"
nominal_voltage = 12
capacity_ah = 100

[[device]]
name = "logger"
profile = "toa5"
port = "logger.dat"
timezone = "UTC"
channels = { BattV = "battery_voltage" }
"""


def events(tmp_path, polls, clock_error=0):
    """Each poll is its hour and the hourly rows it brings, as (hour ended, volts)."""
    config = make_config(tmp_path, TABLES)
    clock = SimpleNamespace(boot="a", battery_backed=False, earliest=NOW - HOUR, monotonic=lambda: 0)
    clock.utc_offset, clock.synchronised = lambda: NOW + clock_error, lambda: not clock_error
    timekeeper = Timekeeper(clock, ClockHistory())
    alarms = Alarms("test-1", timekeeper, [])
    intake = Intake(config, 0, timekeeper, alarms, Inventory(config.device, {}, timekeeper, alarms))
    for hour, rows in polls:
        clock.monotonic = lambda hour=hour: hour * HOUR
        logged = [
            Logged("logger", NOW + (end - 1) * HOUR, HOUR, {"battery_voltage": v}, "") for end, v in rows
        ]
        intake.take(hour * HOUR, ["logger"], logged)
    return [(event.payload["state"], event.fault["kind"]) for event in alarms.waiting]


@pytest.mark.parametrize("clock_error", [0, -1000 * HOUR])
def test_a_loggers_rows_raise_and_clear_an_alarm(tmp_path, clock_error):
    polls = [(hour, [(hour, volts)]) for hour, volts in enumerate([12.5, 11.2, 11.1, 13.0, 13.0])]
    assert events(tmp_path, polls, clock_error) == [
        ("raised", "deep_discharge"),
        ("cleared", "deep_discharge"),
    ]


def test_one_row_raises_nothing(tmp_path):
    assert events(tmp_path, [(hour, [(hour, volts)]) for hour, volts in enumerate([12.5, 11.2, 12.5])]) == []


@pytest.mark.parametrize("clock_error", [0, -1000 * HOUR])
def test_a_backlog_raises_nothing(tmp_path, clock_error):
    flat = [(end, 11.0) for end in range(-100, -50)]
    recovered = [(end, 12.7) for end in range(-50, 1)]
    assert events(tmp_path, [(0, flat), (0, recovered)], clock_error) == []


def test_a_backlog_that_ends_flat_raises_the_alarm(tmp_path):
    assert events(tmp_path, [(0, [(end, 11.0) for end in range(-100, 1)])]) == [("raised", "deep_discharge")]

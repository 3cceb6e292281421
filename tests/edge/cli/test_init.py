import re

import pytest

from edge.cli.main import COMMANDS
from edge.config.station import load_config
from sim.rigs.commands import sunpost
from tests.support.station import write_config


def test_it_writes_a_valid_station_and_never_replaces_one(tmp_path):
    path = tmp_path / "station.toml"
    assert sunpost("init", "--config", path, "--id", "ghardaïa-2", "--lon", -106.5).exit_code == 0
    again = sunpost("init", "--config", path)
    assert (again.exit_code, "exists already" in again.stderr) == (2, True)
    config = load_config(path)
    assert (config.station.id, config.station.longitude, config.device) == ("ghardaïa-2", -106.5, ())


def test_every_commented_setting_is_valid_too(tmp_path):
    path = tmp_path / "station.toml"
    sunpost("init", "--config", path)
    path.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", path.read_text()))
    config = load_config(path)
    assert len(config.device) == 2
    assert None not in (config.mqtt, config.pv, config.battery, config.station.keep_days)


@pytest.mark.parametrize("flags", [("--id", "a/b"), ("--id", "#"), ("--lat", 91), ("--lon", "nan")])
def test_a_wrong_value_writes_nothing(tmp_path, flags):
    assert sunpost("init", "--config", tmp_path / "station.toml", *flags).exit_code == 2
    assert not list(tmp_path.iterdir())


def test_status_before_the_first_run_leaves_no_database(tmp_path):
    result = sunpost("status", "--config", write_config(tmp_path))
    assert "test-1, stopped" in result.stdout
    assert [file.name for file in tmp_path.iterdir()] == ["station.toml"]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_listed_command_has_help(name):
    assert f"{name} [OPTIONS]" in sunpost(name, "--help").stdout

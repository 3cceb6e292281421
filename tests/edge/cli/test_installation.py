"""The commands as an administrator meets them on an installed station."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from drivers.common.errors import InputError
from edge.cli import init, installation
from edge.config.station import load_config
from sim.rigs.commands import sunpost
from tests.support.station import write_config

WITHOUT_EXTRAS = """
import sys
from edge.cli.main import COMMANDS, _EXTRAS, main
sys.modules.update(dict.fromkeys(_EXTRAS))
for name in COMMANDS:
    assert main([name, "--help"], standalone_mode=False) == 0, name
main(["report"])
"""
DEVICE = '[[device]]\nname = "a"\nprofile = "eko-ms-80s"\nport = "/dev/ttyUSB0"\naddress = 1'


@pytest.fixture
def system(tmp_path, monkeypatch):
    """The installed station's configuration, seen from another folder."""
    path = tmp_path / "etc" / "station.toml"
    path.parent.mkdir()
    for module in (installation, init):
        monkeypatch.setattr(module, "SYSTEM_CONFIG", path)
    monkeypatch.chdir(tmp_path)
    return path


def test_help_needs_no_extra_and_a_missing_one_is_named_with_its_command():
    done = subprocess.run([sys.executable, "-c", WITHOUT_EXTRAS], capture_output=True, text=True)
    assert done.returncode == 2, done.stderr
    advice = shlex.split(done.stderr.partition("Run: ")[2])
    assert advice[:4] == [sys.executable, "-m", "pip", "install"]
    assert any(each.startswith("jinja2") for each in advice)


def test_status_finds_the_installed_station_unless_the_folder_has_its_own(system, tmp_path):
    assert sunpost("status").exit_code == 2
    system.write_text(write_config(system.parent).read_text().replace("test-1", "installed"))
    assert "installed" in sunpost("status").stdout
    write_config(tmp_path)
    assert "test-1" in sunpost("status").stdout


def test_init_under_sudo_writes_the_installed_station_and_hides_its_password(system, monkeypatch):
    monkeypatch.setattr(installation, "_PACKAGE_PREFIX", sys.prefix)
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    assert sunpost("init", "--broker", "http://example.org").exit_code == 2
    assert sunpost("init", "--id", "a", "--broker", "mqtts://a:secret@example.org").exit_code == 0
    config = load_config(system)
    assert (config.station.database, config.mqtt.address.host) == (
        installation.SYSTEM_DATABASE,
        "example.org",
    )
    assert system.stat().st_mode & 0o007 == 0


def test_devices_are_added_only_if_the_file_stays_valid(tmp_path):
    path = write_config(tmp_path)
    installation.add_to_config(path, DEVICE)
    with pytest.raises(InputError, match="Nothing was added"):
        installation.add_to_config(path, DEVICE)
    assert len(load_config(path).device) == 1


def test_a_refusal_for_permissions_prints_the_command_with_sudo(tmp_path, monkeypatch):
    def refuse(path, *_):
        raise PermissionError(13, "Permission denied", str(path))

    path = write_config(tmp_path)
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(sys, "argv", ["/opt/bin/sunpost", "status", "--config", "my station.toml"])
    assert "sudo" not in sunpost("status", "--config", tmp_path / "absent.toml").stderr
    monkeypatch.setattr(Path, "open", refuse)
    refusal = sunpost("status", "--config", path).stderr
    assert refusal.endswith("run: sudo /opt/bin/sunpost status --config 'my station.toml'\n")

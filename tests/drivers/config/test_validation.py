import re
from pathlib import Path

import pytest

from drivers.common.errors import InputError
from drivers.config.profile import built_in_names, load_profile
from edge.config.station import load_config
from sim.rigs.bus import write_station

EKO = {"profile": "eko-ms-80s", "port": "/dev/ttyUSB0", "address": 62}
POA = EKO | {"channels": {"irradiance": "poa"}}
TOA5 = {"profile": "toa5", "port": "a.dat", "timezone": "UTC", "channels": {"x": "ghi"}}
OWN = '[quantities]\nsun = { register = 2, type = "f32", channel = "ghi" }\n'
DOCS = Path(__file__).parents[3] / "docs"


def refusal(folder, *devices):
    with pytest.raises(InputError) as caught:
        load_config(write_station(folder, *devices))
    assert re.search(r'station\.toml: device "d\d"', str(caught.value))
    return str(caught.value)


@pytest.mark.parametrize(
    ("devices", "expected"),
    [
        ([EKO | {"profile": "eko-ms80s"}], 'Did you mean "eko-ms-80s"'),
        ([EKO | {"profile": "mine.toml"}], "mine.toml: cannot be read"),
        ([EKO | {"channels": {"irradiace": "ghi"}}], 'Did you mean "irradiance"'),
        ([EKO | {"channels": {"irradiance": ""}}], "cannot name a channel"),
        ([EKO | {"channels": {"irradiance": "ghi", "tilt_x": "ghi"}}], "two quantities"),
        ([EKO | {"channels": {"voltage": "ghi"}}], "sensitivity"),
        ([EKO | {"channels": {"irradiance": {"channel": "ghi", "sensitivity": 9}}}], "does not apply"),
        ([EKO | {"address": 0}], "from 1 to 247"),
        ([EKO | {"port": "udp://host:502"}], "tcp://host:502"),
        ([EKO | {"layout": "{ghi}"}], "layout: means nothing"),
        ([{"profile": "eko-ms-80s", "port": "/dev/ttyUSB0"}], "last two digits"),
        ([EKO | {"profile": "eko-mc-20"}], "say what this device measures"),
        ([EKO, EKO | {"address": 63}], '"ghi" is also written by device "d0"'),
        ([EKO, POA], "also has address 62"),
        ([EKO, POA | {"port": "/dev/../dev/ttyUSB0"}], "also has address 62"),
        ([EKO, {"profile": "victron-mppt", "port": "/dev/ttyUSB0"}], "another protocol"),
        ([{"profile": "text", "port": "tty"}], '"layout" is missing'),
        ([{"profile": "text", "port": "tty", "layout": "{a}{b}"}], "two fields touch"),
        ([TOA5 | {"timezone": "Mars/Olympus"}], "Europe/Copenhagen"),
        ([TOA5 | {"channels": {"x": {"channel": "ghi", "unit": "mV"}}}], '"sensitivity" is missing'),
        ([TOA5 | {"channels": {"x": {"channel": "ghi", "sensitivity": 9}}}], '"unit" is missing'),
    ],
)
def test_a_wrong_device_is_refused_with_the_remedy(tmp_path, devices, expected):
    assert expected in refusal(tmp_path, *devices)


@pytest.mark.parametrize(
    ("profile", "expected"),
    [
        ("bawd = 9600\n" + OWN, 'Did you mean "baud"'),
        (OWN.replace("f32", "f64"), "sun: type"),
        (OWN.replace("register = 2, ", ""), '"register" is missing'),
        (OWN + 'more = { register = 3, type = "u16" }', "both use register 3"),
        ("function = 6\n" + OWN, "function"),
        ("max_registers = 1\n" + OWN, "needs 2 registers"),
        ('based_on = "eko"\n' + OWN, "based_on"),
        ("", "no quantities"),
    ],
)
def test_a_wrong_profile_of_ones_own_is_refused_like_the_configuration(tmp_path, profile, expected):
    (tmp_path / "mine.toml").write_text(profile)
    message = refusal(tmp_path, EKO | {"profile": "mine.toml"})
    assert "mine.toml" in message
    assert expected in message


def test_a_profile_beside_the_configuration_extends_a_built_in_one(tmp_path):
    extra = 'heater = { register = 300, type = "u16", diagnostic = true }\ntilt_y = false\n'
    (tmp_path / "mine.toml").write_text('based_on = "eko-ms-40s"\n[quantities]\n' + extra)
    (device,) = load_config(write_station(tmp_path, POA | {"profile": "mine.toml"})).device
    assert device.channel_names == [
        "poa",
        "poa_tilt_x",
        "poa_sensor_temp",
        "poa_humidity_alert",
        "poa_heater",
    ]


def test_line_settings_default_to_the_profile_and_keep_eleven_bits(tmp_path):
    devices = load_config(write_station(tmp_path, EKO, POA | {"address": 1, "parity": "N"})).device
    assert [str(device.line) for device in devices] == ["19200 8E1", "19200 8N2"]


@pytest.mark.parametrize("name", built_in_names())
def test_the_manual_lists_each_profile_with_its_real_defaults(name):
    profile = load_profile(name)
    row = next(
        line for line in (DOCS / "devices.md").read_text().splitlines() if line.startswith(f"| `{name}`")
    )
    assert profile.protocol in ("toa5", "campbell-http") or str(profile.line) in row
    assert ("assumed" in row.lower()) == bool(profile.assumed)


@pytest.mark.parametrize("page", ["devices.md", "loggers.md", "profiles.md"])
def test_the_manuals_examples_are_valid(tmp_path, page):
    examples = re.findall(r"```toml\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
    assert examples
    for example in examples:
        if "[[device]]" in example:
            assert load_config(write_station(tmp_path, more=example)).device
        else:
            (tmp_path / re.match(r"# (\S+)", example)[1]).write_text(example)
            assert load_profile(str(tmp_path / re.match(r"# (\S+)", example)[1])).quantities

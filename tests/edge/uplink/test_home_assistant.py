# ruff: noqa: F811
import json
import re

import pytest

from edge.config.mqtt import Mqtt
from edge.uplink.home_assistant import discovery
from sim.rigs.commands import wait_for
from tests.support.uplink import publish, uplink  # noqa: F401

ODD = "a \"b\" }} {{ 'c' \\ /+#é"
READINGS = {"ghi": 812.5, "temp_air": None, "pv_current_2": 3.25, "items": 4.0, ODD: 5.0}
STATE = {"readings": READINGS, "faults": [], "last_day": None, "outbox": 0, "disk_free_bytes": 10**9}


def entities(station="one", channels=READINGS):
    messages = discovery(Mqtt(url="mqtt://127.0.0.1"), station, channels)
    return {topic: json.loads(payload) for topic, payload in messages.items()}


def shown(state):
    """What each entity would show: Home Assistant renders these templates with Jinja."""
    sandbox = pytest.importorskip("jinja2.sandbox").ImmutableSandboxedEnvironment()
    return {
        each["name"]: sandbox.from_string(each["value_template"]).render(value_json=state)
        for each in entities().values()
    }


def test_templates_find_each_reading_whatever_its_name():
    values = shown(STATE)
    names = ["Global irradiance", "Air temperature", "String 2 current", "items", ODD, "Problem", "Last day"]
    assert [values[name] for name in names] == ["812.5", "None", "3.25", "4.0", "5.0", "OFF", "None"]


def test_templates_show_the_last_day_and_its_faults():
    last_day = {
        "date": "2026-06-21",
        "verdict": "clear",
        "irradiation": {"ghi": 8123.0},
        "faults": ["shading"],
    }
    values = shown(STATE | {"last_day": last_day})
    names = ["Problem", "Last day", "Last day's sky", "Last day's global irradiation"]
    assert [values[name] for name in names] == ["ON", "2026-06-21", "clear", "8123.0"]


def test_topics_hold_only_what_discovery_allows_and_ids_stay_apart():
    found = entities("ghardaïa.1", ["a b", "a/b", "a_b", "verdict"]) | entities("ghardaïa_1", ["a_b"])
    assert all(re.fullmatch(r"homeassistant/\w+/[\w-]+/[\w-]+/config", topic, re.ASCII) for topic in found)
    assert (
        len({each["unique_id"] for each in found.values()})
        == len(found)
        == 2 * len(entities(channels=[])) + 5
    )


def test_an_irradiance_sensor_has_its_class_unit_and_availability():
    expected = {
        "device_class": "irradiance",
        "unit_of_measurement": "W/m²",
        "state_class": "measurement",
        "state_topic": "sunpost/one/state",
        "availability_topic": "sunpost/one/status",
        "expire_after": 945,
    }
    assert expected.items() <= entities()["homeassistant/sensor/one/reading_ghi/config"].items()


def test_sensors_return_after_home_assistant_or_a_forgetful_broker_restarts(mosquitto, uplink):
    subscriber = mosquitto.subscribe("#")
    station = uplink(mosquitto.url, home_assistant=True).start()
    station.sender.offer_state(STATE)
    wait_for(lambda: subscriber.texts("state"))
    assert len(subscriber.texts("config")) == len(entities())

    publish(mosquitto, ("homeassistant/status", "online"))
    wait_for(lambda: len(subscriber.texts("state")) == 2)
    assert len(subscriber.texts("config")) == 2 * len(entities())

    mosquitto.stop()
    (mosquitto.folder / "mosquitto.db").unlink()
    mosquitto.start()
    latecomer = mosquitto.subscribe("#")
    wait_for(lambda: len(latecomer.texts("config")) == len(entities()) and latecomer.texts("state"))
    assert latecomer.texts("status") == ["online"]

import pytest

from drivers.common import tables
from drivers.common.errors import InputError
from edge.config.mqtt import Mqtt


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("mqtt://broker", "mqtt://broker:1883"),
        (" MQTTS://broker.example.org/ ", "mqtts://broker.example.org:8883"),
        ("wss://broker/mqtt?token=secret", "wss://broker:443"),
        ("mqtt://[::1]:1884", "mqtt://[::1]:1884"),
        ("mqtts://me@example.org:a:b@c@broker:443", "mqtts://broker:443"),
    ],
)
def test_an_address_is_shown_with_its_port_and_without_its_login(url, shown):
    assert str(Mqtt(url=url).address) == shown


@pytest.mark.parametrize(
    ("table", "remedy"),
    [
        ({"url": "one:hunter2@broker"}, "Write it as mqtts://"),
        ({"url": "http://one:hunter2@broker"}, "Write it as mqtts://"),
        ({"url": "mqtt://one:hunter2"}, "Write it as mqtts://"),
        ({"url": "mqtt://one:hunter2@broker:70000"}, "Write it as mqtts://"),
        ({"url": "mqtts://broker/hunter2"}, "only wss:// takes a path"),
        ({"url": "mqtt://broker", "password": "hunter2"}, "password_file"),
        ({"url": "mqtt://broker", "ca_file": "ca.pem"}, "Begin it with mqtts://"),
        ({"url": "mqtts://broker", "key_file": "key.pem"}, "without its certificate"),
        ({"url": "mqtt://broker", "discovery_prefix": "home/#"}, "discovery_prefix"),
        ({"url": "mqtt://broker", "home_assistant": True, "state_seconds": 0}, "state_seconds"),
    ],
)
def test_a_mistake_names_its_remedy_and_no_secret(table, remedy):
    with pytest.raises(InputError, match=remedy) as error:
        tables.build(Mqtt, table, "station.toml: mqtt")
    assert "hunter2" not in str(error.value)

"""MQTT discovery: one retained message for each entity, all of which read the topic `state`.

Follows Home Assistant's pages "MQTT" (discovery messages), "MQTT Sensor" and "Sensor entity" (the units
that each device class allows).
"""

import json
import math
import re
import zlib
from collections.abc import Iterable
from typing import Any

from drivers.common.channels import measurand
from edge.config.mqtt import Mqtt
from edge.mqtt import topics

KIND = "config"

# The other quantities are their own device classes.
_DEVICE_CLASSES = {"pressure": "atmospheric_pressure", "speed": "wind_speed"}

_LAST_DAY = "(value_json.last_day or {})"
_HEALTH: dict[tuple[str, str], dict[str, Any]] = {
    ("binary_sensor", "problem"): {
        "name": "Problem",
        "device_class": "problem",
        "value_template": f"{{{{ 'ON' if value_json.faults or {_LAST_DAY}.get('faults') else 'OFF' }}}}",
    },
    ("sensor", "last_day"): {
        "name": "Last day",
        "device_class": "date",
        "value_template": f"{{{{ {_LAST_DAY}.get('date') }}}}",
    },
    ("sensor", "verdict"): {
        "name": "Last day's sky",
        "value_template": f"{{{{ {_LAST_DAY}.get('verdict') }}}}",
    },
    ("sensor", "irradiation"): {
        "name": "Last day's global irradiation",
        "unit_of_measurement": "Wh/m²",  # no device class has this unit
        "suggested_display_precision": 0,
        "value_template": f"{{{{ ({_LAST_DAY}.get('irradiation') or {{}}).get('ghi') }}}}",
    },
    ("sensor", "sunshine"): {
        "name": "Last day's sunshine",
        "device_class": "duration",
        "unit_of_measurement": "h",
        "value_template": f"{{{{ {_LAST_DAY}.get('sunshine_hours') }}}}",
    },
    ("sensor", "outbox"): {
        "name": "Messages waiting",
        "state_class": "measurement",
        "entity_category": "diagnostic",
        "value_template": "{{ value_json.get('outbox') }}",
    },
    ("sensor", "disk_free"): {
        "name": "Free disk space",
        "device_class": "data_size",
        "unit_of_measurement": "B",
        "state_class": "measurement",
        "entity_category": "diagnostic",
        "value_template": "{{ value_json.get('disk_free_bytes') }}",
    },
}


def birth_topic(mqtt: Mqtt) -> str:
    """Where Home Assistant says `online` when it has started."""
    return f"{mqtt.discovery_prefix}/status"


def discovery(mqtt: Mqtt, station: str, channels: Iterable[str]) -> dict[str, bytes]:
    """The payload for each discovery topic."""
    node = _identifier(station)
    shared = {
        "state_topic": topics.topic(station, topics.STATE),
        "availability_topic": topics.topic(station, topics.STATUS),
        # A broker that went down with the station still says `online`.
        "expire_after": math.ceil(topics.state_lifetime(mqtt.state_seconds)),
        "device": {"identifiers": [f"sunpost_{node}"], "name": station, "model": "Sunpost station"},
        "origin": {"name": "Sunpost"},
    }
    readings = {("sensor", f"reading_{_identifier(name)}"): _reading(name) for name in channels}
    return {
        f"{mqtt.discovery_prefix}/{component}/{node}/{name}/{KIND}": topics.to_json(
            {**entity, "unique_id": f"sunpost_{node}_{name}", **shared}
        ).encode()
        for (component, name), entity in (_HEALTH | readings).items()
    }


def _reading(channel: str) -> dict[str, Any]:
    entity: dict[str, Any] = {
        "name": channel,
        "state_class": "measurement",
        # A missing reading renders as "None", which Home Assistant shows as unknown.
        "value_template": f"{{{{ value_json.readings.get({json.dumps(channel, ensure_ascii=False)}) }}}}",
    }
    if known := measurand(channel):
        entity |= {
            "name": known.label,
            "device_class": _DEVICE_CLASSES.get(known.quantity, known.quantity),
            "unit_of_measurement": known.unit,
            "suggested_display_precision": known.decimals,
        }
    return entity


def _identifier(name: str) -> str:
    """Only the characters that discovery topics allow. A checksum keeps changed names apart."""
    allowed = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    return allowed if allowed == name else f"{allowed}_{zlib.crc32(name.encode()):08x}"

"""Putting stations' messages into a central database, as the collector stores them."""

import datetime
import json

from edge.collector.batch import Received
from edge.collector.opening import open_central
from edge.collector.storing import store

LAST_DAY = datetime.date(2025, 7, 31)


def fault(kind="open_string", **fields):
    texts = {
        "subject": "string 2",
        "severity": "critical",
        "message": "It is open.",
        "action": "Bring fuses.",
    }
    return {"check": "pv", "kind": kind, **texts, **fields}


def summary(station, days_ago=0, verdict="clear", position=(32.4, 3.8), **fields):
    return "summary", {
        "station": station,
        "date": (LAST_DAY - datetime.timedelta(days=days_ago)).isoformat(),
        "revision": 1,
        "position": {"latitude": position[0], "longitude": position[1]},
        "sky": {"verdict": verdict},
        **fields,
    }


def receive(target, messages):
    """Each message is the last level of a topic and a payload that names its station."""
    received = [
        Received(f"sunpost/{fields['station']}/{leaf}", (fields.get("status") or json.dumps(fields)).encode())
        for leaf, fields in messages
    ]
    with open_central(target, write=True) as db:
        assert store(db, received) == 0
    return target

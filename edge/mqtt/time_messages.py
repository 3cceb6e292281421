"""A station asks the collector for the time on `check`, and hears it on `resend`.

A station's ACL lets those two topics pass in those directions. The answer repeats the request's random word,
so one that was retained, queued or meant for an earlier boot is never taken for the present.
"""

import json
import math
import re
from typing import Any

from edge.core.times import from_iso, iso
from edge.mqtt import topics

REQUEST_TOPIC, ANSWER_TOPIC = "check", topics.RESEND

_KEY = "time_request"
_WORD = re.compile(r"[0-9a-f]{8,32}")
_LONGEST_BYTES = 256


def request(word: str) -> bytes:
    return topics.to_json({_KEY: word}).encode()


def answer(word: str, time: float) -> bytes:
    return topics.to_json({_KEY: word, "time": iso(time)}).encode()


def word_in(payload: bytes | bytearray) -> str | None:
    """None if the message is not about the time."""
    word = _fields(payload).get(_KEY)
    return word if isinstance(word, str) and _WORD.fullmatch(word) else None


def time_in(payload: bytes | bytearray) -> float:
    """NaN if it holds none."""
    try:
        return from_iso(_fields(payload)["time"])
    except (KeyError, TypeError, ValueError, OverflowError):
        return math.nan


def _fields(payload: bytes | bytearray) -> dict[str, Any]:
    try:
        fields = json.loads(payload) if len(payload) <= _LONGEST_BYTES else None
    except ValueError:
        return {}
    return fields if isinstance(fields, dict) else {}

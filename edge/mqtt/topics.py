"""The topics under `sunpost/<station id>/`, and what both ends agree about their payloads."""

import datetime
import json
import math
from dataclasses import dataclass
from typing import Any

ROOT = "sunpost"
SCHEMA = 1

SUMMARY, EVENT, RECORDS, STATE, STATUS, RESEND = "summary", "event", "records", "state", "status", "resend"
CHECK = "check"
COPY = "copy"  # the key of the comparison's messages, on `check` and on `resend`
ONLINE, OFFLINE = "online", "offline"

LONGEST_RESEND_DAYS = 366
_LONGEST_RESEND_BYTES = 1024


def topic(station: str, leaf: str) -> str:
    return f"{ROOT}/{station}/{leaf}"


def state_lifetime(state_seconds: float) -> float:
    """Seconds without a state after which a station counts as gone: three missed, and a slow link."""
    return 3 * state_seconds + 45


def to_json(payload: Any) -> str:
    """Compact, and with null for NaN, which is not JSON."""
    return json.dumps(_finite(payload), separators=(",", ":"))


def parse_date(text: object) -> datetime.date:
    """Only the form 2026-06-21, so that a day has one spelling. Raises ValueError."""
    if isinstance(text, str) and len(text) == 10:
        date = datetime.date.fromisoformat(text)
        if date.isoformat() == text:
            return date
    raise ValueError("a date must be written as 2026-06-21")


@dataclass(frozen=True)
class ResendRequest:
    """Days to send again, both ends included."""

    first: datetime.date
    last: datetime.date

    def encode(self) -> bytes:
        return to_json({"from": self.first.isoformat(), "to": self.last.isoformat()}).encode()

    @classmethod
    def decode(cls, payload: bytes | bytearray) -> "ResendRequest":
        """Raises ValueError, with the reason, for anything but a bounded range of dates."""
        try:
            fields = json.loads(payload) if len(payload) <= _LONGEST_RESEND_BYTES else None
            request = cls(parse_date(fields["from"]), parse_date(fields["to"]))  # type: ignore[index]
        except (ValueError, TypeError, KeyError, RecursionError):
            raise ValueError('it is not of the form {"from": "2026-06-01", "to": "2026-06-07"}') from None
        if not 0 <= (request.last - request.first).days < LONGEST_RESEND_DAYS:
            raise ValueError(f"it must span 1 to {LONGEST_RESEND_DAYS} days")
        return request


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

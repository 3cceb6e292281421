"""Inside Sunpost a time is seconds since 1970, UTC. This is how one is written for the outside."""

import datetime

_EPOCH = datetime.datetime(1970, 1, 1)


def iso(time: float) -> str:
    """Such as 2026-06-21T05:31:00Z, with milliseconds only where there are some."""
    moment = _EPOCH + datetime.timedelta(milliseconds=round(time * 1000))
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds") + "Z"


def from_iso(text: str) -> float:
    """A time without a zone is UTC."""
    moment = datetime.datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()

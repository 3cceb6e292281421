"""Digests that a station and its server work out alike, each from its own tables."""

import hashlib
import itertools
from collections.abc import Iterable
from typing import Any

from edge.store.records import Record, encode

YEAR, MONTH = len("2026"), len("2026-06")

_DIGITS = 16
_NO_STATISTICS = [None] * 5


def of_texts(texts: Iterable[str]) -> str:
    digest = hashlib.sha256()
    for text in texts:
        digest.update(text.encode() + b"\n")
    return digest.hexdigest()[:_DIGITS]


def of_summary(summary: dict[str, Any]) -> str:
    """Of what it says, whatever its revision."""
    text = encode(summary | {"revision": 0})
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGITS]


def of_records(records: Iterable[Record]) -> str:
    """They must come in order of start and length."""
    return of_texts(_canonical(record) for record in records if record.channels)


def statistics(cell: list[Any]) -> list[float | None]:
    """All five, as the server holds them. Adding zero turns 60 into 60.0, and -0.0 into 0.0."""
    return [None if each is None else each + 0.0 for each in (cell + _NO_STATISTICS)[:5]]


def listing(entries: Iterable[tuple[str, str, str]], prefix: str) -> dict[str, str]:
    """One level of an index, from the date, part and entry of everything whose date begins with `prefix`.

    The whole is listed as a digest for each year, a year as one for each month, and a month as its entries.
    """
    keyed = sorted((f"{date} {part}", entry) for date, part, entry in entries)
    if len(prefix) == MONTH:
        return dict(keyed)
    width = MONTH if prefix else YEAR
    groups = itertools.groupby(keyed, lambda each: each[0][:width])
    return {name: of_texts(map(" ".join, group)) for name, group in groups}


def _canonical(record: Record) -> str:
    channels = [(name, statistics(cell)) for name, cell in sorted(record.channels.items())]
    return encode([round(record.start * 1000), float(record.seconds), channels])

"""How far a record's time can be trusted. docs/clock.md gives the cases."""

from collections.abc import Iterable
from typing import Literal, get_args

# From the weakest to the strongest. These words are stored and published.
Trust = Literal["doubtful", "resumed", "assumed", "undated", "sun", "by_hand", "file", "rtc", "confirmed"]

MEANINGS: dict[Trust, str] = {
    "doubtful": "The time is unknown. Records are kept, but not yet published.",
    "resumed": "The clock resumed where it had stopped. The true times may be later, by hours or days.",
    "assumed": "Nothing speaks against the clock, but nothing has confirmed it.",
    "undated": "The sun gave the time of day, to a few minutes. The date is the earliest possible.",
    "sun": "The sun gave the time of day, to a few minutes, and the boots around it the date.",
    "by_hand": "A person said when the records began.",
    "file": "The times are those of a file or a logger, and were not checked.",
    "rtc": "A real-time clock has run since the time was last confirmed.",
    "confirmed": "A time server, the collector or a person confirmed the clock.",
}

# Under these the time may be wrong by any amount.
UNVERIFIED: frozenset[Trust] = frozenset({"doubtful", "resumed", "assumed", "undated"})


def weakest(trusts: Iterable[Trust]) -> Trust | None:
    return min(trusts, key=get_args(Trust).index, default=None)


def in_three_levels(trust: str) -> str:
    """As the field `clock` of `state` and `status --json` has it: doubtful, assumed or confirmed."""
    return "assumed" if trust in MEANINGS and trust not in ("doubtful", "confirmed") else trust

"""Which collector is which.

Each collector of a database holds a numbered seat by a lock, and its MQTT client id is made of the
database's identity and that number. So a restarted collector finds its session again, two never share
one, and a seat that is listed but not locked belongs to a collector that has died.
"""

import itertools

from edge.collector.database import CollectorDatabase

ASKING_LOCK = 0  # held by the one collector that asks for what is missing; seats begin at 1


def take_seat(db: CollectorDatabase, former: int | None = None) -> int:
    """The former seat if it is free, else a dead collector's, else a new one."""
    candidates = itertools.chain([former] if former else [], listed(db), itertools.count(1))
    seat = next(each for each in candidates if db.try_lock(each))
    db.query("INSERT INTO collectors VALUES (?) ON CONFLICT DO NOTHING", [seat])
    return seat


def listed(db: CollectorDatabase) -> list[int]:
    return [seat for (seat,) in db.query("SELECT seat FROM collectors ORDER BY seat")]


def is_vacant(db: CollectorDatabase, seat: int) -> bool:
    """For a seat that this connection does not hold."""
    if vacant := db.try_lock(seat):
        db.unlock(seat)
    return vacant


def remove_seat(db: CollectorDatabase, seat: int) -> None:
    db.query("DELETE FROM collectors WHERE seat = ?", [seat])

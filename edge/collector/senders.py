"""Which computer speaks for a station."""

from edge.collector.database import CollectorDatabase

TWIN_SECONDS = 900.0  # a twin that has been silent this long is taken to be gone


def twins(db: CollectorDatabase, now: float) -> set[str]:
    """The ids that two computers are using."""
    sql = "SELECT station FROM senders WHERE role = 'twin' AND heard > ?"
    return {station for (station,) in db.query(sql, [now - TWIN_SECONDS])}

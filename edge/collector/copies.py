"""How complete the copy of each station is, by the index that the station last gave."""

from dataclasses import dataclass

from edge.collector.database import CollectorDatabase


@dataclass(frozen=True)
class Copy:
    days: int  # on which the station has a summary, records to send, or events
    wanted: int  # of those, the days of which something has yet to arrive

    @property
    def complete(self) -> bool:
        return not self.wanted


def read_copies(db: CollectorDatabase) -> dict[str, Copy]:
    """A station that has given no index, as those of release 0.1 never do, is left out."""
    rows = db.query(
        "SELECT station, count(DISTINCT date), count(DISTINCT CASE WHEN held = 0 THEN date END) "
        "FROM copies GROUP BY station"
    )
    return {station: Copy(days, wanted) for station, days, wanted in rows}

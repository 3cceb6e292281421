"""Monthly means from the central database."""

import datetime
import statistics

from edge.collector.database import CollectorDatabase
from edge.planning.maps.quantities import IRRADIATION, SUNSHINE_FRACTION, Quantity
from edge.planning.maps.survey import Observation, Survey, as_fractions, layers_of

_LEAST_COVERAGE = 0.8
_MOST_IRRADIATION = 14_000  # Wh/m²; a day at the top of the atmosphere never gives more


def read_central(
    db: CollectorDatabase, quantity: Quantity, first: datetime.date, last: datetime.date
) -> Survey:
    """A month's days of every year count together. A station that has moved counts once in each place."""
    column, highest = ("ghi", _MOST_IRRADIATION) if quantity is IRRADIATION else ("sunshine_hours", 24)
    rows = db.query(
        f"""SELECT CAST(substr(CAST(date AS TEXT), 6, 2) AS INTEGER), station, latitude, longitude,
                avg({column}), count(*)
            FROM summaries WHERE date BETWEEN ? AND ? AND {column} BETWEEN 0 AND ?
                AND coalesce(coverage, 1) >= ? AND abs(latitude) <= 90 AND abs(longitude) <= 180
            GROUP BY 1, 2, 3, 4 ORDER BY 1, 2, 3, 4""",
        [first.isoformat(), last.isoformat(), highest, _LEAST_COVERAGE],
    )
    # A few days say more about their weather than about the month. Half a month is always enough.
    months = {row[0] for row in rows}
    usual = {month: statistics.median(row[-1] for row in rows if row[0] == month) for month in months}
    kept = [row for row in rows if row[-1] >= min(usual[row[0]], 30) / 2]
    layers = layers_of(Observation(*row[:-1]) for row in kept)
    notes = [f"{db.name}: {len({row[1] for row in kept}):,} stations, {sum(row[-1] for row in kept):,} days."]
    if len(kept) < len(rows):
        notes.append(f"Monthly means left out for having too few days: {len(rows) - len(kept):,}.")
    return Survey(
        db.name, quantity, list(map(as_fractions, layers)) if quantity is SUNSHINE_FRACTION else layers, notes
    )

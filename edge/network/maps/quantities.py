"""What can be mapped. Each is a month's mean day."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Quantity:
    name: str
    title: str
    unit: str
    highest: float


SUNSHINE_HOURS = Quantity("sunshine_hours", "Sunshine", "hours a day", 24)
SUNSHINE_FRACTION = Quantity("sunshine_fraction", "Sunshine fraction", "share of the day's length", 1)
IRRADIATION = Quantity("irradiation", "Global irradiation", "Wh/m² a day", math.inf)

QUANTITIES = {each.name: each for each in (SUNSHINE_HOURS, SUNSHINE_FRACTION, IRRADIATION)}

"""The tilted plane that a command works on."""

from dataclasses import dataclass

from edge.config.station import Config


@dataclass(frozen=True)
class Plane:
    tilt: float
    azimuth: float  # clockwise from north


def chosen_plane(config: Config, tilt: float | None, azimuth: float | None) -> Plane:
    """From the flags, else from [pv], else tilted by the latitude towards the equator."""
    latitude = config.station.latitude
    usual = config.pv or Plane(round(abs(latitude)), 180 if latitude >= 0 else 0)
    return Plane(usual.tilt if tilt is None else tilt, usual.azimuth if azimuth is None else azimuth)

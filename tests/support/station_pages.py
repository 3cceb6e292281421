"""Small stations for the tests of the pages."""

import numpy as np

from edge.core.site import Site
from edge.core.times import iso
from edge.solar.clearsky import clear_sky
from edge.solar.position import sun_position

DESERT = Site(32.38, 3.81, 450)


def write_station(folder, site=DESERT, more=""):
    path = folder / "station.toml"
    position = f"latitude = {site.latitude}\nlongitude = {site.longitude}\naltitude = {site.altitude}\n"
    path.write_text(f'[station]\nid = "test-1"\n{position}{more}')
    return path


def write_days(path, dates, site=DESERT, dull=(), channel="ghi"):
    """Five-minute records under a cloudless sky, or on `dull` dates a third of that."""
    lines = [f"time_utc,{channel}"]
    for date in dates:
        starts = np.arange(site.day_start(date), site.day_end(date), 300.0)
        ghi = clear_sky(site, starts + 150, sun_position(site, starts + 150)).ghi / (3 if date in dull else 1)
        lines += [f"{iso(start)},{value:.1f}" for start, value in zip(starts, ghi, strict=True)]
    path.write_text("\n".join(lines) + "\n")
    return path

"""The script a user would write in place of `sunpost analyze`, with pandas, pvlib and pvanalytics.

python benchmarks/analyze_peer.py FILE LATITUDE LONGITUDE ALTITUDE METHOD

METHOD is for the sun's position: `nrel_numpy`, which is SPA and pvlib's default, or the faster `ephemeris`.
"""

import sys

import pandas as pd
import pvlib
from pvanalytics.quality import irradiance


def main(path, latitude, longitude, altitude, method):
    data = pd.read_csv(path, index_col="time_utc", parse_dates=True).asfreq("1min")
    place = pvlib.location.Location(latitude, longitude, altitude=altitude)
    sun = place.get_solarposition(data.index, method=method)
    expected = place.get_clearsky(data.index, model="ineichen", solar_position=sun)
    extra = pvlib.irradiance.get_extra_radiation(data.index)
    limits = irradiance.check_irradiance_limits_qcrad(sun.zenith, extra, data.ghi, data.dhi, data.dni)
    closure, _ = irradiance.check_irradiance_consistency_qcrad(sun.zenith, data.ghi, data.dhi, data.dni)
    clear = pvlib.clearsky.detect_clearsky(data.ghi, expected.ghi)
    minutes = pd.DataFrame({"clear": clear, "limits": limits[0] & limits[1] & limits[2], "closure": closure})
    minutes = minutes[sun.elevation > 10]
    print(minutes.groupby((minutes.index + pd.Timedelta(hours=longitude / 15)).date).mean().to_csv())


if __name__ == "__main__":
    main(sys.argv[1], *map(float, sys.argv[2:5]), sys.argv[5])

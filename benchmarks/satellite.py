"""Accuracy of `sunpost satellite` on the Bangkok pixel, and of its clear sky at measured stations.

    python -m benchmarks.satellite

The method's constants were chosen on Bangkok's odd months, so the even months are the fair test.
"""

import dataclasses

import numpy as np

from edge.core.series import Records
from edge.core.text_table import text_table
from edge.files.options import ReadOptions
from edge.files.read import read_files
from edge.planning.hourly import high_sun, hours_of, measured_hours, required
from edge.planning.models.evidence import gather
from edge.planning.output import as_dates, percent
from edge.planning.satellite.gistel import Settings, fuzzy
from edge.planning.satellite.point import estimate_site
from edge.planning.satellite.scene import Scene
from edge.planning.scores import score
from edge.planning.screening import screened_series
from sim.rigs.data import station_site
from sim.rigs.planning import BANGKOK, BANGKOK_SITE, HIMAWARI, read_station

SETTINGS = Settings(HIMAWARI, sun_corrected=True)


def month(times):
    return as_dates(times + BANGKOK_SITE.solar_offset).astype("datetime64[M]").astype(int) % 12 + 1


def bangkok():
    series = required(read_files([BANGKOK], ReadOptions(stamp="start")).records, "brightness", also=["ghi"])
    series = screened_series(BANGKOK_SITE, series)
    hours = hours_of(series)
    measured = np.where(
        high_sun(BANGKOK_SITE, hours), measured_hours(BANGKOK_SITE, series, "ghi", hours), np.nan
    )
    odd, even = np.arange(1, 13, 2), np.arange(2, 13, 2)

    def run(ground_months=(), **changes):
        ghi = np.where(np.isin(month(series.start), ground_months), series.values["ghi"], np.nan)
        given = Records((dataclasses.replace(series, values=series.values | {"ghi": ghi}),))
        return estimate_site(BANGKOK_SITE, given, dataclasses.replace(SETTINGS, **changes))

    def crossed(some, others):
        return np.where(np.isin(month(hours), some), run(others).ghi, run(some).ghi)

    plain = run()
    scaled = plain.clear_sky * np.nansum(measured) / np.sum(plain.clear_sky * np.isfinite(measured))
    estimates = {
        "fuzzy, no ground data": plain.ghi,
        "crisp, no ground data": run(rule="crisp").ghi,
        "fuzzy, without --sun-corrected": run(sun_corrected=False).ghi,
        "calibrated on alternate months": crossed(odd, even),
        "calibrated on the other half-year": crossed(np.arange(1, 7), np.arange(7, 13)),
        "clear sky scaled to the ground, no images": np.where(np.isfinite(plain.ghi), scaled, np.nan),
    }
    rows = []
    for name, ghi in estimates.items():
        parts = [score(np.where(np.isin(month(hours), each), ghi, np.nan), measured) for each in (odd, even)]
        whole = score(ghi, measured)
        rows.append([name, *(f"{each.nrmse:.3f}" for each in (*parts, whole)), percent(whole.bias, "+.1f")])
    print(text_table(["NRMSE", "Odd months", "Even months", "Year", "Bias"], rows, "<>>>>"))
    print(f"{whole.count} hours with an estimate, a measurement and the sun above 10°\n")


def clear_days():
    """What a pixel at its clear reference would give on days that were clear on the ground."""
    rows = []
    for name in ("desert_rock_15min", "albuquerque", "qiqihar", "cachoeira", "lyngby"):
        site = station_site(name)
        samples = gather(site, read_station(name))[0]
        samples = samples.rows(samples.clear_day > 0)
        clear = Scene([site], samples.time, site.longitude).clear_sky[:, 0]
        biases = (score(each * clear, samples.ghi).bias for each in (1, fuzzy(np.zeros(1))))
        rows.append([name, *(percent(each, "+.1f") for each in biases)])
    print(text_table(["Bias on clear days", "Crisp", "Fuzzy"], rows, "<>>"))


if __name__ == "__main__":
    bangkok()
    clear_days()

"""One site: a series of brightness in, hourly irradiance out."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drivers.common.errors import InputError
from edge.core.series import Floats, Records
from edge.core.site import DAY_SECONDS, Site
from edge.planning.hourly import HOUR, HOURS_A_DAY, high_sun, measured_hours, required
from edge.planning.output import as_dates, drawing, percent
from edge.planning.satellite.calibration import calibrate
from edge.planning.satellite.gistel import LOWEST_SATELLITE, Estimate, Settings, estimate
from edge.planning.scores import score
from edge.planning.screening import screened_series

_ENOUGH_DAYS = 20
_PLAUSIBLE_GAIN = (0.7, 1.4)
_PLOTTED_HOURS = 7 * HOURS_A_DAY


@dataclass(frozen=True)
class Result:
    """Hourly means in W/m²."""

    hours: Floats
    ghi: Floats
    measured: Floats
    clear_sky: Floats
    notes: list[str]


def estimate_site(site: Site, records: Records, settings: Settings, *, use_ground: bool = True) -> Result:
    images = required(records, "brightness")
    found = estimate([site], images.middle, images.values["brightness"].astype(float)[:, None], settings)
    check_usable(found)
    notes = few_images(found)
    hours, measured = found.hours, np.full(len(found.hours), np.nan)
    if records.has("ghi"):
        ground = screened_series(site, required(records, "ghi", also=("dni", "dhi")))
        measured = measured_hours(site, ground, "ghi", hours)
        scored = np.where(high_sun(site, hours), measured, np.nan)
        notes += _scores("Without calibration", found.ghi[:, 0], scored)
        if use_ground and (calibration := calibrate(found, ground)):
            notes += _odd_gain(calibration.gain)
            found = calibration.estimate
            notes.append(
                f"Calibrated on {calibration.slots} ground values, with a gain of {calibration.gain:.3f}."
            )
            notes += _scores("Calibrated on other days", calibration.held_out, scored)
        elif use_ground:
            notes.append("Warning: too few daylight rows have both ghi and an image. Not calibrated.")
    if missing := int(np.isnan(found.ghi).sum()):
        notes.append(f"{missing} daylight hours have no image near them.")
    return Result(hours, found.ghi[:, 0], measured, found.clear_hours[:, 0], notes)


def check_usable(found: Estimate) -> None:
    if (height := found.scene.satellite_height.max()) <= LOWEST_SATELLITE:
        raise InputError(
            f"--satellite-lon {found.scene.satellite_longitude:g}: that satellite stands at {height:.0f}° "
            "here, too low to see the ground. Check both longitudes: east is positive."
        )
    if np.isnan(found.cloud).all():
        raise InputError("No image has a brightness above zero by day. Check the times and the position.")


def few_images(found: Estimate) -> list[str]:
    seen = found.scene.times[np.isfinite(found.cloud).any(axis=1)]
    days = len(np.unique((seen + found.scene.sites[0].solar_offset) // DAY_SECONDS))
    if days >= _ENOUGH_DAYS:
        return []
    return [
        f"Warning: images of {days} days may lack a clear or an overcast sky to compare with. Give a month."
    ]


def plot(path: Path, result: Result) -> None:
    """The whole record as daily irradiation, and its first week hour by hour."""
    days = len(result.hours) // HOURS_A_DAY
    dates = as_dates(result.hours + HOUR / 2)
    first = int(np.argmax(result.ghi > 0))
    week = slice(first, first + _PLOTTED_HOURS)
    curves = {"Clear sky": (result.clear_sky, "0.7"), "Satellite": (result.ghi, "C0")}
    if np.nansum(result.measured):
        curves["Measured"] = (result.measured, "k")
    with drawing(path) as figure:
        above, below = figure.subplots(2)
        for name, (values, colour) in curves.items():
            daily = values[: days * HOURS_A_DAY].reshape(days, HOURS_A_DAY).sum(axis=1)
            above.plot(
                dates[12::HOURS_A_DAY][:days], daily, ".-", color=colour, lw=0.8, markersize=2, label=name
            )
            below.plot(dates[week], values[week], color=colour, lw=1.2)
        above.set(ylabel="Irradiation, Wh/m² a day", ylim=0)
        below.set(xlabel="UTC", ylabel="Hourly GHI, W/m²", ylim=0)
        figure.legend(loc="outside upper center", ncols=3)


def _scores(label: str, ghi: Floats, measured: Floats) -> list[str]:
    result = score(ghi, measured)
    text = f"NRMSE {result.nrmse:.3f}, bias {percent(result.bias, '+.1f')}"
    return [f"{label}: {text}, over {result.count} hours with the sun above 10°."] if result.count else []


def _odd_gain(gain: float) -> list[str]:
    if _PLAUSIBLE_GAIN[0] <= gain <= _PLAUSIBLE_GAIN[1]:
        return []
    return [
        "Warning: the measured ghi is far from the estimate. Check its unit, its sensor and the position."
    ]

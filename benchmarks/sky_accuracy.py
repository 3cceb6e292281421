"""How well the sky and the sensors are judged on measured data, beside pvlib's `detect_clearsky`.

    python -m benchmarks.sky_accuracy

"Held out" scores each station with thresholds chosen on the other stations alone. "As shipped" uses the
constants in the code, which were chosen with every station in view, so it is an in-sample figure.
"""

import datetime
import itertools
import warnings
from collections import Counter, defaultdict

import numpy as np
import pandas as pd
import pvlib

from benchmarks.field_sky import ghi_means
from edge.core.day import split_days
from edge.core.series import Records, Series
from edge.core.site import Site
from sim.rigs.data import station_site
from sim.rigs.sky import changed, figures_of, hours, measured, only, reference, shifted, summaries_of

LABELLED = ("qiqihar", "lyngby", "cachoeira")
UNLABELLED = ("albuquerque", "desert_rock_15min", "eastgrip", "golden_hourly")
MINUTES = (1, 5, 10, 15)
GATES = np.arange(0.6, 0.91, 0.025)
LIMITS = np.geomspace(0.3, 3, 61)  # times the shipped threshold
SHARES = np.arange(0.5, 1, 0.01)


def main():
    series = {name: measured(name) for name in LABELLED + UNLABELLED}
    whole = {name: analyse(name, series[name]) for name in series}
    ghi_alone = {
        minutes: {name: analyse(name, ghi_means(series[name], minutes)) for name in LABELLED}
        for minutes in MINUTES
    }
    show("Clear days from GHI alone, F1", verdict_rows(series, ghi_alone))
    show("Each station, one-minute GHI, as shipped", [station_row(*each) for each in ghi_alone[1].items()])
    show("Labelled clear days, spoilt", spoilt_rows(series, ghi_alone[1]))
    show("Every channel", [overview_row(*each) for each in whole.items()])
    compared = {name: ghi_alone[1][name] for name in LABELLED[:2]}
    desert = "desert_rock_15min"
    compared[desert] = analyse(desert, ghi_means(series[desert], 15))
    show(
        "GHI alone, less the figure from DNI",
        [estimate_row(name, each, whole[name]) for name, each in compared.items()],
    )
    unsteady = numbers(whole[desert], "sky.beam.statistic")
    plain, called = (unsteady <= 5) | (unsteady > 15), (compared[desert]["sky.verdict"] == "clear").to_numpy()
    agreement = f1(called[plain], unsteady[plain] <= 5)
    print(f"Desert Rock, GHI alone against its own DNI: F1 {agreement:.3f} on {plain.sum()} days")
    days = pd.concat(whole[name] for name in LABELLED)
    stopped, found = days.tracker_off_minutes >= 60, days.faults.map(lambda kinds: "tracker_off" in kinds)
    print(
        f"Days with the tracker off for an hour: {(stopped & found).sum()} of {stopped.sum()} found,", end=" "
    )
    print(f"{(found & ~stopped).sum()} more reported")
    print(f"Iqbal C, median RMSE: {pd.concat(whole.values())['turbidity.rmse'].median():.1f} W/m²")


def analyse(name, series):
    """One row a day: the sky's figures, the sensor faults and the reference's columns."""
    rows, labels, days = [], reference(name), list(split_days(station_site(name), Records((series,))))
    for day, summary in zip(days, summaries_of(days), strict=True):
        label = labels.get(day.date, {})
        rows.append(
            summary
            | {"station": name, "faults": {fault["kind"] for fault in summary["faults"]}}
            | {
                "label": label.get("reference", ""),
                "tracker_off_minutes": int(label.get("tracker_off_minutes") or 0),
            }
        )
    return pd.json_normalize(rows).set_index("date")


def verdict_rows(series, ghi_alone):
    for minutes, stations in ghi_alone.items():
        days = pd.concat(stations.values())
        days = days[days.label != ""]
        truth, brightness = (days.label == "clear").to_numpy(), numbers(days, "sky.brightness.statistic")
        shaded = (score(days, "shade") > 1) | (score(days, "dips") > 1)
        scores = {
            "verdict": (
                np.where(shaded, np.inf, numbers(days, "sky.roughness")),
                days["sky.verdict"] == "clear",
            ),
            "wavelet": (score(days, "wavelet"), days["sky.wavelet.clear"].eq(True)),
            "NLMS": (score(days, "nlms"), days["sky.nlms.clear"].eq(True)),
        }
        row = {"minutes": minutes}
        for method, (values, shipped) in scores.items():
            rules = [
                (brightness >= gate) & (values <= limit) for gate, limit in itertools.product(GATES, LIMITS)
            ]
            row[f"{method} held out"] = f1(held_out(np.array(rules), truth, days.station.to_numpy()), truth)
            row[f"{method} shipped"] = f1(shipped.to_numpy(), truth)
        shares = {name: pvlib_shares(name, ghi_means(series[name], minutes)) for name in stations}
        share = np.array([shares[name].get(date, 0) for date, name in days.station.items()])
        row["pvlib held out"] = f1(held_out(share > SHARES[:, None], truth, days.station.to_numpy()), truth)
        row["pvlib at 90 %"] = f1(share > 0.9, truth)
        yield row


def numbers(days, column):
    return days[column].to_numpy(dtype=float)


def score(days, method):
    return numbers(days, f"sky.{method}.statistic") / numbers(days, f"sky.{method}.threshold")


def held_out(rules, truth, station):
    """Each station's days by the rules that did best on the others. Where several tie, they vote."""
    called = np.zeros(len(truth), dtype=bool)
    for name in set(station):
        own = station == name
        results = f1(rules[:, ~own], truth[~own])
        called[own] = rules[results == results.max()][:, own].mean(axis=0) > 0.5
    return called


def f1(called, truth):
    return 2 * (called & truth).sum(axis=-1) / (called.sum(axis=-1) + truth.sum())


def pvlib_shares(name, series):
    """Each day's share of records with the sun above 10° that `detect_clearsky` calls clear."""
    site = station_site(name)
    times = pd.to_datetime(series.middle, unit="s", utc=True)
    place = pvlib.location.Location(site.latitude, site.longitude, altitude=site.altitude)
    sun = place.get_solarposition(times, method="ephemeris")
    expected = place.get_clearsky(times, solar_position=sun).ghi
    with warnings.catch_warnings(action="ignore"):
        clear = pvlib.clearsky.detect_clearsky(
            pd.Series(series.values["ghi"], times), expected, infer_limits=series.seconds > 60
        )
    clear = clear[(sun.elevation > 10) & np.isfinite(series.values["ghi"])]
    shares = clear.groupby((clear.index + pd.Timedelta(seconds=site.solar_offset)).date).mean()
    return {str(date): share for date, share in shares.items()}


def station_row(name, days):
    called, label = days["sky.verdict"] == "clear", days.label
    return {
        "station": name,
        "labelled": (label != "").sum(),
        "clear": (label == "clear").sum(),
        "missed": ((label == "clear") & ~called).sum(),
        "falsely clear": ((label == "not_clear") & called).sum(),
    }


def spoilt_rows(series, labelled):
    """What becomes of each labelled clear day's GHI under the mishaps of real files."""
    random, outcomes = np.random.default_rng(0), defaultdict(Counter)
    for name, days in labelled.items():
        site = station_site(name)
        for date in map(datetime.date.fromisoformat, days.index[days.label == "clear"]):
            day = only(series[name].between(site.day_start(date) - 3600, site.day_end(date) + 3600), "ghi")
            wipe = np.where(hours(day, 11, 11 + 2 / 60, site), 0.1, 1)
            for mishap, (records, place) in {
                "a tenth of the rows missing": (day.rows(random.random(len(day)) > 0.1), site),
                "stamps jitter by 0.5 s": (shifted(day, random.uniform(-0.5, 0.5, len(day))), site),
                "dome wiped for 2 min": (Series(day.start, 60, {"ghi": day.values["ghi"] * wipe}), site),
                "stamp wrong by half a step": (shifted(day, 30), site),
                "altitude left out": (day, Site(site.latitude, site.longitude)),
                "morning only": (day.rows(hours(day, 0, 12, site)), site),
                "scaled to a half": (changed(day, lambda ghi: ghi / 2), site),
                "clock an hour off": (shifted(day, random.choice([-3600, 3600])), site),
            }.items():
                summary = figures_of(records, place, date)
                outcomes[mishap].update(
                    [summary["sky"]["verdict"], *(each["kind"] for each in summary["faults"])]
                )
    return [{"mishap": mishap, "days": dict(counts)} for mishap, counts in outcomes.items()]


def overview_row(name, days):
    verdicts = Counter(days["sky.verdict"])
    return {
        "station": name,
        "days": len(days),
        "clear": verdicts["clear"],
        "unknown": verdicts["unknown"],
        "Iqbal RMSE": days["turbidity.rmse"].astype(float).median(),
        "alpha known": days["turbidity.alpha"].notna().sum(),
    }


def estimate_row(name, estimated, measured):
    row = {"station": name}
    for title, column, with_dni in (
        ("sunshine h", "sunshine_hours", measured.sunshine_estimated.eq(False)),
        (
            "Linke",
            "turbidity.linke",
            measured["turbidity.fitted_to"].map(lambda parts: "dni" in (parts or ())),
        ),
        ("beta", "turbidity.beta", measured["turbidity.fitted_to"].map(lambda parts: "dni" in (parts or ()))),
    ):
        error = (estimated[column].astype(float) - measured[column].astype(float)[with_dni]).dropna()
        row |= {f"{title} bias": error.mean(), f"{title} MAE": error.abs().mean()}
    return row


def show(title, rows):
    print(title, pd.DataFrame(rows).to_string(index=False, float_format="{:.3f}".format), "", sep="\n")


if __name__ == "__main__":
    main()

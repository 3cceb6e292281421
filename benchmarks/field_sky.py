"""The sky and the sensors at ordinary stations, and behind obstacles put into the open sites' data.

python -m benchmarks.field_sky
"""

import csv
import datetime
import itertools
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np

from edge.core.day import split_days
from edge.core.series import Records, Series
from sim.rigs.data import DATA, field_log, station_site
from sim.rigs.obstacles import behind, hill, mast, survey
from sim.rigs.sky import measured, only, reference, summaries_of

ORDINARY = ("condat", "bras_deau", "bangkok", "temixco", "bet_dagan", "graz", "yuto", "lebanon", "cachoeira")
WELL_KEPT = ("qiqihar", "lyngby", "albuquerque", "desert_rock_15min", "eastgrip", "golden_hourly")
LABELLED = ("qiqihar", "lyngby")
LAYOUTS = ((mast(150), hill(255)), (mast(205, 10), hill(100)), (mast(180, 3), hill(235, 17)))
LEARNING_DAYS = 61
TEMIXCO_AHEAD = (("2010-04", "2010-10"), ("2011-04", "2011-10"), ("2012-04", "2013-10"))


def main():
    print("| Measure | Result |", "|---|---|", sep="\n")
    for name, result in itertools.chain(shadow_rows(), naming_rows(), verdict_rows()):
        print(f"| {name} | {result} |", flush=True)
    print("\n| Station | Days | Clear | Days with each fault |", "|---|---|---|---|", sep="\n")
    for name in ORDINARY + WELL_KEPT:
        days = results(name).values()
        counts = Counter(kind for each in days for kind in kinds(each))
        faults = ", ".join(f"`{kind}` {count}" for kind, count in counts.most_common())
        print(f"| {name} | {len(days)} | {sum(map(is_clear, days))} | {faults or 'none'} |")


def shadow_rows():
    for title, minutes, surveyed in (("learnt", 1, False), ("learnt", 10, False), ("surveyed", 1, True)):
        pairs = []
        for name, layout in ((name, layout) for name in LABELLED for layout in LAYOUTS):
            site = replace(station_site(name), horizon=survey(*layout) if surveyed else ())
            days = summarized(site, ghi_means(behind(site, measured(name), *layout), minutes))
            pairs += labelled(name, dict(list(days.items())[LEARNING_DAYS:]))
        yield f"Clear-day F1 behind a mast and a hill, {title}, {minutes}-minute GHI", f"{f1(pairs):.3f}"
    labels = field_labels("condat")
    found = sum(is_clear(results("condat")[date]) for date in labels)
    yield "Condat's cloudless days called `clear`", f"{found} of {len(labels)}"
    for name in ("albuquerque", "qiqihar", "lyngby"):
        delays = sorted(days_to_report(name))
        in_time, median = sum(each <= 14 for each in delays), np.median(delays)
        usually = f"median {median:g} days" if np.isfinite(median) else "most never within 45 days"
        yield (
            f"New masts reported within 14 days, {name}",
            f"{in_time} of {len(delays)}; {usually}",
        )


def days_to_report(name):
    """A mast goes up on the first of each month from March to November, each time in another direction."""
    site, series = station_site(name), measured(name)
    year = site.date_of(series.start[-1] - 100 * 86400).year
    for month in range(3, 12):
        date = datetime.date(year, month, 1)
        start = site.day_start(date)
        season = series.between(start - 60 * 86400, start + 45 * 86400)
        days = summarized(
            site, only(behind(site, season, mast(140 + 10 * (month - 3), 8, since=start)), "ghi")
        )
        reported = [day for day, each in days.items() if day >= date and "sensor_shaded" in kinds(each)]
        yield (reported[0] - date).days + 1 if reported else np.inf


def naming_rows():
    for title, kind, rule in (
        ("unshaded DHI", "diffuse_unshaded", lambda ghi, dni, dhi: (dni > 400) & (dhi > 0.85 * ghi)),
        ("a dead beam", "tracker_off", lambda ghi, dni, dhi: (dni < 10) & (ghi - dhi > 200)),
    ):
        named = [
            kind in kinds(results(name)[day.date])
            for name in ("temixco", "cachoeira")
            for day in days_of(name)
            for each in day.records.series
            if rule(*(each.values[part] for part in ("ghi", "dni", "dhi"))).sum() * each.seconds >= 7200
        ]
        yield f"Days with two hours of {title}, named `{kind}`", f"{sum(named)} of {len(named)}"
    false = [
        kind
        for name in ORDINARY + WELL_KEPT
        for date, each in results(name).items()
        for kind in kinds(each) & {"clock_offset", "sensor_tilt"}
        if (name, kind) != ("temixco", "clock_offset") or not is_ahead(date)
    ]
    yield "False `clock_offset` and `sensor_tilt` days, at all stations", len(false)
    ahead = ["clock_offset" in kinds(each) for date, each in results("temixco").items() if is_ahead(date)]
    yield "Days with `clock_offset` in Temixco's months of summer time", f"{sum(ahead)} of {len(ahead)}"


def verdict_rows():
    labels, days = field_labels("lebanon"), results("lebanon")
    pairs = [(bool(days[date]["sky"]["cloudless"]), label == "True") for date, label in labels.items()]
    yield f"`cloudless` against people's labels, F1 on {len(pairs)} days", f"{f1(pairs):.2f}"
    pairs = [
        pair
        for name in LABELLED
        for pair in labelled(name, summarized(station_site(name), only(measured(name), "ghi")))
    ]
    yield "Clear-day F1 at the open sites, 1-minute GHI", f"{f1(pairs):.3f}"
    # A column that is empty while the others are written is a real loss, and no false alarm.
    alarms = [bool(kinds(each) - {"device_silent"}) for name in WELL_KEPT for each in results(name).values()]
    yield "Days with an alarm at well-kept stations, lost records aside", f"{sum(alarms)} of {len(alarms)}"


def days_of(name):
    if (DATA / "field" / name).exists():
        return field_log(name)[1]
    return list(split_days(station_site(name), Records((measured(name),))))


@cache
def results(name):
    return by_date(days_of(name))


def summarized(site, series):
    return by_date(list(split_days(site, Records((series,)))))


def by_date(days):
    return dict(zip((day.date for day in days), summaries_of(days), strict=True))


def ghi_means(series, minutes):
    seconds = 60.0 * minutes
    start = np.arange(series.start[0], series.start[-1] + 1, seconds)
    return Series(start, seconds, {"ghi": series.mean_over("ghi", start, seconds)})


def field_labels(name):
    _, *rows = csv.reader((DATA / "field" / name / "labels.csv").read_text().splitlines())
    return {datetime.date.fromisoformat(date): label for date, label in rows}


def labelled(name, days):
    """For each labelled day, whether it was called clear and whether it is."""
    labels = {date: row["reference"] for date, row in reference(name).items() if row["reference"]}
    return [(is_clear(days[date]), label == "clear") for date, label in labels.items() if date in days]


def f1(pairs):
    called, truth = np.array(pairs).T
    return 2 * (called & truth).sum() / (called.sum() + truth.sum())


def is_clear(summary):
    return summary["sky"]["verdict"] == "clear"


def is_ahead(date):
    return any(first <= f"{date:%Y-%m}" <= last for first, last in TEMIXCO_AHEAD)


def kinds(summary):
    return {fault["kind"] for fault in summary["faults"]}


if __name__ == "__main__":
    main()

"""Skill, interval coverage and speed of `sunpost forecast` on measured stations.

    python -m benchmarks.forecast [--part skill|models|ahead|speed]

The skill is checked against a second persistence, made with pandas and pvlib, so that it does not rest on
Sunpost's own baseline.
"""

import argparse

import numpy as np
import pandas as pd
import pvlib

from edge.core.site import DAY_SECONDS
from edge.core.text_table import text_table
from edge.core.times import from_iso
from edge.planning.forecast.past import Past
from edge.planning.forecast.present import verify
from edge.planning.forecast.run import Method, backtest
from edge.planning.hourly import HOUR, hours_of, required
from edge.planning.output import percent
from edge.planning.screening import screened_series
from sim.rigs.data import station_site
from sim.rigs.planning import read_station, station_arguments, timed_command

# Station, the first day of history, and the first day scored. Scoring runs for up to 92 days.
# The model was chosen on Qiqihar and on Lyngby's 2016 only.
ONE_MINUTE = (
    ("albuquerque", "2012-01-01", "2012-10-01"),
    ("lyngby", "2017-01-01", "2017-10-01"),
    ("cachoeira", "2017-01-01", "2017-05-01"),
    ("qiqihar", "2024-01-01", "2024-10-01"),
)
COARSER = (("desert_rock_15min", "2023-07-01", "2024-04-01"), ("golden_hourly", "2017-07-01", "2018-04-01"))
SCORED = 92 * DAY_SECONDS


class Case:
    def __init__(self, name, history_from, scored_from):
        self.name, self.site, self.first = name, station_site(name), from_iso(scored_from)
        records = read_station(name).between(from_iso(history_from), self.first + SCORED)
        self.series = screened_series(self.site, required(records, "ghi"))
        self.history = Past(self.site, records)

    def run(self, model="ensemble", ahead=1):
        end = hours_of(self.series)[-1] + HOUR
        forecast = backtest(self.history, self.first, end, (ahead - 1) * HOUR, Method(model))
        return forecast, verify(self.site, self.series, forecast)

    def peer_skill(self, forecast):
        """Against pvlib's Ineichen sky, on hours whose previous hour also had the sun above 10°."""
        series = self.series.between(self.first, np.inf)
        times = pd.to_datetime(series.middle, unit="s", utc=True)
        place = pvlib.location.Location(self.site.latitude, self.site.longitude, altitude=self.site.altitude)
        sun = place.get_solarposition(times, method="ephemeris")
        rows = {"ghi": series.values["ghi"], "clear": place.get_clearsky(times, solar_position=sun).ghi}
        rows = pd.DataFrame(rows | {"height": sun.elevation}).dropna().resample("h")
        hours = rows.mean()[rows.size() * series.seconds >= 0.75 * HOUR].query("height > 10").asfreq("h")
        hours["persistence"] = (hours.ghi / hours.clear).shift() * hours.clear
        hours["forecast"] = pd.Series(forecast.ghi, pd.to_datetime(forecast.hours, unit="s", utc=True))
        hours = hours.dropna()
        ours, theirs = (
            np.sqrt(((hours[each] - hours.ghi) ** 2).mean()) for each in ("forecast", "persistence")
        )
        return 1 - ours / theirs


def skill():
    rows, skills = [], []
    for case in (Case(*each) for each in (*ONE_MINUTE, *COARSER)):
        forecast, result = case.run()
        skills.append((result.skill, case.peer_skill(forecast)))
        errors = [f"{each.rmse:.1f}" for each in (result.model, result.persistence)]
        shares = map(percent, (*skills[-1], result.coverage))
        rows.append([case.name, str(result.model.count), *errors, *shares, f"{result.width:.0f}"])
    mean = np.mean(skills[: len(ONE_MINUTE)], axis=0)
    rows.append(["one-minute mean", "", "", "", *map(percent, mean), "", ""])
    header = ["Station", "Hours", "RMSE", "Persistence", "Skill", "Skill (pvlib)", "In 90 %", "Width"]
    print(text_table(header, rows, "<>>>>>>>"))


def compared(label, choices):
    cases = [Case(*each) for each in ONE_MINUTE]
    rows = []
    for name, options in choices.items():
        results = [case.run(**options)[1] for case in cases]
        coverage = percent(np.mean([each.coverage for each in results]))
        rows.append([name, *(percent(each.skill) for each in results), coverage])
    print(text_table([label, *(case.name for case in cases), "In 90 %"], rows, "<>>>>>"))


def speed():
    scores, took = timed_command("forecast", *station_arguments("lyngby"), "--backtest-from", "2017-01-01")
    print(f"\n{scores}Lyngby's 2017 after its 2016, the whole command: {took}")


PARTS = {
    "skill": skill,
    "speed": speed,
    "models": lambda: compared("Skill of", {each: {"model": each} for each in ("arma-nar", "kmeans-nar")}),
    "ahead": lambda: compared("Hours ahead", {str(each): {"ahead": each} for each in (2, 3, 6)}),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=PARTS, help="default: skill and speed")
    chosen = parser.parse_args().part
    for part in [chosen] if chosen else ["skill", "speed"]:
        PARTS[part]()

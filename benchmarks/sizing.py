"""How a system sized on one year holds in the others, and how long the sizing takes.

python -m benchmarks.sizing
"""

import time

from drivers.common import tables
from edge.core.text_table import text_table
from edge.planning.output import percent
from edge.planning.plane import Plane
from edge.planning.sizing.catalogue import EXAMPLE, Catalogue
from edge.planning.sizing.load import stated_load
from edge.planning.sizing.search import Goal
from edge.planning.sizing.study import size
from edge.planning.sizing.weather import weather_on
from sim.rigs.data import station_site
from sim.rigs.planning import read_station, station_arguments, timed_command
from sim.rigs.sizing import brute_force

WATTS = "100"
CATALOGUE, LOAD = tables.load(Catalogue, EXAMPLE), stated_load(WATTS)


def weather_of(name):
    site = station_site(name)
    return weather_on(Plane(round(site.latitude), 180), site, read_station(name))


def other_years():
    rows = []
    for name in ("desert_rock_15min", "golden_hourly", "lyngby"):
        years = {year: each for year, each in weather_of(name).years().items() if len(each) > 300}
        for year, weather in years.items():
            row = [name, str(year)]
            for cautious in (False, True):
                study = size(weather, LOAD, CATALOGUE, Goal(), cautious)
                losses = [
                    study.losses(each, [study.best])[0] for each in years.values() if each is not weather
                ]
                row += [f"{study.best.yearly_cost:.0f}", ", ".join(percent(each, ".2f") for each in losses)]
            rows.append(row)
    header = ["Station", "Sized on", "Cost a year", "Loss in other years", "Cautious cost", "Its loss"]
    print(text_table(header, rows, "<<><><"))


def speed():
    weather = weather_of("qiqihar")
    _, took = timed_command("size", *station_arguments("qiqihar"), "--load", WATTS)
    began = time.process_time()
    best = size(weather, LOAD, CATALOGUE, Goal()).best
    search = time.process_time()
    # The peer gets only the corner of the space that holds the answer, or it would take an hour.
    corner = Goal(most_panels=best.panels + 2, most_batteries=best.batteries + 2)
    peer = brute_force(weather, LOAD, CATALOGUE, corner)
    tried = 12 * corner.most_panels * corner.most_batteries
    same = peer[1:] == (best.panel.name, best.panels, best.battery.name, best.batteries)
    print("\nQiqihar, a year of one-minute records, twelve pairs")
    print(f"The whole command: {took}")
    print(f"The search, over {12 * Goal.most_panels * Goal.most_batteries} systems: {search - began:.1f} s")
    print(f"Brute force over {tried} systems: {time.process_time() - search:.1f} s; same answer: {same}")


if __name__ == "__main__":
    other_years()
    speed()

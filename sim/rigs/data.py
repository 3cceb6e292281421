"""The measured data, read in place."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from edge.config.station import Config, load_config
from edge.core.day import Day, split_days
from edge.core.site import Site
from edge.files.options import ReadOptions
from edge.files.read import read_files

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def station_facts(name: str) -> dict[str, Any]:
    return json.loads((DATA / "irradiance" / "stations.json").read_text())[name]


def station_site(name: str) -> Site:
    facts = station_facts(name)
    return Site(facts["latitude"], facts["longitude"], facts["altitude"])


@cache
def field_log(name: str) -> tuple[Config, list[Day]]:
    folder = DATA / "field" / name
    config = load_config(folder / "station.toml")
    records = read_files([folder / "data.csv.gz"], ReadOptions(stamp="start")).records
    return config, list(split_days(config.station, records))

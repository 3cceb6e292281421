"""The field logs of battery voltage, as they were recorded or as another station might have."""

import datetime
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from edge.analysis.battery.check import check_battery
from edge.config.station import Config, load_config
from edge.core.day import split_days
from edge.core.findings import Check
from edge.core.series import Records, Series
from edge.files.options import ReadOptions
from edge.files.read import read_files
from sim.rigs.data import DATA
from sim.rigs.power import in_turn


@dataclass(frozen=True)
class Variant:
    blocks: int = 1  # 12 V batteries in series
    hours: int = 0  # between the readings that are kept; 0 keeps all
    air: bool = True  # whether the air's temperature is kept
    cell_fails: str | None = None  # from this date's noon, the voltage off charge is 2.1 V lower


AS_RECORDED = Variant()


def checks_of(
    name: str, first: str = "2000-01-01", last: str = "2100-01-01", variant: Variant = AS_RECORDED
) -> dict[datetime.date, Check]:
    """Each day's check, starting with nothing learnt."""
    config, series = _read(name)
    site, date = config.station, datetime.date.fromisoformat
    assert config.battery
    series = series.between(site.day_start(date(first)), site.day_end(date(last)))
    if variant.hours:
        series = series.rows(series.start % (variant.hours * 3600) == 0)
    volts = series.values["battery_voltage"] * variant.blocks
    if variant.cell_fails:
        failed = series.start > site.day_start(date(variant.cell_fails)) + 12 * 3600
        volts = volts - 2.1 * (failed & (volts < 13 * variant.blocks))
    values = (series.values if variant.air else {}) | {"battery_voltage": np.asarray(volts)}
    days = list(split_days(site, Records((Series(series.start, series.seconds, values),))))
    battery = replace(config.battery, nominal_voltage=12 * variant.blocks)
    return dict(zip((day.date for day in days), in_turn(check_battery, days, battery), strict=True))


@cache
def _read(name: str) -> tuple[Config, Series]:
    folder = DATA / "field" / name
    records = read_files([folder / "data.csv.gz"], ReadOptions(stamp="start")).records
    series = records.select(["battery_voltage"], also=["temp_air"])
    assert series
    return load_config(folder / "station.toml"), series

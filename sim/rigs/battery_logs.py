"""The field logs of battery voltage, as they were recorded or as another station might have."""

import datetime
from dataclasses import dataclass, replace

from edge.analysis.battery.check import check_battery
from edge.core.day import Day
from edge.core.findings import Check
from edge.core.series import Records, Series
from sim.rigs.data import field_log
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
    config, days = field_log(name)
    assert config.battery
    battery = replace(config.battery, nominal_voltage=12 * variant.blocks)
    days = [_varied(day, variant) for day in days if first <= day.date.isoformat() <= last]
    return dict(zip((day.date for day in days), in_turn(check_battery, days, battery), strict=True))


def _varied(day: Day, variant: Variant) -> Day:
    (series,) = day.records.series
    if variant.hours:
        series = series.rows(series.start % (variant.hours * 3600) == 0)
    volts = series.values["battery_voltage"] * variant.blocks
    if variant.cell_fails:
        failed = (
            series.start > day.site.day_start(datetime.date.fromisoformat(variant.cell_fails)) + 12 * 3600
        )
        volts = volts - 2.1 * (failed & (volts < 13 * variant.blocks))
    values = (series.values if variant.air else {}) | {"battery_voltage": volts}
    return replace(day, records=Records((Series(series.start, series.seconds, values),)))

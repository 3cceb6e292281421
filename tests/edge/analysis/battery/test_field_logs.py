import datetime
import json

import pytest

from sim.rigs.battery_logs import Variant, checks_of
from sim.rigs.commands import sunpost
from sim.rigs.power import kinds

pytestmark = pytest.mark.usefixtures("data")
date = datetime.date.fromisoformat


@pytest.mark.parametrize("variant", [Variant(), Variant(blocks=4, air=False)])
@pytest.mark.parametrize(
    "log",
    [
        ("portal", "2018-07-01", "2018-07-25"),  # a plateau of 13.2 V
        ("portal", "2018-10-01", "2018-10-28"),  # a dull week
        ("beaverdam", "2026-02-20", "2026-03-28"),  # spikes to 16 V
    ],
)
def test_a_healthy_battery_is_ok(log, variant):
    assert {check.outcome for check in checks_of(*log, variant).values()} == {"ok"}


def test_portals_drain_is_in_every_summary_and_ends_with_the_repair():
    checks = checks_of("portal", "2017-03-10", "2017-06-10")
    warned = [day for day, check in checks.items() if "running_down" in kinds(check)]
    assert date("2017-03-31") < warned[0] <= date("2017-04-08") and warned[-1] <= date("2017-06-01")
    assert warned == [day for day in checks if warned[0] <= day <= warned[-1]]
    assert 3.5 <= checks[date("2017-04-04")].figures["days_left"] <= 14  # it had seven
    assert not any("failed_cell" in kinds(check) for check in checks.values())


def test_weirs_run_down_stands_out_from_its_lasting_undercharge():
    checks = checks_of("weir", "2019-08-01", "2019-10-09")
    quiet = checks[date("2019-09-20")]
    assert (kinds(quiet), [notice.kind for notice in quiet.notices]) == ([], ["undercharge"])
    assert kinds(checks[date("2019-10-09")]) == ["running_down"]


def test_a_polar_night_is_no_fault_and_daily_readings_say_what_they_cannot_test():
    checks = checks_of("kpc_l", "2021-12-01", "2022-03-20")
    assert not any(map(kinds, checks.values()))
    figures = checks[date("2022-01-31")].figures
    assert figures["days_since_full"] > 60
    assert {"overcharge", "deep_discharge"} <= figures["not_checked"].keys()


def test_no_charge_under_the_midnight_sun_is_a_fault():
    assert kinds(checks_of("kpc_u", last="2019-06-05")[date("2019-06-05")]) == ["undercharge"]


def test_a_loggers_file_with_only_battv_is_analysed(data, tmp_path):
    rows = ['"TOA5","site","CR1000","1","OS","CPU:a.cr1","1","Hourly"', '"TIMESTAMP","RECORD","BattV"']
    rows += ['"TS","RN","Volts"', '"","","Smp"']
    start = datetime.datetime(2026, 3, 1)
    rows += [f'"{start + datetime.timedelta(hours=n)}",{n},{12.6 - 0.002 * n:.2f}' for n in range(16 * 24)]
    (tmp_path / "site.dat").write_text("\n".join(rows) + "\n")
    command = (
        "analyze",
        tmp_path / "site.dat",
        "--config",
        data / "field/portal/station.toml",
        "--timezone",
        "UTC-7",
    )
    summary = json.loads(sunpost(*command, "--json").stdout.splitlines()[-2])
    assert "running_down" in [fault["kind"] for fault in summary["faults"]]
    assert 3 <= summary["battery"]["days_left"] <= 7
    assert "Days left" in sunpost(*command).stdout
    assert "[battery]" in sunpost(*command[:2], "--lat", 32, "--lon", -109, "--timezone", "UTC-7").stderr

"""`sunpost status`"""

import contextlib
import dataclasses
import json
from collections.abc import Iterator
from pathlib import Path

import click

from edge.cli.options import config_option
from edge.config.station import load_config
from edge.core.times import iso
from edge.core.trust import UNVERIFIED
from edge.service.health import DeviceHealth, Health, open_for_health, station_health


@click.command("status")
@config_option
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(config_path: Path, as_json: bool) -> None:
    """Show devices, last record, last day, open faults, outbox and clock."""
    config = load_config(config_path)
    with contextlib.closing(open_for_health(config.station.database)) as db:
        health = station_health(config, db)
    if as_json:
        click.echo(json.dumps(dataclasses.asdict(health)))
        return
    for label, lines in _sections(health).items():
        for number, line in enumerate(lines or ["none"]):
            click.echo(f"{'' if number else label:<13}{line}")


def _sections(health: Health) -> dict[str, list[str]]:
    service = "running" if health.running else "stopped"
    free = "" if health.disk_free_bytes is None else f", {health.disk_free_bytes / 1e6:,.0f} MB free"
    unstored = f", {health.unstored_records} records not yet stored" if health.unstored_records else ""
    return {
        "Station": [
            f"{health.station}, {service}" + (f", last wrote {health.updated}" if health.updated else "")
        ],
        "Devices": [_device(device) for device in health.devices],
        "Last record": list(_record(health)),
        "Last day": list(_day(health)),
        "Faults": [
            line
            for fault in health.faults
            for line in (f"{fault['kind']} ({fault['severity']}): {fault['message']}", f"  {fault['action']}")
        ],
        "Link": list(_link(health)),
        "Outbox": [f"{health.outbox} waiting"],
        "Clock": list(_clock(health)),
        "Disk": [f"database {health.database_bytes / 1e6:,.1f} MB{free}{unstored}"],
    }


def _device(device: DeviceHealth) -> str:
    facts = [
        device.state if device.state != "unknown" else "not being read",
        device.last_reply and f"last reply {device.last_reply}",
        device.serial_number and f"serial number {device.serial_number}",
        device.problem,
    ]
    return f"{device.name} ({device.profile}): {', '.join(filter(None, facts))}"


def _record(health: Health) -> Iterator[str]:
    if record := health.last_record:
        yield iso(record.start)
        yield from (f"  {name} {statistics[0]:g}" for name, statistics in record.channels.items())


def _day(health: Health) -> Iterator[str]:
    if day := health.last_day:
        yield f"{day['date']} {day['sky']['verdict']}: {day['sky']['reason']}"
    if health.days_waiting:
        yield f"{health.days_waiting} ended days wait for analysis by: sunpost run"


def _link(health: Health) -> Iterator[str]:
    if health.link == "none":
        yield "no broker is configured"
        return
    yield health.link + (f", MQTT {health.link_protocol}" if health.link == "connected" else "")
    if health.link_problem:
        yield health.link_problem
    if health.link == "connected" and health.link_protocol == "3.1.1":
        yield "Under MQTT 3.1.1 a broker that denies a topic still reports success."


def _clock(health: Health) -> Iterator[str]:
    trust = health.clock_trust
    yield f"{trust}: {health.clock_meaning}" if trust else "not yet judged"
    if trust in UNVERIFIED:
        yield "See: sunpost clock"
    if abs(health.system_clock_ahead) > 1:
        yield f"the system clock is {health.system_clock_ahead:+} s off, and is not believed"
    if health.unplaced_records:
        yield f"{health.unplaced_records} records wait for their time. See: sunpost clock"

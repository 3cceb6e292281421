# ruff: noqa: F811
"""A central database that release 0.1.0 filled is upgraded, while its station is not."""

import contextlib
import json
import sqlite3
import subprocess

import psycopg
import pytest

from edge.config.station import load_config
from sim.rigs.broker import Mosquitto
from sim.rigs.commands import SUNPOST, sunpost, wait_for
from sim.rigs.network import Server, Station, settle, short_waits
from sim.rigs.postgres import database_target, postgres  # noqa: F401

FEWEST_ROWS = {"summaries": 29, "faults": 1, "events": 2, "records": 1657}


def connect(target):
    is_url = "://" in str(target)
    return contextlib.closing(psycopg.connect(target, autocommit=True) if is_url else sqlite3.connect(target))


def query(target, sql):
    with connect(target) as db:
        return db.execute(sql).fetchall()


def columns(target, table):
    with connect(target) as db:
        return [column[0] for column in db.execute(f"SELECT * FROM {table} LIMIT 0").description]


@pytest.fixture
def central(folder, database_target):
    if "://" not in database_target:
        return str(folder / "network.db")
    with connect(database_target) as db:
        db.execute((folder / "network.sql").read_text())
    return database_target


@contextlib.contextmanager
def collecting(central):
    with (
        Mosquitto("allow_anonymous true\nlog_type subscribe") as broker,
        subprocess.Popen([SUNPOST, "collect", "--url", broker.url, "--database", central]) as collector,
    ):
        try:
            wait_for(lambda: collector.poll() or " 1 sunpost/+/state" in (broker.folder / "log").read_text())
            assert collector.poll() is None
            yield broker
        finally:
            collector.terminate()
        assert collector.wait() == 0


def test_it_stays_whole_and_takes_what_the_old_station_sends(central, untouched):
    selects = {table: f"SELECT {', '.join(columns(central, table))} FROM {table}" for table in FEWEST_ROWS}
    before = {table: set(query(central, sql)) for table, sql in selects.items()}
    assert all(len(before[table]) >= count for table, count in FEWEST_ROWS.items())
    identity = query(central, "SELECT identity FROM sunpost_network")
    repeat = query(untouched / "station.db", "SELECT 'summary', payload FROM summaries LIMIT 1")
    waiting = query(untouched / "station.db", "SELECT topic, payload FROM outbox ORDER BY id")

    with collecting(central) as broker:
        station = broker.subscribe().client
        for topic, payload in repeat + waiting:
            station.publish(f"sunpost/released/{topic}", payload, qos=1)
        wait_for(lambda: query(central, "SELECT count(*) FROM events") == [(3,)])
        wait_for(lambda: query(central, "SELECT count(*) FROM summaries") == [(30,)])

    for table, sql in selects.items():
        assert before[table] <= set(query(central, sql)), table
    ((payload,),) = query(central, "SELECT payload FROM summaries WHERE date = '2026-06-30'")
    assert json.loads(payload) == json.loads(dict(waiting)["summary"])
    assert query(central, "SELECT count(*) FROM rejected") == [(0,)]
    # The identity names the broker's session, in which messages waited during the upgrade.
    assert query(central, "SELECT identity FROM sunpost_network") == identity


@pytest.mark.parametrize("upgraded", [False, True])
def test_the_fleet_shows_its_station(central, folder, upgraded):
    if upgraded:
        with collecting(central):
            pass
    assert "released" in sunpost("fleet", "--database", central).stdout
    result = sunpost("report", "--database", central, "--output", "pages")
    assert result.exit_code == 0, result.stderr
    assert "released" in (folder / result.stdout.strip()).read_text()


def test_with_its_station_upgraded_too_it_gets_all_that_it_lacked(central, folder, untouched, mosquitto):
    server = Server(mosquitto, central)
    before, published = server.readings(), query(untouched / "station.db", "SELECT payload FROM summaries")
    site = load_config(folder / "station.toml").station
    station = Station(folder, mosquitto.url, id=site.id, longitude=site.longitude, records="daily")
    station.analyse()
    try:
        with short_waits():
            settle(station, server)
        assert server.readings() == before | station.readings() != before
        assert station.db.execute("SELECT count(*) FROM events").fetchone() == (1,)  # from its outbox
    finally:
        station.close()
        server.stop()
    assert set(published) <= set(query(central, "SELECT payload FROM summaries"))
    assert query(central, "SELECT reason FROM other_records UNION SELECT reason FROM rejected") == []

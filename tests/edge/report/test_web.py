import contextlib
import datetime
import gzip
import http.client
import sqlite3
import subprocess
from urllib.parse import urlsplit

import pytest

from sim.rigs.commands import SUNPOST, sunpost
from tests.support.fleet_pages import fault, receive, summary
from tests.support.station_pages import write_days, write_station


@contextlib.contextmanager
def serving(folder, *arguments):
    command = [SUNPOST, "web", "--port", "0", *arguments]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield urlsplit(process.stdout.readline().strip())
        finally:
            process.terminate()
    assert process.returncode == 0


def ask(address, path="/", method="GET", **headers):
    with contextlib.closing(http.client.HTTPConnection(address.netloc)) as connection:
        connection.request(
            method, path, headers={name.replace("_", "-"): each for name, each in headers.items()}
        )
        response = connection.getresponse()
        return response.status, response.read()


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    folder = tmp_path_factory.mktemp("station")
    write_station(folder)
    with serving(folder) as address:
        yield folder, address


def import_day(folder, day):
    data = write_days(folder / "data.csv", [datetime.date(2025, 6, day)])
    assert sunpost("import", "--config", folder / "station.toml", data).exit_code == 0


def test_it_listens_on_loopback_and_shows_new_days_at_once(station):
    folder, address = station
    assert address.hostname == "127.0.0.1"
    assert ask(address, "/2025-06-01.html")[0] == 404
    import_day(folder, 1)
    assert b"1 Jun 2025: clear" in ask(address, "/2025-06-01.html")[1]
    assert b"2025-06-01.html" in gzip.decompress(ask(address, "/2025.html?x", Accept_Encoding="gzip")[1])


def test_pages_and_the_service_never_wait_for_each_other(station):
    folder, address = station
    import_day(folder, 2)
    with contextlib.closing(
        sqlite3.connect(folder / "station.db", timeout=0, isolation_level=None)
    ) as writer:
        writer.execute("BEGIN IMMEDIATE")
        assert ask(address)[0] == 200
        writer.execute("COMMIT")
        busy, _, _ = writer.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
    assert not busy


@pytest.mark.parametrize(
    "path", ["/station.toml", "/station.db", "/../station.toml", "/style.css", "/0000.html"]
)
def test_it_serves_nothing_but_its_pages(station, path):
    assert ask(station[1], path)[0] == 404


def test_it_is_read_only(station):
    assert [ask(station[1], method=method)[0] for method in ("POST", "PUT", "DELETE")] == [405] * 3
    assert ask(station[1], method="HEAD") == (200, b"")


def test_it_answers_only_under_this_machines_names(station):
    assert [ask(station[1], Host=host)[0] for host in ("localhost:80", "[::1]:80", "site.example")] == [
        200,
        200,
        403,
    ]


def test_a_port_in_use_is_explained(station):
    folder, address = station
    result = sunpost("web", "--config", folder / "station.toml", "--port", address.port)
    assert (result.exit_code, "Choose another --port" in result.stderr) == (1, True)


def test_the_fleet_is_served_as_it_stands_and_outlasts_its_database(tmp_path):
    database = receive(tmp_path / "network.db", [summary("a")])
    with serving(tmp_path, "--database", database) as address:
        assert b"No station reports a fault" in ask(address)[1]
        away = database.rename(tmp_path / "away.db")
        assert ask(address)[0] == 503
        receive(away.rename(database), [summary("b", faults=[fault()])])
        assert b"1 station to visit" in ask(address)[1]

"""A Campbell logger over HTTP, against a server that shares no code with the driver or the simulator."""

import datetime
import http.server
import threading
from urllib.parse import parse_qsl, urlsplit

import pytest

from drivers.contract import Failure, Logged
from drivers.ports import open_ports
from drivers.toa5.table import MOST_ROWS
from edge.config.station import load_config
from sim.bench import Bench
from sim.rigs.bench import Clock, device, fault
from sim.rigs.bus import Poller, write_station
from sim.rigs.commands import sunpost, wait_for
from sim.scenario import parse_scenario

HEADER = (
    '"TOA5","site","CR1000X","1","OS","CPU:a.CR1X","2","Min"\r\n"TIMESTAMP","RECORD","SlrkW"\r\n'
    '"TS","RN","kW/m^2"\r\n"","","Avg"\r\n'
)
MIDNIGHT = datetime.datetime(2026, 6, 21, tzinfo=datetime.UTC)


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        logger, asked = self.server, dict(parse_qsl(urlsplit(self.path).query))
        logger.queries += 1
        if self.headers["Authorization"] != logger.login:
            return self.send_error(401)
        record = int(asked.pop("p1"))
        if asked != {"command": "dataquery", "uri": "dl:Min", "format": "toa5", "mode": "since-record"}:
            return self.send_error(404)
        lines = [
            line for number, line in logger.rows.items() if number >= record or record not in logger.rows
        ]
        body = (logger.header + "".join(lines)).encode()
        self.send_response(200)
        if logger.framing == "length":
            self.send_header("Content-Length", str(len(body)))
        elif logger.framing == "chunked":
            self.send_header("Transfer-Encoding", "chunked")
            body = b"%x\r\n%b\r\n0\r\n\r\n" % (len(body), body)
        self.end_headers()
        return self.wfile.write(body[: logger.cut])

    def log_message(self, *_):
        pass


class Logger(http.server.HTTPServer):
    """A row's value is its minute, in W/m²."""

    login = cut = None
    framing, header, queries = "length", HEADER, 0

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder, self.rows, self.outcomes = folder, {}, []
        self.keys = {
            "profile": "campbell-http",
            "port": f"http://127.0.0.1:{self.server_port}",
            "table": "Min",
        }
        self.keys |= {"timezone": "UTC", "channels": {"SlrkW": "ghi"}}

    def log(self, minutes, first_record=None):
        for number, minute in enumerate(minutes, len(self.rows) if first_record is None else first_record):
            stamp = MIDNIGHT + datetime.timedelta(minutes=minute)
            self.rows[number] = f'"{stamp:%Y-%m-%d %H:%M:%S}",{number},{minute / 1000}\r\n'

    @property
    def logged(self):
        return [each for each in self.outcomes if isinstance(each, Logged)]

    def collect(self, polls=3):
        """Every value so far. Each call is a new start of the station."""
        bookmarks = {row.device: row.bookmark for row in self.logged}
        self.outcomes += Poller(self.folder, self.keys, step=60, bookmarks=bookmarks).poll(polls)
        return [row.values["ghi"] for row in self.logged]


@pytest.fixture
def logger(tmp_path):
    with Logger(tmp_path) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def test_everything_missed_comes_once(logger):
    logger.log(range(3))
    assert logger.collect() == [0, 1, 2]
    logger.log(range(3, 2 * MOST_ROWS))
    assert logger.collect(5) == list(range(2 * MOST_ROWS))
    assert (logger.logged[1].start, logger.logged[1].seconds) == (MIDNIGHT.timestamp(), 60)


def test_it_is_asked_again_at_once_only_while_rows_are_waiting(logger):
    logger.log(range(MOST_ROWS + 5))
    assert len(Poller(logger.folder, logger.keys).poll(25)) == MOST_ROWS + 5
    assert logger.queries == 2


def test_a_wrapped_ring_gives_what_is_left(logger):
    logger.log(range(3))
    logger.collect()
    logger.rows.clear()
    logger.log(range(50, 53), first_record=50)
    assert logger.collect() == [0, 1, 2, 50, 51, 52]


@pytest.mark.parametrize("count", [2, 5, 9], ids=["fewer records", "as many", "more"])
def test_a_new_program_is_read_from_its_first_record(logger, count):
    logger.log(range(5))
    logger.collect()
    logger.rows.clear()
    minutes = range(10, 10 + 10 * count, 10)
    logger.log(minutes)
    assert logger.collect() == [*range(5), *minutes]
    assert [row.seconds for row in logger.logged[5:]] == [600] * count


@pytest.mark.parametrize("framing", ["length", "chunked", "none"])
def test_a_reply_cut_anywhere_loses_no_row_and_no_digit(logger, framing):
    logger.framing, minutes = framing, list(range(1111, 1171))
    logger.log(minutes)
    for logger.cut in range(0, 260, 3):
        assert logger.collect(1) == minutes[: len(logger.logged)]
    assert logger.collect(30) == minutes


def test_a_login_is_asked_for_and_its_password_never_shown(logger, tmp_path):
    logger.log(range(2))
    logger.login = "Basic cmVhZGVyOnMzY3I6ZXQ="  # reader:s3cr:et
    assert logger.collect(1) == []
    logger.keys |= {"username": "reader", "password_file": "password"}
    for password in ("wr0ng", "s3cr:et\r\n"):
        (tmp_path / "password").write_text(password)
        values = logger.collect(1)
    first, second = (each.reason for each in logger.outcomes if isinstance(each, Failure))
    assert ("asks for a login" in first, "refuses the login" in second, "wr0ng" in second) == (
        True,
        True,
        False,
    )
    assert values == [0, 1]


@pytest.mark.parametrize(
    ("keys", "status", "expected"),
    [
        ({}, 0, "ghi 2"),
        ({"table": "Hour"}, 1, 'the table "Hour"'),
        ({"channels": {"SlrkW_Avg": "ghi"}}, 1, 'Did you mean "SlrkW"'),
        ({"username": "a", "password_file": "absent"}, 1, "cannot be read"),
        ({"port": "http://reader:s3cret@127.0.0.1"}, 2, "A login goes in username"),
        ({"table": "Min&command=x"}, 2, "table: give the name"),
    ],
)
def test_check_reads_it_or_says_why_not(logger, tmp_path, keys, status, expected):
    logger.log(range(3))
    result = sunpost("check", "--config", write_station(tmp_path, logger.keys | keys))
    assert (result.exit_code, expected in result.output, "s3cret" in result.output) == (status, True, False)


def test_the_simulator_plays_it_through_a_cut_link_and_a_new_program(tmp_path):
    (tmp_path / "password").write_text("secret")
    keys = {"table": '"Min"', "timezone": '"+01:00"', "channels": '{ SW = "ghi" }', "username": '"reader"'}
    scenario = device("campbell-http", "http://127.0.0.1:0", password_file=f'"{tmp_path}/password"', **keys)
    scenario += fault("cut_short", share=0.5) + fault("new_program", start='"30m"')
    clock, rows, polls = Clock(), [], iter(range(0, 10**6, 60))

    def has_caught_up():
        rows.extend(each for each in port.poll(next(polls)) if isinstance(each, Logged))
        return rows and rows[-1].start > clock.time - 120

    with Bench(parse_scenario(scenario), clock) as bench:
        (tmp_path / "station.toml").write_text(bench.configuration)
        (port,) = open_ports(load_config(tmp_path / "station.toml").device, {})
        # The second stop is just before the new program erases the table.
        for minutes in (0, 31, 60):
            clock.time += 60 * minutes
            wait_for(has_caught_up)
    assert [row.start - rows[0].start for row in rows] == list(range(0, 60 * len(rows), 60))
    assert rows[-1].values["ghi"] == pytest.approx(bench.readings(rows[-1].start)["ghi"], rel=1e-3)

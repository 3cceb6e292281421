import datetime
import itertools
import zoneinfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.config.device import Device
from drivers.contract import Failure, Logged
from drivers.ports import open_ports
from drivers.toa5.table import MOST_ROWS
from edge.core.times import from_iso
from sim.rigs.bus import Poller

HEADER = (
    '"TOA5","site","CR1000X","1","OS","CPU:a.CR1X","2","Min"\r\n"TIMESTAMP","RECORD","Sun","T"\r\n'
    '"TS","RN","W/m^2","C"\r\n"","","Avg","Avg"\r\n'
)
START = from_iso("2026-06-21T00:00:00Z")


def rows(numbers, start=START, step=60, zone=datetime.UTC):
    stamps = ((datetime.datetime.fromtimestamp(start + step * n, zone), n) for n in numbers)
    return "".join(f'"{stamp:%Y-%m-%d %H:%M:%S}",{n},{n},20\r\n' for stamp, n in stamps)


class Logger:
    def __init__(self, folder):
        self.path, self.zone = folder / "Min.dat", "UTC"
        self.logged, self.reasons = [], []
        self.restart()

    def restart(self):
        device = Device(
            name="l", profile="toa5", port=str(self.path), timezone=self.zone, channels={"Sun": "ghi"}
        )
        (self.port,) = open_ports([device], {"l": self.logged[-1].bookmark} if self.logged else {})

    def append(self, text):
        with self.path.open("ab") as file:
            file.write(text if isinstance(text, bytes) else text.encode())

    def follow(self):
        """Every value so far."""
        for now in range(6):
            outcomes = self.port.poll(now)
            self.logged += [each for each in outcomes if isinstance(each, Logged)]
            self.reasons += [each.reason for each in outcomes if isinstance(each, Failure)]
        return [each.values.get("ghi") for each in self.logged]


@pytest.fixture
def logger(tmp_path):
    return Logger(tmp_path)


def captured(data, tmp_path, name, channels):
    device = {
        "profile": "toa5",
        "port": str(data / "captures" / name),
        "timezone": "UTC",
        "channels": channels,
    }
    return Poller(tmp_path, device).poll(2)


def test_a_real_file_gives_its_rows_without_the_missing_values(data, tmp_path):
    logged = captured(
        data, tmp_path, "toa5_cr1000x_with_nan.dat", {"SWUpper": "ghi", "Pressure_U": "pressure"}
    )
    assert [len(logged), logged[0].values, logged[-1].values] == [24, {"ghi": 657.2}, {"ghi": 76.45}]
    assert (logged[0].start, logged[0].seconds) == (from_iso("2022-05-16T12:20:00Z"), 600)


def test_a_real_file_in_volts_needs_the_sensitivity(data, tmp_path):
    name, column = "toa5_cr1000_radiation_volts.dat", "ShortwaveRadiationIn_Avg"
    assert "sensitivity" in captured(data, tmp_path, name, {column: "ghi"})[0].reason
    channel = {"channel": "ghi", "scale": 10, "unit": "uV", "sensitivity": 12.5}
    assert captured(data, tmp_path, name, {column: channel})[0].values == {"ghi": pytest.approx(140.97936)}


@given(
    st.lists(st.integers(0, 800), max_size=8),
    st.booleans(),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_however_the_file_grows_each_row_comes_once(tmp_path_factory, cuts, restart, encoding):
    logger, content = Logger(tmp_path_factory.mktemp("toa5")), (HEADER + rows(range(8))).encode(encoding)
    for start, end in itertools.pairwise([0, *sorted(cuts), 9999]):
        logger.append(content[start:end])
        logger.follow()
        if restart:
            logger.restart()
    assert logger.follow() == list(range(8))
    assert [(each.start, each.seconds) for each in logger.logged] == [
        (START + 60 * n, 60) for n in range(-1, 7)
    ]


@given(st.binary(max_size=300))
def test_garbage_between_rows_costs_no_row(tmp_path_factory, garbage):
    logger = Logger(tmp_path_factory.mktemp("toa5"))
    logger.append((HEADER + rows(range(3))).encode() + garbage + b"\n" + rows(range(3, 5)).encode())
    assert logger.follow() == list(range(5))


@pytest.mark.parametrize("down", [False, True])
def test_rotated_files_are_finished_in_order_before_the_new_one(logger, down):
    logger.append(HEADER + rows(range(3)))
    logger.follow()
    logger.append(rows(range(3, 5)))
    logger.path.rename(logger.path.with_name("Min.dat.2"))
    logger.path.with_name("Min.dat.1").write_text(HEADER + rows(range(5, 8)))
    logger.path.with_name("Min_other.dat").write_text(HEADER.replace("site", "other") + rows([7.5]))
    logger.append(HEADER + rows(range(8, 10)))
    if down:
        logger.restart()
    assert logger.follow() == list(range(10))


def test_a_file_collected_again_repeats_nothing(logger):
    logger.append(HEADER + rows(range(5)))
    logger.follow()
    logger.path.write_text(HEADER + rows(range(2, 9)))
    assert logger.follow() == list(range(9))


def test_a_new_program_may_move_the_columns_and_change_the_interval(logger):
    logger.append(HEADER + rows(range(3)))
    logger.follow()
    logger.path.write_text(HEADER.replace('"Sun","T"', '"T","Sun"') + rows(range(1, 4), step=600))
    assert logger.follow() == [0, 1, 2, 20, 20, 20]
    assert [each.seconds for each in logger.logged[3:]] == [600] * 3


def test_a_second_header_in_one_file_takes_over(logger):
    logger.append(HEADER + rows(range(3)) + HEADER.replace('"Sun","T"', '"T","Sun"') + rows([3]))
    assert logger.follow() == [0, 1, 2, 20]


def test_a_row_appended_to_a_stump_is_rescued_and_the_stump_is_not(logger):
    logger.append(HEADER + rows(range(3)) + rows([333])[:-7] + rows([4]) + "\0" * 200_000 + "\n" + rows([5]))
    assert logger.follow() == [0, 1, 2, 4, 5]


def test_a_gap_is_not_a_long_interval(logger):
    logger.append(HEADER + rows([0, 30, 31, 32, 90, 91]))
    logger.follow()
    assert {each.seconds for each in logger.logged} == {60}


def test_catching_up_takes_a_bounded_number_of_rows_a_poll(logger):
    logger.append(HEADER + rows(range(2 * MOST_ROWS + 7)))
    assert [len(logger.port.poll(now)) for now in range(4)] == [MOST_ROWS, MOST_ROWS, 7, 0]


@pytest.mark.parametrize("start", ["2026-03-28T23:00:00Z", "2026-10-24T22:00:00Z"])
@pytest.mark.parametrize("step", [600, 3600])
def test_summer_time_leaves_no_gap_and_no_duplicate_across_restarts(logger, start, step):
    logger.zone = "Europe/Copenhagen"
    logger.append(HEADER)
    for number in range(30):
        logger.append(rows([number], from_iso(start), step, zoneinfo.ZoneInfo(logger.zone)))
        logger.restart()
        logger.follow()
    assert [each.start for each in logger.logged] == [from_iso(start) + step * n for n in range(-1, 29)]


def test_midnight_as_2400_and_the_loggers_own_missing_values(logger):
    logger.append(HEADER + '"2026-06-20 23:59:00",0,-7999,1\n"2026-06-20 24:00:00",1,"INF",1\n' + rows([1]))
    assert logger.follow() == [None, None, 1]
    assert logger.logged[1].start == START - 60


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (None, "No such file"),
        ("time,ghi\n", "does not begin with TOA5"),
        (HEADER, "no rows yet"),
        (HEADER.replace("Sun", "Sun_Avg") + rows(range(3)), "Sun_Avg"),
        (HEADER + "6/21/2026 0:00,0,0,0\n" * 3, "sunpost import"),
    ],
)
def test_a_wrong_file_is_explained(logger, content, reason):
    if content:
        logger.append(content)
    assert logger.follow() == []
    assert reason in logger.reasons[-1]

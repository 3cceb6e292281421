"""What the service says of a device that is silent, slow or only half there."""

from types import SimpleNamespace

import pytest

from drivers.contract import Failure, Logged, Sample
from edge.core.times import from_iso
from edge.service.alarms import Alarms
from edge.service.intake import Intake
from edge.service.inventory import Inventory
from edge.service.live_status import LiveStatus
from edge.service.timekeeper import ClockHistory, Timekeeper
from edge.solar.orbit import sun_angles
from edge.solar.position import sun_position
from edge.store import alarms as stored_alarms
from edge.store.migrations import blank_database
from sim.rigs.bench import device
from tests.support.station import make_config

NOON = from_iso("2027-03-21T12:00:00Z")
METER = device("pzem-017", name="d", channels='{ voltage = "pv_voltage_1" }')


class Station:
    """The intake of one device, named "d". Times are seconds since noon."""

    def __init__(self, folder, tables):
        self.config, self.now = make_config(folder, tables), 0
        clock = SimpleNamespace(boot="a", battery_backed=False, earliest=NOON - 1, monotonic=lambda: self.now)
        clock.utc_offset, clock.synchronised = lambda: NOON, lambda: True
        timekeeper = Timekeeper(clock, ClockHistory())
        self.alarms = Alarms("test-1", timekeeper, [])
        inventory = Inventory(self.config.device, {}, timekeeper, self.alarms)
        self.intake = Intake(self.config, 0, timekeeper, self.alarms, inventory)
        self._status = LiveStatus(self.config, clock, timekeeper, self.intake, self.alarms, None)

    def take(self, times, *outcomes):
        for self.now in times:
            self.intake.take(self.now, ["d"], list(outcomes))
        return self._status.condition()["devices"]["d"]

    @property
    def events(self):
        return [(event.payload["state"], event.fault["kind"]) for event in self.alarms.waiting]


def test_a_logger_silent_for_200_minutes_counts_as_200(tmp_path):
    logger = device("toa5", name="d", timezone='"UTC"', channels='{ SW = "ghi" }')
    station, row = Station(tmp_path, logger), Logged("d", NOON, 60, {"ghi": 1}, "")
    station.take([0], row)
    station.take(range(60, 200 * 60, 60))
    station.take([200 * 60], row)
    (raised, cleared), db = station.alarms.waiting, blank_database()
    stored_alarms.add(db, raised.time, raised.fault)
    stored_alarms.clear(db, cleared.time, "device_silent", "d")
    assert stored_alarms.spans(db, "device_silent", "d", 0, 2e9) == ((NOON, NOON + 200 * 60),)
    assert stored_alarms.spans(db, "device_silent", "d", 0, NOON + 60) == ((NOON, NOON + 60),)


def test_a_meter_on_a_string_may_sleep_at_night_but_not_by_day(tmp_path):
    station, dead = Station(tmp_path, METER), Failure("d", "no reply.")
    station.take([5 * 3600], Sample("d", {"pv_voltage_1": 30}))
    assert station.take(range(6 * 3600, 18 * 3600, 60), dead) == {"state": "waiting", "problem": None}
    assert station.events == []
    station.take(range(18 * 3600, 36 * 3600, 60), dead)
    assert station.events == [("raised", "device_silent")]


def test_a_meter_on_the_load_may_not_sleep(tmp_path):
    station = Station(tmp_path, METER.replace("pv_voltage_1", "load_voltage"))
    station.take(range(10 * 3600, 11 * 3600, 60), Failure("d", "no reply."))
    assert station.events == [("raised", "device_silent")]


def test_a_slow_port_is_announced_once_and_shown_while_it_lasts(tmp_path):
    station, sample = Station(tmp_path, METER), Sample("d", {"pv_voltage_1": 30})
    assert station.take([*range(5), *range(40, 60)], sample)["problem"] is None
    assert "every 3.0 s" in station.take(range(61, 200, 3), sample)["problem"]
    assert station.take(range(200, 230), sample)["problem"] is None
    assert station.events == [("notice", "bus_slow")]


def test_missing_channels_are_named_until_they_return(tmp_path):
    station = Station(tmp_path, device("epever-tracer", name="d"))
    whole = dict.fromkeys(station.config.device[0].measured_channels, 1.0)
    half = {name: value for name, value in whole.items() if not name.startswith("battery")}
    assert (
        "gives no battery_voltage, battery_current." in station.take(range(9), Sample("d", half))["problem"]
    )
    assert station.take([9], Sample("d", whole)) == {"state": "ok", "problem": None}


@pytest.mark.parametrize("time", range(int(NOON), int(NOON) + 365 * 86_400, 4_000_000))
def test_the_resident_sun_is_the_analysis_sun(tmp_path, time):
    site = make_config(tmp_path).station
    sun = sun_position(site, time)
    assert sun_angles(site, time) == pytest.approx((sun.elevation[0], sun.azimuth[0]), abs=0.005)


def tracker(station, mode=3, aim=0, target=0, time=0):
    """`aim` and `target` are the degrees of azimuth by which each is off the sun."""
    sun = sun_position(station.config.station, NOON + time)
    true = sun.elevation[0], sun.azimuth[0] - 180
    values = {"tracker_mode": mode}
    for name, offset in (("tracker", aim), ("tracker_target", target)):
        values[f"{name}_elevation"], values[f"{name}_azimuth"] = true[0], true[1] + offset
    return Sample("d", values)


@pytest.mark.parametrize(
    ("state", "hour", "is_off"),
    [
        ({"mode": 0}, 0, True),
        ({"mode": 0}, 12, True),
        ({"aim": 15}, 0, True),
        ({"aim": 15, "target": 15}, 0, True),
        ({"aim": 4, "mode": 1}, 4, True),
        ({"aim": 4, "mode": 3}, 4, False),
        ({"aim": 360}, 0, False),
        ({"aim": 120}, 12, False),
    ],
    ids=["manual", "manual at night", "stuck", "wrong clock", "off", "corrected", "a full turn", "parked"],
)
def test_a_tracker_in_manual_mode_or_off_the_sun_raises_the_alarm_at_once(tmp_path, state, hour, is_off):
    station, time = Station(tmp_path, device("eko-str-22g", name="d")), hour * 3600
    station.take([time], tracker(**state, station=station, time=time))
    assert station.events == []
    station.take([time + 1], tracker(**state, station=station, time=time))
    assert station.events == [("raised", "tracker_off")] * is_off
    station.take(range(time + 2, time + 40), tracker(station=station, time=time))
    assert station.events == [("raised", "tracker_off"), ("cleared", "tracker_off")] * is_off


def test_nightfall_does_not_clear_a_wrong_aim(tmp_path):
    station = Station(tmp_path, device("eko-str-22g", name="d"))
    station.take(range(2), tracker(aim=40, station=station))
    station.take(range(43_200, 43_300), tracker(aim=40, station=station, time=43_200))
    assert station.events == [("raised", "tracker_off")]

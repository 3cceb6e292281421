import datetime
import time

import pytest

from edge.collector.fleet import read_fleet
from edge.collector.opening import open_central
from sim.rigs.postgres import database_target, postgres  # noqa: F401
from tests.support.fleet_pages import LAST_DAY, fault, receive, summary


@pytest.fixture
def members(database_target):  # noqa: F811
    def members(*messages, days_later=0):
        with open_central(receive(database_target, messages)) as db:
            return {each.station: each for each in read_fleet(db, time.time() + days_later * 86_400).members}

    return members


def event(station, state, hour):
    return "event", {"station": station, "state": state, "time": f"2025-08-01T{hour:02}:00:00Z", **fault()}


def state(station, hour, faults):
    return "state", {"station": station, "time": f"2025-08-01T{hour:02}:00:00Z", "faults": faults}


def conditions(found):
    return {station: member.condition for station, member in found.items()}


def test_a_visit_is_needed_for_the_last_days_faults_only(members):
    found = members(
        summary("mended", 1, faults=[fault()], checks={"pv": "fault"}),
        summary("mended", checks={"pv": "ok"}),
        summary("dirty", faults=[fault("pv_soiling", severity="warning")]),
        summary("broken", faults=[fault("pv_soiling", severity="warning"), fault()], checks={"pv": "fault"}),
    )
    assert conditions(found) == {"broken": "critical", "dirty": "warning", "mended": "ok"}
    assert [each.kind for each in found["broken"].faults] == ["open_string", "pv_soiling"]


def test_a_fault_stands_while_cloud_keeps_its_check_from_running(members):
    both = [fault(), fault("overcharge", check="battery")]
    found = members(
        summary("a", 1, faults=both, checks={"pv": "fault", "battery": "fault"}),
        summary("a", checks={"pv": "not_checked", "battery": "ok"}),
    )
    assert [each.kind for each in found["a"].faults] == ["open_string"]


def test_live_alarms_count_until_an_event_or_a_later_state_ends_them(members):
    found = members(
        event("raised", "raised", 1),
        *(event("cleared", "cleared", 2), event("cleared", "raised", 1)),
        *(event("clearing-lost", "raised", 1), state("clearing-lost", 2, [])),
        *(state("raised-since", 1, []), event("raised-since", "raised", 2)),
        *(state("cleared-since", 1, [fault()]), event("cleared-since", "cleared", 2)),
        state("only-state", 1, [fault(), "junk"]),
    )
    assert {station for station, each in found.items() if each.faults} == {
        "raised",
        "raised-since",
        "only-state",
    }


def test_silent_means_behind_the_others_or_long_unheard(members):
    messages = summary("current"), summary("late", 2), summary("behind", 3)
    assert conditions(members(*messages)) == {"behind": "silent", "current": "ok", "late": "ok"}
    assert set(conditions(members(*messages, days_later=3)).values()) == {"silent"}


def test_one_wrong_clock_does_not_silence_the_fleet(members):
    found = members(summary("a"), summary("b"), summary("b", date="9999-12-31"))
    assert conditions(found) == {"a": "ok", "b": "ok"}
    assert (found["b"].ahead, found["b"].last_day) == (True, LAST_DAY)


def test_a_fleet_on_a_bench_may_live_in_the_future(members):
    found = members(
        summary("a", date="2999-01-09"), summary("b", date="2999-01-09"), summary("c", date="2999-01-01")
    )
    assert found["a"].last_day == datetime.date(2999, 1, 9)
    assert conditions(found) == {"a": "ok", "b": "ok", "c": "silent"}

import logging

from drivers.common import log_throttle
from drivers.common.log_throttle import LogThrottle


def test_each_subject_has_its_own_allowance_which_returns_after_an_hour(monkeypatch):
    throttle = LogThrottle(2)
    assert [throttle.allows(each) for each in "aaab"] == [True, True, False, True]
    monkeypatch.setattr(log_throttle, "_PERIOD_SECONDS", -1)
    assert throttle.allows("a")


def test_as_a_filter_its_last_line_says_that_more_are_left_out():
    throttle = LogThrottle(2)
    lines = [logging.makeLogRecord({"msg": "%d%% full", "args": (99,)}) for _ in range(5)]
    shown = [each.getMessage() for each in lines if throttle.filter(each)]
    assert shown == ["99% full", "99% full (repeats are left out for up to an hour)"]

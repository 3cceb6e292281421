"""The collector tells the time through a real Mosquitto, under the access list that stations already have."""

import contextlib
import math
import subprocess
import threading
import time
from types import SimpleNamespace

import pytest

from edge.collector import time_service
from edge.mqtt import time_messages
from edge.uplink import time_request
from edge.uplink.time_request import TimeRequest
from sim.rigs.broker import Mosquitto
from sim.rigs.commands import SUNPOST, program

ACL = """pattern write sunpost/%u/status
pattern write sunpost/%u/state
pattern write sunpost/%u/event
pattern write sunpost/%u/check
pattern read sunpost/%u/resend
user collector
topic read sunpost/#
topic write sunpost/+/resend
"""


def test_a_boot_nine_hours_slow_is_placed_by_the_collector(make_rig, tmp_path):
    if not time_service.knows_the_time(time_service.SystemClock()):
        pytest.skip("this machine's time service is not synchronised")
    (tmp_path / "acl").write_text(ACL)
    (tmp_path / "users").write_text("test-1:secret\ncollector:secret\n")
    subprocess.run([program("mosquitto_passwd"), "-U", tmp_path / "users"], check=True)
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(
            Mosquitto(f"acl_file {tmp_path}/acl\npassword_file {tmp_path}/users\nlog_type all")
        )
        url = f"mqtt://{{}}:secret@127.0.0.1:{broker.port}"
        collector = subprocess.Popen(
            [SUNPOST, "collect", "--url", url.format("collector"), "--database", tmp_path / "network.db"]
        )
        stack.callback(collector.wait)
        stack.callback(collector.terminate)
        rig = make_rig(url=url.format("test-1"))
        rig.service.wait_for(lambda: "sunpost/+/check" in (broker.folder / "log").read_text())
        rig.service.stop()
        rig.clock.booted_at = rig.clock.hold_at = rig.clock.true_time = round(time.time())
        rig.clock.error, rig.clock.synchronised = -9 * 3600, 0
        rig.service.start()
        rig.service.wait_for(lambda: rig.service.status()["clock"] == "confirmed")
    # The bench stands still while the test waits, so the answer is later by that much.
    assert -9 * 3600 - 120 < rig.service.status()["system_clock_ahead"] <= -9 * 3600 + 2


def asked(monkeypatch, seconds_ago):
    request, sent = TimeRequest("a"), []
    request.wanted = True
    with monkeypatch.context() as patch:
        patch.setattr(time_request, "time", SimpleNamespace(monotonic=lambda: time.monotonic() - seconds_ago))
        request.send(SimpleNamespace(offer=lambda message: sent.append(message) or True))
    return request, time_messages.word_in(sent[0].payload)


def test_half_the_round_trip_is_allowed_for(monkeypatch):
    request, word = asked(monkeypatch, 8)
    assert request.receive(SimpleNamespace(payload=time_messages.answer(word, 1.8e9)))
    assert (request.told.now(), request.told.error) == pytest.approx((1.8e9 + 4, 4), abs=1)


def test_a_late_answer_or_another_requests_is_not_the_time(monkeypatch):
    late, word = asked(monkeypatch, 60)
    other, _ = asked(monkeypatch, 0)
    for request in (late, other):
        assert request.receive(SimpleNamespace(payload=time_messages.answer(word, 1.8e9)))
        assert request.told is None


@pytest.mark.parametrize("payload", [b"", b"\xff", b"[]", b'{"time_request": 1, "time": 5}', b"[" * 200])
def test_other_messages_are_not_about_the_time(payload):
    assert time_messages.word_in(payload) is None
    assert math.isnan(time_messages.time_in(payload))


@pytest.mark.parametrize("synchronised", [False, True])
def test_a_collector_that_awaits_its_own_time_server_tells_nobody(monkeypatch, tmp_path, synchronised):
    monkeypatch.setattr(time_service, "_TIME_SERVICES", [tmp_path])
    monkeypatch.setattr(time_service.SystemClock, "synchronised", lambda self: synchronised)
    assert time_service.TimeService(None, threading.Event())._may_answer() == synchronised

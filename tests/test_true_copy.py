# ruff: noqa: F811
"""Repairs and mishaps, against a real Mosquitto. After each the server holds a true copy, unaided."""

import datetime
import itertools
import json
import signal
import time
import types

import pytest

from edge.collector import senders
from edge.collector.copies import Copy, read_copies
from edge.collector.opening import open_central
from edge.core.times import from_iso
from edge.service import daily
from edge.store import days, records, state, summaries
from edge.store.database import transaction
from edge.uplink import comparison
from sim.rigs.broker import Mosquitto
from sim.rigs.commands import wait_for
from sim.rigs.network import Server, Station, lose_queue, settle, short_waits
from sim.rigs.postgres import database_target, postgres  # noqa: F401
from sim.rigs.relay import relay
from sim.rigs.repairs import soak
from sim.rigs.service import Service
from sim.rigs.traffic import one_day
from tests.support.uplink import EXAMPLE_ACL, logins

HOUR, DAY = 3600, 86_400
DATE = datetime.date(2025, 6, 1)
TEXT = DATE.isoformat()
MIDNIGHT = from_iso("2025-05-31T23:50:00Z")  # the first record of that station day

# As release 0.1.0 shipped it.
RELEASED_ACL = """
pattern write sunpost/%u/summary
pattern write sunpost/%u/event
pattern write sunpost/%u/records
pattern write sunpost/%u/state
pattern write sunpost/%u/status
pattern write sunpost/%u/check
pattern read sunpost/%u/resend
user collector
topic read sunpost/#
topic write sunpost/+/resend
"""


@pytest.fixture(autouse=True)
def quickly():
    with short_waits():
        yield


@pytest.fixture
def server(mosquitto, tmp_path):
    server = Server(mosquitto, str(tmp_path / "network.db"))
    yield server
    server.stop()


@pytest.fixture
def station(mosquitto, tmp_path):
    station = Station(tmp_path / "one", mosquitto.url)
    yield station
    station.close()


def live(station, first=0, last=1, **options):
    """Samples and analyses the days from `first` up to `last`."""
    station.sample(station.era(), MIDNIGHT + first * DAY, MIDNIGHT + last * DAY, **options)
    station.analyse()


def own_summaries(station):
    return {each["date"]: each for each in summaries.between(station.db)}


def assert_same(station, server):
    assert server.readings() == station.readings() != {}
    assert server.summaries() == own_summaries(station)
    assert server.query("SELECT reason FROM rejected") == []


@pytest.mark.parametrize("new_card", [False, True])
def test_a_backup_of_noon_does_not_replace_the_whole_day(station, server, tmp_path, new_card):
    station.sample(station.era(), MIDNIGHT, MIDNIGHT + DAY / 2)
    station.command("backup", tmp_path / "noon.db")
    live(station, 0.5, 1)
    settle(station, server)
    whole, readings, ledger = (
        server.summaries()[TEXT],
        server.readings(),
        station.folder / "station.db-revisions",
    )
    noted = ledger.read_text()

    station.lose_card(tmp_path / "noon.db")
    ledger.write_text("" if new_card else noted)
    live(station, 1, 2)
    settle(station, server)

    assert whole["irradiation"]["ghi"] > 6000 and server.summaries()[TEXT] == whole
    assert server.readings() == readings | station.readings()
    ((half,),) = server.query("SELECT payload FROM other_summaries")
    assert json.loads(half) == own_summaries(station)[TEXT]

    station.command("reprocess", "--replace", "--to", DATE)  # unless a person says so
    settle(station, server)
    assert server.summaries()[TEXT] == own_summaries(station)[TEXT]
    assert server.summaries()[TEXT]["irradiation"]["ghi"] is None


def test_late_rows_for_a_pruned_day_join_it_and_leave_its_summary(station, server):
    station.configure(keep_days=1)
    live(station, 0, 3)
    station.prune(DATE + datetime.timedelta(days=3))
    settle(station, server)
    whole, readings = server.summaries(), server.readings()
    station.prune(DATE + datetime.timedelta(days=3))
    assert len(station.readings()) == 144

    station.import_file(station.write_file("late.csv", MIDNIGHT + HOUR, MIDNIGHT + HOUR + 1200, "dhi"))
    station.analyse()
    settle(station, server)
    assert server.summaries() == own_summaries(station) == whole
    assert server.readings() == readings | station.readings() and len(server.readings()) == 3 * 144 + 2


@pytest.mark.parametrize("records", [True, "daily"])
def test_nothing_is_pruned_until_the_server_has_it(station, server, records):
    station.configure(keep_days=1, records=records)
    settle(station, server, lambda: station.db.execute("SELECT * FROM state").fetchall())
    server.stop()
    live(station, 0, 3)
    wait_for(lambda: not station.db.execute("SELECT * FROM outbox").fetchall())
    station.prune(DATE + datetime.timedelta(days=3))
    assert len(station.readings()) == 3 * 144
    settle(station, server)
    station.prune(DATE + datetime.timedelta(days=3))
    assert (len(station.readings()), len(server.readings())) == (144, 3 * 144)


@pytest.mark.parametrize("mishap", ["starts first", "queue lost", "database rebuilt"])
def test_records_and_events_that_never_arrived_are_fetched(mosquitto, station, server, mishap):
    if mishap != "starts first":
        settle(station, server, lambda: server.query("SELECT * FROM senders"))
    if mishap == "queue lost":
        server.stop()
    live(station, 0, 2)
    station.sample(station.era(), MIDNIGHT + 2 * DAY, MIDNIGHT + 2.5 * DAY)  # the day under way
    ids = {station.add_event(MIDNIGHT), station.add_event(None)}
    station.start()
    wait_for(lambda: station.db.execute("SELECT 1 FROM state WHERE value = '360'").fetchall())
    if mishap == "queue lost":
        lose_queue(mosquitto)
    elif mishap == "database rebuilt":
        server.rebuild()

    settle(station, server, lambda: len(server.readings()) == 360)
    assert_same(station, server)
    assert {id for (id,) in server.query("SELECT id FROM events")} == ids
    with open_central(server.target) as db:
        assert read_copies(db) == {"one": Copy(days=5, wanted=0)}


@pytest.mark.parametrize(("missing", "protocol"), [("topic read sunpost/#", "5"), ("pattern write", "3.1.1")])
def test_what_a_wrong_acl_dropped_comes_once_the_released_one_is_loaded(tmp_path, missing, protocol):
    acl, password = tmp_path / "acl", tmp_path / "password"
    acl.write_text(RELEASED_ACL.replace(missing, "#"))
    password.write_text("secret")
    with Mosquitto(logins(tmp_path, one="secret", collector="secret") + f"acl_file {acl}") as broker:
        server = Server(broker, str(tmp_path / "network.db"), password_file=password)
        station = Station(tmp_path / "one", broker.url, password_file=str(password), protocol=protocol)
        try:
            server.start()
            station.start()
            live(station, 0, 2)
            wait_for(lambda: station.db.execute("SELECT 1 FROM state WHERE value = '288'").fetchall())
            assert server.readings() == {}
            acl.write_text(RELEASED_ACL)
            broker.process.send_signal(signal.SIGHUP)  # neither end reconnects
            settle(station, server)
            assert_same(station, server)
        finally:
            station.close()
            server.stop()
    assert set(RELEASED_ACL.strip().splitlines()) <= set(EXAMPLE_ACL.read_text().splitlines())


def test_records_dropped_from_the_day_under_way_are_fetched_with_the_next(station, server):
    era = station.era()
    station.sample(era, MIDNIGHT, MIDNIGHT + HOUR)
    settle(station, server, lambda: server.query("SELECT 1 FROM copies WHERE held = 1"))
    with transaction(station.db):  # as if the broker had accepted them
        for start in (MIDNIGHT + HOUR, MIDNIGHT + HOUR + 600):
            records.add_sampled(station.db, era.label, records.Record(start, 600, {"ghi": [1, 1, 1, 0, 600]}))
        state.put(station.db, "records_sent", records.last_id(station.db))
    station.sample(era, MIDNIGHT + HOUR + 1200, MIDNIGHT + HOUR + 1800)
    wait_for(lambda: len(server.readings()) == 9)
    assert server.readings() == station.readings()


def test_unanswered_hellos_go_on_for_a_day_and_then_grow_rare(station, monkeypatch):
    now, hellos = time.monotonic(), []
    monkeypatch.setattr(comparison, "time", types.SimpleNamespace(monotonic=lambda: now))

    class Link(list):
        def offer(self, message):
            hellos.append(now)
            message.on_accepted()

    talker, start = comparison.Comparison(station.config), now
    while (now := now + 10) < start + DAY + 3 * HOUR:
        talker.send(station.db, Link())
    waits = [later - earlier for earlier, later in itertools.pairwise(hellos)]
    assert max(waits[:-3]) <= 101 and waits[-1] >= HOUR


def test_a_new_cards_corrections_are_accepted_under_a_higher_revision(station, server):
    live(station)
    settle(station, server)
    station.configure(latitude=33.0)
    station.command("reprocess")
    settle(station, server)
    before = server.readings()

    station.lose_card()
    live(station, seed=1)
    settle(station, server)
    assert_same(station, server)
    assert server.summaries()[TEXT]["revision"] == 3
    assert sorted(server.query("SELECT revision FROM other_summaries")) == [(1,), (1,), (2,)]
    assert dict(server.every_reading("other_records")) == before


def test_an_older_backup_does_not_undo_a_later_analysis(station, server, tmp_path):
    live(station)
    settle(station, server)
    station.command("backup", tmp_path / "old.db")
    station.configure(latitude=33.0)
    station.command("reprocess")
    settle(station, server)
    station.lose_card(tmp_path / "old.db")
    settle(station, server)
    assert server.summaries()[TEXT]["position"]["latitude"] == 33


@pytest.mark.parametrize("behind", [HOUR, 400 * DAY])
def test_a_corrected_clock_moves_the_servers_records_too(station, server, behind):
    """An hour behind, the wrong era overlaps the true one. The day has not ended."""
    noon, era = MIDNIGHT + DAY / 2, station.era("assumed")
    station.sample(station.era(), noon - 2 * HOUR, noon, seconds=60)
    station.sample(era, noon - behind, noon - behind + 75 * 60, seconds=60, seed=1)
    settle(station, server, lambda: server.readings() == station.readings())
    station.correct_clock(era, behind)
    assert len(station.readings()) == 120 + 75
    settle(station, server, lambda: server.readings() == station.readings())


def test_a_new_cards_wrong_clock_costs_the_old_cards_day_nothing(station, server):
    live(station)
    settle(station, server)
    readings, summary = server.readings(), server.summaries()[TEXT]
    station.lose_card()
    era = station.era("assumed")
    station.sample(era, MIDNIGHT + 10 * HOUR, MIDNIGHT + 12 * HOUR, seed=1)
    station.analyse()
    settle(station, server)
    station.correct_clock(era, 30 * DAY)
    station.analyse()
    settle(station, server)
    assert server.readings() == readings | station.readings()
    assert server.summaries()[TEXT] == summary


@pytest.mark.parametrize("records", [True, "daily"])
def test_an_import_under_the_wrong_zone_is_undone_on_both_ends(station, server, records):
    station.configure(records=records)
    file = station.write_file("june.csv", MIDNIGHT, MIDNIGHT + 2 * DAY)
    station.import_file(file, zone="UTC-7")
    station.analyse()
    settle(station, server)
    wrong = server.readings()

    assert "withdrawn: 288" in station.import_file(file, "--replace")
    station.analyse()
    settle(station, server)
    assert_same(station, server)
    assert (min(server.readings())[0], len(server.readings())) == (MIDNIGHT, 288)
    assert server.summaries()["2025-06-03"]["coverage"] == 0
    assert dict(server.every_reading("other_records")) == wrong


def test_a_rebuild_brings_back_campaigns_that_lie_years_apart(station, server):
    for year in (2016, 2020, 2024):
        start = from_iso(f"{year}-06-30T00:00:00Z")
        station.import_file(station.write_file("campaign.csv", start, start + 1.5 * DAY))
    station.analyse()
    settle(station, server)
    server.rebuild()
    settle(station, server)
    assert_same(station, server)
    assert len(server.summaries()) == 6


def test_after_a_change_of_longitude_every_day_is_analysed_and_copied(station, server):
    live(station, 0, 2)
    settle(station, server)
    station.stop()
    station.configure(longitude=20.0)  # midnight comes an hour earlier
    assert "3 days analysed, 3 changed" in station.command("reprocess")
    settle(station, server)
    assert_same(station, server)
    assert {each["position"]["longitude"] for each in server.summaries().values()} == {20}


def test_what_has_arrived_is_not_sent_again(mosquitto, station, server):
    subscriber = mosquitto.subscribe()
    settle(station, server, lambda: server.query("SELECT * FROM senders"))
    live(station, 0, 2)
    station.add_event(MIDNIGHT)
    settle(station, server)
    assert_same(station, server)
    assert not any('"piece"' in each for each in subscriber.texts("check"))
    assert len(subscriber.texts("summary")) == 2


def test_repairs_at_random_leave_a_true_copy(tmp_path, database_target):
    mishaps, readings = soak(tmp_path, database_target, days=10, seed=1 + ("://" in database_target))
    assert len(mishaps) == 10 and readings > 144


def test_reprocessing_beside_a_service_with_the_old_configuration_ends_with_the_new(station, monkeypatch):
    """The service begins a day, and `reprocess` does them all before it commits."""
    station.sample(station.era(), MIDNIGHT, MIDNIGHT + 3 * DAY)
    old, summarize = station.config, daily.summarize
    station.configure(altitude=1450)

    def overtaken(*arguments):
        monkeypatch.setattr(daily, "summarize", summarize)
        station.command("reprocess")
        return summarize(*arguments)

    monkeypatch.setattr(daily, "summarize", overtaken)
    for date in days.due(station.db):
        daily.analyse_stored_day(station.db, old, date)
    assert [each["position"]["altitude"] for each in own_summaries(station).values()] == [1450] * 3


def test_the_real_service_follows_reprocess_and_raises_the_alarm_of_a_cloned_card(station, server, tmp_path):
    live(station, 0, 3)
    server.start()
    with Service(station.path) as service:
        service.wait_for(lambda: len(server.readings()) == 3 * 144)
        station.configure(altitude=1450)
        assert "restart the service" in station.command("reprocess")
        service.wait_for(lambda: server.query("SELECT DISTINCT altitude FROM summaries") == [(1450,)])

        clone = Station(tmp_path / "clone", station.config.mqtt.url, latitude=27.9)
        station.command("backup", tmp_path / "image.db")
        clone.lose_card(tmp_path / "image.db")
        live(clone, 3, 5, seed=1)
        live(station, 3, 4)
        clone.close()
        with Service(clone.path) as twin:
            for each in (service, twin):
                each.wait_for(
                    lambda each=each: each.query("SELECT 1 FROM alarms WHERE kind = 'duplicate_id'")
                )
            service.wait_for(lambda: server.query("SELECT 1 FROM events WHERE kind = 'duplicate_id'"))
            service.wait_for(lambda: len(server.summaries()) >= 4 and len(server.readings()) >= 4 * 144)
    assert_same(station, server)


def test_a_spare_board_delivers_all_after_its_probation(station, server, tmp_path, monkeypatch):
    monkeypatch.setattr(senders, "PROBATION_SECONDS", 1.5)
    settle(station, server, lambda: server.query("SELECT * FROM senders"))
    station.stop()
    spare = Station(tmp_path / "spare", station.config.mqtt.url)
    live(spare)
    try:
        settle(spare, server)
        assert_same(spare, server)
        assert spare.sender.has_twin is False
    finally:
        spare.close()


def test_a_day_that_the_server_refuses_holds_up_no_other_and_is_not_sent_for_ever(mosquitto, station, server):
    with open_central(server.target, write=True) as db:
        db.query(
            "CREATE TRIGGER owners_rule BEFORE INSERT ON records WHEN new.time LIKE '2025-06-06T12%' "
            "BEGIN SELECT raise(ABORT, 'no'); END"
        )
    subscriber = mosquitto.subscribe()
    station.configure(records="daily")
    live(station, 0, 6)
    server.start()
    station.start()
    wait_for(lambda: server.query("SELECT 1 FROM copies WHERE asked >= 6"))
    assert len(server.readings()) == 5 * 144
    assert sum('"date":"2025-06-06"' in each for each in subscriber.texts("check")) == 3


def test_a_damaged_record_holds_up_no_other_day(station, server, caplog):
    station.configure(records="daily")
    live(station, 0, 2)
    station.db.execute("""UPDATE records SET channels = '{"ghi":[1e999]}' WHERE id = 1""")
    settle(station, server)
    assert len(server.readings()) == 144 and "2025-06-01 cannot be read" in caplog.text


def test_daily_records_take_a_quarter_of_the_bytes_at_most():
    live, whole_days = (one_day("float registers", mode).bytes for mode in (True, "daily"))
    assert whole_days <= live / 4


def test_a_backlog_drains_over_a_slow_link(mosquitto, station, server):
    """Sixty times as fast as 200 bytes a second, with a sixtieth of the default keep-alive."""
    with relay(mosquitto, 60 * 200) as link:
        station.configure(url=link.url, records="daily", keepalive_seconds=1)
        live(station, seconds=60)
        settle(station, server)
        assert_same(station, server)
        assert link.up > 3 * 5000

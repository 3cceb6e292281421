"""A station that release 0.1.0 ran is upgraded. README.md says what it holds."""

import contextlib
import csv
import io
import json
import sqlite3

import pytest

from edge.core.times import from_iso
from edge.service.clock_file import ClockFile
from sim.rigs.commands import sunpost
from sim.rigs.service import Service

STATISTICS = ("", "_min", "_max", "_std", "_count")
DOUBTFUL_RECORDS = 70
HEALTHY = {"sensors": "ok", "pv": "ok", "battery": "ok"}


def printed(*arguments):
    result = sunpost(*arguments)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def query(folder, sql):
    with contextlib.closing(sqlite3.connect(folder / "station.db")) as db:
        return db.execute(sql).fetchall()


def exported(*flags):
    return {row["time_utc"]: row for row in csv.DictReader(io.StringIO(printed("export", *flags)))}


def summaries(*flags):
    return [json.loads(line) for line in printed("export", "--summaries", "--json", *flags).splitlines()]


def service_at(folder, time, more_config=""):
    """The service after a reboot with a time server. Its clock runs for ten minutes, and then stands."""
    with (folder / "station.toml").open("a") as config:
        config.write(more_config)
    clock = ClockFile.create(folder / "clock", from_iso(time), from_iso(time) + 600)
    return Service(folder / "station.toml", "--bench-clock", clock.path)


def test_status_says_what_the_release_said(folder):
    then, now = json.loads((folder / "status.json").read_text()), json.loads(printed("status", "--json"))
    assert set(then) <= set(now)
    for key in ("station", "last_record", "last_day", "alarms", "outbox", "clock", "unplaced_records"):
        assert now[key] == then[key], key
    assert "clock_unset" in printed("status")


def test_every_reading_is_exported(folder, untouched):
    stored = query(
        untouched, "SELECT time_utc, channel, mean, minimum, maximum, deviation, count FROM readings"
    )
    expected = {
        (time.replace(".000", ""), channel + suffix): value
        for time, channel, *values in stored
        for suffix, value in zip(STATISTICS, values, strict=True)
        if value is not None
    }
    found = {
        (time, name): float(cell)
        for time, row in exported("--statistics").items()
        for name, cell in row.items()
        if cell and name not in ("time_utc", "record_seconds")
    }
    assert len(expected) > 70_000
    assert found == expected


def test_every_summary_is_exported_as_it_was_published(folder, untouched):
    published = [payload for (payload,) in query(untouched, "SELECT payload FROM summaries ORDER BY date")]
    assert printed("export", "--summaries", "--json").splitlines() == published
    table = list(csv.DictReader(io.StringIO(printed("export", "--summaries"))))
    assert [row["sky.verdict"] for row in table] == [json.loads(each)["sky"]["verdict"] for each in published]


def test_the_documented_tables_keep_their_columns_and_rows(folder, untouched):
    printed("reprocess", "--to", "2026-05-31")  # opens it for writing, and has no day to analyse
    assert query(folder, "PRAGMA integrity_check") == [("ok",)]
    tables = "readings records channels eras days summaries baselines outbox alarms devices"
    for table in tables.split():
        columns = ", ".join(name for _, name, *_ in query(untouched, f"PRAGMA table_info({table})"))
        sql = f"SELECT {columns} FROM {table}"
        assert set(query(folder, sql)) == set(query(untouched, sql)) != set(), table


def test_the_doubtful_records_can_still_be_placed(folder, untouched):
    ((era,),) = query(untouched, "SELECT id FROM eras WHERE trust = 'doubtful'")
    assert f"Era {era}: {DOUBTFUL_RECORDS} records" in printed("clock")
    printed("clock", "--place", era, "--start", "2026-07-01T00:10:00Z")
    sampled = [time for time, row in exported("--from", "2026-07-01").items() if row["battery_voltage"]]
    assert len(sampled) == 10 + DOUBTFUL_RECORDS
    assert sampled[-1] == "2026-07-01T01:19:00Z"


def test_the_outbox_goes_out_and_the_open_alarm_is_cleared(folder, untouched, mosquitto):
    subscriber, waiting = mosquitto.subscribe(), dict(query(untouched, "SELECT topic, payload FROM outbox"))
    with service_at(folder, "2026-07-01T02:00:00Z", f'[mqtt]\nurl = "{mosquitto.url}"\n') as service:
        service.wait_for(lambda: subscriber.texts("summary") and len(subscriber.texts("event")) >= 2)
        service.wait_for(lambda: service.status()["outbox"] == 0)
        assert service.stop() == 0
    assert subscriber.texts("summary") == [waiting["summary"]]
    assert subscriber.texts("event")[0] == waiting["event"]
    events = [(event["kind"], event["state"]) for event in subscriber.payloads("event")]
    assert events == [("clock_unset", "raised"), ("clock_unset", "cleared")]


def test_records_carry_on_from_the_last_that_was_sent(folder, mosquitto):
    def times():
        return {each["time"] for batch in subscriber.payloads("records") for each in batch["records"]}

    subscriber, mqtt = mosquitto.subscribe(), f'[mqtt]\nurl = "{mosquitto.url}"\nrecords = true\n'
    unsent = set(exported("--from", "2026-07-01")) | {f"2026-06-30T23:{n:02}:00Z" for n in range(2, 60)}
    with service_at(folder, "2026-07-01T02:00:00Z", mqtt) as service:
        service.wait_for(lambda: times() >= unsent)
    assert min(times()) > "2026-06-30T22:55"


def test_the_bookmark_finds_rows_in_a_file_that_was_rotated_meanwhile(folder):
    """Without its bookmark, the station would read only the new file."""
    old = (folder / "logger.dat").read_bytes()
    header = b"".join(old.splitlines(keepends=True)[:4])
    rows = [b'"2026-07-01 01:%d:00",%d,%d\r\n' % (minute, minute, 900 + minute) for minute in range(21, 27)]
    (folder / "logger.dat.backup").write_bytes(old + b"".join(rows[:3]))
    (folder / "logger.dat").write_bytes(header + b"".join(rows[3:]))
    with service_at(folder, "2026-07-01T02:00:00Z") as service:
        service.wait_for(lambda: service.query("SELECT 1 FROM readings WHERE mean = 926 AND count IS NULL"))
        assert service.stop() == 0
    pressures = [float(row["pressure"]) for row in exported("--from", "2026-07-01").values()]
    assert len(pressures) == 86  # every minute since midnight
    assert pressures[-6:] == [921, 922, 923, 924, 925, 926]


def test_the_service_summarizes_the_next_days_with_no_false_alarm(folder, untouched):
    printed("import", "july.csv")
    with service_at(folder, "2026-07-03T00:05:00Z") as service:
        service.wait_for(lambda: service.query("SELECT 1 FROM summaries WHERE date = '2026-07-02'"))
        assert service.stop() == 0
    days = summaries("--from", "2026-07-01")
    assert [day["sky"]["verdict"] for day in days] == ["clear", "not_clear"]
    assert [(day["checks"], day["faults"]) for day in days] == [(HEALTHY, [])] * 2
    assert json.loads(printed("status", "--json"))["faults"] == []
    june = "SELECT date, revision, payload FROM summaries WHERE date < '2026-07' ORDER BY date"
    assert query(folder, june) == query(untouched, june)


def test_reprocessing_blames_nothing_and_gives_no_revision_two_payloads(folder):
    before = summaries()
    printed("reprocess", "--to", "2026-06-30")
    after = summaries()
    assert after[:27] == before[:27]  # their records are gone
    for old, new in zip(before[27:], after[27:], strict=True):
        assert new == old or new["revision"] == old["revision"] + 1
        assert (new["sky"]["verdict"], new["faults"]) == (old["sky"]["verdict"], [])


@pytest.mark.parametrize("part", ["sky", "sensors", "pv", "battery"])
def test_what_was_learnt_still_counts(folder, part):
    """Forgetting it changes the day. The plane's sensor has slipped by 6°, which only its past can show."""
    header, *rows = (folder / "july.csv").read_text().splitlines()
    slipped = [f"{header},poa_tilt_x,poa_tilt_y", *(f"{row},38,0" for row in rows[:1360])]
    (folder / "slipped.csv").write_text("\n".join(slipped) + "\n")
    printed("import", "slipped.csv")
    printed("reprocess", "--from", "2026-07-01")
    remembered = summaries("--from", "2026-07-01")[0]
    printed("reset", part, "--from", "2026-07-01")
    printed("reprocess", "--from", "2026-07-01")
    forgotten = summaries("--from", "2026-07-01")[0]
    assert (remembered[part], remembered["faults"]) != (forgotten[part], forgotten["faults"])


def test_its_pages_are_written(folder):
    printed("report", "--from", "2026-06-29", "--to", "2026-06-30", "--output", "pages")
    assert any("2026-06-30" in page.name for page in (folder / "pages").rglob("*.html"))
    assert "Wavelet" in (folder / "pages/2026.html").read_text()
    assert "GHI: availability" in (folder / "pages/2026-quality.html").read_text()

import contextlib
import random

import pytest

from edge.core.logbook import Entry
from edge.store import days, logbook, records
from edge.store.database import open_database
from edge.store.importing import store_records
from edge.store.salvage import salvage
from edge.store.set_aside import put_salvaged_in_place, set_aside_files
from tests.support.station import arc_of_days

PAGE = 4096


def spoil_pages(content, pages):
    spoilt = bytearray(content)
    for page in pages:
        spoilt[page * PAGE : (page + 1) * PAGE] = random.Random(page).randbytes(PAGE)
    return bytes(spoilt)


@pytest.mark.parametrize(
    ("damage", "least_share"),
    [
        pytest.param(lambda content: spoil_pages(content, [40, 41, 42, 70]), 0.9, id="bad pages"),
        pytest.param(lambda content: bytes(100) + content[100:], 1, id="no header"),
        pytest.param(lambda content: spoil_pages(content, [0]), 1, id="no schema"),
        pytest.param(lambda content: content[: len(content) * 3 // 4], 0.6, id="cut short"),
        pytest.param(lambda content: spoil_pages(content, range(5, 24)), 0.95, id="small tables gone"),
        pytest.param(lambda content: b"not a database at all", 0, id="garbage"),
    ],
)
def test_what_can_be_read_is_carried_over_and_the_damaged_file_is_kept(db, config, damage, least_share):
    station, path = config.station, config.station.database
    store_records(db, station, arc_of_days(station, days=5))
    before = {row.start: row for row in records.between(db)}
    db.close()
    damaged = damage(path.read_bytes())
    path.write_bytes(damaged)

    salvage(path, station)

    assert [file.read_bytes() for file in set_aside_files(path)] == [damaged]
    with contextlib.closing(open_database(path)) as new:
        assert new.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        saved = list(records.between(new))
        assert all(row == before[row.start] for row in saved)
        assert len(saved) >= least_share * len(before)
        assert set(days.due(new)) >= {station.date_of(row.start) for row in saved}
        assert records.channel_names(new) == (["ghi"] if saved else [])


def test_the_logbook_outlives_the_pages_that_list_the_tables(db, config):
    station, path = config.station, config.station.database
    store_records(db, station, arc_of_days(station))
    notes = ["Dusty", "\N{DESERT}" * 500] * 20  # over many pages, and some longer than one
    entries = [Entry(kind="note", subject="station", start=n, end=n, note=x) for n, x in enumerate(notes)]
    for entry in entries:
        logbook.write(db, station, entry, 1.8e9)
    logbook.write(db, station, entries[0], 1.8e9, removed=True)
    before = sorted(db.execute("SELECT * FROM events"))
    db.close()
    path.write_bytes(spoil_pages(path.read_bytes(), [0]))

    salvage(path, station)

    with contextlib.closing(open_database(path)) as new:
        assert sorted(new.execute("SELECT * FROM events")) == before
        assert [each.id for each in logbook.entries(new)] == [each.id for each in entries[1:]]


def test_a_salvage_cut_off_at_its_last_step_is_completed(db, config):
    path = config.station.database
    store_records(db, config.station, arc_of_days(config.station))
    db.close()
    path.rename(path.with_name("station.db.salvaged"))
    put_salvaged_in_place(path)
    with contextlib.closing(open_database(path)) as new:
        assert records.last_id(new) == 1440

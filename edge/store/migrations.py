"""The station's schema, as steps that only ever get appended. docs/database.md describes the tables."""

import sqlite3
from pathlib import Path

from sqlite_utils import Database, Migrations

from edge.store.version import APPLICATION_ID

migrations = Migrations("station")

_FIRST_TABLES = """
CREATE TABLE records (
    id INTEGER PRIMARY KEY,
    start REAL NOT NULL,
    seconds REAL NOT NULL,
    era INTEGER NOT NULL,
    channels TEXT NOT NULL
);
CREATE UNIQUE INDEX records_by_time ON records (start, seconds, era);
CREATE INDEX records_unplaced ON records (era, start) WHERE era < 0;
CREATE TABLE channels (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
CREATE TABLE eras (
    id INTEGER PRIMARY KEY,
    boot TEXT NOT NULL,
    began REAL NOT NULL,
    utc_offset REAL NOT NULL,
    system_offset REAL NOT NULL,
    trust TEXT NOT NULL,
    first_record INTEGER NOT NULL
);
CREATE TABLE days (
    date TEXT PRIMARY KEY,
    changes INTEGER NOT NULL DEFAULT 1,
    analysed INTEGER NOT NULL DEFAULT 0,
    failures INTEGER NOT NULL DEFAULT 0,
    problem TEXT,
    pruned INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE baselines (date TEXT PRIMARY KEY, learnt TEXT NOT NULL);
CREATE TABLE resets (date TEXT NOT NULL, part TEXT NOT NULL, PRIMARY KEY (date, part));
CREATE TABLE summaries (
    date TEXT NOT NULL,
    revision INTEGER NOT NULL,
    payload TEXT NOT NULL,
    PRIMARY KEY (date, revision)
);
CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    topic TEXT NOT NULL,
    payload TEXT NOT NULL,
    problem TEXT
);
CREATE INDEX outbox_by_topic ON outbox (topic, id);
CREATE TABLE alarms (
    id INTEGER PRIMARY KEY,
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    raised REAL NOT NULL,
    cleared REAL,
    fault TEXT NOT NULL
);
CREATE INDEX alarms_by_clearing ON alarms (cleared);
CREATE TABLE devices (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    since REAL NOT NULL,
    channels TEXT NOT NULL,
    serial_number TEXT,
    calibrated TEXT,
    sensitivity REAL
);
CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE VIEW readings AS
    SELECT strftime('%Y-%m-%dT%H:%M:%fZ', start, 'unixepoch') AS time_utc, start, seconds, key AS channel,
        json_extract(value, '$[0]') AS mean, json_extract(value, '$[1]') AS minimum,
        json_extract(value, '$[2]') AS maximum, json_extract(value, '$[3]') AS deviation,
        json_extract(value, '$[4]') AS count
    FROM records, json_each(channels) WHERE era >= 0
"""

_COPY_TABLES = """
CREATE TABLE events (id TEXT PRIMARY KEY, date TEXT NOT NULL, payload TEXT NOT NULL);
CREATE INDEX events_by_date ON events (date);
CREATE TABLE withdrawn (start REAL NOT NULL, seconds REAL NOT NULL, channels TEXT NOT NULL);
CREATE INDEX withdrawn_by_time ON withdrawn (start);
CREATE TABLE corrections (date TEXT PRIMARY KEY, changes INTEGER, withdrawn REAL, replaced REAL);
CREATE TABLE imports (name TEXT, digest TEXT, first REAL, last REAL, seconds REAL, channels TEXT);
CREATE TABLE copies (date TEXT, part TEXT, version TEXT, entry TEXT, held INTEGER, PRIMARY KEY (date, part));
INSERT OR IGNORE INTO events
    SELECT json_extract(payload, '$.id'),
        substr(coalesce(json_extract(payload, '$.time'), '1970-01-01'), 1, 10), payload
    FROM outbox WHERE topic = 'event' AND json_valid(payload) ORDER BY id
"""


@migrations()
def first_tables(db: Database) -> None:
    for statement in _FIRST_TABLES.split(";"):
        db.execute(statement)
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.execute("PRAGMA user_version = 1")


@migrations()
def copy_tables(db: Database) -> None:
    for statement in _COPY_TABLES.split(";"):
        db.execute(statement)
    db.execute("PRAGMA user_version = 2")


def blank_database() -> sqlite3.Connection:
    """In memory, for looking at a station that has never run without leaving a file of the wrong owner."""
    db = Database(memory=True)
    migrations.apply(db)
    return db.conn


def first_format() -> bytes:
    """An empty database after the first step alone."""
    db = Database(memory=True)
    migrations.apply(db, stop_before="copy_tables")
    return db.conn.serialize()


def migrate(path: Path) -> None:
    """Create the database or bring it up to date. Each step is one transaction."""
    db = Database(path)
    try:
        db.enable_wal()
        migrations.apply(db)
    finally:
        db.close()

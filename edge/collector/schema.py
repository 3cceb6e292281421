"""The central database's schema, for SQLite and PostgreSQL alike. docs/server.md describes the tables.

Steps are only ever appended. SQLite keeps DATE and TIMESTAMPTZ as ISO 8601 text.
"""

import re

STEPS = (
    """
    CREATE TABLE summaries (
        station TEXT NOT NULL,
        date DATE NOT NULL,
        revision BIGINT NOT NULL,
        received TIMESTAMPTZ NOT NULL,
        latitude DOUBLE PRECISION,
        longitude DOUBLE PRECISION,
        altitude DOUBLE PRECISION,
        coverage DOUBLE PRECISION,
        ghi DOUBLE PRECISION,
        dni DOUBLE PRECISION,
        dhi DOUBLE PRECISION,
        sunshine_hours DOUBLE PRECISION,
        verdict TEXT,
        kt DOUBLE PRECISION,
        linke DOUBLE PRECISION,
        sensors TEXT,
        pv TEXT,
        battery TEXT,
        fault_count INTEGER NOT NULL,
        payload TEXT NOT NULL,
        PRIMARY KEY (station, date)
    );
    CREATE INDEX summaries_by_date ON summaries (date, station, verdict, fault_count);
    CREATE TABLE faults (
        station TEXT NOT NULL,
        date DATE NOT NULL,
        number INTEGER NOT NULL,
        kind TEXT,
        subject TEXT,
        severity TEXT,
        start_time TIMESTAMPTZ,
        end_time TIMESTAMPTZ,
        message TEXT,
        action TEXT,
        PRIMARY KEY (station, date, number)
    );
    CREATE TABLE events (
        station TEXT NOT NULL,
        id TEXT NOT NULL,
        received TIMESTAMPTZ NOT NULL,
        time TIMESTAMPTZ,
        state TEXT,
        kind TEXT,
        subject TEXT,
        severity TEXT,
        message TEXT,
        action TEXT,
        payload TEXT NOT NULL,
        PRIMARY KEY (station, id)
    );
    CREATE TABLE records (
        station TEXT NOT NULL,
        channel TEXT NOT NULL,
        time TIMESTAMPTZ NOT NULL,
        seconds DOUBLE PRECISION NOT NULL,
        mean DOUBLE PRECISION,
        min DOUBLE PRECISION,
        max DOUBLE PRECISION,
        std DOUBLE PRECISION,
        count DOUBLE PRECISION,
        PRIMARY KEY (station, channel, time, seconds)
    );
    CREATE TABLE stations (
        station TEXT PRIMARY KEY,
        last_heard TIMESTAMPTZ,
        status TEXT,
        status_since TIMESTAMPTZ,
        first_day DATE,
        last_day DATE,
        state TEXT
    );
    CREATE TABLE unchecked (station TEXT PRIMARY KEY, changed DOUBLE PRECISION NOT NULL);
    CREATE TABLE gaps (
        station TEXT NOT NULL,
        first_day DATE NOT NULL,
        last_day DATE NOT NULL,
        asked INTEGER NOT NULL,
        due DOUBLE PRECISION,
        PRIMARY KEY (station, first_day)
    );
    CREATE INDEX gaps_by_due ON gaps (due);
    CREATE TABLE rejected (
        received TIMESTAMPTZ NOT NULL,
        id TEXT PRIMARY KEY,
        topic TEXT NOT NULL,
        reason TEXT NOT NULL,
        bytes INTEGER NOT NULL,
        payload TEXT NOT NULL
    );
    CREATE TABLE collectors (seat INTEGER PRIMARY KEY)
    """,
    """
    CREATE TABLE other_summaries (
        station TEXT NOT NULL,
        date DATE NOT NULL,
        revision BIGINT NOT NULL,
        digest TEXT NOT NULL,
        received TIMESTAMPTZ NOT NULL,
        reason TEXT NOT NULL,
        payload TEXT NOT NULL,
        PRIMARY KEY (station, date, revision, digest)
    );
    CREATE TABLE other_records (
        station TEXT NOT NULL,
        channel TEXT NOT NULL,
        time TIMESTAMPTZ NOT NULL,
        seconds DOUBLE PRECISION NOT NULL,
        mean DOUBLE PRECISION,
        min DOUBLE PRECISION,
        max DOUBLE PRECISION,
        std DOUBLE PRECISION,
        count DOUBLE PRECISION,
        reason TEXT NOT NULL
    );
    CREATE INDEX other_records_by_time ON other_records (station, channel, time);
    CREATE TABLE copies (
        station TEXT NOT NULL,
        date DATE NOT NULL,
        part TEXT NOT NULL,
        entry TEXT NOT NULL,
        since DOUBLE PRECISION,
        until DOUBLE PRECISION,
        held INTEGER NOT NULL,
        asked INTEGER NOT NULL,
        PRIMARY KEY (station, date, part)
    );
    CREATE TABLE pieces (
        station TEXT NOT NULL,
        number INTEGER NOT NULL,
        transfer TEXT NOT NULL,
        data TEXT NOT NULL,
        PRIMARY KEY (station, number)
    );
    CREATE TABLE senders (
        station TEXT NOT NULL,
        run TEXT NOT NULL,
        computer TEXT NOT NULL,
        role TEXT NOT NULL,
        since DOUBLE PRECISION NOT NULL,
        heard DOUBLE PRECISION NOT NULL,
        number BIGINT NOT NULL,
        PRIMARY KEY (station, run)
    );
    CREATE TABLE retired (station TEXT PRIMARY KEY, since TIMESTAMPTZ NOT NULL);
    CREATE TABLE alerts (
        id TEXT PRIMARY KEY,
        station TEXT NOT NULL,
        kind TEXT NOT NULL,
        subject TEXT NOT NULL,
        began DOUBLE PRECISION NOT NULL,
        ended DOUBLE PRECISION,
        live INTEGER NOT NULL,
        severity TEXT NOT NULL,
        told TEXT,
        description TEXT NOT NULL
    );
    CREATE TABLE notifications (
        number BIGINT PRIMARY KEY,
        created DOUBLE PRECISION NOT NULL,
        level TEXT NOT NULL,
        title TEXT NOT NULL,
        body TEXT NOT NULL
    );
    CREATE TABLE recipients (id INTEGER PRIMARY KEY, sent BIGINT NOT NULL, failed DOUBLE PRECISION)
    """,
)

VERSION = len(STEPS)
FIRST_TABLES = set(re.findall(r"CREATE TABLE (\w+)", STEPS[0]))

"""Opening the central database, in a SQLite file or at a PostgreSQL URL, and bringing it up to date."""

import os
from pathlib import Path

from drivers.common.errors import InputError
from edge.collector import schema
from edge.collector.database import CollectorDatabase, DatabaseError


def is_postgres(target: str | Path) -> bool:
    return str(target).startswith(("postgresql://", "postgres://"))


def is_central(target: str | Path) -> bool:
    """True for a PostgreSQL URL, and for a file that `sunpost collect` made."""
    if is_postgres(target):
        return True
    try:
        open_central(target).close()
    except (InputError, DatabaseError):
        return False
    return True


def open_central(target: str | Path, *, write: bool = False) -> CollectorDatabase:
    """Read-only unless `write`, which also creates the tables or brings them up to date.

    A reader may meet an older format, which lacks the later tables.
    """
    db = _connect(str(target), write)
    try:
        version = _version(db)
        if write and version < schema.VERSION:
            _migrate(db)
        elif version == 0:
            raise InputError(f"{db.name}: not yet set up. Run: sunpost collect")
    except BaseException:
        db.close()
        raise
    return db


def _connect(target: str, write: bool) -> CollectorDatabase:
    if is_postgres(target):
        from edge.collector.postgres import Postgres  # psycopg comes with an extra

        return Postgres(target, write)
    if "://" in target or "password=" in target:
        raise InputError("The database must be the path of a file, or a URL that begins with postgresql://.")
    from edge.collector.sqlite import Sqlite

    return Sqlite(Path(target), write)


def _version(db: CollectorDatabase) -> int:
    tables = db.tables()
    if "sunpost_network" not in tables:
        if taken := sorted(tables & schema.FIRST_TABLES):
            raise InputError(
                f'{db.name}: not a collector\'s database, though it has a table "{taken[0]}". '
                "Give the collector a database of its own."
            )
        return 0
    ((version,),) = db.query("SELECT version FROM sunpost_network")
    if version > schema.VERSION:
        raise InputError(
            f"{db.name}: written by a newer Sunpost (format {version}; this one knows {schema.VERSION}). "
            "Upgrade Sunpost. Nothing has been changed."
        )
    return version


def _migrate(db: CollectorDatabase) -> None:
    with db.transaction():
        db.exclude_other_migrations()
        version = _version(db)
        if version == 0:
            db.query("CREATE TABLE sunpost_network (version INTEGER NOT NULL, identity TEXT NOT NULL)")
            db.query("INSERT INTO sunpost_network VALUES (0, ?)", [os.urandom(5).hex()])
        for step in schema.STEPS[version:]:
            for statement in step.split(";"):
                db.query(statement)
        db.query("UPDATE sunpost_network SET version = ?", [schema.VERSION])

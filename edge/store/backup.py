"""A consistent copy of the live database, which carries the configuration too."""

import contextlib
import os
import re
import sqlite3
from pathlib import Path

from drivers.common.errors import InputError
from edge.store import state
from edge.store.set_aside import set_aside
from edge.store.version import APPLICATION_ID, VERSION

_ORIGIN_KEY = "backup_origin"
_URL_PASSWORD = re.compile(r"""((["'])\s*\w+://[^:\s"']*):(?:\\.|(?!\2)[^\\\n])*@""")


def origin_of(station: str, configuration: str) -> dict[str, str]:
    """A backup travels, so a password in the broker's URL is left out."""
    return {"station": station, "configuration": _URL_PASSWORD.sub(r"\1@", configuration)}


def copy_database(db: sqlite3.Connection, target: Path, origin: dict[str, str] | None = None) -> None:
    """The target appears whole or not at all."""
    partial = target.with_name(f"{target.name}.{os.getpid()}.partial")
    try:
        partial.touch()
        with contextlib.closing(sqlite3.connect(partial, isolation_level=None)) as copy:
            # In one step it reads one snapshot. In several it would start again at each new record.
            db.backup(copy)
            if origin:
                state.put(copy, _ORIGIN_KEY, origin)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def read_origin(backup: Path) -> dict[str, str] | None:
    """Checks the file. A backup by release 0.1 has no origin."""
    try:
        with contextlib.closing(_open(backup)) as db:
            sql = "SELECT * FROM pragma_application_id, pragma_user_version, pragma_quick_check(1)"
            application, version, verdict = db.execute(sql).fetchone()
            if application != APPLICATION_ID or verdict != "ok":
                raise sqlite3.DatabaseError("it is damaged" if verdict != "ok" else "it is another program's")
            if version > VERSION:
                raise InputError(f"{backup}: written by a newer Sunpost. Upgrade Sunpost first.")
            return state.get(db, _ORIGIN_KEY)
    except sqlite3.DatabaseError as error:
        raise InputError(f"{backup}: cannot be restored: {error}. Name a file from: sunpost backup") from None


def restore(backup: Path, database: Path) -> Path | None:
    """The service must not be running. Returns where the former database went, if there was one."""
    database = database.resolve()
    if backup.resolve() == database:
        raise InputError(f"{backup}: is the station's database itself. Name a file from: sunpost backup")
    restored = database.with_name(database.name + ".restored")
    with contextlib.closing(_open(backup)) as db:
        copy_database(db, restored)
    former = set_aside(database, ".replaced-")
    restored.rename(database)
    return former if former.exists() else None


def _open(backup: Path) -> sqlite3.Connection:
    """It may lie on a drive that cannot be written."""
    return sqlite3.connect(f"{backup.absolute().as_uri()}?mode=ro&immutable=1", uri=True)

"""The central database in PostgreSQL."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import psycopg
from psycopg.abc import Buffer
from psycopg.adapt import Loader
from psycopg.conninfo import conninfo_to_dict
from psycopg.types.string import TextLoader

from drivers.common.errors import InputError
from edge.collector.database import CollectorDatabase, DatabaseError, RefusedRowError, Row

# Keeps our advisory locks apart from other programs', and from a network's in another schema.
_LOCKS = "'sunpost_network'::regclass::oid::int"
_MIGRATION_LOCK = int.from_bytes(b"Sunpost")

# A writer that gives up on someone's lock can say so, and keeps its link to the broker up between tries.
LOCK_TIMEOUT = "5s"

# Either end notices within a minute that the other's machine is gone, which frees a collector's locks.
_CLIENT_DEFAULTS: dict[str, Any] = {
    "application_name": "sunpost",
    "connect_timeout": "10",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "tcp_user_timeout": "60000",
}
_SESSION = (
    "SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3; "
    "SET TimeZone = 'UTC'; SET DateStyle = 'ISO'; SET client_encoding = 'UTF8'; "
    # The default compression costs more than all the rest of an insert. Not every server has another.
    "SELECT set_config(name, 'lz4', false) FROM pg_settings "
    "WHERE name = 'default_toast_compression' AND 'lz4' = ANY (enumvals)"
)


class _TimeLoader(Loader):
    def load(self, data: Buffer) -> str:
        return bytes(data).decode().replace(" ", "T").removesuffix("+00") + "Z"


class Postgres(CollectorDatabase):
    def __init__(self, url: str, write: bool) -> None:
        settings = _settings(url)
        port = f":{settings['port']}" if "port" in settings else ""
        self.name = f"postgresql://{settings.get('host', '')}{port}/{settings.get('dbname', '')}"
        self._staged: set[str] = set()
        with self._errors():
            self._db = psycopg.connect(autocommit=True, **_CLIENT_DEFAULTS | settings)
            mode = f"lock_timeout = '{LOCK_TIMEOUT}'" if write else "default_transaction_read_only = on"
            self._db.execute(f"{_SESSION}; SET {mode}")
        self._db.adapters.register_loader("date", TextLoader)
        self._db.adapters.register_loader("timestamptz", _TimeLoader)
        encoding = self._db.info.parameter_status("server_encoding")
        if encoding not in ("UTF8", "SQL_ASCII"):
            self.close()
            raise InputError(f"{self.name}: its encoding is {encoding}. Create one with: createdb -E UTF8")

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> list[Row]:
        with self._errors():
            cursor = self._db.execute(sql.replace("%", "%%").replace("?", "%s"), parameters)
            return cursor.fetchall() if cursor.description else []

    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], on_conflict: str) -> list[Row]:
        if not rows:
            return []
        # COPY is several times quicker than INSERT but cannot resolve conflicts, hence the table between.
        names, staging = ", ".join(columns), f"new_{table}"
        if table not in self._staged:
            self.query(f"CREATE TEMP TABLE IF NOT EXISTS {staging} (LIKE {table}) ON COMMIT DELETE ROWS")
            self._staged.add(table)
        with self._errors(), self._db.cursor().copy(f"COPY {staging} ({names}) FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
        return self.query(
            f"WITH staged AS (DELETE FROM {staging} RETURNING {names}) "
            f"INSERT INTO {table} ({names}) SELECT * FROM staged {on_conflict}"
        )

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        try:
            with self._errors(), self._db.transaction():
                yield
        except BaseException:
            self._staged.clear()
            raise

    def try_lock(self, number: int) -> bool:
        return self.query(f"SELECT pg_try_advisory_lock({_LOCKS}, ?)", [number])[0][0]

    def unlock(self, number: int) -> None:
        self.query(f"SELECT pg_advisory_unlock({_LOCKS}, ?)", [number])

    def tables(self) -> set[str]:
        return {
            name
            for (name,) in self.query("SELECT tablename FROM pg_tables WHERE schemaname = current_schema")
        }

    def exclude_other_migrations(self) -> None:
        self.query("SET LOCAL lock_timeout = 0")  # another collector's migration may be long
        self.query("SELECT pg_advisory_xact_lock(?)", [_MIGRATION_LOCK])
        self.query(f"SET LOCAL lock_timeout = '{LOCK_TIMEOUT}'")

    def close(self) -> None:
        self._db.close()

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except psycopg.Error as error:
            reason = str(error).partition("\n")[0].rstrip(".")
            if isinstance(error, psycopg.DataError | psycopg.IntegrityError):
                raise RefusedRowError(reason) from None
            remedy = "Check the server, and the URL's login."
            if isinstance(error, psycopg.errors.LockNotAvailable):
                remedy = "Someone holds a lock on its tables: see pg_stat_activity."
            raise DatabaseError(f"{self.name}: {reason}. {remedy}") from None


def _settings(url: str) -> dict[str, Any]:
    try:
        settings: dict[str, Any] = conninfo_to_dict(url)
    except (psycopg.Error, ValueError):
        settings = {"host": "@"}
    # libpq ends a password at its first "@" or "/", and would quote the rest in its errors.
    if any("@" in settings.get(key, "") for key in ("host", "port", "dbname")):
        raise InputError(
            "The database's URL cannot be read. Write it as postgresql://user@host:5432/name, "
            "with any password in PGPASSWORD or percent-encoded."
        )
    return settings

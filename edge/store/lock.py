"""One service to a database. The kernel drops the lock when its process dies, however it dies."""

import contextlib
import fcntl
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from drivers.common.errors import InputError
from edge.store.database import beside, require_folder


@contextlib.contextmanager
def service_lock(database: Path) -> Iterator[None]:
    require_folder(database)
    try:
        file = beside(database, "-lock").open("a")
    except PermissionError:
        raise InputError(
            f"{database}: this user may not write there. Run as its owner, or change `database` in [station]."
        ) from None
    except OSError:
        # The disk is full or read-only, and sampling must go on. An old file can be locked all the same.
        if not beside(database, "-lock").exists():
            yield
            return
        file = beside(database, "-lock").open()
    with file:
        # `is_running` holds it for an instant too, so one refusal proves nothing.
        if not _take(file, fcntl.LOCK_EX):
            time.sleep(0.5)
            if not _take(file, fcntl.LOCK_EX):
                raise already_running(database)
        yield


def already_running(database: Path) -> InputError:
    return InputError(f"{database}: another Sunpost service is running on it. Stop that one first.")


def is_running(database: Path) -> bool:
    try:
        with beside(database, "-lock").open() as file:
            return not _take(file, fcntl.LOCK_SH)
    except FileNotFoundError:
        return False


def _take(file: IO[str], kind: int) -> bool:
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True

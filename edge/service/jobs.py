"""What the service's child process does. See `child`."""

import contextlib
import datetime
import os
import pickle
import sqlite3
import sys
import traceback

from edge.config.station import Config
from edge.service.child import BEGINS, DATABASE_CORRUPT, DATABASE_UNAVAILABLE, FAILS
from edge.service.systemd import set_up_logging
from edge.store import days
from edge.store.database import connect, is_corruption, is_passing, upgrade
from edge.store.salvage import salvage


def _analyse(config: Config, before: datetime.date) -> None:
    from edge.service.daily import analyse_stored_day

    os.nice(10)  # sampling comes first
    with contextlib.closing(connect(config.station.database)) as db:
        for date in days.due(db, before):
            print(BEGINS + date.isoformat(), flush=True)
            analyse_stored_day(db, config, date)


def _place(config: Config, earliest: float) -> None:
    from edge.service.placing import place_eras

    os.nice(10)
    set_up_logging()
    with contextlib.closing(connect(config.station.database)) as db:
        place_eras(db, config.station, earliest)


def _run(config: Config, job: str, *arguments: str) -> None:
    if job == "analyse":
        _analyse(config, datetime.date.fromisoformat(arguments[0]))
    elif job == "place":
        _place(config, float(arguments[0]))
    elif job == "salvage":
        salvage(config.station.database, config.station)
    else:
        upgrade(config.station.database)


def main() -> int:
    try:
        _run(pickle.load(sys.stdin.buffer), *sys.argv[1:])
    except (BrokenPipeError, EOFError):
        os._exit(1)  # the service is gone, and its successor takes over
    except (sqlite3.DatabaseError, OSError) as error:
        print(f"{FAILS}{error}")
        if isinstance(error, sqlite3.Error) and is_corruption(error):
            return DATABASE_CORRUPT
        return DATABASE_UNAVAILABLE if isinstance(error, OSError) or is_passing(error) else 1
    except Exception as error:
        traceback.print_exc()
        print(f"{FAILS}{error!r:.300}")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())

"""Dying threads, the buffer's bound and the journal."""

import threading
from types import SimpleNamespace

import pytest

from drivers.common.errors import OperationError
from edge.service import recorder, station
from edge.service.clock import SystemClock
from edge.service.scheduler import Scheduler
from edge.store.database import open_database
from tests.support.station import make_config


@pytest.fixture
def config(tmp_path):
    config = make_config(tmp_path)
    open_database(config.station.database, create=True).close()
    return config


def test_a_thread_that_raises_stops_the_service_with_an_error(config, monkeypatch, caplog):
    monkeypatch.setattr(Scheduler, "step", lambda self: 1 / 0)
    with pytest.raises(OperationError):
        station.run_station(config, SystemClock(), threading.Event())
    assert "scheduler failed" in caplog.text


def test_a_full_buffer_keeps_the_newest_records_and_counts_the_rest():
    buffer, era = recorder.Recorder(1), SimpleNamespace(id=1, utc_offset=0)
    for second in range(recorder.BUFFER_RECORDS + 5):
        buffer.add(era, second, {"ghi": second, "broken": float("nan")})
        buffer.close_ended(second + 1)
    assert (len(buffer.waiting), buffer.lost) == (recorder.BUFFER_RECORDS, 5)
    assert buffer.waiting[0].record(era, 1).channels == {"ghi": [5, 5, 5, 0, 1]}

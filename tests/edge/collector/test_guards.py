"""What shares one batch is stored as if it had come singly."""

import json

import pytest

from edge.collector.opening import open_central
from edge.collector.storing import store
from edge.mqtt.connection import Received


@pytest.mark.parametrize("counts", [(20, 60), (60, 20)])
def test_within_a_batch_the_record_with_more_samples_wins(tmp_path, counts):
    def message(count):
        record = {"time": "2026-06-01T12:00:00Z", "seconds": 60, "channels": {"ghi": {"count": count}}}
        return Received("sunpost/one/records", json.dumps({"records": [record]}).encode(), False)

    with open_central(tmp_path / "network.db", write=True) as db:
        store(db, [message(count) for count in counts])
        assert db.query("SELECT count FROM records") == [(60,)]

# ruff: noqa: F811
"""The cursor of records, when the database changes under an answer that is not yet written down."""

from edge.store import records
from edge.store.database import transaction
from edge.store.records import Record
from sim.rigs.commands import wait_for
from tests.support.uplink import uplink  # noqa: F401


def test_an_answer_never_skips_another_record_of_a_replaced_database(mosquitto, uplink):
    def means():
        batches = subscriber.payloads("records")
        return [record["channels"]["ghi"]["mean"] for batch in batches for record in batch["records"]]

    subscriber, station = mosquitto.subscribe(), uplink(mosquitto.url, records=True)
    records.add_logged(station.db, Record(1.8e9, 60, {"ghi": [1]}))
    with transaction(station.db):
        station.start()
        wait_for(lambda: station.errors)  # accepted, but the cursor cannot be written
        station.db.execute("UPDATE records SET channels = ?", [records.encode({"ghi": [2]})])
    wait_for(lambda: means() == [1, 2], 20)

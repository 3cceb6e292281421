import json

import pytest

from edge.store import outbox
from edge.store.database import transaction
from edge.store.revisions import publish


@pytest.fixture
def say(db, config):
    def say(verdict):
        with transaction(db):
            publish(db, config.station.database, {"date": "2024-06-21", "revision": 1, "verdict": verdict})

    return say


def queued(db):
    return [
        (each["revision"], each["verdict"]) for each in (json.loads(row.payload) for row in outbox.rows(db))
    ]


def test_only_a_changed_summary_gets_a_new_revision(db, say):
    for verdict in ("clear", "clear", "unknown", "clear"):
        say(verdict)
    assert queued(db) == [(1, "clear"), (2, "unknown"), (3, "clear")]


@pytest.mark.parametrize(("verdict", "revision"), [("unknown", 2), ("clear", 3), ("not_clear", 3)])
def test_a_database_that_lost_its_summaries_reuses_no_number_for_another_payload(db, say, verdict, revision):
    say("clear")
    say("unknown")
    db.executescript("DELETE FROM summaries; DELETE FROM outbox")
    say(verdict)
    assert queued(db) == [(revision, verdict)]


def test_a_lost_ledger_does_no_harm_while_the_database_is_whole(db, config, say):
    say("clear")
    config.station.database.with_name("station.db-revisions").unlink()
    say("clear")
    say("unknown")
    assert queued(db) == [(1, "clear"), (2, "unknown")]

import re
from pathlib import Path

from edge.collector.advice import ADVICE, UNKNOWN, advise

FAULTS = Path(__file__).resolve().parents[3] / "docs" / "faults.md"


def test_a_stations_own_advice_comes_first_and_the_table_fills_in():
    assert advise("closure", "Aim it.") == ("Aim it.", ADVICE["closure"].bring)
    assert advise("newer", "Raise it. Bring a winch.") == ("Raise it. Bring a winch.", "a winch")
    assert advise("newer", None) == UNKNOWN


def test_every_documented_fault_has_advice():
    tables = re.findall(r"(?m)^\| Kind .*What to do \|\n((?:\|.*\n)+)", FAULTS.read_text())
    kinds = set(re.findall(r"(?m)^\| `(\w+)`", "".join(tables)))
    assert len(kinds) > 20 and kinds - ADVICE.keys() == set()

"""The measured data, read in place."""

import json
from pathlib import Path
from typing import Any

from edge.core.site import Site

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def station_facts(name: str) -> dict[str, Any]:
    return json.loads((DATA / "irradiance" / "stations.json").read_text())[name]


def station_site(name: str) -> Site:
    facts = station_facts(name)
    return Site(facts["latitude"], facts["longitude"], facts["altitude"])

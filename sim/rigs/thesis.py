"""Tables 2.1 and 2.2 of K. Benmouiza's thesis (2015), read in place and joined by station name."""

import calendar
import csv
import difflib
import re
import unicodedata
from pathlib import Path

from sim.rigs.data import DATA

THESIS = DATA.parent / "papers" / "benmouiza-2015-thesis.txt"

# Names that the two tables spell too differently for a close match.
_SPELLINGS = {"B.B.Arreridj": "Bordj", "BB Mokhtar": "B.BajjiMokhtar"}


def _letters(name: str) -> str:
    return re.sub("[^a-z]", "", unicodedata.normalize("NFKD", name).lower())


def thesis_stations() -> list[tuple[str, float, float, list[float]]]:
    """For each station in both tables: name, latitude, longitude and twelve months of sunshine hours."""
    text = THESIS.read_text(encoding="utf-8")
    table = text[text.rindex("Table 2.1: Meteorological") : text.rindex("Table 2.2: Mean monthly")]
    places = {
        _letters(name): (float(latitude), float(longitude) * (-1 if side == "W" else 1))
        for name, longitude, side, latitude in re.findall(
            r"\d+\t([^\t\n]+)\t([\d.]+) ([EW])\t([\d.]+)", table
        )
    }
    table = text[text.rindex("Table 2.2: Mean monthly") : text.rindex("Table 2.3: Variance")]
    stations = []
    for name, hours in re.findall(r"^([^\t\n]+)((?:\t[\d.]+){12})$", table, re.MULTILINE):
        (match,) = difflib.get_close_matches(_letters(_SPELLINGS.get(name, name)), places, n=1, cutoff=0.75)
        stations.append((name, *places.pop(match), [float(each) for each in hours.split()]))
    return stations


def write_thesis_csv(path: Path) -> Path:
    rows = [[name, latitude, longitude, *hours] for name, latitude, longitude, hours in thesis_stations()]
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["station", "latitude", "longitude", *calendar.month_abbr[1:]], *rows])
    return path

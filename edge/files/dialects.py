"""What publishers of delimited files leave unsaid in them, because their manuals say it.

To teach Sunpost another publisher, add an entry to DIALECTS and a sample to the tests.
"""

import bisect
import re
import unicodedata
from dataclasses import dataclass, field, replace

from edge.files.cells import SPACES
from edge.files.header import NAME_AMONG_SPACES, Layout, split_line
from edge.files.options import DateOrder, Stamp
from edge.files.preamble import TMY3_LINE


@dataclass(frozen=True)
class Dialect:
    name: str
    signature: str = ""  # a pattern for the lines above the data and its first row
    zone: str | None = None
    stamp: Stamp | None = None
    date_order: DateOrder | None = None
    meanings: dict[str, str] = field(default_factory=dict)  # codes as plain headers
    zone_names: dict[str, str] = field(default_factory=dict)  # its use of shared abbreviations
    never: tuple[str, ...] = ()  # channels that its usual names do not mean
    remarks: frozenset[str] = frozenset()  # labels that make a column a flag about another of its name
    unnamed_columns: bool = False  # rows may be longer than the header
    split_names: bool = False  # a name begins on the line above


CSV = Dialect("CSV")

_LOGGER_ITSELF = ("temp_module", "battery_voltage")  # its wiring panel and its supply
_PVGIS = Dialect(
    "PVGIS",
    r"(?m)^time(\(UTC\))?[,;\t].*\bG[bd]?\([hin]\)",
    zone="UTC",
    stamp="middle",
    meanings={
        "G(h)": "ghi [W/m2]",
        "Gb(n)": "dni [W/m2]",
        "Gd(h)": "dhi [W/m2]",
        "G(i)": "poa [W/m2]",
        "SP": "pressure [Pa]",
    },
)
_LEVEL_BEAM = {"direct_radiation": "bhi", "direct_radiation_instant": "bhi"}
_METEO_FRANCE = Dialect(
    "Météo-France",
    r"NUM_POSTE\W+NOM_USUEL\W+LAT\W+LON\W+ALTI\W+AAAAMMJJHH",
    stamp="end",
    meanings={
        "GLO": "ghi [J/cm2]",
        "DIR": "direct [J/cm2]",
        "DIF": "dhi [J/cm2]",
        "T": "temp_air [C]",
        "U": "relative_humidity [%]",
        "FF": "wind_speed [m/s]",
        "PSTAT": "pressure [hPa]",
    },
)

DIALECTS = (
    Dialect("Campbell TOA5", r'(?m)^"?TOA5\b', stamp="end", never=_LOGGER_ITSELF),
    Dialect(
        "NREL MIDC",
        r'(?im)^(?=.*(DATE \(MM/DD/YYYY\)|\bDOY\b))(?=.*\[).*(^|[,;\t])[" ]*[ECMPH]ST[" ]*([,;\t]|$)',
        stamp="end",
        zone_names={"cst": "UTC-6"},
        never=_LOGGER_ITSELF,
        unnamed_columns=True,
    ),
    Dialect("TMY3", r"Date \(MM/DD/YYYY\)\W+Time \(HH:MM\)\W+ETR \(", stamp="end"),
    Dialect(
        "TMY3", TMY3_LINE + r"(?s:.*)(Date \(MM/DD/YYYY\)|ObservationTime)", stamp="end", date_order="mdy"
    ),
    Dialect("NSRDB", r"(?s)\A\W*Source\W+Location ID\b.*\bMinute\b", stamp="middle"),
    # A typical year from reanalysis is stamped half an hour before the moment that it describes.
    replace(_PVGIS, signature=r"Irradiance Time Offset \(h\):\s*0\.[3-7]", stamp="start"),
    replace(_PVGIS, signature=r"(?s)Slope: 0 deg.*\bG\(i\)", meanings={"G(i)": "ghi [W/m2]"}),
    _PVGIS,
    Dialect(
        "KNMI",
        r"STN, *YYYYMMDD, *HH?,",
        zone="UTC",
        stamp="end",
        meanings={"Q": "ghi [J/cm2]", "U": "relative_humidity", "RH": "rain"},
    ),
    Dialect(
        "DWD",
        r"STATIONS_ID; *MESS_DATUM;",
        zone="UTC",
        stamp="end",
        meanings={
            "FG_LBERG": "ghi [J/cm2]",
            "FD_LBERG": "dhi [J/cm2]",
            "GS_10": "ghi [J/cm2]",
            "DS_10": "dhi [J/cm2]",
            "TT_10": "temp_air",
            "RF_10": "relative_humidity",
            "PP_10": "pressure",
        },
    ),
    Dialect(
        "MeteoSwiss",
        r"\bgre000[zh]0\b",
        zone="UTC",
        stamp="end",
        meanings={
            **dict.fromkeys(["gre000z0", "gre000h0"], "ghi [W/m2]"),
            **dict.fromkeys(["tre200s0", "tre200h0"], "temp_air [C]"),
        },
    ),
    # _F marks a column whose gaps were filled, not Fahrenheit.
    Dialect(
        "FLUXNET",
        r"TIMESTAMP_START\W+TIMESTAMP_END",
        meanings={"TA_F": "temp_air [C]", "PA": "pressure [kPa]", "PA_F": "pressure [kPa]"},
    ),
    Dialect("CIMIS", r"Stn Id\W+Stn Name\W+CIMIS Region", stamp="end", date_order="mdy"),
    Dialect("INMET", r"CODIGO \(WMO\)", stamp="end"),
    Dialect("PANGAEA", r"\A/\* DATA DESCRIPTION", zone="UTC", meanings={"PoPoPoPo [hPa]": "pressure [hPa]"}),
    Dialect(
        "NASA POWER",
        r"\A-BEGIN HEADER-",
        stamp="start",
        meanings={
            "ALLSKY_SFC_SW_DWN": "ghi",
            "ALLSKY_SFC_SW_DNI": "dni",
            "ALLSKY_SFC_SW_DIFF": "dhi",
            "RH2M": "relative_humidity",
            "PS": "pressure [kPa]",
        },
    ),
    # Its direct radiation is the beam on a level surface. Its names outlive its header in users' tables.
    Dialect(
        "Open-Meteo", r"\Alatitude.longitude.elevation.utc_offset_seconds", stamp="end", meanings=_LEVEL_BEAM
    ),
    replace(CSV, signature=r"\b(shortwave_radiation|temperature_2m)", meanings=_LEVEL_BEAM),
    # The stations overseas keep local time.
    replace(
        _METEO_FRANCE,
        signature=rf"{_METEO_FRANCE.signature}.*\n[^;]*;[^;]*;(4[1-9]|5[01])[.,]\d+;-?\d[.,]",
        zone="UTC",
    ),
    _METEO_FRANCE,
    Dialect(
        "JMA",
        r"(?m)^\W*年月日時\b",
        stamp="end",
        remarks=frozenset(["品質情報", "均質番号", "現象なし情報", "風向"]),
    ),
    Dialect(
        "Davis WeatherLink",
        r"(?m)^\W*Date\W+Time\W+Out\W",
        stamp="end",
        # The file does not say whether they are metric.
        meanings=dict.fromkeys(["Temp Out", "Wind Speed"], "unknown unit"),
        split_names=True,
    ),
)


def find_dialect(layout: Layout) -> Dialect:
    top = unicodedata.normalize(
        "NFKC", "\n".join([*layout.above, layout.separator.join(layout.sample[0])])
    ).strip()
    return next((each for each in DIALECTS if re.search(each.signature, top)), CSV)


def translate(layout: Layout, dialect: Dialect) -> Layout:
    """The layout with the dialect's names made whole and its codes explained."""
    headings = list(layout.headings)
    if dialect.split_names and layout.header_line:
        lines = layout.above[layout.header_line - 1 : layout.header_line + 1]
        upper = _words_above(*lines) if layout.separator == SPACES else split_line(lines[0], layout.separator)
        for index, (word, heading) in enumerate(zip(upper, headings, strict=False)):
            headings[index] = replace(heading, name=f"{word} {heading.name}".strip())
    for index, heading in enumerate(headings):
        code = heading.name if heading.name in dialect.meanings else heading.name.partition(" (")[0]
        headings[index] = replace(heading, meaning=dialect.meanings.get(code))
        if not dialect.remarks.isdisjoint(heading.labels):
            headings[index] = replace(heading, name=" ".join([heading.name, *heading.labels]), meaning="flag")
    return replace(layout, headings=tuple(headings))


def _words_above(upper: str, header: str) -> list[str]:
    """The words over each name of a header whose columns are aligned to the right."""
    ends = [name.end() for name in NAME_AMONG_SPACES.finditer(header)]
    words: list[list[str]] = [[] for _ in ends]
    for word in NAME_AMONG_SPACES.finditer(upper):
        words[min(bisect.bisect_right(ends, word.start()), len(ends) - 1)].append(word[0])
    return [" ".join(each) for each in words]

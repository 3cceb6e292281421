"""What publishers of delimited files leave unsaid in them, because their manuals say it.

To teach Sunpost another publisher, add an entry to DIALECTS and a sample to the tests.
"""

import re
import unicodedata
from dataclasses import dataclass, field, replace

from edge.files.header import Layout, split_line
from edge.files.options import DateOrder, Stamp


@dataclass(frozen=True)
class Dialect:
    name: str
    signature: str = ""  # a pattern for the lines above the data
    zone: str | None = None
    stamp: Stamp | None = None
    date_order: DateOrder | None = None
    meanings: dict[str, str] = field(default_factory=dict)  # codes as plain headers
    zone_names: dict[str, str] = field(default_factory=dict)  # its use of shared abbreviations
    never: tuple[str, ...] = ()  # channels that its usual names do not mean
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
    Dialect(
        "Open-Meteo",
        r"\Alatitude,longitude,elevation,utc_offset_seconds",
        stamp="end",
        meanings={"direct_radiation (W/m²)": "bhi"},
    ),
    Dialect(
        "Davis WeatherLink",
        r"(?m)^Date\tTime\tOut\t",
        stamp="end",
        # The file does not say whether they are metric.
        never=("temp_air", "wind_speed"),
        split_names=True,
    ),
)


def find_dialect(layout: Layout) -> Dialect:
    top = unicodedata.normalize("NFKC", "\n".join(layout.above)).strip()
    return next((each for each in DIALECTS if re.search(each.signature, top)), CSV)


def translate(layout: Layout, dialect: Dialect) -> Layout:
    """The layout with the dialect's names made whole and its codes explained."""
    headings = list(layout.headings)
    if dialect.split_names and layout.header_line:
        upper = split_line(layout.above[layout.header_line - 1], layout.separator)
        for index, (word, heading) in enumerate(zip(upper, headings, strict=False)):
            headings[index] = replace(heading, name=f"{word} {heading.name}".strip())
    return replace(
        layout, headings=tuple(replace(each, meaning=dialect.meanings.get(each.name)) for each in headings)
    )

"""Records as a CF time series in NetCDF, with the names and units of libinsitu's convention."""

import importlib.metadata
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from drivers.common.channels import measurand
from edge.analysis.qc.flags import Flag, flag_records
from edge.config.station import Station
from edge.core.series import Floats, Records, Series
from edge.core.times import iso
from edge.store.devices import Installation

# By channel: the variable and its CF standard name. Other channels keep their own names.
_VARIABLES = {
    "ghi": ("GHI", "surface_downwelling_shortwave_flux_in_air"),
    "dni": ("BNI", "surface_direct_along_beam_shortwave_flux_in_air"),
    "dhi": ("DHI", "surface_diffuse_downwelling_shortwave_flux_in_air"),
    "temp_air": ("T2", "air_temperature"),
    "relative_humidity": ("RH", "relative_humidity"),
    "pressure": ("P", "surface_air_pressure"),
    "wind_speed": ("WS", "wind_speed"),
}
# By quantity: the unit as UDUNITS writes it, and the factor and offset that lead there.
_UNITS = {
    "irradiance": ("W m-2", 1, 0),
    "temperature": ("K", 1, 273.15),
    "humidity": ("1", 0.01, 0),
    "pressure": ("Pa", 100, 0),
    "speed": ("m s-1", 1, 0),
}
_METHODS = {None: "mean", "min": "minimum", "max": "maximum", "std": "standard_deviation"}
_POSITION = {
    "latitude": {"standard_name": "latitude", "units": "degrees_north"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east"},
    "elevation": {"standard_name": "height_above_mean_sea_level", "units": "m", "positive": "up"},
}
_COORDINATES = " ".join([*_POSITION, "station_name"])


def write_netcdf(
    path: Path, records: Records, station: Station, instruments: Sequence[Installation], comment: str
) -> None:
    """Records of another length than the commonest get a time axis of their own, such as `time_600s`."""
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts(
            {
                "Conventions": "CF-1.9",
                "featureType": "timeSeries",
                "title": f"Measurements of the station {station.id}",
                "source": "surface observation",
                "history": f"Written by Sunpost {importlib.metadata.version('sunpost')}",
                "comment": comment,
                "station_id": station.id,
                "time_coverage_start": iso(min(each.start[0] for each in records.series)),
                "time_coverage_end": iso(max(each.start[-1] + each.seconds for each in records.series)),
            }
        )
        _write_site(file, station)
        file.createDimension("bounds", 2)
        ordered = sorted(records.series, key=len, reverse=True)
        suffixes = ["", *(f"_{each.seconds:g}s".replace(".", "_") for each in ordered[1:])]
        for series, suffix in zip(ordered, suffixes, strict=True):
            _write_time(file, series, "time" + suffix)
        for series, suffix in zip(ordered, suffixes, strict=True):
            flags = flag_records(station, series)
            # The well-known names first, so that no other channel can take one.
            for channel in sorted(series.values, key=lambda each: each not in _VARIABLES):
                variable = _write_channel(file, series, channel, suffix, flags.get(channel))
                if used := _describe(each for each in instruments if channel in each.channels):
                    variable.instrument = used


def _write_site(file: Any, station: Station) -> None:
    position = station.latitude, station.longitude, station.altitude
    for (name, attributes), value in zip(_POSITION.items(), position, strict=True):
        file.createVariable(name, "f8").setncatts(attributes)
        file[name][...] = value
    letters = np.frombuffer(station.id.encode(), "S1")
    name = file.createVariable("station_name", "S1", file.createDimension("name_length", len(letters)))
    name[:] = letters
    name.setncatts({"standard_name": "platform_name", "cf_role": "timeseries_id", "_Encoding": "utf-8"})


def _write_time(file: Any, series: Series, name: str) -> None:
    file.createDimension(name, len(series))
    time = file.createVariable(name, "f8", name, zlib=True)
    time.setncatts(
        {
            "standard_name": "time",
            "long_name": "Start of the interval",
            "units": "seconds since 1970-01-01 00:00:00",
            "calendar": "standard",
            "axis": "T",
            "bounds": f"{name}_bounds",
        }
    )
    time[:] = series.start
    bounds = file.createVariable(time.bounds, "f8", (name, "bounds"), zlib=True)
    bounds[:] = np.column_stack([series.start, series.start + series.seconds])


def _write_channel(file: Any, series: Series, channel: str, suffix: str, flags: np.ndarray | None) -> Any:
    """The variable of its means. Its statistics and flags stand beside that."""
    known, time = measurand(channel), "time" + suffix
    name, standard_name = _VARIABLES.get(channel, (channel, None))
    label = known.label if known else channel
    unit, factor, offset = _UNITS.get(known.quantity, (known.unit, 1, 0)) if known else (None, 1, 0)

    def add(ending: str, values: Floats, **attributes: Any) -> Any:
        fill = np.nan if values.dtype.kind == "f" else False
        own_name = _unused_name(file, name + ending + suffix)
        variable = file.createVariable(own_name, values.dtype, time, zlib=True, fill_value=fill)
        given = {key: value for key, value in attributes.items() if value is not None}
        variable.setncatts(given | {"coordinates": _COORDINATES})
        variable[:] = values
        return variable

    written = []
    for statistic, method in _METHODS.items():
        values = series.statistics.get((channel, statistic)) if statistic else series.values[channel]
        if values is not None:
            converted = values * factor + offset * (statistic != "std")
            described = {"long_name": label, "standard_name": standard_name, "units": unit}
            ending = f"_{statistic}" if statistic else ""
            written.append(add(ending, converted, **described, cell_methods=f"{time}: {method}"))
    if (counts := series.statistics.get((channel, "count"))) is not None:
        written.append(add("_count", counts, long_name=f"{label}, samples", units="1"))
    if flags is not None:
        written.append(
            add(
                "_flag",
                flags,
                long_name=f"{label}, BSRN quality tests",
                standard_name="quality_flag",
                flag_masks=np.array(list(Flag), dtype=flags.dtype),
                flag_meanings=" ".join(str(each.name).lower() for each in Flag),
            )
        )
    mean, *others = written
    if others:
        mean.ancillary_variables = " ".join(each.name for each in others)
    return mean


def _unused_name(file: Any, wanted: str) -> str:
    """CF allows letters, digits and underscores, with a letter first. `long_name` keeps the user's own."""
    name = re.sub(r"^(?![A-Za-z])", "channel_", re.sub(r"[^A-Za-z0-9]+", "_", wanted[:200]).strip("_"))
    while name in file.variables or name in file.dimensions:
        name += "_"
    return name


def _describe(installations: Iterable[Installation]) -> str:
    """A line for each instrument."""
    lines = []
    for each in installations:
        identity = each.identity
        facts = {
            "serial number": identity.serial_number,
            "calibrated": identity.calibrated,
            "sensitivity in uV per W m-2": identity.sensitivity,
            "since": iso(round(each.since)),
        }
        lines.append(
            ", ".join([identity.device, *(f"{key} {value}" for key, value in facts.items() if value)])
        )
    return "\n".join(lines)

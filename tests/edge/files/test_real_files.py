import gzip

import numpy as np
import pandas as pd
import pytest
from pvlib import iotools

from edge.core.site import Site
from edge.files.options import ReadOptions
from edge.files.plausibility import doubts
from edge.files.read import read_files
from sim.rigs.data import station_facts, station_site
from tests.support.files import notes, read_series, refusal

SANDIA = Site(35.05, -106.54, 1660)


def load(path, **options):
    contents = read_files([path], ReadOptions(**options))
    (series,) = contents.records.series
    return series, contents


def assert_equal(series, frame, columns, earlier=0):
    seconds = (frame.index - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()
    np.testing.assert_array_equal(series.start, seconds - earlier)
    for channel, column in columns.items():
        np.testing.assert_allclose(
            series.values[channel], frame[column].to_numpy(float), rtol=1e-12, atol=1e-9
        )


def named_alike(*names):
    return {name: name for name in names}


def test_bsrn_equals_pvlibs_reading(data):
    series, contents = load(data / "files/qiq0124.dat.gz")
    frame, facts = iotools.read_bsrn(data / "files/qiq0124.dat.gz")
    assert_equal(
        series, frame, named_alike("ghi", "dni", "dhi", "lwd", "temp_air", "relative_humidity", "pressure")
    )
    for (channel, statistic), values in series.statistics.items():
        np.testing.assert_array_equal(values, frame[f"{channel}_{statistic}"])
    site = contents.site
    assert (site.latitude, site.longitude) == pytest.approx((facts["latitude"], facts["longitude"]))
    assert site.altitude == facts["altitude"]


def test_bsrn_may_be_cut_off_but_not_damaged_within(data):
    lines = gzip.decompress((data / "files/qiq0124.dat.gz").read_bytes()).splitlines(keepends=True)[:103]
    assert len(read_series(b"".join(lines))) == 10
    assert "cut-off" in notes(b"".join(lines))
    assert "line 85" in refusal(b"".join(lines[:84] + lines[85:]))


@pytest.mark.parametrize(
    ("name", "longitude"), [("tbl17005.dat", -105.237), ("surfrad-slv16001.dat", -105.92)]
)
def test_surfrad_equals_pvlibs_reading_and_lies_in_the_west(data, name, longitude):
    series, contents = load(data / "files" / name)
    frame, _ = iotools.read_surfrad(data / "files" / name)
    names = named_alike("ghi", "dni", "dhi", "temp_air", "relative_humidity", "wind_speed", "pressure", "uvb")
    assert_equal(series, frame, names, earlier=60)
    assert contents.site.longitude == longitude
    assert doubts(contents.site, contents.records) == []


def test_midc_equals_pvlibs_reading(data):
    series, _ = load(data / "files/midc_20181014.txt")
    columns = {"ghi": "Global PSP [W/m^2]", "temp_air": "Temperature @ 2m [deg C]"}
    assert_equal(series, iotools.read_midc(data / "files/midc_20181014.txt"), columns, earlier=60)


def test_raw_midc_equals_pvlibs_reading_once_a_ghi_is_chosen(data):
    path = data / "files/midc_raw_20181018.txt"
    assert "2 columns could be ghi" in refusal(path.read_bytes())
    series, _ = load(path, columns=(("ghi", "Global Horiz (platform) [W/m^2]"),))
    frame = iotools.read_midc(path, iotools.midc.MIDC_VARIABLE_MAP["UAT"], raw_data=True).replace(
        -7999, np.nan
    )
    names = named_alike(
        "ghi", "dni", "dhi", "temp_air", "relative_humidity", "wind_speed", "Temp CHP1 [deg C]"
    )
    assert_equal(series, frame, names, earlier=60)


def test_tmy3_equals_pvlibs_reading():
    path = iotools.__path__[0] + "/../data/723170TYA.CSV"
    series, contents = load(path)
    frame, facts = iotools.read_tmy3(path)
    june = frame[frame.index.month == 6].iloc[1:]
    ours = series.between(june.index[0].timestamp() - 3600, june.index[-1].timestamp())
    assert_equal(ours, june, named_alike("ghi", "dni", "dhi", "temp_air", "pressure"), earlier=3600)
    assert contents.site == Site(facts["latitude"], facts["longitude"], facts["altitude"])


@pytest.mark.parametrize("name", ["utf16", "excel_resaved"])
def test_toa5_equals_the_same_day_from_another_source(data, name):
    series, contents = load(data / f"files/sandia_MET_2015_11_11_{name}.dat", timezone="UTC-7")
    frame = pd.read_csv(data / "power/sandia_baseline_1min.csv.gz", index_col=0, parse_dates=True)
    columns = named_alike("ghi", "dni", "dhi") | {"pressure": "pressure_hpa", "wind_speed": "wind"}
    assert_equal(series, frame.tz_localize("Etc/GMT+7"), columns, earlier=60)
    assert doubts(SANDIA, contents.records) == []


def test_measured_columns_are_taken_and_modelled_ones_are_not(data):
    path = data / "files/irradiance_RMIS_NREL.csv"
    series, _ = load(path, timezone="UTC-7", date_order="mdy")
    frame = pd.read_csv(path, index_col=0, parse_dates=True).tz_localize("Etc/GMT+7")
    assert_equal(
        series, frame, {each[11:14]: each for each in frame if each[11:14] in ("ghi", "dni", "dhi", "poa")}
    )


def test_an_unsorted_file_with_the_day_first_equals_pandas_reading(data):
    series, _ = load(data / "files/Jan2016.csv", timezone="Asia/Singapore")
    frame = pd.read_csv(data / "files/Jan2016.csv")
    frame.index = pd.to_datetime(frame.Date + frame.Time + "+08:00", format="%d/%m/%Y%H:%M:%S%z")
    frame = frame[~frame.index.duplicated()].sort_index()
    assert_equal(series, frame, {"ghi": "Solar radiation (W/m2)", "temp_air": "Temperature (C)"})


def test_a_loggers_volts_are_not_taken_for_irradiance(data):
    series, _ = load(data / "captures/toa5_cr1000_radiation_volts.dat", timezone="UTC")
    assert "ghi" not in series.values
    assert series.values["ShortwaveRadiationIn_Avg"][[0, -1]].tolist() == [176.2242, 159.096]


def test_a_loggers_quoted_nan_is_missing(data):
    series, _ = load(data / "captures/toa5_cr1000x_with_nan.dat", timezone="UTC")
    assert series.values["ghi"][[0, -1]].tolist() == [657.2, 76.45]
    assert sum(np.isnan(each).sum() for each in series.values.values()) == 408


@pytest.mark.parametrize(
    "name", ["albuquerque", "cachoeira", "desert_rock_15min", "eastgrip", "golden_hourly"]
)
def test_a_stations_years_keep_one_step_and_raise_no_doubt_until_the_longitude_is_mirrored(data, name):
    facts, site = station_facts(name), station_site(name)
    series, contents = load(data / f"irradiance/{name}.csv.gz", stamp=facts["stamp"])
    assert series.seconds == facts["step_seconds"]
    assert doubts(site, contents.records) == []
    (doubt,) = doubts(Site(site.latitude, -site.longitude), contents.records)
    assert f"It would match at longitude {site.longitude:g}" in doubt

import numpy as np
import pandas as pd
import pytest
from pvanalytics.quality import irradiance

from edge.analysis.qc.flags import Flag, flag_name, flag_records
from edge.core.series import Series
from edge.core.times import from_iso
from edge.solar.position import sun_position
from sim.rigs.sky import GHARDAIA, clear_series


def test_limits_and_closure_agree_with_pvanalytics():
    series, random = clear_series(), np.random.default_rng(1)
    for values in series.values.values():
        values *= random.choice([1, 1, 1.1, 0.8, 1.5, 9], len(values))
        values += random.normal(0, 3, len(values))
    flags, sun = flag_records(GHARDAIA, series), sun_position(GHARDAIA, series.middle)
    zenith, extra = pd.Series(sun.zenith), pd.Series(sun.extraterrestrial)
    ghi, dhi, dni = (pd.Series(series.values[name]) for name in ("ghi", "dhi", "dni"))
    for limits, bits in (("physical", Flag.IMPOSSIBLE), ("extreme", Flag.IMPOSSIBLE | Flag.RARE)):
        passed = irradiance.check_irradiance_limits_qcrad(zenith, extra, ghi, dhi, dni, limits)
        for name, expected in zip(("ghi", "dhi", "dni"), passed, strict=True):
            np.testing.assert_array_equal(flags[name] & bits == 0, expected)
    closed, shaded = irradiance.check_irradiance_consistency_qcrad(zenith, ghi, dhi, dni, outside_domain=True)
    np.testing.assert_array_equal(flags["dni"] & Flag.CLOSURE == 0, closed)
    np.testing.assert_array_equal(flags["dhi"] & Flag.DIFFUSE_RATIO == 0, shaded)


@pytest.mark.parametrize(
    ("time", "readings", "expected"),
    [
        ("12:00", (850, 900, 90), ["ok"] * 3),
        ("06:10", (40, 0, 20), ["not_compared"] * 3),
        ("00:00", (-3, 0, -5), ["rare+not_compared", "not_compared", "impossible+not_compared"]),
        ("12:00", (850, 1, 845), ["ok", "tracker_off", "tracker_off"]),
        ("12:00", (600, 900, 90), ["closure"] * 3),
        ("12:00", (850, np.nan, 90), ["ok", "missing", "ok"]),
    ],
)
def test_a_record_is_flagged_in_words(time, readings, expected):
    values = {
        name: np.array([float(each)]) for name, each in zip(("ghi", "dni", "dhi"), readings, strict=True)
    }
    flags = flag_records(GHARDAIA, Series(np.array([from_iso(f"2026-03-20T{time}")]), 60, values))
    assert [flag_name(each[0]) for each in flags.values()] == expected

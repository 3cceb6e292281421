import base64
import datetime
import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

from edge.analysis.qc.screened_day import screen_days
from edge.analysis.sky.traces import Traces
from edge.analysis.sky.wavelet import judge_wavelet, wavelet_scales
from edge.core.day import Day, split_days
from edge.core.series import Records, Series
from edge.core.site import Site
from edge.report import day_charts
from edge.report.digest import digest
from edge.report.quality import Quality
from edge.report.year import Year
from edge.solar.clearsky import clear_sky
from edge.solar.position import sun_position

SOUTH = Site(-22.7, -45.0, 570)
MAY = [datetime.date(2025, 5, day) for day in range(1, 7)]


def sunny_day(date, site=SOUTH, change=lambda sun, values: {}):
    start = np.arange(site.day_start(date), site.day_end(date), 60.0)
    sun = sun_position(site, start + 30)
    sky = clear_sky(site, start + 30, sun)
    values = {"ghi": sky.ghi, "dni": sky.dni, "dhi": sky.dhi}
    return Day(site, date, Records((Series(start, 60.0, values | change(sun, values)),)))


def pages_of(days):
    digests = {each.day.date: digest(each) for each in screen_days(days)}
    year = Year(list(digests), {date: {"coverage": 1.0} for date in digests})
    return Quality(days[0].site, year, digests), year.heat_map(digests)


def pixel(chart, x, y):
    image = imread(io.BytesIO(base64.b64decode(chart.picture.image.partition(",")[2])))
    return image[int((1 - chart.y.share(y)) * len(image)), int(chart.x.share(x) * image.shape[1])]


def marks(chart):
    return {mark.label: mark for mark in chart.marks}


def test_a_shadow_is_dark_at_its_azimuth_under_the_learnt_horizon():
    def tower(sun, values):
        shaded = (sun.azimuth > 40) & (sun.azimuth < 50)
        return {"ghi": np.where(shaded, values["dhi"], values["ghi"]), "dni": values["dni"] * ~shaded}

    days = [sunny_day(date, change=tower) for date in MAY]
    chart = pages_of(days)[0].sun_path_chart("ghi")
    sun = sun_position(SOUTH, days[2].records.series[0].middle)
    height = sun.elevation[np.abs(sun.azimuth - 45.5).argmin()]
    assert pixel(chart, 45.5, height)[:3].sum() < 0.7 < 1.5 < pixel(chart, -45.5, height)[:3].sum()
    horizon, hidden = marks(chart)["Learnt horizon"], marks(chart)["Sun taken as hidden"]
    assert np.interp([45, -45], horizon.x, horizon.y) == pytest.approx([height, 0], abs=3)
    assert 37 < hidden.x.min() < hidden.x.max() < 53
    *_, screened = screen_days(days)
    day = day_charts.irradiance_chart(screened, day_charts.whole_day(screened.day), Traces(), None)
    ((start, end),) = marks(day)["Sun hidden by the horizon"].x
    assert sun_position(SOUTH, [start, end]).azimuth == pytest.approx([50, 40], abs=2)


def test_an_unshaded_dhi_shows_in_closure_in_the_diffuse_fraction_and_in_the_flags():
    days = [sunny_day(date) for date in MAY[:3]]
    days += [sunny_day(date, change=lambda _, values: {"dhi": values["ghi"]}) for date in MAY[3:]]
    quality, _ = pages_of(days)
    medians = marks(quality.closure_chart())["Median"].y
    assert medians[:3] == pytest.approx(1, abs=0.01) and (medians[3:] < 0.6).all()
    red, _, blue, opaque = pixel(quality.fraction_chart(), 0.705, 1.005)
    assert opaque and red > 2 * blue
    shares = {name: quality.availability(name)["May"] for name in ("ghi", "dhi")}
    assert [shares["dhi"][key] for key in ("closure", "set_aside")] == pytest.approx([0.5, 0.5], abs=0.05)
    assert shares["ghi"]["set_aside"] == 0 and "tracker_off" not in shares["ghi"]


def test_an_absent_day_is_missing_and_one_whose_records_were_removed_is_not():
    days = [sunny_day(MAY[0]), Day(SOUTH, MAY[1], Records(())), sunny_day(MAY[3])]
    assert pages_of(days)[0].availability("ghi")["May"]["recorded"] == pytest.approx(2 / 3)


def test_the_night_offset_is_each_channels_own():
    quality, _ = pages_of([sunny_day(MAY[0], change=lambda _, values: {"ghi": values["ghi"] - 3})])
    assert [marks(quality.night_chart())[name].y[0] for name in ("GHI", "DNI")] == [-3, 0]


def test_spikes_do_not_set_the_heat_maps_scale():
    def spikes(sun, values):
        return {"ghi": np.where(sun.elevation > 45, 5500, values["ghi"])}

    assert pages_of([sunny_day(MAY[0], change=spikes)])[1].picture.top in ("800 W/m²", "900 W/m²")


def test_hourly_records_that_straddle_midnight_leave_no_stripe():
    site = Site(39.7, -105.18)
    start = np.arange(1_750_000_000 // 3600, 1_750_400_000 // 3600) * 3600.0
    ghi = clear_sky(site, start + 1800, sun_position(site, start + 1800)).ghi
    *_, whole, _ = screen_days(split_days(site, Records((Series(start, 3600.0, {"ghi": ghi}),))))
    assert np.isfinite(digest(whole).profile).all() and set(digest(whole).shares["ghi"]) >= {
        "recorded",
        "rare",
    }


def test_a_surveyed_horizon_is_drawn():
    site = replace(SOUTH, horizon=((0, 5), (90, 20), (180, 5)))
    surveyed = marks(pages_of([sunny_day(MAY[0], site)])[0].sun_path_chart("dni"))["Surveyed horizon"]
    assert np.interp([-90, 90], surveyed.x, surveyed.y) == pytest.approx([5, 20])


def test_a_ripple_shows_at_its_own_time_scale_and_the_judged_detail_is_among_them():
    def ripple(sun, values):
        return {"ghi": values["ghi"] * (1 + 0.02 * np.sin(2 * np.pi * np.arange(1440) / 80))}

    (screened,) = screen_days([sunny_day(MAY[0], change=ripple)])
    scales = wavelet_scales(screened.window)
    chart = day_charts.scales_chart(screened, day_charts.whole_day(screened.day))
    assert chart.y.ticks[np.nanstd(scales, axis=1).argmax()][1] in ("40", "80")
    assert scales[1] == pytest.approx(judge_wavelet(screened, screened.window)[2].values)

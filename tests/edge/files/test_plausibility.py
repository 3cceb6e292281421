import numpy as np
import pytest

from drivers.common.zones import parse_zone
from edge.core.series import Records, Series
from edge.core.site import Site
from edge.files.plausibility import Assumptions, doubts
from tests.support.files import DESERT, sunny_days

TIMES, GHI = sunny_days()


def doubted(site=DESERT, hours=0, **channels):
    return " ".join(
        doubts(
            site,
            Records((Series(TIMES + hours * 3600, 300, {"ghi": GHI} | channels),)),
            Assumptions({}, parse_zone("UTC")),
        )
    )


def test_daylight_that_follows_the_sun_raises_no_doubt_even_under_morning_cloud():
    assert doubted() == ""
    assert doubted(ghi=np.where(TIMES % 86_400 < 43_200, GHI / 10, GHI)) == ""


@pytest.mark.parametrize(("hours", "words"), [(1, "1 h late"), (-7, "7 h early"), (5.5, "5.5 h late")])
def test_a_wrong_zone_is_named_with_its_size(hours, words):
    assert words in doubted(hours=hours)
    assert "time zone (--timezone) or the sign of the longitude" in doubted(hours=hours)


def test_a_wrong_sign_of_the_latitude_is_suggested():
    assert "other sign of the latitude" in doubted(Site(-DESERT.latitude, DESERT.longitude))


@pytest.mark.parametrize("factor", [0.001, 3.6])
def test_irradiance_in_another_unit_is_not_blamed_on_the_zone_alone(factor):
    assert doubted(ghi=GHI * factor).startswith("By day ghi reaches")


def test_pressure_in_another_unit_is_pointed_out():
    assert "--unit pressure=" in doubted(pressure=np.full(len(TIMES), 96.0))


def test_the_lack_of_irradiance_is_pointed_out():
    assert "--column ghi=" in doubted(ghi=GHI * np.nan, pyr=GHI)

"""The four comparisons of the thesis's chapter 3: what each is measured on, and which models enter it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from edge.core.series import Floats, Records
from edge.core.site import Site
from edge.planning.models import published
from edge.planning.models.evidence import Days, Samples, gather
from edge.planning.models.ranking import Model, Ranking, rank
from edge.planning.plane import Plane
from edge.solar.atmosphere import leckner_precipitable_water
from edge.solar.clearsky import Irradiance, capderou, iqbal_c, standard_pressure, usual_beta, usual_water
from edge.solar.position import sun_position
from edge.solar.tilt import decompose

_CLEAR_SKY = ("Capderou", "Iqbal C", "Bird and Hulstrom", "Davies and Hay", "Lacis and Hansen")
_PLANES = {"Liu and Jordan": published.liu_jordan_plane, "Temps and Coulson": published.temps_coulson_plane}
_HUMID = {"Garg": published.GARG, "Hussain": published.HUSSAIN}
_FRACTIONS = {"Liu and Jordan": published.LIU_JORDAN, "Frutos": published.FRUTOS, "Page": published.PAGE}

_BETA_BOUNDS = (1e-4, 1.0)
# The correlations were made for monthly means. With fewer months than this they are tried on days.
_LEAST_MONTHS, _LEAST_DAYS_A_MONTH = 6, 15


def compare(site: Site, records: Records, plane: Plane | None) -> list[Ranking]:
    """`plane` is that of the `poa` channel, if it is known."""
    samples, days = gather(site, records)
    parts = [each for each in (_clear_sky(site, samples, part) for part in ("dni", "dhi")) if each.entries]
    return [
        _clear_sky(site, samples, "ghi"),
        *parts,
        _tilted(site, samples, plane),
        _sunshine(days),
        _diffuse(days),
    ]


def _clear_sky(site: Site, samples: Samples, component: str) -> Ranking:
    title = f"Clear sky, {component.upper()}"
    whole_days = samples.clear_day.any()
    clear = samples.clear_day if whole_days else samples.clear_period
    samples = samples.rows((clear > 0) & (getattr(samples, component) > 0))
    if not len(samples.time):
        return Ranking(title, needs=dict.fromkeys(_CLEAR_SKY, "ghi under a clear sky with the sun above 10°"))
    measured = getattr(samples, component)
    entries = rank(_clear_sky_models(site, samples, component), measured, samples.day)
    days = _counted(len(np.unique(samples.day)), "day")
    basis = f"{len(measured)} records " + (
        f"of {days} judged clear" if whole_days else f"in clear spells of {days}"
    )
    return Ranking(title, basis, "W/m²", measured, entries)


def _clear_sky_models(site: Site, samples: Samples, component: str) -> list[Model]:
    sun, pressure = sun_position(site, samples.time), standard_pressure(site.altitude)
    water = leckner_precipitable_water(samples.temp_air, samples.relative_humidity)
    water = np.where(np.isnan(water), usual_water(site, samples.time), water)
    beta = {"beta": usual_beta(site)}

    def part(model: Callable[[float], Irradiance]) -> Callable[[float], Floats]:
        return lambda value: getattr(model(value), component)

    forms = [
        (part(partial(capderou, site, samples.time, sun)), {"extra Linke": 0.0}, (-3.0, 10.0)),
        (part(lambda beta: iqbal_c(sun, beta=beta, water=water, pressure=pressure)), beta, _BETA_BOUNDS),
        (part(partial(published.bird_hulstrom, sun, water=water, pressure=pressure)), beta, _BETA_BOUNDS),
        (part(partial(published.davies_hay, sun, water=water, pressure=pressure)), beta, _BETA_BOUNDS),
        # It has no aerosols to adjust.
        (lambda gain: gain * published.lacis_hansen(sun, water), {"gain": 1.0}, (0.0, np.inf)),
    ]
    models = [Model(name, *form) for name, form in zip(_CLEAR_SKY, forms, strict=True)]
    return models if component == "ghi" else models[:-1]


def _tilted(site: Site, samples: Samples, plane: Plane | None) -> Ranking:
    title, samples = "Tilted plane", samples.rows(np.isfinite(samples.poa))
    if plane is None or not len(samples.time):
        missing = {
            "poa beside ghi": not len(samples.time),
            "the plane's tilt (--tilt, or [pv])": plane is None,
        }
        return Ranking(title, needs=dict.fromkeys(_PLANES, " and ".join(filter(missing.get, missing))))
    sun, ghi = sun_position(site, samples.time), samples.ghi
    dhi = np.where(np.isnan(samples.dhi), ghi - samples.dni * sun.cos_zenith, samples.dhi)
    estimated = np.isnan(dhi)
    dhi = np.clip(np.where(estimated, decompose(sun, ghi).dhi, dhi), 0, ghi)
    sky = Irradiance(ghi, (ghi - dhi) / sun.cos_zenith, dhi)
    models = [
        Model(name, partial(model, sun, sky, plane.tilt, plane.azimuth), {"albedo": published.ALBEDO}, (0, 1))
        for name, model in _PLANES.items()
    ]
    basis = f"{len(ghi)} records at tilt {plane.tilt:g}°, azimuth {plane.azimuth:g}°"
    if estimated.mean() > 0.5:
        basis += ", with diffuse light estimated from GHI"
    return Ranking(title, basis, "W/m²", samples.poa, rank(models, samples.poa, samples.day))


def _sunshine(days: Days) -> Ranking:
    title, weather = "Irradiation from sunshine", "temp_air and relative_humidity"
    days = days.rows(np.isfinite(days.sunshine_fraction))
    humid = np.isfinite(days.temp_air + days.relative_humidity)
    if not len(days.ghi):
        sunshine = "whole days of ghi and dni (for the sunshine)"
        return Ranking(title, needs={"Ångström": sunshine} | dict.fromkeys(_HUMID, f"{sunshine}, {weather}"))
    # All three are ranked on the same days, unless that would discard most of them.
    with_humidity = humid.mean() >= 0.5
    days, basis = _periods(days.rows(humid) if with_humidity else days)
    humidity = published.absolute_humidity(days.temp_air, days.relative_humidity)

    def irradiation(a: float, b: float, c: float | None = None) -> Floats:
        return days.extraterrestrial * (a + b * days.sunshine_fraction + (0 if c is None else c * humidity))

    forms = {"Ångström": published.ANGSTROM, **(_HUMID if with_humidity else {})}
    entries = rank(
        [Model(name, irradiation, _lettered(each)) for name, each in forms.items()], days.ghi, _each(days)
    )
    return Ranking(
        title,
        basis,
        "Wh/m² a day",
        days.ghi,
        entries,
        {} if with_humidity else dict.fromkeys(_HUMID, weather),
    )


def _diffuse(days: Days) -> Ranking:
    title, days = "Diffuse fraction", days.rows(days.dhi > 0)
    if not len(days.ghi):
        return Ranking(title, needs=dict.fromkeys(_FRACTIONS, "whole days of ghi and dhi"))
    days, basis = _periods(days)
    clearness, measured = days.ghi / days.extraterrestrial, np.minimum(days.dhi / days.ghi, 1)

    def model(name: str, coefficients: tuple[float, ...], valid: tuple[float, float]) -> Model:
        # A site's months span too little clearness to fix a cubic, so its curvature stays as published.
        def fraction(a: float, b: float) -> Floats:
            return published.diffuse_fraction(clearness, (a, b, *coefficients[2:]), valid)

        return Model(name, fraction, _lettered(coefficients[:2]))

    models = [model(name, *form) for name, form in _FRACTIONS.items()]
    return Ranking(title, basis, "DHI / GHI", measured, rank(models, measured, _each(days)))


def _periods(days: Days) -> tuple[Days, str]:
    months = days.monthly(_LEAST_DAYS_A_MONTH)
    if len(months.ghi) >= _LEAST_MONTHS:
        return months, f"{len(months.ghi)} monthly means"
    return days, f"{_counted(len(days.ghi), 'day')}, too few for monthly means"


def _each(days: Days) -> Floats:
    return np.arange(len(days.ghi), dtype=float)


def _lettered(coefficients: tuple[float, ...]) -> dict[str, float]:
    return dict(zip("abc", coefficients, strict=False))


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)

"""A year's quality page: the plots by which a station's data are judged, drawn from the screened days."""

import datetime

import numpy as np

from edge.analysis.qc.flags import COMPONENTS
from edge.analysis.qc.horizon import SECTOR_DEGREES
from edge.core.series import Floats
from edge.core.site import Site
from edge.report.chart import Axis, Chart, Mark, Picture, highest, level, line, value_axis
from edge.report.digest import NIGHT, Digest
from edge.report.picture import coloured, data_url, picture
from edge.report.year import Year

_CLOSURE_LIMIT, _LOWEST_POSSIBLE, _MOST_DIFFUSE = 0.08, -4, 1.05  # BSRN's, with the sun above 15°
_CLOSURE_SHOWN = (0.4, 1.6)
_LARGEST_OFFSET = 50  # W/m²; more than that is light, or a broken wire
_FRACTION_TOP, _FRACTION_CELLS = 1.25, 125
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


class Quality:
    def __init__(self, site: Site, year: Year, digests: dict[datetime.date, Digest]) -> None:
        self._site, self._year, self._digests = site, year, digests
        self._days = np.array([year.index(date) for date in digests]) + 0.5
        # Not known to be missing: a day with no summary yet, or one whose records `keep_days` removed.
        self.uncounted = {
            date
            for date, each in digests.items()
            if date not in year.summaries or (year.summaries[date]["coverage"] and not each.shares)
        }

    def sun_path_chart(self, channel: str) -> Chart | None:
        """The brightest reading in each degree of the sky. Cloud moves on, so what stays dark is a shadow."""
        parts = [each.sun_path[channel] for each in self._digests.values() if channel in each.sun_path]
        points = np.concatenate(parts or [np.empty((0, 4), np.float16)]).astype(float)
        if not len(points := points[np.isfinite(points[:, 2])]):
            return None
        azimuth, elevation = self._from_the_pole(points[:, 0]), points[:, 1]
        left, right = 15 * int(azimuth.min() // 15), 15 * int(azimuth.max() // 15 + 1)
        top = 10 * int(elevation.max() // 10 + 1)
        cells = np.full((top, right - left), np.nan)
        np.fmax.at(cells, (elevation.astype(int), (azimuth - left).astype(int)), points[:, 2])
        compass = [(each, _COMPASS[each // 45 % 8]) for each in range(-180, 361, 45)]
        return Chart(
            f"{channel.upper()} by the sun's position",
            "elevation in degrees",
            Axis(left, right, compass, "Azimuth"),
            Axis(0, top, [(each, str(each)) for each in range(0, top + 1, 10)]),
            self._horizons() + _hidden(azimuth, elevation, points[:, 3]),
            "The brightest reading in each degree of the sky. Dark patches are shadows, "
            "and dark arcs are days of cloud.",
            picture(cells / 1.2, "120 % of the clear sky"),
        )

    def closure_chart(self) -> Chart | None:
        ratios = np.array([each.closure for each in self._digests.values()])
        if np.isnan(ratios).all():
            return None
        ratios, across = ratios.clip(*_CLOSURE_SHOWN), self._year.axis
        marks = [
            Mark("band", "signal", "Four fifths of the day", self._days, ratios[:, ::2]),
            Mark("dots", "signal", "Median", self._days, ratios[:, 1]),
            level("critical", "BSRN's limit", across, 1 + _CLOSURE_LIMIT),
            level("critical", None, across, 1 - _CLOSURE_LIMIT),
        ]
        up = value_axis(min(np.nanmin(ratios), 0.9), highest(ratios, at_least=1.1), 7)
        note = (
            "Three sound instruments give 1. Far below it, DHI has lost its shade or GHI is dirty. "
            "Far above it, the beam is lost."
        )
        return Chart("Closure", "GHI over beam plus diffuse", across, up, marks, note)

    def fraction_chart(self) -> Chart | None:
        points = np.concatenate([each.fractions for each in self._digests.values()]).astype(float)
        if not len(points):
            return None
        sound, doubted = (_density(points[points[:, 2] == kind]) for kind in (0, 1))
        most = max(sound.max(), doubted.max())
        pixels = coloured(np.where(sound > 0, 0.4 + 0.6 * sound / most, np.nan), "Blues")
        pixels[doubted > sound] = coloured(0.4 + 0.6 * doubted / most, "Reds")[doubted > sound]
        up = value_axis(0, _FRACTION_TOP)
        across, nothing = Axis(up.low, up.high, up.ticks, "Clearness index"), np.empty(0)
        marks = [
            Mark("dots", "signal", "Sound", nothing, nothing),
            Mark("dots", "critical", "Mostly doubted by screening", nothing, nothing),
            level("critical", "BSRN's limit", across, _MOST_DIFFUSE),
        ]
        note = "Overcast lies at the top left, and sunshine at the bottom right. "
        if any("dhi" in each.shares for each in self._digests.values()):
            unit, note = "DHI over GHI", note + "A cluster at the top right is DHI without its shade."
        else:
            unit, note = "from GHI and DNI", note + "A cluster at the top right is a lost beam."
        return Chart("Diffuse fraction", unit, across, up, marks, note, Picture(data_url(pixels)))

    def night_chart(self) -> Chart | None:
        marks = []
        for name in reversed(COMPONENTS):
            offsets = np.array([each.night.get(name, np.nan) for each in self._digests.values()])
            if np.isfinite(offsets).any():
                marks.append(Mark("dots", name, name.upper(), self._days, offsets))
        if not marks:
            return None
        # A few broken nights are drawn at the edge, and do not flatten the rest.
        usual = np.nanpercentile(np.concatenate([mark.y for mark in marks]), (5, 95))
        low, high = (1.5 * usual).clip(-_LARGEST_OFFSET, _LARGEST_OFFSET)
        up = value_axis(min(low, -5), max(high, 2))
        marks.append(level("critical", "BSRN's limit", self._year.axis, _LOWEST_POSSIBLE))
        note = (
            f"The median with the sun {-NIGHT:.0f}° or more under the horizon. "
            "A thermopile reads a little under zero. A dot on the edge may lie beyond it."
        )
        return Chart("Night offset", "W/m²", self._year.axis, up, marks, note)

    def availability(self, channel: str) -> dict[str, dict[str, float]]:
        """For each month, the mean of its days' `shares`. A day without the channel counts as zero."""
        shares = {date: each.shares.get(channel, {}) for date, each in self._digests.items()}
        columns = dict.fromkeys(
            key for each in sorted(shares.values(), key=len, reverse=True) for key in each
        )
        first, last, table = min(shares), max(shares), {}
        for month in self._year.months if columns else ():
            dates = [date for date in month.dates if first <= date <= last and date not in self.uncounted]
            days = [shares.get(date, {}) for date in dates]
            lit = [each for each in days if not np.isnan(each.get("recorded", 0))]
            table[month.name] = {
                key: sum(each.get(key, 0) for each in lit) / len(lit) if lit else np.nan for key in columns
            }
        return table

    def _horizons(self) -> list[Mark]:
        """Sunshine lowers the skyline again, so it is shown as it stood at the year's end."""
        marks, degrees = [], self._from_the_pole(np.arange(0.0, 360))
        degrees.sort()
        if any(skyline := self._digests[max(self._digests)].skyline):
            heights = np.array(skyline, dtype=float)[(degrees % 360 // SECTOR_DEGREES).astype(int)]
            marks.append(line("horizon", "Learnt horizon", degrees + 0.5, heights))
        if self._site.horizon:
            azimuths, elevations = np.transpose(self._site.horizon)
            surveyed = np.interp(degrees, azimuths, elevations, period=360)
            marks.append(line("horizon", "Surveyed horizon", degrees, surveyed, dashed=True))
        return marks

    def _from_the_pole(self, azimuth: Floats) -> Floats:
        """South of the equator from −180° to 180°, so that noon is in the middle there too."""
        return azimuth % 360 if self._site.latitude >= 0 else (azimuth + 180) % 360 - 180


def _hidden(azimuth: Floats, elevation: Floats, hidden: Floats) -> list[Mark]:
    """A speck wherever screening mostly took the sun as hidden. A skyline cannot show an overhang."""
    edges = np.arange(-180, 361, SECTOR_DEGREES), np.arange(0, 91, SECTOR_DEGREES)
    votes, _, _ = np.histogram2d(azimuth, elevation, edges, weights=hidden - 0.5)
    across, up = (
        each[found] + SECTOR_DEGREES / 2 for each, found in zip(edges, np.nonzero(votes > 0), strict=True)
    )
    return [Mark("dots", "horizon", "Sun taken as hidden", across, up)] if len(across) else []


def _density(points: Floats) -> Floats:
    """The logarithm of the count in each cell. What lies beyond the plot is counted at its edge."""
    clearness, fraction = points[:, :2].clip(0, _FRACTION_TOP).T
    counts, _, _ = np.histogram2d(fraction, clearness, _FRACTION_CELLS, [(0, _FRACTION_TOP)] * 2)
    return np.log1p(counts)

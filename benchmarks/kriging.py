"""Leave-one-out error on the 45 Algerian stations of Benmouiza's thesis (2015), beside PyKrige's."""

import calendar
import time

import numpy as np
from pykrige import OrdinaryKriging

from edge.planning.maps.distance import EARTH_RADIUS_KM, great_circle_km
from edge.planning.maps.kriging import krige, leave_one_out, rms
from edge.planning.maps.surface import grid_around
from edge.planning.maps.variogram import fit_variogram
from sim.rigs.thesis import thesis_stations

KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180


def peer(points, values, parameters=None):
    return OrdinaryKriging(*points.T[::-1], values, "exponential", parameters, coordinates_type="geographic")


def peer_errors(points, values):
    """PyKrige fits its own variogram, also without the station that it predicts."""
    errors = []
    for index in range(len(values)):
        others = np.arange(len(values)) != index
        estimate, _ = peer(points[others], values[others]).execute("points", *points[[index]].T[::-1])
        errors.append(estimate[0] - values[index])
    return errors


def compare_errors(points, hours):
    ours = [leave_one_out(points, month) for month in hours]
    errors = np.array(
        [
            (each.kriging, peer_errors(points, month), each.inverse_distance, each.mean)
            for each, month in zip(ours, hours, strict=True)
        ]
    )
    print(f"Leave-one-out RMS error in hours a day, {len(points)} stations\n")
    print("| Month | Sunpost | PyKrige | Inverse distance | Plain mean |\n|---|---|---|---|---|")
    for name, methods in (*zip(calendar.month_abbr[1:], errors, strict=True), ("All", errors.swapaxes(0, 1))):
        print(f"| {name} | " + " | ".join(f"{rms(each):.2f}" for each in methods) + " |")
    sizes = np.abs([each.kriging / each.deviation for each in ours])
    print(f"\nWithin one stated deviation: {np.mean(sizes < 1):.0%}. Within two: {np.mean(sizes < 2):.0%}.")


def compare_grids(points, hours):
    targets = grid_around(points).centres
    difference = our_seconds = their_seconds = 0
    for month in hours:
        fitted = fit_variogram(great_circle_km(points, points), month)
        same = {
            "psill": fitted.partial_sill,
            "range": fitted.range_km / KM_PER_DEGREE,
            "nugget": fitted.nugget,
        }
        start = time.process_time()
        estimate, deviation = krige(points, month, fitted, targets)
        between = time.process_time()
        expected, variance = peer(points, month, same).execute("points", *targets.T[::-1])
        our_seconds += between - start
        their_seconds += time.process_time() - between
        # On a station itself PyKrige returns that station's value, whatever the nugget.
        apart = great_circle_km(points, targets).min(axis=0) > 1e-3
        difference = max(difference, np.abs([estimate - expected, deviation**2 - variance])[:, apart].max())
    print(
        f"Twelve grids of {len(targets):,} cells under the same variograms differ by "
        f"{difference:.0e} at most.\n"
        f"Sunpost takes {our_seconds:.1f} s of CPU time, PyKrige {their_seconds:.1f} s."
    )


if __name__ == "__main__":
    stations = thesis_stations()
    table = np.array([each[1:3] for each in stations]), np.array([each[3] for each in stations]).T
    compare_errors(*table)
    compare_grids(*table)

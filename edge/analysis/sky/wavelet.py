"""The wavelet method of Djafer, Irbah and Zaiani (Renewable Energy 101, 2017).

The paper wants every level-2 coefficient under the noise's sigma, which no real day meets: a cloudless
sky ripples more than a modern pyranometer. Here the threshold has a floor for that ripple, and a tenth of
the coefficients may pass it. The fitted curve is taken off first, so the daily curve leaves no detail.
"""

import math

import numpy as np
import pywt

from edge.analysis.qc.daylight_window import JUDGED_SHARE, DaylightWindow
from edge.analysis.qc.screened_day import ScreenedDay
from edge.analysis.sky.method_result import MethodResult
from edge.analysis.sky.traces import Trace
from edge.core.arrays import median, quantile
from edge.core.series import Floats

_SKY_RIPPLE = 0.0095  # of the irradiance; parts the open sites' labelled days best
_SIGNIFICANT = 3  # sigmas, as Starck and Murtagh have it
_NOISIEST_SENSOR = 5.0  # W/m²; under cloud the estimate measures the sky and not the sensor

_B3_SPLINE = np.array([0, 1, 4, 6, 4, 1]) / 16
_B3_DETAIL = np.array([0, 0, 0, 1, 0, 0]) - _B3_SPLINE
_STARLET = pywt.Wavelet("starlet", filter_bank=[_B3_SPLINE, _B3_DETAIL] * 2)
_NOISE_GAIN = np.array([0.723, 0.285])  # the sigma of each level's detail, for white noise of sigma 1
_NOISE_KEPT = 0.86  # of white noise's sigma, in the sum of those details less their significant values


def judge_wavelet(screened: ScreenedDay, window: DaylightWindow) -> tuple[MethodResult, float, Trace]:
    """The result, the noise's sigma in W/m², and the detail as it would be at the day's mean irradiance."""
    # A level is a time scale. The paper's level 2 on five-minute data is level 1 on ten-minute data.
    level = 2 if window.seconds < 450 else 1
    mean, detail = float(window.scale.mean()), _details(window, level)[-1]
    records = window.records - window.between_cells(screened.grid, window.fitted)
    noise = starck_noise(records[np.isfinite(records)])
    in_detail = min(noise, _NOISIEST_SENSOR) * _NOISE_GAIN[level - 1] / math.sqrt(window.size)
    threshold = max(_SIGNIFICANT * in_detail, _SKY_RIPPLE * mean)
    return (
        MethodResult(quantile(np.abs(detail), JUDGED_SHARE), threshold),
        noise,
        Trace(window.times, detail, threshold),
    )


def wavelet_scales(window: DaylightWindow) -> Floats:
    """The detail at every level whose time scale fits into the window twice."""
    return _details(window, int(math.log2(len(window.times) / 2)))


def _details(window: DaylightWindow, levels: int) -> Floats:
    details = a_trous((window.ghi - window.fitted) / window.scale, levels) * window.scale.mean()
    return np.where(window.known, details, np.nan)


def a_trous(signal: Floats, levels: int) -> Floats:
    """The detail at each level, finest first, with Starck's B3-spline wavelet."""
    # PyWavelets joins the two ends, so mirror images keep them apart. It also wants a round length.
    margin, count = 2 ** (levels + 1), len(signal)
    index = np.abs(np.arange(-margin, count + margin + -count % 2**levels))
    mirrored = signal.take(count - 1 - np.abs(count - 1 - index), mode="clip")
    details = pywt.swt(mirrored, _STARLET, levels, trim_approx=True)[:0:-1]
    return np.array(details)[:, margin : margin + count]


def starck_noise(signal: Floats) -> float:
    """The noise's sigma, from the samples with no significant detail at any level (Starck and Murtagh)."""
    details = a_trous(signal, len(_NOISE_GAIN))
    significance = (np.abs(details) / _NOISE_GAIN[:, None]).max(axis=0)
    power = details.sum(axis=0) ** 2
    sigma = median(np.abs(details[0])) / 0.6745 / _NOISE_GAIN[0]
    for _ in range(10):
        quiet = power[significance < _SIGNIFICANT * sigma]
        if not len(quiet):
            break
        sigma, before = math.sqrt(quiet.sum() / len(quiet)) / _NOISE_KEPT, sigma
        if abs(sigma - before) < 0.02 * sigma:
            break
    return float(sigma)

"""What the day page draws beside the records. A summary does not carry these."""

from dataclasses import dataclass

from edge.core.series import Floats


@dataclass(frozen=True)
class Trace:
    times: Floats  # the middle of each interval
    values: Floats  # W/m²; NaN in gaps
    threshold: float | None = None  # W/m², either side of zero


@dataclass(frozen=True)
class Traces:
    """Each is None on a day that does not give it."""

    clear_sky: Trace | None = None  # the climatological GHI
    fitted: Trace | None = None  # Capderou's GHI fitted to the day
    wavelet_detail: Trace | None = None
    nlms_error: Trace | None = None

"""Tables of values as small PNG images, with a pixel for each value, for what has too many points for SVG.

Matplotlib takes half a second and 30 MiB to import, so only the pages with a picture do so.
"""

import base64
import io

import numpy as np
from numpy.typing import NDArray

from edge.core.series import Floats
from edge.report.chart import Picture

Pixels = NDArray[np.uint8]

_BRIGHTNESS = "inferno"


def picture(shares: Floats, top: str) -> Picture:
    """`shares` run from 0 to 1, which stands for `top`. The first row is the lowest."""
    scale = np.linspace(0, 1, 64)[None]
    return Picture(data_url(coloured(shares, _BRIGHTNESS)), data_url(coloured(scale, _BRIGHTNESS)), top)


def coloured(shares: Floats, colours: str) -> Pixels:
    """NaN is transparent."""
    from matplotlib import colormaps

    return np.asarray(colormaps[colours](shares, bytes=True))


def data_url(pixels: Pixels) -> str:
    from matplotlib.image import imsave

    file = io.BytesIO()
    imsave(file, np.ascontiguousarray(pixels[::-1]), format="png")
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()

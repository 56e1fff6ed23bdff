"""The measured power against azimuth, for pictures."""

from collections.abc import Sequence

import numpy as np

from ...maths.geometry import Array
from ...maths.types import FloatArray
from .calibrated import CalibratedSubspace
from .sources import Source


def azimuth_spectrum(
    heard: CalibratedSubspace, array: Array, sources: Sequence[Source]
) -> tuple[FloatArray, FloatArray]:
    """Azimuths, and the most dB over the noise at each, of the elevations that have a source."""
    peaks = [way for s in sources for way in ((s.az_deg, s.el_deg), *s.aliases)]
    peak_az, peak_el = np.reshape(peaks or [(0, 0)], (-1, 2)).T
    az_deg = np.union1d(np.linspace(-180, 180, 721), peak_az)  # a sharp peak must be among them
    return az_deg, np.max([heard.spectrum_db(array.steering(az_deg, el)) for el in set(peak_el)], 0)

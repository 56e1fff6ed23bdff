"""Notices an array whose frequency or positions were given in the wrong unit."""

import numpy as np

from .geometry import Array

_PLAUSIBLE = (1 / 16, 5.0)  # wavelengths between neighbours


def implausible_spacing(array: Array) -> float | None:
    """The median wavelengths between neighbours, if few real arrays are so small or so large."""
    positions = array.positions_wavelengths
    distances = np.linalg.norm(positions[:, None] - positions, axis=-1)
    # The two polarisations of one antenna share a place.
    spacing = float(np.median(np.where(distances > 0, distances, distances.max()).min(axis=1)))
    return spacing if spacing and not _PLAUSIBLE[0] <= spacing <= _PLAUSIBLE[1] else None


def spacing_warning(array: Array) -> str | None:
    if not (spacing := implausible_spacing(array)):
        return None
    tuning = f"at {array.freq_hz:g} Hz " if array.freq_hz else ""
    return (
        f"{tuning}the array is implausibly {'small' if spacing < 1 else 'large'}: neighbours "
        f"are {spacing:.2g} wavelengths apart, where 0.5 is usual. Check the units"
    )

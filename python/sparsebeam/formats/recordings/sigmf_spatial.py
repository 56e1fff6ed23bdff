"""SigMF's `spatial` extension, version 1.1.0.

Its boresight is +x, with y to the left. Ours is +y, with x to the right. Azimuth runs clockwise
from the boresight in both, so angles carry over unchanged.
"""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...maths import checks
from ...maths.types import ComplexArray, FloatArray
from ..notices import notice
from .readers import Reader
from .recording import Reference

EXTENSION = {"name": "spatial", "version": "1.1.0", "optional": True}
GEOMETRY, CALIBRATION = "spatial:element_geometry", "spatial:calibration"
PHASE_OFFSET = "spatial:phase_offset"

Segment = dict[str, Any]


def positions(
    captures: Sequence[Segment], shared: Any, first_channel: int, n_channels: int, name: str
) -> FloatArray | None:
    """(n_channels, 3): from the captures, or else from the collection's shared geometry."""
    own = [capture[GEOMETRY] for capture in captures if capture.get(GEOMETRY)]
    geometry = own[0] if own else shared
    if not geometry:
        return None
    if any(other != geometry for other in own):
        notice(f"{GEOMETRY} changes within {name}: using the first")
    name = name if own else f"the collection of {name}"
    if isinstance(geometry, list) and not (own and len(geometry) == n_channels):
        geometry = geometry[first_channel : first_channel + n_channels]
    try:
        if not isinstance(geometry, list) or len(geometry) != n_channels:
            raise ValueError(f"{name}: {GEOMETRY} must list a point for each channel")
        points = [_point(element, f"{name}: each of {GEOMETRY}") for element in geometry]
    except ValueError as error:  # the samples are sound, and the user may have the positions
        notice(f"{error}. Going on without it")
        return None
    return None if any(point is None for point in points) else np.array(points)


def phase_correction(capture: Segment, n_channels: int, name: str) -> ComplexArray | None:
    """(n_channels,): the factors that align a capture's phases, unless they are all 1."""
    degrees = checks.finite_array(f"{name}: {PHASE_OFFSET}", capture.get(PHASE_OFFSET) or 0, float)
    if degrees.shape not in ((), (n_channels,)):
        raise ValueError(f"{name}: {PHASE_OFFSET} must be one angle, or one for each channel")
    return np.exp(-1j * np.radians(degrees)) * np.ones(n_channels) if degrees.any() else None


def aperture(capture: Segment, name: str) -> Segment:
    """Where the array was facing."""
    fields = {key: value for key, value in capture.items() if key.startswith("spatial:aperture_")}
    for key in list(fields):
        try:
            json.dumps(fields[key], allow_nan=False)
        except ValueError:
            notice(f"{name}: {key} is not finite. Going on without it")
            del fields[key]
    return fields


def reference(
    capture: Segment, reader: Reader, freq_hz: float | None, name: str
) -> Reference | None:
    """None if the calibration capture is not of a kind that every channel hears alike."""
    described = capture[CALIBRATION]
    if not isinstance(described, dict) or described.get("caltype") not in ("tone", "xcorr", "ref"):
        return None
    if "cal_geometry" in described:
        point = _point(described["cal_geometry"], f"{name}: cal_geometry")
        if point is not None:
            return Reference(reader, freq_hz, position_m=point)
    bearing = described.get("bearing")
    if not isinstance(bearing, dict):
        return Reference(reader, freq_hz)
    az, el = (checks.number(f"{name}: {k}", bearing.get(k, 0)) for k in ("azimuth", "elevation"))
    return Reference(reader, freq_hz, bearing_deg=(az, el))


def _point(element: Any, name: str) -> FloatArray | None:
    if isinstance(element, dict) and "point" not in element and element.get("unknown"):
        return None
    given = element.get("point") if isinstance(element, dict) else element
    point = checks.finite_array(name, given, float)
    if point.shape != (3,):
        raise ValueError(f'{name} must be {{"point": [x, y, z]}} or {{"unknown": true}}')
    ahead, left, up = point
    return np.array([-left, ahead, up])

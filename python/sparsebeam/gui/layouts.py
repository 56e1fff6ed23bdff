"""Which views an array gets, and where. A cramped window leaves out the history."""

import numpy as np

from ..maths.geometry import Array
from .antenna_view import AntennaView
from .azimuth_views import HeardView, PatternView
from .bar_views import ChannelView, StrengthView
from .history_view import HistoryView
from .polar_view import PolarView
from .sky_view import ColourBar, SkyView, is_level
from .view import View

Box = tuple[float, float, float, float]  # left, top, right and bottom, as shares of the canvas
Layout = dict[type[View], Box]


def is_line(array: Array) -> bool:
    """Whether it is level and straight, so that one cut in azimuth shows all there is."""
    positions = array.positions_wavelengths
    spreads = np.linalg.svd(positions - positions.mean(axis=0), compute_uv=False)
    return is_level(array) and bool(spreads[1:].sum() < 0.01)


def is_circle(array: Array) -> bool:
    radii = np.linalg.norm(array.positions_m - array.positions_m.mean(axis=0), axis=1)
    rim = radii[radii > radii.max() / 10]  # there may be one antenna at the centre
    return is_level(array) and not is_line(array) and bool(np.ptp(rim) < rim.max() / 10)


def layout_for(array: Array, polar: bool, is_roomy: bool) -> Layout:
    if not array.is_placed:
        bars: Layout = {ChannelView: (0, 0, 0.5, 0.62), StrengthView: (0.5, 0, 1, 0.62)}
        return bars | {HistoryView: (0, 0.62, 1, 1)}
    if is_line(array) and not polar:
        return _stacked(is_roomy)
    return _in_two_columns(polar, not is_line(array), is_roomy)


def _stacked(is_roomy: bool) -> Layout:
    if not is_roomy:
        return _cuts(1, 0.76) | {AntennaView: (0, 0.76, 1, 1)}
    return _cuts(1, 0.8) | {AntennaView: (0, 0.8, 0.62, 1), HistoryView: (0.62, 0.8, 1, 1)}


def _in_two_columns(polar: bool, has_map: bool, is_roomy: bool) -> Layout:
    middle, top, bottom = 0.58, 0.42 if has_map else 0, 0.76 if is_roomy else 1
    layout: Layout = {PolarView: (0, 0, middle, 1)} if polar else _cuts(middle, 1)
    if has_map:
        layout |= {SkyView: (middle, 0, 1, top), ColourBar: (1, 0, 1, top)}
    layout[AntennaView] = middle, top, 1, bottom
    if is_roomy:
        layout[HistoryView] = middle, bottom, 1, 1
    return layout


def _cuts(right: float, bottom: float) -> Layout:
    middle = 0.53 * bottom
    return {PatternView: (0, 0, right, middle), HeardView: (0, middle, right, bottom)}

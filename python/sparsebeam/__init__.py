"""Sparse array beamforming for GNU Radio: pick L of M antennas and null the interferers."""

from .formats.calibration_file import read_calibration, write_calibration
from .formats.positions_file import read_positions
from .maths.calibration import Calibration
from .maths.geometry import Array, uca, ula, ura

__version__ = "0.1.0"

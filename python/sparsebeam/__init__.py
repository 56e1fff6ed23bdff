"""Sparse array beamforming for GNU Radio: pick L of M antennas and null the interferers.

Names load on first use, so the maths works without GNU Radio and `sparsebeam doctor` runs
even when NumPy or the extension is broken.
"""

import importlib
from typing import Any

__version__ = "0.1.0"

_EXPORTS = {
    "blocks.apply_weights": ["apply_weights"],
    "blocks.array_channel": ["array_channel"],
    "blocks.beamformer": ["beamformer"],
    "blocks.companion": ["array_from_form", "port_count"],
    "blocks.calibrator": ["calibrator"],
    "blocks.covariance_estimator": ["covariance_estimator"],
    "blocks.selector": ["selector"],
    "blocks.recording_source": ["recording_source"],
    "blocks.rf_switch": ["rf_switch"],
    "blocks.switched_beamformer": ["switched_beamformer"],
    "blocks.usrp_switch": ["usrp_switch"],
    "blocks.wideband_beamformer": ["wideband_beamformer"],
    "formats.calibration_file": ["read_calibration", "write_calibration"],
    "formats.covariance_file": ["read_covariance"],
    "formats.positions_file": ["read_positions"],
    "formats.recording_files": ["open_recording"],
    "gui.beam_sink": ["beam_sink"],
    "maths.calibration": ["Calibration"],
    "maths.checks": ["MAX_ANTENNAS"],
    "maths.geometry": ["Array", "uca", "ula", "ura"],
    "maths.metrics": ["beampattern", "measured_sinr_db", "output_sinr_db"],
    "maths.reference_fit": ["fit_reference"],
    "maths.scene": ["Scene"],
    "solver.admm": ["AdmmResult", "admm", "rho_bound"],
    "solver.reference_subsets": ["enumerate_subsets", "reference_subset"],
    "solver.select": ["select"],
    "solver.selection": ["Selection"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

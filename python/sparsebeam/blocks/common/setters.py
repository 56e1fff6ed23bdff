"""The setters that several blocks share. All are safe from any thread.

A value outside its range raises ValueError and changes nothing.
"""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from ...maths.geometry import Array
from .arguments import CalibrationLike
from .controls import Controlled


class WindowSetters(Controlled):
    """How samples become covariances."""

    def set_snapshots(self, value: int) -> None:
        """Snapshots: 1 to 67108864."""
        self.update(snapshots=value)

    def set_forgetting(self, value: float) -> None:
        """Forgetting: 0 to below 1."""
        self.update(forgetting=value)

    def set_skip(self, value: int) -> None:
        """Skip (samples): 0 or more."""
        self.update(skip=value)

    def set_clip_level(self, value: float) -> None:
        """Clip Level: 0 or more."""
        self.update(clip_level=value)


class SearchSetters(Controlled):
    """How the antennas are chosen."""

    def set_n_active(self, value: int) -> None:
        """Active (L): 1 to M."""
        self.update(n_active=value)

    def set_method(self, value: str) -> None:
        """Method: admm or exact or greedy."""
        self.update(method=value)

    def set_time_limit_s(self, value: float) -> None:
        """Time Limit (s): 0 or more."""
        self.update(time_limit_s=value)

    def set_hysteresis_db(self, value: float) -> None:
        """Hysteresis (dB): 0 to 100."""
        self.update(hysteresis_db=value)

    def set_loading(self, value: float) -> None:
        """Diagonal Loading: 0 or more."""
        self.update(loading=value)

    def set_include(self, value: ArrayLike) -> None:
        """Always Use: antennas from 0 to M - 1."""
        self.update(include=value)

    def set_exclude(self, value: ArrayLike) -> None:
        """Never Use: antennas from 0 to M - 1."""
        self.update(exclude=value)

    def set_groups(self, value: Iterable[ArrayLike] | None) -> None:
        """Groups: L lists of antennas."""
        self.update(groups=value)

    def set_check_channels(self, value: bool) -> None:
        """Drop Faulty Channels: True or False."""
        self.update(check_channels=value)

    def set_freeze(self, value: bool) -> None:
        """Freeze: True or False."""
        self.update(freeze=value)


class AimSetters(Controlled):
    """Where the beam points."""

    def set_array(self, value: Array) -> None:
        """Array: an Array of M antennas."""
        self.update(array=value)

    def set_az_deg(self, value: ArrayLike) -> None:
        """Azimuth (deg): an angle, or up to 64."""
        self.update(az_deg=value)

    def set_el_deg(self, value: ArrayLike) -> None:
        """Elevation (deg): -90 to 90."""
        self.update(el_deg=value)

    def set_calibration(self, value: CalibrationLike) -> None:
        """Calibration: a file, a Calibration or M complex gains."""
        self.update(calibration=value)

    def set_steering(self, value: ArrayLike | None) -> None:
        """Measured Steering: M complex values a beam."""
        self.update(steering=value)

    def set_null_az_deg(self, value: ArrayLike) -> None:
        """Null Azimuths (deg): up to L - 1 angles."""
        self.update(null_az_deg=value)

    def set_null_el_deg(self, value: ArrayLike) -> None:
        """Null Elevations (deg): -90 to 90."""
        self.update(null_el_deg=value)

    def set_robust(self, value: bool) -> None:
        """Robust: True or False."""
        self.update(robust=value)

    def set_pointing_tolerance_deg(self, value: float) -> None:
        """Pointing Tolerance (deg): 0 to 30."""
        self.update(pointing_tolerance_deg=value)

    def set_phase_tolerance_deg(self, value: float) -> None:
        """Phase Tolerance (deg): 0 to 40."""
        self.update(phase_tolerance_deg=value)

    def set_gain_tolerance_db(self, value: float) -> None:
        """Gain Tolerance (dB): 0 to 5."""
        self.update(gain_tolerance_db=value)

    def set_follow_rx_freq(self, value: bool) -> None:
        """Follow rx_freq Tags: True or False."""
        self.update(follow_rx_freq=value)

    def set_track(self, value: bool) -> None:
        """Track: True or False."""
        self.update(track=value)

    def set_reference(self, value: int | None) -> None:
        """Reference Antenna: an antenna from 0 to M - 1, or None."""
        self.update(reference=value)

    def set_freq_hz(self, value: float) -> None:
        """Retune: above 0."""
        self.update(freq_hz=value)

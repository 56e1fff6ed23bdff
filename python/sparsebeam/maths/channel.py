"""A simulated channel: K signals arrive as plane waves at M imperfect antennas, with noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .fractional_delays import DelayFilters, DelayMixer
from .geometry import SPEED_OF_LIGHT, Array, checked_array, unit_vector
from .scene import channel_errors
from .types import ComplexArray, Samples

MAX_SOURCES = 64
_LOUDEST_DB = 200

# One seed gives each random quantity its own stream, so changing one leaves the others alone.
_NOISE, _RESPONSE, _POSITIONS = range(3)


@dataclass(frozen=True, eq=False)
class Channel:
    """What happens between the sources and the receivers. Errors are rms values."""

    array: Array  # where the antennas really are
    az_deg: ArrayLike
    el_deg: ArrayLike = 0.0
    level_db: ArrayLike = 0.0
    noise_power: float = 1.0
    gain_error_db: float = 0.0
    phase_error_deg: float = 0.0
    seed: int = 0
    samp_rate: float | None = None  # None: narrowband, a delay is only a phase

    def __post_init__(self) -> None:
        az_deg = checks.finite_array("az_deg", self.az_deg, np.float64)
        if az_deg.ndim > 1 or not 1 <= az_deg.size <= MAX_SOURCES:
            raise ValueError(f"az_deg must be an angle or a list of 1 to {MAX_SOURCES}")
        object.__setattr__(self, "az_deg", np.atleast_1d(az_deg))
        for name, limit in (("el_deg", 90), ("level_db", _LOUDEST_DB)):
            values = checks.finite_array(name, getattr(self, name), np.float64)
            if values.shape not in ((), (1,), (az_deg.size,)) or (abs(values) > limit).any():
                raise ValueError(
                    f"{name} must be from -{limit} to {limit}: "
                    f"one value, or one for each of the {az_deg.size} in az_deg"
                )
            object.__setattr__(self, name, values)
        checks.number("noise_power", self.noise_power, 0, 10 ** (_LOUDEST_DB / 10))
        checks.number("gain_error_db", self.gain_error_db, 0, 20)
        checks.number("phase_error_deg", self.phase_error_deg, 0, 360)
        if self.samp_rate is not None:
            checks.band_rate(self.samp_rate, self.array.freq_hz)

    @property
    def n_sources(self) -> int:
        return int(np.size(self.az_deg))

    @cached_property
    def response(self) -> ComplexArray:
        """The complex gain of each receiver, (M,)."""
        rng = _generator(self.seed, _RESPONSE)
        return channel_errors(len(self.array), self.gain_error_db, self.phase_error_deg, rng)

    @cached_property
    def steering(self) -> ComplexArray:
        """Each source as the receivers see it at the carrier, before its level: (K, M)."""
        return self.response * self.array.steering(self.az_deg, self.el_deg)

    @cached_property
    def filters(self) -> DelayFilters | None:
        """Sized for any direction, so that their latency never changes."""
        if self.samp_rate is None:
            return None
        return DelayFilters(self.array.radius_m * self.samp_rate / SPEED_OF_LIGHT)

    @property
    def latency(self) -> int:
        """Samples from a source to the origin of the array."""
        return self.filters.latency if self.filters else 0

    @cached_property
    def paths(self) -> Samples:
        """The gain from each source to each receiver, at each frequency: (K, M, frequencies)."""
        gains = (self.steering.T * 10 ** (np.asarray(self.level_db, float) / 20)).T[..., None]
        if self.filters and self.samp_rate:
            ahead_m = unit_vector(self.az_deg, self.el_deg) @ self.array.positions_m.T
            gains = gains * self.filters.spectra(-ahead_m * self.samp_rate / SPEED_OF_LIGHT)
        return gains.astype(np.complex64)


class Propagation:
    """One stream's way through a channel. How the stream is cut into calls makes no difference."""

    def __init__(self, channel: Channel) -> None:
        self._rng = _generator(channel.seed, _NOISE)
        shape = channel.n_sources, len(channel.array)
        self._mix = DelayMixer(channel.filters, *shape).mix if channel.filters else _mix

    def receive(self, channel: Channel, signals: Samples) -> Samples:
        """The next (M, n) received samples, from the next (K, n) sent ones."""
        received = self._mix(signals, channel.paths)
        if channel.noise_power:
            noise = self._rng.standard_normal((signals.shape[1], 2 * len(received)), np.float32)
            noise *= np.float32(np.sqrt(channel.noise_power / 2))
            received += noise.view(np.complex64).T
        return received


def misplaced(array: Array, error_wavelengths: float, seed: int) -> Array:
    """The array with each coordinate of each antenna off by this much, rms."""
    checked_array(array)
    error = checks.number("position_error_wavelengths", error_wavelengths, 0, 10)
    if array.freq_hz is not None:
        error *= SPEED_OF_LIGHT / array.freq_hz
    shifts = _generator(seed, _POSITIONS).normal(0, error, array.positions_m.shape)
    return Array(array.positions_m + shifts, array.freq_hz)


def _mix(signals: Samples, gains: Samples) -> Samples:
    # Real products only: BLAS and complex SIMD loops round a short call differently.
    mixed = np.zeros((gains.shape[1], 2 * signals.shape[1]), np.float32)
    for signal, gain in zip(signals, gains, strict=True):
        mixed += gain.real * signal.view(np.float32)
        mixed += gain.imag * (1j * signal).view(np.float32)
    return mixed.view(np.complex64)


def _generator(seed: int, purpose: int) -> np.random.Generator:
    return np.random.default_rng([checks.whole_number("seed", seed, 0), purpose])

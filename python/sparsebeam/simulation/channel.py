"""A simulated channel: K signals and their echoes arrive at M imperfect antennas, with noise."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..maths import checks
from ..maths.geometry import SPEED_OF_LIGHT, Array, checked_array, unit_vector
from ..maths.types import ComplexArray, Samples
from ..settings.declare import REQUIRED, check_ranges, number, setting
from .echoes import LONGEST_ECHO, Rays, checked_echoes, random_room
from .fractional_delays import DelayFilters, DelayMixer
from .scene import channel_errors

MAX_SOURCES = 64
_LOUDEST_DB = 200

# One seed gives each random quantity its own stream, so changing one leaves the others alone.
_NOISE, _RESPONSE, _POSITIONS, _ROOM = range(4)


@dataclass(frozen=True, eq=False)
class Channel:
    """What happens between the sources and the receivers. `array` holds true positions."""

    array: Array = setting(
        REQUIRED, "Array", "an Array of M antennas", "The antennas, one output each."
    )
    az_deg: ArrayLike = setting(
        REQUIRED,
        "Azimuths (deg)",
        f"1 to {MAX_SOURCES} angles",
        "The direction of each input. Their number is fixed once the block exists.",
    )
    el_deg: ArrayLike = setting(
        0.0, "Elevations (deg)", "-90 to 90", "One elevation, or one for each input."
    )
    level_db: ArrayLike = setting(
        0.0,
        "Levels (dB)",
        f"-{_LOUDEST_DB} to {_LOUDEST_DB}",
        "One gain, or one for each input. For an input of power 1 and the default noise, it is "
        "the SNR at one antenna.",
    )
    noise_power: float = setting(
        1.0,
        "Noise Power",
        number(0, 10 ** (_LOUDEST_DB / 10)),
        "Of the white Gaussian noise at each output. 0 adds none.",
    )
    gain_error_db: float = setting(
        0.0, "Gain (dB rms)", number(0, 20), "The rms error of the receivers' gains."
    )
    phase_error_deg: float = setting(
        0.0, "Phase (deg rms)", number(0, 360), "The rms error of the receivers' phases."
    )
    seed: int = 0
    samp_rate: float | None = None  # None: narrowband, a delay is only a phase
    echoes: Any = setting(
        (),
        "Echoes",
        "a list of (az_deg, level_db, phase_deg, delay, source, el_deg)",
        f"Further paths. Only az_deg is needed. Delays are 0 to {LONGEST_ECHO} samples.",
    )
    room_db: float | None = setting(
        None,
        "Room Echoes (dB)",
        "None, or -100 to 20",
        "Gives each input three echoes from random directions, together this far from its level. "
        "-10 is a mild room.",
    )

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
        check_ranges(self)
        object.__setattr__(self, "echoes", checked_echoes(self.echoes, self.n_sources))
        if self.room_db is not None:
            checks.number("room_db", self.room_db, -100, 20)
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
    def rays(self) -> Rays:
        room = random_room(self.n_sources, self.room_db, _generator(self.seed, _ROOM))
        return Rays.of(np.asarray(self.az_deg), self.el_deg, [*self.echoes, *room])

    @cached_property
    def steering(self) -> ComplexArray:
        """Each source as the receivers see it at the carrier, before its level: (K, M)."""
        return self.rays.by_source(self._ray_vectors)

    @cached_property
    def filters(self) -> DelayFilters | None:
        """Sized for any direction and any echo, so that their latency never changes."""
        echo = LONGEST_ECHO if self.rays.delay.any() else 0
        if self.samp_rate is None:
            return DelayFilters(echo) if echo else None
        return DelayFilters(echo + self.array.radius_m * self.samp_rate / SPEED_OF_LIGHT)

    @property
    def latency(self) -> int:
        """Samples from a source to the origin of the array."""
        return self.filters.latency if self.filters else 0

    @cached_property
    def paths(self) -> Samples:
        """The gain from each source to each receiver, at each frequency: (K, M, frequencies)."""
        rays, gains = self.rays, self._ray_vectors[..., None]
        if self.filters:
            ahead_m = unit_vector(rays.az_deg, rays.el_deg) @ self.array.positions_m.T
            delays = rays.delay[:, None] - ahead_m * (self.samp_rate or 0) / SPEED_OF_LIGHT
            gains = gains * self.filters.spectra(delays)
        levels = 10 ** (np.asarray(self.level_db, float) / 20)
        return (rays.by_source(gains).T * levels).T.astype(np.complex64)

    @cached_property
    def _ray_vectors(self) -> ComplexArray:
        rays = self.rays
        return self.response * self.array.steering(rays.az_deg, rays.el_deg) * rays.gain[:, None]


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

"""A simulated channel: K signals and their echoes arrive at M imperfect antennas, with noise."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..maths import checks
from ..maths.geometry import SPEED_OF_LIGHT, Array, checked_array, unit_vector
from ..maths.types import ComplexArray, FloatArray, Samples
from ..settings.declare import REQUIRED, check_ranges, number, setting
from .bursts import LEAST_DUTY_CYCLE, LONGEST_BURST
from .echoes import LONGEST_ECHO, Rays, checked_echoes, random_room
from .fading import FASTEST_DOPPLER
from .fractional_delays import DelayFilters
from .multipath import LARGEST_K_FACTOR, MOST_TAPS, WIDEST_SPREAD, Multipath
from .per_source import per_source
from .propagation import Propagation as Propagation
from .scene import channel_errors
from .seeds import Draw

MAX_SOURCES = 64
_LOUDEST_DB = 200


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
    impulse_responses: Any = setting(
        (),
        "Impulse Responses",
        f"for each input, None or M rows of 1 to {MOST_TAPS} taps",
        "Each replaces its input's plane wave.",
    )
    delay_spread: ArrayLike = setting(
        0.0,
        "Delay Spread (samples)",
        f"0 to {WIDEST_SPREAD}",
        "Rms, of Rayleigh taps with an exponential profile, drawn for each antenna. One value, or "
        "one for each input.",
    )
    doppler_hz: ArrayLike = setting(
        0.0,
        "Doppler (Hz)",
        f"0 to {FASTEST_DOPPLER:.0%} of the sample rate",
        "The greatest Doppler shift. Each tap on each antenna fades independently. One value, or "
        "one for each input.",
    )
    k_factor: ArrayLike = setting(
        0.0,
        "Rician K",
        f"0 to {LARGEST_K_FACTOR:g}",
        "The plane wave's power over the scattered power, for an input with a delay spread or a "
        "Doppler shift. 0 is Rayleigh. One value, or one for each input.",
    )
    burst_length: ArrayLike = setting(
        0,
        "Burst Length (samples)",
        f"0 to {LONGEST_BURST}",
        "An input is on for this long at a time, with random gaps. 0 is always on. One value, or "
        "one for each input.",
    )
    duty_cycle: ArrayLike = setting(
        0.1,
        "Duty Cycle",
        f"{LEAST_DUTY_CYCLE:g} to 1",
        "The mean share of the time that a bursty input is on. One value, or one for each input.",
    )
    clock_hz: float | None = None  # the sample rate, for doppler_hz, whether wideband or not

    def __post_init__(self) -> None:
        az_deg = checks.finite_array("az_deg", self.az_deg, np.float64)
        if az_deg.ndim > 1 or not 1 <= az_deg.size <= MAX_SOURCES:
            raise ValueError(f"az_deg must be an angle or a list of 1 to {MAX_SOURCES}")
        object.__setattr__(self, "az_deg", np.atleast_1d(az_deg))
        object.__setattr__(self, "seed", checks.whole_number("seed", self.seed, 0))
        if np.any(checks.finite_array("doppler_hz", self.doppler_hz, np.float64)):
            checks.positive("samp_rate", self.clock_hz)
        for name, low, high in (
            ("el_deg", -90, 90),
            ("level_db", -_LOUDEST_DB, _LOUDEST_DB),
            ("doppler_hz", 0, FASTEST_DOPPLER * (self.clock_hz or 0)),
            ("burst_length", 0, LONGEST_BURST),
            ("duty_cycle", LEAST_DUTY_CYCLE, 1),
        ):
            values = per_source(name, getattr(self, name), az_deg.size, low, high)
            object.__setattr__(self, name, values)
        if np.any(np.mod(self.burst_length, 1)):
            raise ValueError("burst_length must be a whole number of samples")
        object.__setattr__(self, "impulse_responses", self.multipath.given)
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
        rng = Draw.RESPONSE.generator(self.seed)
        return channel_errors(len(self.array), self.gain_error_db, self.phase_error_deg, rng)

    @cached_property
    def rays(self) -> Rays:
        room = random_room(self.n_sources, self.room_db, Draw.ROOM.generator(self.seed))
        echoes = [*self.echoes, *room]
        return Rays.of(np.asarray(self.az_deg), self.el_deg, echoes, self.multipath.direct_gain)

    @cached_property
    def amplitudes(self) -> FloatArray:
        return 10 ** (np.asarray(self.level_db, float) / 20)

    @cached_property
    def doppler_a_sample(self) -> FloatArray:
        return np.asarray(self.doppler_hz, float) / (self.clock_hz or 1)

    @cached_property
    def multipath(self) -> Multipath:
        shape, fades = (self.n_sources, len(self.array)), self.doppler_a_sample > 0
        return Multipath.of(shape, self.impulse_responses, self.delay_spread, self.k_factor, fades)

    @cached_property
    def fixed_taps(self) -> dict[int, ComplexArray]:
        """(M, taps) for each source with a given or drawn response, as the receivers see it."""
        taps = self.multipath.fixed_taps(len(self.array), [self.seed, Draw.TAPS])
        return {k: self.response[:, None] * each for k, each in taps.items()}

    @cached_property
    def steering(self) -> ComplexArray:
        """Each source as the receivers see it at the carrier, before its level: (K, M).

        Of a fading source, only the steady part.
        """
        vectors = self.rays.by_source(self._ray_vectors)
        for k, taps in self.fixed_taps.items():
            vectors[k] += taps.sum(axis=1)
        return vectors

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
        """The rays' gain from each source to each receiver: (K, M, frequencies)."""
        rays, gains = self.rays, self._ray_vectors[..., None]
        if self.filters:
            ahead_m = unit_vector(rays.az_deg, rays.el_deg) @ self.array.positions_m.T
            delays = rays.delay[:, None] - ahead_m * (self.samp_rate or 0) / SPEED_OF_LIGHT
            gains = gains * self.filters.spectra(delays)
        return (rays.by_source(gains).T * self.amplitudes).T.astype(np.complex64)

    @cached_property
    def _ray_vectors(self) -> ComplexArray:
        rays = self.rays
        return self.response * self.array.steering(rays.az_deg, rays.el_deg) * rays.gain[:, None]


def misplaced(array: Array, error_wavelengths: float, seed: int) -> Array:
    """The array with each coordinate of each antenna off by this much, rms."""
    checked_array(array)
    error = checks.number("position_error_wavelengths", error_wavelengths, 0, 10)
    if array.freq_hz is not None:
        error *= SPEED_OF_LIGHT / array.freq_hz
    shifts = Draw.POSITIONS.generator(seed).normal(0, error, array.positions_m.shape)
    return Array(array.positions_m + shifts, array.freq_hz)

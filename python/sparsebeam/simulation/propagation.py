"""Sends streams through a Channel."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ..maths.types import ComplexArray, FloatArray, Samples
from .bursts import Bursts
from .fading import Fading, Odometer
from .fractional_delays import DelayMixer
from .multipath import MOST_TAPS
from .seeds import Draw

if TYPE_CHECKING:
    from .channel import Channel


class Propagation:
    """One stream's way through a channel. How the stream is cut into calls makes no difference."""

    def __init__(self, channel: Channel) -> None:
        n_sources, n_antennas, seed = channel.n_sources, len(channel.array), channel.seed
        self._rng = Draw.NOISE.generator(seed)
        filters = channel.filters
        self._mix = DelayMixer(filters, n_sources, n_antennas).mix if filters else _mix
        self._bursts = [Bursts([seed, Draw.BURSTS, k]) for k in range(n_sources)]
        self._odometers = [Odometer() for _ in range(n_sources)]
        self._fading = cache(lambda k, tap: Fading(n_antennas, [seed, Draw.FADING, k, tap]))
        self._past = np.zeros((n_sources, MOST_TAPS + channel.latency), np.complex64)

    def receive(self, channel: Channel, signals: Samples) -> Samples:
        """The next (M, n) received samples, from the next (K, n) sent ones."""
        count = signals.shape[1]
        if np.any(channel.burst_length):
            signals = signals * self.on_air(channel, count)
        received = self._mix(signals, channel.paths)
        if count and (channel.fixed_taps or channel.multipath.fades.any()):
            self._add_multipath(channel, signals, received)
        if channel.noise_power:
            noise = self._rng.standard_normal((count, 2 * len(received)), np.float32)
            noise *= np.float32(np.sqrt(channel.noise_power / 2))
            received += noise.view(np.complex64).T
        return received

    def on_air(self, channel: Channel, count: int) -> np.ndarray:
        """(K, count): whether each source sends, at each of the next samples."""
        timings = np.broadcast(range(channel.n_sources), channel.burst_length, channel.duty_cycle)
        return np.array([self._bursts[k].on_air(count, int(n), duty) for k, n, duty in timings])

    def signatures(self, channel: Channel, count: int) -> ComplexArray:
        """(K, M, count): each source's vector at the carrier, at each of the next samples."""
        vectors = np.repeat(channel.steering[..., None], count, axis=-1)
        for k, wavelengths in self._move(channel, count).items():
            for tap, rms in enumerate(channel.multipath.rms_taps(k)):
                gains = self._fading(k, tap).gains(wavelengths)
                vectors[k] += rms * channel.response[:, None] * gains
        return vectors

    def _move(self, channel: Channel, count: int) -> dict[int, FloatArray]:
        speeds = enumerate(channel.doppler_a_sample)
        return {k: self._odometers[k].advance(count, speed) for k, speed in speeds if speed}

    def _add_multipath(self, channel: Channel, signals: Samples, received: Samples) -> None:
        """A tapped delay line, as late as the plane waves are."""
        count = signals.shape[1]
        line = np.hstack([self._past, signals])
        self._past = line[:, count:]
        # Double precision, so that rounding which depends on the cuts is lost in the output.
        sent = line[:, : MOST_TAPS + count] * channel.amplitudes[:, None]
        for k, responses in channel.fixed_taps.items():
            recent = sent[k, MOST_TAPS + 1 - responses.shape[1] :]
            received += [np.convolve(recent, taps, "valid") for taps in responses]
        for k, wavelengths in self._move(channel, count).items():
            scattered = sum(
                self._fading(k, tap).gains(wavelengths) * (rms * sent[k, MOST_TAPS - tap :][:count])
                for tap, rms in enumerate(channel.multipath.rms_taps(k))
            )
            received += channel.response[:, None] * scattered


def _mix(signals: Samples, gains: Samples) -> Samples:
    # Real products only: BLAS and complex SIMD loops round a short call differently.
    mixed = np.zeros((gains.shape[1], 2 * signals.shape[1]), np.float32)
    for signal, gain in zip(signals, gains, strict=True):
        mixed += gain.real * signal.view(np.float32)
        mixed += gain.imag * (1j * signal).view(np.float32)
    return mixed.view(np.complex64)

"""K signals in, what M antennas would receive out."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..maths import checks
from ..maths.geometry import Array
from ..maths.types import ComplexArray, Samples
from ..settings.declare import declared
from ..simulation.channel import Channel, misplaced
from ..simulation.propagation import Propagation
from ..streaming.warnings import BAD_SAMPLES
from .common.controls import Controlled
from .common.tags import forward_tags, read_tags

_CHANNEL = declared(Channel)


class array_channel(Controlled, explains=_CHANNEL):
    """Simulates an array: each input arrives from its own direction, with echoes and fading.

    Args:
        position_error_wavelengths: the rms error of each coordinate. See `true_array`.
        seed: decides the noise, the errors, the fading and the bursts.
        wideband: delay each signal as well as turning its phase. Needs samp_rate and an array
            with a freq_hz. The output is then `delay` samples late, as it is with a delayed echo.
        samp_rate: in Hz, for wideband and doppler_hz.
    """

    adjustable = (*_CHANNEL, "freq_hz")

    def __init__(
        self,
        array: Array,
        az_deg: ArrayLike,
        el_deg: ArrayLike = 0.0,
        *,
        level_db: ArrayLike = 0.0,
        noise_power: float = 1.0,
        gain_error_db: float = 0.0,
        phase_error_deg: float = 0.0,
        position_error_wavelengths: float = 0.0,
        seed: int = 0,
        wideband: bool = False,
        samp_rate: float | None = None,
        echoes: Iterable[Sequence[float]] = (),
        room_db: float | None = None,
        impulse_responses: Sequence[ArrayLike | None] = (),
        delay_spread: ArrayLike = 0.0,
        doppler_hz: ArrayLike = 0.0,
        k_factor: ArrayLike = 0.0,
        burst_length: ArrayLike = 0,
        duty_cycle: ArrayLike = 0.1,
    ) -> None:
        self._position_error = position_error_wavelengths
        self._channel = Channel(
            misplaced(array, position_error_wavelengths, seed),
            az_deg,
            el_deg,
            level_db,
            noise_power,
            gain_error_db,
            phase_error_deg,
            seed,
            checks.positive("samp_rate", samp_rate) if checks.flag("wideband", wideband) else None,
            echoes,
            room_db,
            impulse_responses,
            delay_spread,
            doppler_hz,
            k_factor,
            burst_length,
            duty_cycle,
            checks.positive("samp_rate", samp_rate) if samp_rate else None,
        )
        self.delay = self._channel.latency
        super().__init__("array_channel", self._channel.n_sources, array.n_antennas)
        self.begin_stream()

    @property
    def response(self) -> ComplexArray:
        """The true complex gain of each channel: the calibration that would be perfect."""
        return self._channel.response.copy()

    @property
    def steering(self) -> ComplexArray:
        """The true steering vector of each input at the carrier, with echoes and errors: (K, M)."""
        return self._channel.steering.copy()

    @property
    def impulse_responses(self) -> ComplexArray:
        """(K, M, taps): the given or drawn taps, with errors. Plane waves are not among them."""
        fixed = self._channel.fixed_taps
        length = max((taps.shape[1] for taps in fixed.values()), default=1)
        responses = np.zeros((self.n_inputs, self.n_outputs, length), complex)
        for source, taps in fixed.items():
            responses[source, :, : taps.shape[1]] = taps
        return responses

    def signatures(self, n_samples: int) -> ComplexArray:
        """(K, M, n_samples): `steering` with the fading, at each output sample of a run."""
        count = checks.whole_number("n_samples", n_samples, 1)
        return Propagation(self._channel).signatures(self._channel, count)

    def on_air(self, n_samples: int) -> np.ndarray:
        """(K, n_samples): whether each input is in a burst, at each input sample of a run."""
        count = checks.whole_number("n_samples", n_samples, 1)
        return Propagation(self._channel).on_air(self._channel, count)

    @property
    def true_array(self) -> Array:
        """Where the antennas really are."""
        return self._channel.array

    def set_array(self, value: Array) -> None:
        """Array: an Array of M antennas."""
        self.update(array=value)

    def set_az_deg(self, value: ArrayLike) -> None:
        """Azimuths (deg): 1 to 64 angles."""
        self.update(az_deg=value)

    def set_el_deg(self, value: ArrayLike) -> None:
        """Elevations (deg): -90 to 90."""
        self.update(el_deg=value)

    def set_level_db(self, value: ArrayLike) -> None:
        """Levels (dB): -200 to 200."""
        self.update(level_db=value)

    def set_noise_power(self, value: float) -> None:
        """Noise Power: 0 to 1e+20."""
        self.update(noise_power=value)

    def set_gain_error_db(self, value: float) -> None:
        """Gain (dB rms): 0 to 20."""
        self.update(gain_error_db=value)

    def set_phase_error_deg(self, value: float) -> None:
        """Phase (deg rms): 0 to 360."""
        self.update(phase_error_deg=value)

    def set_echoes(self, value: Iterable[Sequence[float]]) -> None:
        """Echoes: a list of (az_deg, level_db, phase_deg, delay, source, el_deg)."""
        self.update(echoes=value)

    def set_room_db(self, value: float | None) -> None:
        """Room Echoes (dB): None, or -100 to 20."""
        self.update(room_db=value)

    def set_impulse_responses(self, value: Sequence[ArrayLike | None]) -> None:
        """Impulse Responses: for each input, None or M rows of 1 to 1024 taps."""
        self.update(impulse_responses=value)

    def set_delay_spread(self, value: ArrayLike) -> None:
        """Delay Spread (samples): 0 to 64."""
        self.update(delay_spread=value)

    def set_doppler_hz(self, value: ArrayLike) -> None:
        """Doppler (Hz): 0 to 1% of the sample rate."""
        self.update(doppler_hz=value)

    def set_k_factor(self, value: ArrayLike) -> None:
        """Rician K: 0 to 1e+06."""
        self.update(k_factor=value)

    def set_burst_length(self, value: ArrayLike) -> None:
        """Burst Length (samples): 0 to 2147483648."""
        self.update(burst_length=value)

    def set_duty_cycle(self, value: ArrayLike) -> None:
        """Duty Cycle: 1e-06 to 1."""
        self.update(duty_cycle=value)

    def set_freq_hz(self, value: float) -> None:
        """Retune: above 0."""
        self.update(freq_hz=value)

    def apply(self, changes: dict[str, Any]) -> None:
        array = self.true_array
        if "array" in changes:
            array = misplaced(changes["array"], self._position_error, self._channel.seed)
        changes["array"] = array.retuned(changes.pop("freq_hz")) if "freq_hz" in changes else array
        if np.size(changes.get("az_deg", self._channel.az_deg)) != self.n_inputs:
            raise ValueError(f"az_deg must keep its {self.n_inputs} directions: each has an input")
        channel = replace(self._channel, **changes)
        if channel.rays.delay.any() != self._channel.rays.delay.any():
            raise ValueError("echoes must keep some delay, or none: it decides the block's latency")
        if (len(array), channel.latency) != (self.n_outputs, self.delay):
            raise ValueError(
                f"array must keep its {self.n_outputs} antennas and, if wideband, its size"
            )
        self._channel = channel

    def begin_stream(self) -> None:
        self._propagation = Propagation(self._channel)

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> tuple[int, int]:
        count = min(len(inputs[0]), len(outputs[0]))
        signals = np.array([samples[:count] for samples in inputs])
        if not (finite := np.isfinite(signals)).all():
            self.warn(BAD_SAMPLES, "NaN or Inf on an input: sending zero in its place")
            signals[~finite] = 0
        received = self._propagation.receive(self._channel, signals)
        for output, samples in zip(outputs, received, strict=True):
            output[:count] = samples
        forward_tags(self, read_tags(self, count), self.delay)
        return count, count

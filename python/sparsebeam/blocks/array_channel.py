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
from ..simulation.channel import Channel, Propagation, misplaced
from ..streaming.warnings import BAD_SAMPLES
from .common.controls import Controlled
from .common.tags import forward_tags, read_tags

_CHANNEL = declared(Channel)


class array_channel(Controlled, explains=_CHANNEL):
    """Simulates an array: each input arrives from its own direction, with any echoes.

    Args:
        position_error_wavelengths: the rms error of each coordinate. See `true_array`.
        seed: decides the noise and the errors.
        wideband: delay each signal as well as turning its phase. Needs samp_rate and an array
            with a freq_hz. The output is then `delay` samples late, as it is with a delayed echo.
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

"""Steering by the newest pilot."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...maths.geometry import Array
from ...maths.metrics import decibels
from ...maths.mvdr import output_power
from ...maths.types import ComplexArray, IndexArray, Samples
from ...settings.beam import BeamSettings
from ...settings.pilot import PilotSettings
from ...subspace.whitening import rounded_up
from ..base import Estimate, SignalModel, Steering, Window
from ..verdict import MEASURED, UNKNOWN, Verdict, judge
from .channel import PilotChannel, measure
from .match import Match
from .payload import excess_power, has_spare_direction
from .separate import holds_nothing_new, separate, separate_in_bands

_NO_PILOT = (
    "No pilot has been seen yet, so the output is one antenna. If packets are on the air, check "
    "the pilot, its sample rate and max_carrier_turns, and that the channels outnumber the jammers."
)
DROWNED = (
    "The packet is weaker than the noise and interference left in the beam. Raise n_active, or "
    "add channels."
)
LOUDER = (
    "The beam is louder during the payload than during the pilot, and no channel is spare. Unless "
    "the payload is sent louder, an interferer is getting through: add channels."
)
_OFDM_ECHO_WEIGHT = 0.1
_UNCERTAINTY_WEIGHT = 0.1
_LEFT_OVER = 0.05


def _no_samples() -> Samples:
    return np.empty((0, 0), np.complex64)


@dataclass(frozen=True)
class Sender:
    """Whom a window is to be steered at."""

    match: Match
    settings: PilotSettings  # those that found it
    is_silent: bool = False  # its packet is known to be over
    # In bands only. The channels around its pilot, which begins at span[:, span_start]:
    span: Samples = field(default_factory=_no_samples, compare=False)
    span_start: int = 0
    # and those just before the window, from this position in the stream.
    lead: Samples = field(default_factory=_no_samples, compare=False)
    lead_position: int = field(default=0, compare=False)


def lone_antenna(steering: Steering, allowed: list[int]) -> ComplexArray:
    """(1, M): the vector that passes one antenna, and keeps within the constraints."""
    return np.eye(1, len(steering.settings.array), steering.first_choice(allowed), dtype=complex)


def before_any_pilot(lone: ComplexArray, n_bands: int = 1) -> Estimate:
    return Estimate(
        np.tile(lone, (n_bands, 1, 1)),
        include=(int(lone.argmax()),),
        warnings=(_NO_PILOT,),
        matrices=np.tile(np.eye(lone.shape[-1], dtype=complex), (n_bands, 1, 1)),
        holds_wanted=False,
        status="no pilot",
    )


class Pilot(Steering):
    """Each window's cue is its Sender. The wanted signal leaves the beam with power 1."""

    def __init__(self, settings: BeamSettings, band_offsets_hz: Sequence[float] = (0.0,)) -> None:
        super().__init__(settings, band_offsets_hz)
        self._sender: Sender | None = None
        self._measured: tuple[Match, list[int], PilotChannel] | None = None
        self._signal = self._disturbance = np.eye(len(settings.array), dtype=complex)
        # With no channel to spare, an interferer that starts late can pass for the signal.
        self._crowded_samples: Samples | None = None
        self._in_doubt = False

    def nominal_on(self, array: Array) -> ComplexArray:
        allowed = [m for m in range(len(array)) if m not in self.settings.exclude]
        return lone_antenna(self, allowed)

    def estimate(self, window: Window) -> Estimate:
        usable, sender = window.usable, window.cue
        self._sender = sender
        lone = lone_antenna(self, usable.tolist())  # it raises if none is left
        if sender is None:
            return before_any_pilot(lone)

        signature = self._signature(sender, usable)
        covariance, samples, dc = _without_dc(window, signature)
        vector, rest = _separated(sender, signature, covariance, window.snapshots, samples)
        is_full = not (sender.is_silent or has_spare_direction(signature, covariance))
        self._crowded_samples = window.samples if is_full else None
        self._in_doubt = is_full and not holds_nothing_new(signature, covariance, window.snapshots)
        if self._measured and not signature.taps:
            self._measured = *self._measured[:2], _followed(signature, vector, covariance - rest)

        self._signal = self._on_all(np.outer(vector, vector.conj()) + signature.echoes, usable)
        self._disturbance = self._on_all(rest, usable)
        # Where the signature is unknown the beam keeps a light null, in case that jammer has gone.
        rest = rest + _UNCERTAINTY_WEIGHT * signature.uncertainty
        if signature.taps:
            rest = rest + _echo_weight(sender.settings) * signature.echoes
        vectors = self._on_all(vector, usable)[None, None]
        matrices = self._on_all(rest, usable)[None]
        noise = self._on_all(signature.noise.astype(complex), usable).real
        # What is left of a signal with echoes is not to be counted among the interferers.
        floor = noise + _LEFT_OVER * self._signal.diagonal().real * bool(signature.taps)
        return Estimate(
            vectors,
            matrices=matrices,
            dc=None if dc is None else self._on_all(dc, usable),
            rms=np.sqrt(np.where(noise > 0, noise, noise.max())),
            reading=SignalModel(matrices, vectors, np.zeros((1, 1)), floor, window.snapshots),
            holds_wanted=False,
        )

    def judge(
        self, model: SignalModel, weights: ComplexArray, usable: IndexArray
    ) -> Verdict | None:
        """The signal's echoes count as signal."""
        if self._sender is None:
            return None
        signal, disturbance = self._signal, self._disturbance
        sinr = output_power(weights[0], signal) / output_power(weights[0], disturbance).clip(1e-30)
        alone = (signal.diagonal().real / disturbance.diagonal().real.clip(1e-300)).max()
        warnings = judge(model, weights, usable).warnings
        if self._crowded_samples is not None:
            match, own = self._sender.match, weights[0, 0]
            power, beam = abs(np.vdot(own, match.vector)) ** 2, own.conj() @ self._crowded_samples
            if excess := excess_power(beam, power, match.sinr_of(own), self._sender.settings.pilot):
                sinr, warnings = np.minimum(sinr, power / excess), (*warnings, LOUDER)
        warnings += (DROWNED,) * bool(sinr < 1)
        state = UNKNOWN if self._in_doubt or LOUDER in warnings else MEASURED
        return Verdict(decibels(sinr), decibels(sinr / alone), warnings, (state,))

    def alternatives(self) -> ComplexArray:
        return np.empty((0, 1, len(self.response)), complex)  # it has no direction to keep

    def _signature(self, sender: Sender, usable: IndexArray) -> PilotChannel:
        key = sender.match, usable.tolist()
        if not self._measured or self._measured[:2] != key:
            self._measured = *key, measure(sender.match, sender.settings.pilot, usable)
        return self._measured[2]

    def _on_all(self, values: ComplexArray, usable: IndexArray) -> ComplexArray:
        """A vector or matrix on the usable antennas, with zeros for the others."""
        whole = np.zeros((len(self.response),) * values.ndim, complex)
        whole[np.ix_(*[usable] * values.ndim)] = values
        return whole


def _without_dc(
    window: Window, signature: PilotChannel
) -> tuple[ComplexArray, Samples | None, ComplexArray | None]:
    """The covariance and samples of the usable antennas, and the DC that was taken out of them."""
    usable = window.usable
    covariance = rounded_up(window.matrices[0][np.ix_(usable, usable)])
    samples = None if window.samples is None else window.samples[usable]
    if signature.dc is None or window.mean is None:
        return covariance, samples, None
    mean = window.mean[usable]
    covariance -= np.outer(mean, mean.conj())
    # Each estimate of the DC is poor in the directions that were loud while it was taken.
    error = signature.residual / signature.samples
    step = error @ np.linalg.solve(error + covariance / window.snapshots, mean - signature.dc)
    return covariance, None if samples is None else samples - mean[:, None], signature.dc + step


def _separated(
    sender: Sender,
    signature: PilotChannel,
    covariance: ComplexArray,
    n_samples: int,
    samples: Samples | None,
) -> tuple[ComplexArray, ComplexArray]:
    if sender.is_silent:
        return signature.vector, covariance
    if n_samples <= len(sender.settings.pilot):  # the window is the pilot, and adds nothing
        return signature.vector, signature.residual
    if signature.taps and holds_nothing_new(signature, covariance, n_samples):
        return signature.vector, signature.residual
    if signature.taps and samples is not None:
        rest = separate_in_bands(signature, signature.taps, sender.settings.pilot, samples)
        if rest is not None:
            return signature.vector, rest
    return separate(signature, covariance, n_samples, samples)


def _followed(signature: PilotChannel, vector: ComplexArray, signal: ComplexArray) -> PilotChannel:
    """The channel may change during a long packet, so the next window starts from this one."""
    inverse = np.linalg.inv(signature.residual)
    old, new = (np.vdot(v, inverse @ v).real for v in (signature.vector, vector))
    loudness = max(float(np.trace(inverse @ signal).real / old), 1.0)
    return replace(signature, vector=vector * np.sqrt(old / new), loudness=loudness)


def _echo_weight(settings: PilotSettings) -> float:
    if settings.echo_weight is not None:
        return settings.echo_weight
    return _OFDM_ECHO_WEIGHT if has_cyclic_prefix(settings.pilot) else 1.0


def has_cyclic_prefix(pilot: ComplexArray) -> bool:
    """Whether its start comes again at its end, and its envelope varies as OFDM's does."""
    if abs(pilot).std() < 0.25:
        return False
    length = len(pilot)
    overlaps = np.arange(max(12, length // 20), length * 3 // 4)
    products = np.fft.ifft(abs(np.fft.fft(pilot, 2 * length)) ** 2)[length - overlaps]
    head, tail = (np.cumsum(abs(part) ** 2)[overlaps - 1] for part in (pilot, pilot[::-1]))
    return bool((abs(products) ** 2 > 0.96 * np.maximum(head * tail, 1)).any())

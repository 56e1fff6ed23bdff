"""The wanted signal is whatever lies below the noise, so everything above it is nulled."""

from collections.abc import Sequence

import numpy as np

from ..maths.geometry import Array
from ..maths.metrics import decibels
from ..maths.mvdr import output_power
from ..maths.stft import inner_bands
from ..maths.types import ComplexArray, IndexArray, Samples
from ..settings.beam import BeamSettings
from ..subspace.count import Subspace, shows_sources, split
from ..subspace.covariance import Covariance
from ..subspace.ica import FEWEST_SAMPLES
from ..subspace.whitening import ROUNDING, rounded_up
from .base import Estimate, SignalModel, Steering, Window
from .learning.offsets import has_dc
from .learning.waveform import most_noise_in

_NO_NULL = 1.25  # the reference's power, over the least that all the antennas could leave of it
_SHALLOW = 4.0  # the same. One interferer 8 dB above the noise gives more on two antennas
_FAINT = 0.25  # a source's power at an antenna, over the noise, below which it may be wanted
_MOSTLY_NOISE = 0.6  # of the output's power
_NULLING_NOTHING = (
    "Power inversion is nulling nothing, so the output is about the reference antenna alone. If an "
    "interferer is on the air, check that the channels share a clock and an LO, are in step, and "
    "are not outnumbered."
)
_OUTNUMBERED = (
    "Interference is left in the output and no channel is spare: the antennas are outnumbered by "
    "the interferers and their echoes. Add channels."
)
_MAY_BE_OUTNUMBERED = (
    "Power inversion removes under 6 dB and no channel is spare. Either the interference is weak, "
    "or the antennas are outnumbered and more channels would help."
)


class PowerInversion(Steering):
    """The steering vector is zero but for one antenna, which so keeps its weight."""

    def __init__(self, settings: BeamSettings, band_offsets_hz: Sequence[float] = (0.0,)) -> None:
        if settings.reference is None:  # a measured vector with one entry
            self._reference = int(abs(settings.steering[0]).argmax())
            self._entry = settings.steering[0, self._reference]
        else:
            self._reference, self._entry = settings.reference, 1.0
        self._stand_in = self._reference
        super().__init__(settings, band_offsets_hz)
        self.mismatch = 0.0

    def nominal_on(self, array: Array) -> ComplexArray:
        return self._entry * np.eye(1, len(array), self._reference, dtype=complex)

    def estimate(self, window: Window) -> Estimate:
        usable, antenna, warnings = window.usable, self._reference, []
        if antenna not in usable:
            if self._stand_in not in usable:
                self._stand_in = self.first_choice(usable.tolist())
            antenna = self._stand_in
            warnings.append(
                f"The reference, antenna {self._reference}, has failed and antenna {antenna} "
                "stands in, so the output's phase has stepped. Check its cable and receiver."
            )
        vectors = np.roll(self.nominal, antenna - self._reference, axis=-1)
        matrices, dc = _without_dc(window)
        heard = rounded_up(matrices[:, usable[:, None], usable])
        snapshots = max(window.snapshots // len(matrices), 1)
        # One band speaks for all, since they are many: the loudest of those inside the edges.
        power = np.einsum("bii->b", heard).real
        inside = inner_bands(len(power))
        subspace = split(
            heard[inside[power[inside].argmax()]], snapshots, self.channel_gain[usable]
        )
        noise = np.zeros(len(self.response))
        noise[usable] = subspace.noise
        if shows_sources(snapshots, len(usable)):
            samples = window.samples if len(heard) == 1 else None
            reference = int(np.searchsorted(usable, antenna))
            warnings += _warnings(
                heard, reference, subspace, snapshots, None if samples is None else samples[usable]
            )
        # The signal is taken to be too weak to show, so all that is heard counts against a beam.
        reading = SignalModel(
            matrices,
            vectors,
            np.zeros((len(matrices), 1)),
            noise,
            window.snapshots,
            is_sure=False,
        )
        return Estimate(
            vectors,
            include=(antenna,),
            warnings=tuple(warnings),
            matrices=_without_faint(matrices, usable, subspace),
            dc=dc,
            reading=reading,
        )

    def take_over_from(self, earlier: Steering) -> None:
        if isinstance(earlier, PowerInversion) and earlier._reference == self._reference:
            self._stand_in = earlier._stand_in

    def removed_db(self, model: SignalModel, weights: ComplexArray) -> float:
        alone = model.signatures / abs(self._entry) ** 2  # the weights of the reference alone
        before, after = (output_power(w, model.matrices[:, None]).sum() for w in (alone, weights))
        return float(decibels(before / max(after, ROUNDING * before, np.finfo(float).tiny)))

    def alternatives(self) -> ComplexArray:
        return np.empty((0, 1, len(self.response)), complex)  # no source is expected


def _warnings(
    heard: ComplexArray, reference: int, subspace: Subspace, snapshots: int, samples: Samples | None
) -> list[str]:
    """The planner counts the interferers that show above the noise. These cases it cannot."""
    size, inverses = heard.shape[1], np.linalg.inv(heard)
    least = 1 / inverses[:, reference, reference].real / (1 - size / snapshots)
    depth = heard[:, reference, reference].real.sum() / least.sum()
    if depth < _NO_NULL:
        return [_NULLING_NOTHING]
    # With a channel to spare, the two weakest directions would both be noise.
    if subspace.values[-2] < subspace.values[-1] * (1 + np.sqrt(size / snapshots)) ** 6:
        return []
    if subspace.count < size - 1:
        return []
    if samples is not None and samples.shape[1] >= FEWEST_SAMPLES:
        output = (inverses[0, reference] * least[0]) @ samples
        if most_noise_in(output - output.mean()) < _MOSTLY_NOISE:
            return [_OUTNUMBERED]
    # White noise that is left over cannot be told from the receivers' own.
    return [_MAY_BE_OUTNUMBERED] if depth < _SHALLOW else []


def _without_faint(matrices: ComplexArray, usable: IndexArray, subspace: Subspace) -> ComplexArray:
    """Without the sources below the noise, or the subset that cancels them best would win."""
    excess = subspace.values[: subspace.count] - 1
    is_faint = excess < _FAINT * len(usable)
    if len(matrices) > 1 or not is_faint.any():
        return matrices
    faint = np.sqrt(subspace.noise)[:, None] * subspace.signal[:, is_faint]
    rest = matrices.copy()
    rest[0][np.ix_(usable, usable)] -= (faint * excess[is_faint]) @ faint.conj().T
    return rest


def _without_dc(window: Window) -> tuple[ComplexArray, ComplexArray | None]:
    """The matrices, and the offsets taken out of them. A DC spike would use up a null."""
    mean, usable = window.mean, window.usable
    if mean is None or len(window.matrices) > 1:
        return window.matrices, None
    matrices = rounded_up(window.matrices)
    if not has_dc(
        Covariance(matrices[:, usable[:, None], usable], window.snapshots, mean=mean[usable])
    ):
        return window.matrices, None
    return matrices - np.outer(mean, mean.conj()), mean

"""Signs that the array is not as it was described, each with its likely cause and the remedy."""

from dataclasses import dataclass
from statistics import median

import numpy as np

from ...maths.types import ComplexArray, IndexArray
from .confidence import Confidence, confidence_in
from .mixture import Mixture
from .recognition import PERFECTLY_EVEN, Expectation, freedom_of, misfit_of
from .signature import Signature

_STRONG = 3.0  # a source's power at one antenna, over the noise
_POOR, _POOR_ALONE = 0.6, 0.75  # misfits
_LIKELY, _SURELY = -4.5, -7.0  # the log of the chance that a wrong source would match as well
_MOST_CHECKED = 2
_SEGMENTS = 16
_QUICK_TURN = 0.03  # radians a segment
_CALIBRATED = 0.005  # an unevenness that a good calibration leaves
_MOST_ALIKE = 3  # sources of like power whose directions can still be checked
_UNRELATED, _RELATED = 0.02, 0.2  # coherences
_DRIFTING_WINDOWS = 2
_UNPREDICTABLE = 100.0  # what the other channels cannot predict of one, over the typical

NO_DIRECTION = (
    "The sources match no direction, so the beam may be on the wrong one. The channels' "
    "phases have probably jumped or were never calibrated: calibrate, or steer by a pilot."
)
BESIDE = (
    "A strong source just beside the look direction is being nulled. If it is the wanted one, "
    "correct az_deg or raise pointing_tolerance_deg."
)
BESIDE_THE_VECTOR = (
    "A strong source that is nearly the measured steering vector is being nulled. If it is the "
    "wanted one, measure the vector again or raise phase_tolerance_deg."
)
ONLY_SOURCE = (
    "The only source that two channels can tell from noise is being nulled. If it is the wanted "
    "one, calibrate, or correct az_deg."
)
CROWDED = (
    "No direction is left that holds only noise, so there may be more interferers than antennas. "
    "Add antennas, or filter the band."
)
# These say only that the wanted source was not found.
NOT_FOUND = BESIDE, BESIDE_THE_VECTOR, ONLY_SOURCE, CROWDED


@dataclass(frozen=True)
class Drift:
    """A channel whose phase alone has moved from window to window."""

    channel: int = -1
    windows: int = 0

    def after(self, old: ComplexArray, new: ComplexArray, is_steady: bool) -> "Drift":
        if is_steady:
            return Drift(self.channel, max(self.windows - 1, 0))
        # Column m predicts channel m from the others, and gives what is left.
        predictors = np.linalg.inv(old)
        predictors /= np.sqrt(abs(predictors.diagonal()))
        growth = (predictors.conj() * (new @ predictors)).sum(axis=0).real
        m = int(growth.argmax())
        own = np.where(np.arange(len(old)) == m, predictors[:, m], 0)
        cross = own.conj() @ new @ (predictors[:, m] - own)
        if growth[m] < 2 or growth[m] - 2 * (cross.real + abs(cross)) - 1 > 0.2 * (growth[m] - 1):
            return Drift()
        is_same = m == self.channel or len(old) == 2
        return Drift(m, min(self.windows + 1, 2 * _DRIFTING_WINDOWS) if is_same else 1)


def diagnose(
    sources: Mixture,
    wanted: list[tuple[Expectation, Signature]],
    usable: IndexArray,
    drift: Drift,
    confidences: list[Confidence] | None = None,
) -> tuple[str, ...]:
    """confidences is each beam's, if the caller has them already."""
    strong = _STRONG * len(usable)
    is_heard = all(signature.is_heard for _, signature in wanted)
    warnings = []
    if (apart := _unrelated_group(sources, wanted[0][0])) is not None:
        warnings.append(
            f"Channels {usable[apart].tolist()} are unrelated to the rest. Check them for "
            "swapped I and Q, slipped samples or a clock that is not shared."
        )
    elif (channel := _out_of_step(sources, drift)) is not None:
        warnings.append(
            f"The phase of channel {usable[channel]} drifts against the others. Check that it "
            "shares their local oscillator and clock, or exclude it."
        )
    elif any(_matches_no_direction(sources, *pair, strong) for pair in wanted):
        warnings.append(NO_DIRECTION)
    if any(each.beside and each.beside.power > strong for _, each in wanted):
        warnings.append(BESIDE if wanted[0][0].sector else BESIDE_THE_VECTOR)
    elif len(usable) == 2 and any(_may_be_nulled(sources, *pair) for pair in wanted):
        warnings.append(ONLY_SOURCE)
    gaps = sources.subspace.values[:-1] / sources.subspace.values[1:]
    if not is_heard and len(gaps) > 1 and gaps[-1] > 2.5 and gaps.max() < 30:
        warnings.append(CROWDED)
    if not warnings:  # each of those is a cause of these
        confidences = confidences or [confidence_in(sources, *pair) for pair in wanted]
        return tuple(dict.fromkeys(each.warning for each in confidences if each.warning))
    return tuple(warnings)


def _may_be_nulled(sources: Mixture, expected: Expectation, signature: Signature) -> bool:
    """Whether a lone source is bent enough by echoes or errors to be the wanted one."""
    if signature.track or not sources.candidates or sources.is_weakest_a_source:
        return False
    source = sources.candidates[0]
    is_near = misfit_of(expected.vector, source) < _POOR
    is_bent = source.unevenness > (PERFECTLY_EVEN if is_near else _CALIBRATED)
    return source.power > 2 * _STRONG and is_bent and source.own.shape[1] == 1


def _unrelated_group(sources: Mixture, expected: Expectation) -> IndexArray | None:
    """The smaller of two groups that each hear something, but nothing of each other."""
    covariance = sources.covariance
    power = covariance.diagonal().real
    coherence = abs(covariance) ** 2 / np.outer(power, power)
    np.fill_diagonal(coherence, 0)
    inside = np.arange(len(power)) == coherence.max(axis=1).argmax()
    for _ in range(3):
        inside = inside | (coherence[inside] > _UNRELATED).any(axis=0)
        if inside.all():
            return None
    if coherence[~inside].max(initial=0) < _RELATED:
        return None
    # Plane waves of equal power can do that too.
    top = sources.span[:, :2]
    if expected.waves and expected.waves.explain(top, top[:, :0], 0.03):
        return None
    return np.flatnonzero(inside if 2 * inside.sum() < len(inside) else ~inside)


def _out_of_step(sources: Mixture, drift: Drift) -> int | None:
    if drift.windows >= _DRIFTING_WINDOWS:
        return drift.channel
    if len(sources.units) > 2 and sources.has_samples and (m := _turning(sources)) is not None:
        return m
    # A quick drift leaves much of one channel that the others cannot predict.
    unpredictable = sources.units**2 / sources.inverse.diagonal().real
    share = 1 / (sources.inverse.diagonal() * sources.covariance.diagonal()).real
    excess = np.minimum(unpredictable / median(unpredictable), share / median(share))
    return int(excess.argmax()) if sources.shows_noise and excess.max() > _UNPREDICTABLE else None


def _turning(sources: Mixture) -> int | None:
    """A channel whose phase turns within the window, while the others' hold."""
    size = len(sources.units)
    samples = sources.outputs(np.eye(size, dtype=complex))
    segments = samples[:, : samples.shape[1] // _SEGMENTS * _SEGMENTS].reshape(size, _SEGMENTS, -1)
    segments = segments.swapaxes(0, 1)
    products = segments @ segments.conj().swapaxes(1, 2) / segments.shape[2]
    steps = (products[1:] * products[:-1].conj()).mean(axis=0)
    np.fill_diagonal(steps, 0)
    totals = steps.sum(axis=1)
    m = int(abs(totals.imag).argmax())
    turn = abs(np.angle(totals[m]))
    if not (abs(totals[m]) > _RELATED * (size - 1) and turn > _QUICK_TURN):
        return None
    rest = np.delete(np.delete(steps, m, 0), m, 1)
    return m if abs(rest.imag).sum() < turn / 5 * rest.real.sum() else None


def _matches_no_direction(
    sources: Mixture, expected: Expectation, signature: Signature, strong: float
) -> bool:
    if not (expected.waves and expected.sector):
        return False
    size = len(expected.vector)
    if signature.is_heard:
        if min(sources.n_sources, sources.subspace.clear_count) == 1:
            return signature.misfit > (_POOR_ALONE if size > 2 else _POOR / 2)
        if signature.misfit > (_POOR if signature.log_chance < _LIKELY else _POOR / 2):
            return True
        if signature.log_chance < _SURELY:
            return False
    least, most = (0.18, _POOR) if signature.is_heard else (0.12, min(0.06 * size, 0.4))
    # Echoes disturb a source's amplitudes as much as its phases. Bad phases leave them even.
    return any(
        not expected.waves.explain(
            source.own, source.hidden, np.clip(10 * source.unevenness, least, most)
        )
        for source in sorted(sources.candidates, key=lambda each: -each.power)[:_MOST_CHECKED]
        if source.power > strong and source.own.shape[1] <= _MOST_ALIKE and freedom_of(source) > 1
    )

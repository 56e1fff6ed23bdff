"""The verdict on a stretch: the median signal's SINR and gain, and what limits them."""

import numpy as np

from ...maths.metrics import decibels
from ...maths.mvdr import coherence
from ...maths.types import ComplexArray
from ...steering.verdict import MEASURED, NO_SIGNAL, UNKNOWN, Verdict
from .scene import NULLED, PASSED_UNSURE, Scene
from .signatures import Signatures, unit

_LEAST_SINR = 0.01
_SHARED = 0.1  # of a signal's power, from a second direction

MAY_BE_NOISE = (
    "One noise-like source fills the band and nothing shows beside it, so it is passed as the "
    "signal. If it is noise, mark a quiet range in unwanted_hz."
)
SHARED = (
    "Two sources share a frequency, or one fades too fast to follow, so the output there may be no "
    "better than one antenna. The Separator gives each source an output."
)
WORSE = "A signal is weaker than on its best antenna, which is not in use. Raise n_active."


def judge(
    scene: Scene, found: Signatures | None, vectors: ComplexArray, used: ComplexArray
) -> tuple[Verdict, str, int]:
    """With the status, and the strongest signal's bin. vectors and used are (blocks, bins, M)."""
    notes = ["nulling a source that fills the band"] * (scene.wide_source == NULLED)
    bins, labels = scene.bins, scene.labels
    snr = np.bincount(labels, found.snr.clip(0)) / np.bincount(labels) if found else np.zeros(0)
    is_real = snr > 3 * np.sqrt(vectors.shape[-1] / scene.n_frames / np.bincount(labels))
    if not (found and is_real.any()):
        verdict = Verdict(decibels([_LEAST_SINR]), np.zeros(1), (), (NO_SIGNAL,))
        return verdict, "; ".join(["no signal", *notes]), vectors.shape[1] // 2

    def mean(values: np.ndarray) -> np.ndarray:
        """Over each signal's bins, by their power."""
        power = found.snr.clip(1e-9)
        return (np.bincount(labels, power * values) / np.bincount(labels, power))[is_real]

    best, colour = unit(vectors[:, bins]), scene.noise.colour[bins]
    kept = mean(coherence(best, used[:, bins]).mean(axis=0))
    heard = (abs(best.swapaxes(0, 1) @ colour.conj()) ** 2).mean(axis=1)
    shares = heard / (abs(colour) ** 2).sum(axis=2)
    gain = kept / np.max([mean(share) for share in shares.T], axis=0)
    # What the beam leaves of the excess, beyond the noise's scatter, comes from elsewhere.
    whole = np.bincount(labels, np.einsum("fmm->f", scene.excess).real) / np.bincount(labels)
    left = (whole - snr)[is_real]
    is_shared = left > np.maximum(_SHARED * snr[is_real], vectors.shape[-1] / 2)

    is_unsure = scene.wide_source == PASSED_UNSURE
    warnings = (MAY_BE_NOISE,) * is_unsure + (SHARED,) * bool(is_shared.any())
    warnings += (WORSE,) * bool((decibels(gain) < -1.5).any())
    state = UNKNOWN if is_unsure or is_shared.mean() >= 0.5 else MEASURED
    figures = (decibels([np.median(each)]) for each in (snr[is_real] * kept, gain))
    count = int(is_real.sum())
    status = "; ".join([f"{count} signal{'s' * (count > 1)}", *notes])
    return Verdict(*figures, warnings, (state,)), status, int(bins[found.snr.argmax()])

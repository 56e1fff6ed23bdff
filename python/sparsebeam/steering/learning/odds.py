"""How likely a source's measured signature is, had it come as a given wave.

The signature is the wave w, plus white errors of variance σ² from the channels and the echoes, plus
the error of measuring it, of covariance E. It is known only up to its scale, so its direction v has
the complex angular central Gaussian density

    p(v) = 1 / (det B · (vᴴB⁻¹v)ᴹ),  B = wwᴴ + σ²I + E.

Nobody knows σ², so it is summed over.
"""

from dataclasses import dataclass
from functools import cached_property
from math import comb, log

import numpy as np

from ...maths.types import ComplexArray, FloatArray

_MISMATCHES = np.logspace(-3.5, 0.5, 9)  # Mσ², for a wave of length 1
# From a good calibration to a room full of echoes: 0.02, give or take a factor of ten.
_LOG_PRIOR = -0.5 * np.log10(_MISMATCHES / 0.02) ** 2
_LOG_PRIOR -= np.log(np.exp(_LOG_PRIOR).sum())


@dataclass(frozen=True, eq=False)
class Measurement:
    span: ComplexArray  # (M, n): the signature lies in this
    error: ComplexArray  # (M, M): E
    masked: ComplexArray  # (M, h): its part along these was not measured at all

    def log_ratios(self, waves: ComplexArray) -> FloatArray:
        """For each column of waves, the log of p(v) over p(v) of a random signature."""
        axes, weights, spans, log_scales = self._whitened
        size, count = axes.shape[1], self.span.shape[1]
        white = weights[:, :, None] * (axes.conj().T @ (waves / np.linalg.norm(waves, axis=0)))
        # By the matrix inversion lemma, wwᴴ changes the density only through these two.
        total = 1 + (abs(white) ** 2).sum(axis=1)
        inside = (abs(spans.conj().swapaxes(1, 2) @ white) ** 2).sum(axis=1) / total
        logs = log_scales[:, None] - np.log(total) - (size - count + 1) * np.log1p(-inside)
        # Any of several directions fits more easily than one.
        return _log_sum(logs - inside * log(comb(size - 1, count - 1)))

    @cached_property
    def _whitened(self) -> tuple[ComplexArray, FloatArray, ComplexArray, FloatArray]:
        """E's axes. For each σ²: the weights on them that whiten σ²I + E, the whitened span, and
        the log of its prior times the span's density with no wave."""
        n_antennas, n_masked = self.masked.shape
        seen = np.linalg.svd(self.masked)[0][:, n_masked:] if n_masked else np.eye(n_antennas)
        errors, axes = np.linalg.eigh(seen.conj().T @ self.error @ seen)
        axes = seen @ axes
        variances = np.maximum(errors, 0) + np.append(_MISMATCHES, 1)[:, None] / n_antennas
        weights = variances**-0.5
        spans, sizes, _ = np.linalg.svd(weights[:, :, None] * (axes.conj().T @ self.span), False)
        logs = -self.span.shape[1] * np.log(variances).sum(axis=1)
        logs -= 2 * len(errors) * np.log(sizes).sum(axis=1)
        return axes, weights[:-1], spans[:-1], _LOG_PRIOR + logs[:-1] - logs[-1]


def log_mean(logs: FloatArray, weights: FloatArray) -> float:
    """The log of the mean of exp(logs), with weights that need not be complete."""
    most = logs.max()
    return float(most + log(np.exp(logs - most) @ weights + 1e-300))


def _log_sum(logs: FloatArray) -> FloatArray:
    """Down each column, as SciPy's logsumexp, whose checks take longer than all the rest."""
    most = logs.max(axis=0)
    return most + np.log(np.exp(logs - most).sum(axis=0))

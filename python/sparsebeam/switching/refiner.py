"""Corrects the sounded signature from the held antennas' own samples.

A sounding gives only a covariance, which cannot show the part of the signature's error that looks
like an interferer. Above about 15 dB of SNR that costs many dB. The samples do show it.
"""

from dataclasses import replace

import numpy as np

from ..maths.types import ComplexArray, FloatArray, Samples
from ..steering.base import SignalModel
from ..steering.learning.confidence import Confidence, confidence_in
from ..steering.learning.mixture import Mixture
from ..steering.learning.prior import is_due_for_review
from ..steering.learning.recognition import Expectation
from ..steering.learning.signature import Signature, learn, signal_power
from ..subspace.count import Subspace
from ..subspace.covariance import Covariance
from ..subspace.whitening import rounded_up
from .pool import Pool

_LEAST_MATCH = 0.9  # so close that a new interferer is not taken for the wanted source
_CLOSE_MATCH = 0.99
_SOURCE = 2.0  # an eigenvalue, over the noise


class Refiner:
    """sounded is (beams, L) and noise is (L,): L antennas may have no direction left to show it."""

    def __init__(self, sounded: ComplexArray, noise: FloatArray) -> None:
        self._sounded, self._noise = sounded, noise
        self._last: list[Signature | None] = [None] * len(sounded)
        self.confidences = [Confidence(False)] * len(sounded)
        self._reads = self._changes = 0  # reads since the pool's count of changes was this

    def read(self, pool: Pool, samples: Samples | None) -> SignalModel:
        """A source that it does not hear keeps its sounded signature."""
        self._reads = self._reads + 1 if pool.changes == self._changes else 1
        self._changes = pool.changes
        average = Covariance(rounded_up(pool.covariance)[None], pool.snapshots, run=self._reads)
        sources = Mixture(self._subspace(average), samples)
        rms = np.sqrt(sources.subspace.noise)
        found = []
        for beam, sounded in enumerate(self._sounded):
            expected = Expectation(sounded / rms, None, None, 1 - _LEAST_MATCH, _LEAST_MATCH)
            last = self._last[beam]
            known = last.track if last else None
            signature = learn(sources, average, expected, known)
            if known and not signature.is_separated and signature.stray > 1 - _CLOSE_MATCH:
                # Gaussian sources that look alike on few antennas blend: a blend is no correction.
                closer = learn(sources, average, replace(expected, least_match=_CLOSE_MATCH), known)
                signature = closer if closer.is_heard else signature
            if not signature.is_heard:
                signature = Signature(sounded, signal_power(sounded / rms, sources))
            if is_due_for_review(self._reads):
                self.confidences[beam] = confidence_in(sources, expected, signature)
            self._last[beam] = signature
            found.append(signature)
        return SignalModel(
            average.matrices,
            np.array([[signature.vector for signature in found]]),
            np.array([[signature.power for signature in found]]),
            sources.subspace.noise,
            pool.snapshots,
            np.array([signature.leak for signature in found]),
            np.array([each.is_sure for each in self.confidences]),
        )

    @property
    def is_heard(self) -> bool:
        return all(signature and signature.is_heard for signature in self._last)

    def _subspace(self, average: Covariance) -> Subspace:
        rms = np.sqrt(self._noise)
        values, vectors = np.linalg.eigh(average.matrices[0] / np.outer(rms, rms))
        values = np.maximum(values[::-1], 1e-12 * values[-1])
        # The receivers' gain may have been lowered since the sounding.
        level = min(values[-1] * (1 + 2 * np.sqrt(len(values) / average.n_snapshots)), 1)
        count = min(int((values > _SOURCE * level).sum()), len(values) - 1)
        return Subspace(
            self._noise * level, values / level, vectors[:, ::-1], count, average.n_snapshots
        )

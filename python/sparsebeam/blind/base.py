"""The interface of the ways of steering that weigh a whole stretch of samples at once.

Their weights change too often, and differ at too many frequencies, for a plan each. So they form
the beams themselves, and report one summary for the stretch.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..maths.geometry import Array
from ..maths.types import ComplexArray, IndexArray, Samples
from ..settings.blind import BlindSettings
from ..solver.select import select
from ..steering.base import Steering
from ..steering.verdict import UNKNOWN, Verdict


class Span(NamedTuple):
    """How the stream is cut, in samples. The delay of live timing is step + after."""

    before: int
    step: int
    after: int


@dataclass(frozen=True, eq=False)
class Stretch:
    """Samples start..stop need beams. The rest is context, which is short at a gap or an end."""

    samples: Samples  # (M, n), all finite. It must not be changed or kept
    start: int
    stop: int
    offset: int  # the stream position of start
    usable: IndexArray  # the antennas that work and are allowed: at least one


class Burst(NamedTuple):
    offset: int  # the stream position of its first sample, which lies in the stretch
    length: int
    snr_db: float
    output: int


@dataclass(frozen=True, eq=False)
class Reception:
    beams: Samples  # (outputs, stop - start)
    indices: IndexArray  # the antennas used
    weights: ComplexArray  # (outputs, M): those of each output's strongest signal, for displays
    verdict: Verdict | None  # None while frozen
    status: str = ""
    bursts: Sequence[Burst] = ()


class Blind(Steering):
    """A new one is made whenever the settings change, so what is learnt belongs in `memory`."""

    settings: BlindSettings
    memory: Any = None

    @property
    @abstractmethod
    def span(self) -> Span:
        """It depends only on the sample rate, the timing and the number of channels."""

    @abstractmethod
    def receive(self, stretch: Stretch) -> Reception:
        """Stretches come in order. With `freeze` set it must learn nothing."""

    def nominal_on(self, array: Array) -> ComplexArray:
        allowed = [m for m in range(len(array)) if m not in self.settings.exclude]
        weights = np.zeros((self.settings.n_beams, len(array)), complex)
        weights[:, self.first_choice(allowed)] = 1
        return weights

    def take_over_from(self, earlier: Steering) -> None:
        is_same_band = earlier.settings.array.freq_hz == self.settings.array.freq_hz
        if isinstance(earlier, type(self)) and is_same_band:
            self.memory = earlier.memory

    def one_antenna(
        self,
        stretch: Stretch,
        antenna: int,
        status: str = "one antenna",
        warnings: tuple[str, ...] = (),
    ) -> Reception:
        """That antenna unchanged, on the first output. Any others are quiet."""
        n_beams = self.settings.n_beams
        weights = np.zeros((n_beams, len(stretch.samples)), complex)
        beams = np.zeros((n_beams, stretch.stop - stretch.start), np.complex64)
        weights[0, antenna], beams[0] = 1, stretch.samples[antenna, stretch.start : stretch.stop]
        verdict = Verdict(np.zeros(n_beams), np.zeros(n_beams), warnings, (UNKNOWN,) * n_beams)
        return Reception(beams, np.array([antenna]), weights, verdict, status)

    def choose(
        self,
        usable: IndexArray,
        disturbances: ComplexArray,
        signatures: ComplexArray,
        previous: ArrayLike | None,
    ) -> IndexArray:
        """The L antennas that leave the least of disturbances (K, U, U) on signatures (K, U).

        Both are on the U usable antennas. The result counts among all M.
        """
        settings, size = self.settings, len(self.settings.array)
        rules = settings.rules_without(set(range(size)).difference(usable.tolist()))
        if rules["n_active"] == len(usable):
            return usable
        matrices = np.zeros((len(signatures), size, size), complex)
        vectors = np.zeros((len(signatures), size), complex)
        matrices[:, usable[:, None], usable], vectors[:, usable] = disturbances, signatures
        return select(
            matrices,
            vectors,
            method=settings.method,
            previous=previous,
            hysteresis_db=settings.hysteresis_db,
            signal_power=0,
            time_limit_s=settings.time_limit_s,
            **rules,
        ).indices

"""An impulse response from a source to each antenna: one that is given, or one drawn at random."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..maths import checks
from ..maths.noise import complex_normal
from ..maths.types import ComplexArray, FloatArray
from .per_source import per_source

MOST_TAPS = 1024
WIDEST_SPREAD = 64  # samples rms
LARGEST_K_FACTOR = 1e6
_TAIL = 1e-4  # the share of an exponential profile's power that is cut off


@dataclass(frozen=True, eq=False)
class Multipath:
    """How each source's plane wave is replaced, or shares its power with scattered waves."""

    given: tuple[ComplexArray | None, ...]  # (M, taps) for each source that has one
    delay_spread: FloatArray
    k_factor: FloatArray
    fades: np.ndarray

    @classmethod
    def of(
        cls,
        shape: tuple[int, int],
        impulse_responses: Any,
        delay_spread: Any,
        k_factor: Any,
        fades: Any = False,
    ) -> "Multipath":
        """Checks the arguments, for a shape of (sources, antennas)."""
        given = _checked_responses(impulse_responses, *shape)
        spread = per_source("delay_spread", delay_spread, shape[0], 0, WIDEST_SPREAD)
        k_factor = per_source("k_factor", k_factor, shape[0], 0, LARGEST_K_FACTOR)
        self = cls(given, spread, k_factor, np.broadcast_to(fades, shape[0]))
        if any(taps is not None and self.scatters[k] for k, taps in enumerate(given)):
            raise ValueError(
                "impulse_responses must hold None for a source with a delay_spread or doppler_hz"
            )
        return self

    @property
    def scatters(self) -> np.ndarray:
        return (self.delay_spread > 0) | self.fades

    @property
    def direct_gain(self) -> FloatArray:
        """What is left of each source's plane wave."""
        rician = np.where(self.scatters, np.sqrt(self.k_factor / (1 + self.k_factor)), 1.0)
        return rician * [taps is None for taps in self.given]

    def rms_taps(self, source: int) -> FloatArray:
        """The rms gain of each scattered tap. With the plane wave, the power is 1."""
        return np.sqrt(exponential_profile(self.delay_spread[source]) / (1 + self.k_factor[source]))

    def fixed_taps(self, n_antennas: int, seed: Sequence[int]) -> dict[int, ComplexArray]:
        """(M, taps) for each source that has taps which do not fade."""
        taps = {k: given for k, given in enumerate(self.given) if given is not None}
        for k in np.flatnonzero(self.scatters & ~self.fades).tolist():
            rms = self.rms_taps(k)
            taps[k] = (
                rms * complex_normal(np.random.default_rng([*seed, k]), len(rms), n_antennas).T
            )
        return taps


def exponential_profile(delay_spread: float) -> FloatArray:
    """Tap powers that sum to 1, fall by one ratio, and have this rms delay spread in samples."""
    if delay_spread**2 < _TAIL:
        return np.ones(1)
    # A geometric distribution of ratio r has the variance r / (1 - r)².
    ratio = 1 - 2 / (1 + math.sqrt(1 + 4 * delay_spread**2))
    powers = ratio ** np.arange(math.ceil(math.log(_TAIL, ratio)) + 1)
    return powers / powers.sum()


def _checked_responses(
    responses: Any, n_sources: int, n_antennas: int
) -> tuple[ComplexArray | None, ...]:
    wrong = ValueError(
        f"impulse_responses must list, for each of the {n_sources} sources, None or an array of "
        f"{n_antennas} antennas by 1 to {MOST_TAPS} taps"
    )
    try:
        listed = [] if responses is None else list(responses)
    except TypeError:
        raise wrong from None
    if len(listed) not in (0, n_sources):
        raise wrong

    def checked(entry: Any) -> ComplexArray:
        taps = checks.finite_array("impulse_responses", entry, np.complex128)
        if taps.ndim != 2 or len(taps) != n_antennas or not 1 <= taps.shape[1] <= MOST_TAPS:
            raise wrong
        return taps

    return tuple(None if e is None else checked(e) for e in listed or [None] * n_sources)

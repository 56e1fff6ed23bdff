"""The one interface behind which every way of naming the wanted signal works."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..maths.geometry import Array
from ..maths.types import ComplexArray, FloatArray, IndexArray, Samples
from ..settings.beam import BeamSettings
from ..solver.inputs import checked_nulls
from ..solver.mismatch import tolerated_mismatch
from .verdict import SignalModel, Verdict, judge

Reading = SignalModel  # its earlier name


@dataclass(frozen=True, eq=False)
class Window:
    """What was heard."""

    matrices: ComplexArray  # (bands, M, M)
    snapshots: int  # how many samples they average
    usable: IndexArray  # the antennas that work and are allowed
    samples: Samples | None = None  # (M, n), where the block has them
    mean: ComplexArray | None = None  # (M,): each channel's DC, which the matrices include
    cue: Any = None  # what the segmenter knows of it, such as whose packet it is


@dataclass(frozen=True, eq=False)
class Estimate:
    """Which part of it is wanted, and how far that can be trusted."""

    vectors: ComplexArray  # (bands, beams, M)
    mismatch: float = 0.0  # the error that may remain, ‖a - â‖² / ‖â‖²
    include: tuple[int, ...] = ()  # antennas that the subset must hold
    warnings: tuple[str, ...] = ()  # sentences that name a cause and a remedy
    directions: FloatArray | None = None  # (beams, 2): the azimuth and elevation that it found
    matrices: ComplexArray | None = None  # (bands, M, M): to solve on, if not the window's own
    dc: ComplexArray | None = None  # (M,): channel offsets to subtract, and not to null
    rms: FloatArray | None = None  # (M,): divide the channels by this to make their noise equal
    reading: SignalModel | None = None  # None: it is worked out from the matrices and the vectors
    is_heard: bool = True  # False: the wanted signals were looked for, and not all were found
    holds_wanted: bool = True  # False: `matrices` is not what was heard, but what to null
    status: str = ""  # for the selection, in place of how the search ended


class Steering(ABC):
    """One way of naming the wanted signal. A new one is made whenever the settings change.

    Subclasses write `nominal_on`. To learn from the data, they write `estimate` too.

    Raises:
        ValueError: if a fixed null lies on a wanted signal.
    """

    directions: FloatArray | None = None  # (beams, 2): azimuth and elevation, if it has them
    in_bands = "Raise n_bands."  # how its user gets weights for each frequency

    def __init__(self, settings: BeamSettings, band_offsets_hz: Sequence[float] = (0.0,)) -> None:
        self.settings, self.band_offsets_hz = settings, band_offsets_hz
        self.arrays = [_detuned(settings.array, offset) for offset in band_offsets_hz]
        calibration, n_antennas = settings.calibration, len(settings.array)
        self.response = calibration.response if calibration else np.ones(n_antennas, complex)
        tolerances = settings.phase_tolerance_deg, settings.gain_tolerance_db
        self.mismatch = settings.robust * tolerated_mismatch(*tolerances)

        self.nominal = np.array([self.nominal_on(array) for array in self.arrays])
        null_angles = np.reshape(settings.null_directions, (-1, 2)).T
        self.nulls = self.response * np.array([a.steering(*null_angles) for a in self.arrays])
        centre = len(self.arrays) // 2
        checked_nulls(self.nulls[centre], self.nominal[centre], settings.n_active)

    @abstractmethod
    def nominal_on(self, array: Array) -> ComplexArray:
        """(beams, M): the steering vectors before any data, on this tuning of the antennas."""

    def estimate(self, window: Window) -> Estimate:
        return Estimate(self.nominal, self.mismatch)

    def judge(
        self, model: SignalModel, weights: ComplexArray, usable: IndexArray
    ) -> Verdict | None:
        """Of weights (bands, beams, M) on the window last estimated. None if it has no signal."""
        return judge(model, weights, usable)

    def removed_db(self, model: SignalModel, weights: ComplexArray) -> float | None:
        """For a steering that only removes power: how much these weights do."""
        return None

    def take_over_from(self, earlier: "Steering") -> None:  # noqa: B027
        """Keep what the Steering of the previous settings learnt, as far as it still holds."""

    @property
    def channel_gain(self) -> FloatArray:
        """(M,): how strongly each channel is expected to receive. 0 leaves it out."""
        return abs(self.response)

    def first_choice(self, usable: Sequence[int]) -> int:
        """A lone antenna to listen on: one that is forced in already takes no other's place."""
        groups = self.settings.groups
        allowed = [m for m in usable if groups is None or any(m in group for group in groups)]
        if not allowed:
            raise ValueError("none of the allowed antennas works")
        return next((m for m in allowed if m in self.settings.include), allowed[0])

    def alternatives(self) -> ComplexArray:
        """(beams, n, M): vectors spread over those that the wanted signal may really have."""
        return self.nominal[0][:, None]

    def turn_over(self, step_hz: float) -> ComplexArray:
        """(beams, M): the factor by which the steering vectors change, step_hz higher up."""
        return np.ones_like(self.nominal[0])


# (settings, each band's distance from the carrier) -> the Steering that they describe.
SteeringFactory = Callable[[BeamSettings, Sequence[float]], Steering]


def _detuned(array: Array, offset_hz: float) -> Array:
    return (
        array.retuned((array.freq_hz or 0) + offset_hz) if offset_hz and array.is_placed else array
    )

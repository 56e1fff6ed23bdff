"""`solve_beam`: what the Beamformer does with one window, for arrays in a script."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..calibration.response import Calibration
from ..maths import checks
from ..maths.geometry import Array
from ..maths.health import sample_faults
from ..maths.types import ComplexArray, IndexArray
from ..settings.beam import BeamSettings
from ..settings.declare import declared, picked
from ..solver.inputs import checked_covariances
from ..steering.verdict import MEASURED
from ..subspace.covariance import Covariance
from .planner import Planner

_SAMPLES_FOR_STEERING = 2**16


@dataclass(frozen=True, eq=False)
class Beam:
    """With several directions, the weights, the steering and the figures have a row for each."""

    indices: IndexArray
    weights: ComplexArray  # (M,), zero off the chosen antennas
    steering: ComplexArray  # (M,): the wanted source's signature, with wᴴa = 1
    dc: ComplexArray  # (M,): the receivers' offsets, which `of` subtracts
    status: str
    sinr_db: Any
    gain_db: Any  # over the best single antenna
    warnings: list[str]
    sinr_state: Any = MEASURED  # or "unknown" or "no signal": those two figures then mean nothing
    removed_db: float | None = None  # by power inversion: the reference's power over the beam's

    def of(self, samples: ArrayLike) -> ComplexArray:
        """The beam y = wᴴ(x - dc) of samples (M, N)."""
        return self.weights.conj() @ (np.asarray(samples) - self.dc[:, None])


def solve_beam(
    heard: ArrayLike,
    array: Array | int,
    n_active: int,
    az_deg: ArrayLike = 0.0,
    el_deg: ArrayLike = 0.0,
    *,
    snapshots: int | None = None,
    calibration: Calibration | ArrayLike | None = None,
    steering: ArrayLike | None = None,
    reference: int | None = None,
    method: str = "admm",
    null_az_deg: ArrayLike = (),
    null_el_deg: ArrayLike = 0.0,
    robust: bool = True,
    pointing_tolerance_deg: float = 3.0,
    phase_tolerance_deg: float = 10.0,
    gain_tolerance_db: float = 1.0,
    loading: float = 0.0,
    include: ArrayLike = (),
    exclude: ArrayLike = (),
    check_channels: bool = True,
) -> Beam:
    """Learn the wanted source's signature, choose n_active antennas and weight them.

    Unlike `select`, it needs only a rough direction. The keywords are the Beamformer's.

    Args:
        heard: samples (M, N), or a covariance (M, M). Samples tell sources apart better.
        array: the antennas, or just their number with steering or reference.
        snapshots: how many samples a covariance averages.

    Raises:
        ValueError: naming the bad argument.
    """
    array = array if isinstance(array, Array) else Array.unplaced(array)
    if calibration is not None and not isinstance(calibration, Calibration):
        calibration = Calibration(checks.finite_array("calibration", calibration, np.complex128))
    settings = BeamSettings(**picked(declared(BeamSettings), locals()))
    covariance = _covariance_of(heard, len(array), snapshots)
    plan = Planner(lambda topic, text: None).solve(settings, covariance)
    assert plan.steering is not None and plan.sinr_db is not None and plan.gain_db is not None
    beams = 0 if settings.n_beams == 1 else slice(None)
    return Beam(
        plan.indices,
        plan.weights[0, beams],
        plan.steering[0, beams],
        np.zeros(len(array), complex) if plan.dc is None else plan.dc,
        plan.status,
        plan.sinr_db[beams],
        plan.gain_db[beams],
        list(plan.warnings),
        list(plan.sinr_state)[beams],
        plan.removed_db,
    )


def _covariance_of(heard: ArrayLike, n_antennas: int, snapshots: int | None) -> Covariance:
    rows = checks.finite_array("heard", heard, np.complex128)
    if rows.ndim != 2 or len(rows) != n_antennas or rows.shape[1] < n_antennas:
        raise ValueError(
            f"heard must have a row for each of {n_antennas} antennas, and at least as many "
            f"columns, not shape {rows.shape}"
        )
    count = rows.shape[1]
    if count == n_antennas:
        snapshots = None if snapshots is None else checks.whole_number("snapshots", snapshots, 1)
        return Covariance(checked_covariances(rows), snapshots)
    matrix, mean = rows @ rows.conj().T / count, rows.mean(axis=1)
    faults = sample_faults(matrix.diagonal().real, mean, np.zeros(n_antennas))
    samples = rows[:, :_SAMPLES_FOR_STEERING].astype(np.complex64)
    return Covariance(matrix[None], count, faults=faults, samples=samples, mean=mean)

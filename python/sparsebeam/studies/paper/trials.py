"""What one trial of each kind of example measures."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from ...maths.geometry import ula
from ...maths.metrics import beampattern, output_sinr_db
from ...maths.mvdr import mvdr
from ...maths.noise import complex_normal
from ...maths.types import ComplexArray, IndexArray
from ...simulation.scene import Scene
from ...solver.admm import admm
from ...solver.lambda_search import count_large
from ...solver.reference_subsets import enumerate_subsets, reference_subset, subset_batches
from ..methods import ADMM, CONVEX, DEFAULT, EXACT, GREEDY, cpu_timed, select_by
from ..study import Reading, Trial

SINR, TIME, PATTERN = "SINR (dB)", "CPU time (s)", "gain (dB)"
ALGORITHM_1, ALGORITHM_2 = ALGORITHMS = ("Algorithm 1", "Algorithm 2")
PRINTED = "ADMM as printed"
BEST, BEST_TRUE, WORST = "best on sample R", "best true SINR", "worst on sample R"
OPTIMAL, OPTIMAL_SUBSET, WHOLE = "whole array, true R", "best subset, true R", "whole array"
LAYOUTS = ("compact", "sparse", "nested", "coprime", "random")

LAMBDAS = np.logspace(-1, 3, 21)
_SPARSITY_RHO = 2e4
_PRINTED_RHO = 1e3
# The paper gives no interval for λ. Up to 3 does as well as this; 30 or more loses 14 dB.
_PRINTED_LAMBDAS = (0.0, 1.0)
_PRINTED_TRIES = 20


@dataclass(frozen=True)
class Setup:
    """The third example, which the others vary."""

    n_antennas: int = 12
    n_active: int = 4
    snapshots: int = 100
    az_deg: float = 0.0
    offsets_deg: tuple[float, ...] = (-10.0, 10.0)  # of the interferers from the signal
    snr_db: float = 0.0
    inr_db: float = 20.0

    def draw(self, rng: np.random.Generator) -> tuple[Scene, ComplexArray]:
        interferers = np.add(self.az_deg, self.offsets_deg)
        scene = Scene.of(ula(self.n_antennas), self.az_deg, self.snr_db, interferers, self.inr_db)
        return scene, scene.sample_covariance(self.snapshots, rng)


@dataclass(frozen=True)
class Comparison:
    """Every method on one setup, which a figure places by the field named `swept`."""

    setup: Setup
    swept: str
    layouts: tuple[str, ...] = LAYOUTS
    timed: bool = False
    patterns: bool = False


def convergence(lam_and_rho: tuple[float, float], trial: Trial) -> Iterator[Reading]:
    scene, covariance = Setup(snr_db=10).draw(trial.rng)
    start = complex_normal(trial.rng, len(covariance))
    for name in ALGORITHMS:
        run = admm(covariance, scene.wanted, *lam_and_rho, name == ALGORITHM_2, start, trace=True)
        for iteration, value in enumerate(np.asarray(run.lagrangian), 1):
            yield Reading(lagrangian_at(*lam_and_rho), name, iteration, value)


def lagrangian_at(lam: float, rho: float) -> str:
    return f"Lagrangian, λ = {lam:g}, ρ = {rho:g}"


def sparsity(setup: Setup, trial: Trial) -> Iterator[Reading]:
    scene, covariance = setup.draw(trial.rng)
    start = complex_normal(trial.rng, setup.n_antennas)
    for name in ALGORITHMS:
        for lam in LAMBDAS.tolist():
            w = admm(covariance, scene.wanted, lam, _SPARSITY_RHO, name == ALGORITHM_2, start).w
            series = f"SNR {setup.snr_db:g} dB"
            yield Reading(sparsity_of(name, setup.inr_db), series, lam, count_large(w))


def sparsity_of(algorithm: str, inr_db: float) -> str:
    return f"sparsity, {algorithm}, INR {inr_db:g} dB"


def compare(point: Comparison, trial: Trial) -> Iterator[Reading]:
    """Each subset gets the MVDR weights of the sample covariance and is scored on the true one."""
    setup, x = point.setup, getattr(point.setup, point.swept)
    scene, covariance = setup.draw(trial.rng)
    problem = (covariance, scene.wanted, setup.n_active)

    # Only on the trials that the slow methods run too, and only if there is a choice to make.
    timed = point.timed and (trial.convex or not trial.number) and setup.n_active < setup.n_antennas
    subsets = {}
    for name in (DEFAULT, ADMM, *(CONVEX if trial.convex else ())):
        if timed:
            _warm_up(name, setup.n_antennas)
            selection, seconds = cpu_timed(partial(select_by, name, *problem))
            yield Reading(TIME, name, x, seconds)
        else:
            selection = select_by(name, *problem)
        subsets[name] = selection.indices
    subsets[PRINTED] = _as_printed(*problem, trial.rng)
    extremes = enumerate_subsets(*problem)
    subsets |= {BEST: extremes.best, WORST: extremes.worst}
    subsets[BEST_TRUE] = _best_true_subset(scene, covariance, setup.n_active)
    seed = int(trial.rng.integers(2**32))
    for layout in point.layouts:
        subsets[layout] = reference_subset(layout, setup.n_antennas, setup.n_active, seed=seed)

    beams = {name: _weights(covariance, scene.wanted, subset) for name, subset in subsets.items()}
    beams[WHOLE] = select_by(GREEDY, covariance, scene.wanted, setup.n_antennas).weights
    beams[OPTIMAL] = mvdr(scene.covariance, scene.wanted)
    beams[OPTIMAL_SUBSET] = select_by(EXACT, scene.covariance, *problem[1:]).weights
    for name, weights in beams.items():
        yield Reading(SINR, name, x, scene.sinr_db(weights))
        if point.patterns and trial.number == 0:
            azimuths = np.linspace(-90, 90, 361)
            gains = beampattern(weights, ula(setup.n_antennas), azimuths)
            yield from map(partial(Reading, PATTERN, name), azimuths.tolist(), gains)


@cache
def _warm_up(name: str, n_antennas: int) -> None:
    """Keeps imports and CVXPY's compilation out of the timings."""
    scene, covariance = Setup(n_antennas).draw(np.random.default_rng(0))
    select_by(name, covariance, scene.wanted, 4)


def _as_printed(
    covariance: ComplexArray, steering: ComplexArray, size: int, rng: np.random.Generator
) -> IndexArray:
    """Algorithm 2 from a random start with the paper's ρ and its linear bisection of λ."""
    start, (low, high) = complex_normal(rng, len(steering)), _PRINTED_LAMBDAS
    for _ in range(_PRINTED_TRIES):
        lam = (low + high) / 2
        w = admm(covariance, steering, lam, _PRINTED_RHO, v0=start).w
        if (count := count_large(w)) == size:
            break
        low, high = (lam, high) if count > size else (low, lam)
    return np.argsort(-abs(w))[:size]


def _best_true_subset(scene: Scene, covariance: ComplexArray, size: int) -> IndexArray:
    """What only an oracle could choose: it knows how each subset's weights will turn out."""
    subsets = np.concatenate(list(subset_batches(len(covariance), size)))
    blocks, steering = (subsets[:, :, None], subsets[:, None, :]), scene.wanted[subsets]
    weights = mvdr(covariance[blocks], steering)
    return subsets[output_sinr_db(weights, steering, scene.disturbance[blocks]).argmax()]


def _weights(covariance: ComplexArray, steering: ComplexArray, subset: IndexArray) -> ComplexArray:
    weights = np.zeros_like(steering)
    weights[subset] = mvdr(covariance[np.ix_(subset, subset)], steering[subset])
    return weights

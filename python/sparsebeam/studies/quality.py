"""How far each method's subset falls short of the optimum, on random scenes."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..maths.metrics import decibels
from ..maths.types import ComplexArray
from ..simulation.scene import Scene, random_scene
from ..solver.reference_subsets import enumerate_subsets
from .methods import ADMM, DEFAULT, EXACT, GREEDY, GREEDY_SWAPS, select_by
from .study import Claim, Effort, Experiment, Panel, Reading, Results, Study, Trial, Verdict

LOSS, SINR_LOSS = "power loss (dB)", "SINR loss (dB)"
METHODS = (DEFAULT, ADMM, GREEDY, GREEDY_SWAPS)
_SNAPSHOTS_PER_ANTENNA = 10


class Size(NamedTuple):
    n_active: int
    n_antennas: int
    n_beams: int = 1

    def __str__(self) -> str:
        beams = f", {self.n_beams} beams" if self.n_beams > 1 else ""
        return f"{self.n_active} of {self.n_antennas}{beams}"


def draw_scene(size: Size, rng: np.random.Generator) -> tuple[Scene, ComplexArray]:
    """A scene with 1 to L + 1 interferers, and a sample covariance of it."""
    scene = random_scene(size.n_antennas, int(rng.integers(1, size.n_active + 2)), rng)
    return scene, scene.sample_covariance(_SNAPSHOTS_PER_ANTENNA * size.n_antennas, rng)


def _measure(size: Size, trial: Trial) -> Iterator[Reading]:
    scene, covariance = draw_scene(size, trial.rng)
    steering = scene.steering[: size.n_beams]  # further beams listen to the interferers
    if size.n_beams > 1:
        least = enumerate_subsets(covariance, steering, size.n_active).best_power
    else:
        least = float(np.sum(select_by(EXACT, covariance, steering, size.n_active).power))
    for name in METHODS:
        power = np.sum(select_by(name, covariance, steering, size.n_active).power)
        yield Reading(LOSS, name, str(size), float(decibels(power / least)))

    # The wanted signal is part of the output power and hides some of a loss. SINR shows all.
    if size.n_beams == 1:
        sinr_db = {
            name: scene.sinr_db(
                select_by(name, scene.covariance, scene.wanted, size.n_active).weights
            )
            for name in (EXACT, *METHODS)
        }
        for name in METHODS:
            yield Reading(SINR_LOSS, name, str(size), sinr_db[EXACT] - sinr_db[name])


def _loses_at_most(
    sizes: Sequence[Size], mean_db: float, worst_db: float, results: Results
) -> Verdict:
    losses = [results.values(LOSS, DEFAULT)[str(size)] for size in sizes]
    mean, worst = max(each.mean() for each in losses), max(each.max() for each in losses)
    return Verdict(mean <= mean_db and worst <= worst_db, f"mean {mean:.4f}, worst {worst:.3f} dB")


_SMALL = (Size(4, 12), Size(5, 14), Size(6, 16), Size(6, 18), Size(7, 20))
_LARGE, _TWO_BEAMS = Size(8, 32), Size(5, 14, 2)
_PANELS = (
    Panel(LOSS, "mean loss in output power (dB)", title="sample covariance"),
    Panel(LOSS, "worst loss in output power (dB)", title="sample covariance", statistic=np.max),
    Panel(SINR_LOSS, "mean loss in SINR (dB)", title="true covariance"),
    Panel(SINR_LOSS, "worst loss in SINR (dB)", title="true covariance", statistic=np.max),
)

QUALITY = Study(
    "quality",
    "Loss to the optimum on random scenes",
    Experiment("quality", _measure, (*_SMALL, _LARGE, _TWO_BEAMS), Effort(40), Effort(300)),
    "antennas",
    _PANELS,
    [
        Claim(
            "ours",
            "For M of 12 to 20 the default loses ≤ 0.05 dB to exact on average, ≤ 0.5 at worst",
            partial(_loses_at_most, _SMALL, 0.05, 0.5),
        ),
        Claim(
            "ours",
            "At 8 of 32 the default loses ≤ 0.1 dB to exact on average",
            partial(_loses_at_most, [_LARGE], 0.1, np.inf),
        ),
        Claim(
            "ours",
            "With two beams at 5 of 14 the default loses ≤ 0.1 dB to brute force on average",
            partial(_loses_at_most, [_TWO_BEAMS], 0.1, np.inf),
        ),
    ],
    tables=_PANELS,
)

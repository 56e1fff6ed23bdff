"""Each adaptive block's verdict against its measured output, in random scenes on small arrays.

A verdict is wrong in silence if it has no warning, while the output is 3 dB worse than the best
antenna or 6 dB worse than it claims. A scene is sound if the active antennas outnumber the jammers
and the output is within 3 dB of the best that they could give.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...blocks.beamformer import beamformer
from ...blocks.pilot_beamformer import pilot_beamformer
from ...blocks.power_inversion import power_inversion
from ...blocks.rf_switch import rf_switch
from ...blocks.switched_beamformer import switched_beamformer
from ...blocks.wideband_beamformer import wideband_beamformer
from ...maths.geometry import ula
from ...maths.metrics import measured_sinr_db
from ...maths.types import Samples
from ...simulation.scene import Scene, channel_errors
from ...simulation.waveforms import WAVEFORMS
from ...solver.select import select
from ...steering.verdict import MEASURED
from . import Rows, blind_verdicts
from .flowgraphs import beam_of
from .outcome import OVERCLAIMED_DB, SOUND_DB, WORSE_DB, Outcome
from .switching import ClosedLoop

_WINDOW, _PILOT = 4096, 256

Output = tuple[Samples, list[dict[str, Any]]]  # the beam, in step with the input; its selections


@dataclass(frozen=True, eq=False)
class Trial:
    scene: Scene
    n_active: int
    streams: Samples
    wanted: Samples  # it comes from 0°

    @property
    def size(self) -> int:
        return len(self.streams)

    @property
    def n_jammers(self) -> int:
        return len(self.scene.powers) - 1

    @property
    def best_db(self) -> float:
        scene = self.scene
        return scene.sinr_db(
            select(scene.disturbance, scene.wanted, self.n_active, "exact").weights
        )


@dataclass(frozen=True)
class Receiver:
    """One row of the table."""

    run: Callable[[Trial], Output]
    windows: int = 2  # of samples. The last is judged
    snr_db: tuple[float, float] = (0, 25)
    signals: tuple[str, ...] = ("QPSK", "QPSK", "OFDM", "FM")

    def trial(self, seed: int) -> Trial:
        """2 to 5 antennas, 0 to M jammers 8° to 45° from the signal, and echoes in half."""
        rng, length = np.random.default_rng(seed), self.windows * _WINDOW
        size = int(rng.integers(2, 6))
        n_active, count = max(size - int(rng.random() < 0.25), 2), rng.integers(size + 1)
        scene = Scene.of(
            ula(size),
            0,
            rng.uniform(*self.snr_db),
            rng.choice([-1, 1], count) * rng.uniform(8, 45, count),
            rng.uniform(10, 40, count),
            room_db=-10 if rng.random() < 0.5 else None,
            seed=seed,
        ).seen_through(channel_errors(size, 0.5, rng.uniform(1, 5), rng))
        names = [rng.choice(self.signals), *rng.choice(["noise", "tone", "QPSK"], count)]
        signals = [WAVEFORMS[name](rng, length) for name in names]
        return Trial(scene, n_active, *scene.draw(length, rng, signals))


def _outcome(trial: Trial, output: Output) -> Outcome:
    beam, selections = output
    last, verdict = slice(len(beam) - _WINDOW, len(beam)), selections[-1]
    true_db = measured_sinr_db(beam[last], trial.wanted[last])
    antenna_db = max(measured_sinr_db(x[last], trial.wanted[last]) for x in trial.streams)
    # "Unknown" excuses the figure, but not the beam.
    is_claim = verdict.get("sinr_state") == MEASURED
    overclaims = is_claim and verdict["sinr_db"] > true_db + OVERCLAIMED_DB
    return Outcome(
        trial.n_jammers >= trial.size,
        trial.n_jammers < trial.n_active and true_db > trial.best_db - SOUND_DB,
        overclaims or true_db < antenna_db - WORSE_DB,
        "warnings" in verdict,
    )


def _by_direction(trial: Trial) -> Output:
    return beam_of(beamformer(ula(trial.size), trial.n_active, timing="blockwise"), trial.streams)


def _by_measured_vector(trial: Trial) -> Output:
    block = beamformer(trial.size, trial.n_active, steering=trial.scene.wanted, timing="blockwise")
    return beam_of(block, trial.streams)


def _in_bands(trial: Trial) -> Output:
    array, length = ula(trial.size, freq_hz=1e9), len(trial.wanted)
    block = wideband_beamformer(
        array, trial.n_active, samp_rate=1e6, n_bands=16, snapshots=length, timing="blockwise"
    )
    beam, selections = beam_of(block, trial.streams)
    return beam[block.delay :], selections


def _by_pilot(trial: Trial) -> Output:
    pilot, length = trial.wanted[_PILOT : 2 * _PILOT], len(trial.wanted)
    block = pilot_beamformer(
        trial.size, trial.n_active, pilot, packet_length=length, timing="blockwise"
    )
    return beam_of(block, trial.streams)


def _by_power_inversion(trial: Trial) -> Output:
    return beam_of(power_inversion(trial.size, trial.n_active, timing="blockwise"), trial.streams)


def _behind_a_switch(trial: Trial) -> Output:
    former = switched_beamformer(ula(trial.size), trial.n_active, lead=_WINDOW)
    loop = ClosedLoop.of(trial.streams, rf_switch(trial.size, trial.n_active), former)
    loop.top.run()
    return loop.beam, loop.selections


RECEIVERS = {
    "Beamformer": Receiver(_by_direction),
    "Beamformer, measured vector": Receiver(_by_measured_vector),
    "Wideband Beamformer": Receiver(_in_bands, windows=4),
    "Pilot Beamformer": Receiver(_by_pilot, signals=("QPSK", "OFDM")),
    "Power Inversion": Receiver(_by_power_inversion, snr_db=(-20, -10)),
    "Switched Beamformer": Receiver(_behind_a_switch, windows=12),
}
TOLD_NOTHING = {
    "Diversity Combiner": blind_verdicts.combined,
    "Separator": blind_verdicts.separated,
}


def run(quick: bool) -> Rows:
    seeds = range(10_000, 10_010 if quick else 10_400)
    outcomes = {name: sweep(receiver, seeds) for name, receiver in RECEIVERS.items()}
    outcomes |= {
        name: [*map(trial, seeds[: len(seeds) // 2])] for name, trial in TOLD_NOTHING.items()
    }
    return [(name, summary(found)) for name, found in outcomes.items()]


def sweep(receiver: Receiver, seeds: range) -> list[Outcome]:
    return [_outcome(trial, receiver.run(trial)) for trial in map(receiver.trial, seeds)]


def summary(outcomes: list[Outcome]) -> str:
    def share(flags: list[bool]) -> str:
        return f"{sum(flags)} of {len(flags)} ({sum(flags) / max(len(flags), 1):.1%})"

    silent = [each.is_wrong and not each.is_warned for each in outcomes]
    fewer = [flag for flag, each in zip(silent, outcomes, strict=True) if not each.is_outnumbered]
    warned = [each.is_warned for each in outcomes if each.is_sound]
    return (
        f"wrong in silence: {share(fewer)} with fewer jammers than antennas, {share(silent)} of "
        f"all; sound but warned: {share(warned)}"
    )

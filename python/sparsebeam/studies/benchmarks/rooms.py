"""SINR on the Beamformer's whole output in rooms with echoes, and on cheap receivers."""

from dataclasses import dataclass, replace

import numpy as np

from ...blocks.beamformer import beamformer
from ...maths.geometry import ula
from ...maths.metrics import measured_sinr_db
from ...maths.types import Samples
from ...simulation.echoes import Echo
from ...simulation.receivers import through_cheap_receivers
from ...simulation.scene import Scene, channel_errors
from ...simulation.waveforms import WAVEFORMS
from ...solver.select import select
from . import Rows
from .flowgraphs import beam_of

_LENGTH = 8 * 4096


@dataclass(frozen=True)
class Case:
    signal: str = "QPSK"
    snr_db: float = 20
    n_jammers: int = 2
    inr_db: float = 30
    n_active: int = 4
    n_antennas: int = 12
    room_db: float = -10
    phase_deg: float = 5
    delay: float = 0  # the latest that the wanted signal's echoes come, in samples
    is_cheap: bool = False

    def scene(self, rng: np.random.Generator) -> Scene:
        """The jammers are at least 1.3 beamwidths from the signal, and at most 70°."""
        nearest_deg = min(150 / self.n_antennas, 25)
        jammers = rng.choice([-1, 1], self.n_jammers) * rng.uniform(nearest_deg, 70, self.n_jammers)
        level_db = self.room_db - 10 * np.log10(3)
        echoes = [
            Echo(rng.uniform(-180, 180), level_db, rng.uniform(0, 360), delay, source)
            for source in range(1 + self.n_jammers)
            for delay in rng.uniform(0, self.delay * (source == 0), 3)
        ]
        scene = Scene.of(ula(self.n_antennas), 0, self.snr_db, jammers, self.inr_db, echoes=echoes)
        return scene.seen_through(channel_errors(self.n_antennas, 0.5, self.phase_deg, rng))


_SMALL = Case(n_jammers=1, n_active=3, n_antennas=4)
_CASES = {
    **{f"QPSK, {snr} dB": Case(snr_db=snr) for snr in (0, 10, 20, 30)},
    **{f"Gaussian, {snr} dB": Case("noise", snr) for snr in (0, 10, 20)},
    **{f"OFDM, {snr} dB": Case("OFDM", snr) for snr in (10, 20)},
    **{name: Case(name) for name in ("16-QAM", "FM", "bursts")},
    "echoes of -6 dB, errors of 20°": Case(room_db=-6, phase_deg=20),
    "no jammer, echoes of -3 dB, OFDM": Case("OFDM", n_jammers=0, room_db=-3),
    "3 of 4, one jammer": _SMALL,
    "2 of 2, one jammer": replace(_SMALL, n_active=2, n_antennas=2),
    "echoes up to 3 samples late": Case(delay=3),
    "the same, OFDM": Case("OFDM", delay=3),
    "3 of 4, cheap receivers, echoes of -3 dB": replace(_SMALL, room_db=-3, is_cheap=True),
    "OFDM, jammers no stronger": Case("OFDM", inr_db=20),
}


def run(quick: bool) -> Rows:
    rng = np.random.default_rng(0)
    return [(name, _summary(case, 2 if quick else 20, rng)) for name, case in _CASES.items()]


def _summary(case: Case, trials: int, rng: np.random.Generator) -> str:
    results = np.array([_trial(case, rng) for _ in range(trials)])
    best, ours, paper, summed, one, claimed, warned = results.T
    return (
        f"{ours.mean():.1f} dB of {best.mean():.1f}, worst loss {max(best - ours):.1f}; robust off "
        f"{paper.mean():.1f}, delay-and-sum {summed.mean():.1f}, best antenna {one.mean():.1f}; "
        f"sinr_db off by {abs(claimed - ours).mean():.1f}, warnings {warned.mean():.0%}"
    )


def _trial(case: Case, rng: np.random.Generator) -> list[float]:
    scene = case.scene(rng)
    streams, wanted = scene.draw(_LENGTH, rng, [WAVEFORMS[case.signal](rng, _LENGTH)])
    best_db = scene.sinr_db(select(scene.disturbance, scene.wanted, case.n_active, "exact").weights)
    if case.is_cheap:
        streams = through_cheap_receivers(streams, rng)
    if case.is_cheap or case.delay:
        best_db = _best_fit_db(streams, wanted, case.n_active)
    array = ula(case.n_antennas)
    ours, selections = beam_of(beamformer(array, case.n_active, timing="blockwise"), streams)
    paper, _ = beam_of(beamformer(array, case.n_active, timing="blockwise", robust=False), streams)
    return [
        best_db,
        *(measured_sinr_db(beam, wanted) for beam in (ours, paper, streams.sum(axis=0))),
        max(measured_sinr_db(channel, wanted) for channel in streams),
        float(np.median([selection["sinr_db"] for selection in selections])),
        float(np.mean(["warnings" in selection for selection in selections])),
    ]


def _best_fit_db(streams: Samples, wanted: Samples, n_active: int) -> float:
    """The best subset for one who knows the signal, where the true statistics have no formula."""
    x = streams - streams.mean(axis=1, keepdims=True, dtype=complex)
    weights = select(x @ x.conj().T, x @ wanted.conj(), n_active, "exact").weights
    return measured_sinr_db(weights.conj() @ x, wanted)

"""Scenes with echoes and channel errors, and what the Beamformer makes of them."""

from dataclasses import dataclass

import numpy as np
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.simulation.scene import channel_errors
from gnuradio.sparsebeam.simulation.waveforms import WAVEFORMS

from .flowgraphs import through
from .oracles import ideal_sinr_db

WINDOW = 4096


@dataclass
class Bench:
    scene: sb.Scene
    streams: np.ndarray
    wanted: np.ndarray

    def heard_by(self, n_active, az_deg=0, **options):
        array = sb.ula(len(self.streams))
        block = sb.beamformer(array, n_active, az_deg, timing="blockwise", **options)
        return through(block, self.streams)

    def sinr_db(self, result, start=0):
        return sb.measured_sinr_db(result.beam[start:], self.wanted[start:])

    def loss_db(self, n_active, **options):
        """Below the best subset with the true statistics."""
        return ideal_sinr_db(self.scene, n_active) - self.sinr_db(
            self.heard_by(n_active, **options)
        )


def room(seed, signal="QPSK", snr_db=20, jammers=(-35, 20), *, size=12, windows=3, **more):
    """more: az_deg, jammer, inr_db, phase_deg, and Scene.of's keywords."""
    rng, length = np.random.default_rng(seed), windows * WINDOW
    phase_deg, jammer = more.pop("phase_deg", 5), more.pop("jammer", "noise")
    aim = {"az_deg": 0, "inr_db": 30, "room_db": -10, "seed": seed} | more
    scene = sb.Scene.of(sb.ula(size), snr_db=snr_db, interferers_deg=jammers, **aim)
    scene = scene.seen_through(channel_errors(size, phase_deg and 0.5, phase_deg, rng))
    signals = [WAVEFORMS[name](rng, length) for name in (signal, *[jammer] * len(jammers))]
    return Bench(scene, *scene.draw(length, rng, signals))


def open_air(seed, *arguments, **more):
    """Perfect plane waves."""
    return room(seed, *arguments, **{"room_db": None, "phase_deg": 0} | more)


def warnings_in(result):
    return " ".join(result.selections[-1].get("warnings", ()))

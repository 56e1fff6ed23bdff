"""The random scenes on which the verdicts of the blocks that are told nothing are checked."""

import numpy as np
import pmt
from gnuradio import blocks, gr

from ...blocks.diversity_combiner import diversity_combiner
from ...blocks.separator import separator
from ...maths.metrics import decibels, measured_sinr_db
from ...maths.noise import complex_normal
from ...simulation.waveforms import WAVEFORMS
from ...steering.verdict import MEASURED
from ..crowded_band import CrowdedBand
from .flowgraphs import beam_of, play
from .outcome import OVERCLAIMED_DB, SOUND_DB, WORSE_DB, Outcome

_LENGTH, _RATE = 2**16, 1e6


def combined(seed: int) -> Outcome:
    """2 to 5 antennas, 1 to 12 signals, and 0 to M noise sources with echoes."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 6))
    count, n_signals = int(rng.integers(size + 1)), int(rng.integers(1, 13))
    scene = CrowdedBand.draw(
        rng, size, count, n_signals=n_signals, length=_LENGTH, noise_db=rng.uniform(10, 40)
    )
    beam, (*_, verdict) = beam_of(diversity_combiner(size, size, _RATE), scene.streams)
    true_db = scene.sinr_db(beam)
    antenna_db = np.max([scene.sinr_db(row) for row in scene.streams], axis=0)
    # The figure is that of the median signal among those that it can find.
    found_db = np.median(true_db[true_db > 0]) if (true_db > 0).any() else true_db.max()
    overclaims = (
        verdict["sinr_state"] == MEASURED and verdict["sinr_db"] > found_db + OVERCLAIMED_DB
    )
    is_worse = ((true_db < antenna_db - WORSE_DB) & (antenna_db > 0)).any()
    is_sound = count < size and float(np.median(scene.loss_db(beam))) < SOUND_DB
    return Outcome(count >= size, is_sound, overclaims or is_worse, "warnings" in verdict)


def separated(seed: int) -> Outcome:
    """2 to 5 antennas and outputs, and 1 to M + 1 sources on one frequency."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 6))
    names = rng.choice(["QPSK", "QPSK", "FM", "OFDM"], rng.integers(1, size + 2))
    sent = np.array([WAVEFORMS[name](rng, _LENGTH) for name in names])
    signatures = complex_normal(rng, size, len(sent)) * 10 ** rng.uniform(0.25, 1.25, len(sent))
    streams = (signatures @ sent + complex_normal(rng, size, _LENGTH)).astype(np.complex64)
    top, block = gr.top_block(), separator(size, size, size, _RATE)
    play(top, streams, block)
    sinks = [blocks.vector_sink_c() for _ in range(size)]
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    top.run()
    *_, verdict = (
        pmt.to_python(tag.value) for tag in sinks[0].tags() if str(tag.key) == "selection"
    )
    outputs = [np.array(sink.data(), np.complex64) + np.float32(1e-9) for sink in sinks]
    true_db = np.array(
        [[measured_sinr_db(output, source) for source in sent] for output in outputs]
    )
    antenna_db = np.array([[measured_sinr_db(row, source) for source in sent] for row in streams])
    is_claim = np.array(verdict["sinr_state"]) == MEASURED
    overclaims = (is_claim & (verdict["sinr_db"] > true_db.max(axis=1) + OVERCLAIMED_DB)).any()
    best_db = antenna_db.max(axis=0)
    is_worse = ((true_db.max(axis=0) < best_db - WORSE_DB) & (best_db > 0)).any()
    heard = signatures @ signatures.conj().T + np.eye(size)
    shares = (signatures.conj() * np.linalg.solve(heard, signatures)).real.sum(axis=0)
    loss_db = decibels(shares / (1 - shares)) - true_db.max(axis=0)
    is_sound = len(sent) <= size and loss_db.max() < SOUND_DB
    return Outcome(len(sent) > size, is_sound, overclaims or is_worse, "warnings" in verdict)

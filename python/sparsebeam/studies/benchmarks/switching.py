"""Four receivers and twelve antennas in closed loop, measured on the output of a real flowgraph."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from ...blocks.rf_switch import rf_switch
from ...blocks.switched_beamformer import switched_beamformer
from ...maths.geometry import ula
from ...maths.metrics import decibels, measured_sinr_db
from ...maths.mvdr import subset_powers
from ...maths.types import Samples
from ...simulation.scene import Scene, channel_errors
from ...simulation.waveforms import WAVEFORMS
from ...switching.settings import wiring
from ...switching.sounding import Reach, sounding_schedule
from . import Rows
from .flowgraphs import play, selections_in
from .timers import seconds

GROUPS = [[0, 1, 2], [3, 4, 5], [6, 7, 8], [9, 10, 11]]
WIRINGS = {"crossbar": None, "groups": GROUPS}
_TIMED_LENGTH = 4_000_000


@dataclass(frozen=True)
class ClosedLoop:
    top: Any
    sink: Any

    @classmethod
    def of(cls, streams: Samples, switch: Any, former: Any, length: int = 0) -> "ClosedLoop":
        """With a length, the streams repeat until that many samples have come out."""
        top, sink = gr.top_block(), blocks.vector_sink_c()
        play(top, streams, switch, repeat=bool(length))
        for port in range(former.n_inputs):
            top.connect((switch, port), (former, port))
        top.msg_connect(former, "switch", switch, "switch")
        top.connect(former, *([blocks.head(gr.sizeof_gr_complex, length)] if length else []), sink)
        return cls(top, sink)

    @property
    def beam(self) -> Samples:
        return np.array(self.sink.data(), np.complex64)

    @property
    def selections(self) -> list[dict[str, Any]]:
        return selections_in(self.sink)

    @property
    def soundings(self) -> list[slice]:
        """The samples spent on patterns that a command only passes through."""
        spans: list[slice] = []
        began = None
        for tag in sorted(self.sink.tags(), key=lambda tag: tag.offset):
            if str(tag.key) != "switch":
                continue
            if "completes" not in pmt.to_python(tag.value):
                began = tag.offset if began is None else began
            elif began is not None:
                spans, began = [*spans, slice(began, tag.offset)], None
        return spans


def best_sinr_db(scene: Scene, reach: Reach) -> float:
    """Of any subset that the wiring allows, given the true statistics."""
    crossbar = reach[0] == reach[1]
    allowed = (
        itertools.combinations(reach[0], len(reach)) if crossbar else itertools.product(*reach)
    )
    least = subset_powers(scene.disturbance, scene.wanted, list(allowed)).min()
    return float(decibels(scene.powers[0] / least))


def run(quick: bool) -> Rows:
    rng = np.random.default_rng(0)
    n_scenes = 3 if quick else 20
    parts = (
        _held(rng, n_scenes),
        _sounding(rng),
        _moving(rng),
        _delays(rng),
        _rooms(rng, n_scenes),
        _cost(rng),
    )
    return [row for part in parts for row in part]


def _scene(inr_db: float, interferers_deg: tuple[float, ...] = (-10, 10)) -> Scene:
    return Scene.of(ula(12), 0, 0, interferers_deg, inr_db)


def _ran(streams: Samples, groups: Any = None, delay: int = 0, length: int = 0) -> ClosedLoop:
    switch = rf_switch(12, 4, groups=groups, delay=delay)
    loop = ClosedLoop.of(streams, switch, switched_beamformer(ula(12), 4, 0, groups=groups), length)
    loop.top.run()
    return loop


def _held(rng: np.random.Generator, n_scenes: int) -> Iterator[tuple[str, str]]:
    for (name, groups), inr_db in itertools.product(WIRINGS.items(), (20, 40)):
        losses = []
        for n in range(n_scenes):
            directions = rng.choice([-1, 1], 2 + n % 2) * rng.uniform(6, 70, 2 + n % 2)
            scene = _scene(inr_db, tuple(directions))
            weights = _ran(scene.draw(80_000, rng)[0], groups).selections[-1]["weights"]
            losses.append(best_sinr_db(scene, wiring(12, 4, groups)) - scene.sinr_db(weights))
        yield (
            f"held SINR below the best subset, {name}, INR {inr_db} dB, {n_scenes} scenes",
            f"mean {np.mean(losses):.2f} dB, worst {max(losses):.2f} dB",
        )


def _rooms(rng: np.random.Generator, n_scenes: int) -> Iterator[tuple[str, str]]:
    """Echoes 10 dB down, two 30 dB jammers, and channel errors of 5° and 0.5 dB."""
    length, settled = 70_000, slice(30_000, None)
    cases = ("noise", 10), ("noise", 20), ("QPSK", 20), ("QPSK", 30)
    for (name, groups), (waveform, snr_db) in itertools.product(WIRINGS.items(), cases):
        losses = []
        for seed in range(n_scenes):
            directions = rng.choice([-1, 1], 2) * rng.uniform(10, 70, 2)
            scene = Scene.of(ula(12), 0, snr_db, directions, 30, room_db=-10, seed=seed)
            scene = scene.seen_through(channel_errors(12, 0.5, 5, rng))
            streams, wanted = scene.draw(length, rng, [WAVEFORMS[waveform](rng, length)])
            measured = measured_sinr_db(_ran(streams, groups).beam[settled], wanted[settled])
            losses.append(best_sinr_db(scene, wiring(12, 4, groups)) - measured)
        yield (
            f"output SINR below the best subset in a room, {name}, {waveform} at {snr_db} dB",
            f"mean {np.mean(losses):.1f} dB, worst {max(losses):.1f} dB",
        )


def _sounding(rng: np.random.Generator) -> Iterator[tuple[str, str]]:
    length = 2_100_000
    for (name, groups), inr_db in itertools.product(WIRINGS.items(), (20, 40)):
        streams, wanted = _scene(inr_db).draw(2**17, rng)
        loop = _ran(streams, groups, length=length)
        beam, wanted, spans = loop.beam, np.resize(wanted, length), loop.soundings
        share = sum(span.stop - span.start for span in spans) / length
        during = [measured_sinr_db(beam[span], wanted[span]) for span in spans]
        held = slice(loop.selections[0]["offset"], spans[1].start)
        yield (
            f"sounding, {name}, INR {inr_db} dB",
            f"{len(sounding_schedule(wiring(12, 4, groups)))} patterns, {share:.1%} of samples; "
            f"SINR {during[0]:.1f} dB in the first, {np.mean(during[1:]):.1f} dB in later ones, "
            f"{measured_sinr_db(beam[held], wanted[held]):.1f} dB held",
        )


def _moving(rng: np.random.Generator) -> Iterator[tuple[str, str]]:
    moves_at = 60_000
    for name, groups in WIRINGS.items():
        before, after = _scene(40), _scene(40, (-33, 10))
        streams = np.hstack([before.draw(moves_at, rng)[0], after.draw(100_000, rng)[0]])
        loop, best = _ran(streams, groups), best_sinr_db(after, wiring(12, 4, groups))
        last = loop.soundings[-1].stop
        back = [
            selection["offset"] - moves_at
            for selection in loop.selections
            if selection["offset"] >= last and after.sinr_db(selection["weights"]) > best - 1
        ]
        yield (
            f"an interferer of 40 dB moves, {name}",
            f"sounded again and within 1 dB after {back[0]:,} samples"
            if back and last > moves_at
            else "did not recover",
        )


def _delays(rng: np.random.Generator) -> Iterator[tuple[str, str]]:
    streams = _scene(20).draw(150_000, rng)[0]
    for delay in (0, 1000, 50_000):
        loop = _ran(streams, delay=delay)
        yield (
            f"commands {delay:,} samples late",
            f"{len(loop.beam):,} samples out of {streams.shape[1]:,}; "
            f"first selection at sample {loop.selections[0]['offset']:,}",
        )


def _cost(rng: np.random.Generator) -> Iterator[tuple[str, str]]:
    for n_antennas, n_receivers in ((12, 4), (32, 8)):
        scene = Scene.of(ula(n_antennas), 0, 0, (-40, -10, 10, 25)[: n_receivers // 2], 40)
        streams = scene.draw(2**15, rng)[0]
        loop_of = partial(_repeating, streams, n_receivers)
        probe = loop_of(60_000)
        probe.top.run()
        first = probe.selections[0]["offset"]
        elapsed = np.median([seconds(loop_of(first + 1).top.run) for _ in range(3)])
        yield (
            f"first selection, {n_receivers} of {n_antennas}, crossbar",
            f"{len(sounding_schedule(wiring(n_antennas, n_receivers, None)))} patterns; "
            f"at sample {first:,}, after {1e3 * elapsed:.0f} ms unthrottled",
        )
        fixed = _with_fixed_weights(streams, n_receivers, _TIMED_LENGTH)
        tops = loop_of(_TIMED_LENGTH).top, fixed
        ours, stock = (_TIMED_LENGTH / 1e6 / seconds(top.run) for top in tops)
        yield (
            f"throughput, {n_receivers} of {n_antennas}, with the simulated switch",
            f"{ours / stock:.2f}× multiply_matrix_cc: {ours:.1f} against {stock:.1f} MS/s",
        )


def _repeating(streams: Samples, n_receivers: int, length: int) -> ClosedLoop:
    former = switched_beamformer(ula(len(streams)), n_receivers, 0)
    return ClosedLoop.of(streams, rf_switch(len(streams), n_receivers), former, length)


def _with_fixed_weights(streams: Samples, n_receivers: int, length: int) -> Any:
    """The same flowgraph with a stock block, which never sounds or adapts, as the beamformer."""
    top, switch = gr.top_block(), rf_switch(len(streams), n_receivers)
    former = blocks.multiply_matrix_cc([[0.2 + 0.1j] * n_receivers], gr.TPP_ALL_TO_ALL)
    play(top, streams, switch, repeat=True)
    for port in range(n_receivers):
        top.connect((switch, port), (former, port))
    top.connect(former, blocks.head(gr.sizeof_gr_complex, length), blocks.vector_sink_c())
    return top

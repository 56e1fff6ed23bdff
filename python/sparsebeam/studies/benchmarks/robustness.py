"""SINR on the Beamformer's output when the array, or the scene, is not as it was told."""

from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ...blocks.beamformer import beamformer
from ...maths.geometry import ula
from ...maths.metrics import measured_sinr_db
from ...maths.types import Samples
from ...simulation.scene import Scene, channel_errors
from ...solver.select import select
from . import Rows
from .flowgraphs import beam_of, selections_in

_ARRAY, _ACTIVE, _WINDOW = ula(12), 4, 4096
_STEADY = Scene.of(_ARRAY, 0, 10, [-10, 10])
_JUMPED = Scene.of(_ARRAY, 0, 10, [-10, 25])
_TRACKING_RATE = 250e3
_LIVE_RATE, _PACKET = 1e6, 2000  # a USRP delivers about this many samples at a time


def run(quick: bool) -> Rows:
    rng, trials = np.random.default_rng(0), 3 if quick else 20
    rows = []
    for snr_db in (-10, 0, 10, 20, 30):
        off_target = Scene.of(_ARRAY, 2, snr_db, [-10, 10])
        scenes = [off_target.seen_through(channel_errors(12, 0.5, 5, rng)) for _ in range(trials)]
        rows.append((f"2°, 5° and 0.5 dB errors, SNR {snr_db} dB", _against_ideal(scenes, rng)))
    for snr_db in (0, 10, 20):
        scenes = [Scene.of(_ARRAY, 0, snr_db, [-5, 5])] * trials
        rows.append(
            (f"no errors, interferers at ±5°, SNR {snr_db} dB", _against_ideal(scenes, rng))
        )
    rows += [_subset_changes(10 * trials, rng), *_recovery(rng), _live_latency(trials, rng)]
    return [*rows, *(_tracking(snr_db, 1 if quick else 4, rng) for snr_db in (10, 20))]


def _ideal_db(scene: Scene, **rules: Any) -> float:
    return scene.sinr_db(select(scene.disturbance, scene.wanted, _ACTIVE, "exact", **rules).weights)


def _blockwise(streams: Samples, **options: Any) -> tuple[Samples, list[dict[str, Any]]]:
    return beam_of(beamformer(_ARRAY, _ACTIVE, 0, timing="blockwise", **options), streams)


def _against_ideal(scenes: list[Scene], rng: np.random.Generator) -> str:
    results = []
    for scene in scenes:
        streams, wanted = scene.draw(8 * _WINDOW, rng)
        beams = (_blockwise(streams, robust=robust)[0] for robust in (True, False))
        results.append([_ideal_db(scene), *(measured_sinr_db(beam, wanted) for beam in beams)])
    ideal, robust, plain = np.transpose(results)
    return (
        f"{robust.mean():.1f} dB of {ideal.mean():.1f}, worst loss {max(ideal - robust):.1f}; "
        f"robust off {plain.mean():.1f}"
    )


def _subset_changes(windows: int, rng: np.random.Generator) -> tuple[str, str]:
    changes = updates = 0
    for snr_db in (-10, 0, 10, 20):
        scene = Scene.of(_ARRAY, 2, snr_db, [-40, 30]).seen_through(channel_errors(12, 0.5, 5, rng))
        subsets = [s["indices"] for s in _blockwise(scene.draw(windows * _WINDOW, rng)[0])[1]]
        changes += int(np.diff(subsets, axis=0).any(axis=1).sum())
        updates += len(subsets) - 1
    return "subset changes, static scenes, SNR -10 to 20 dB", f"{changes} in {updates} updates"


def _recovery(rng: np.random.Generator) -> Rows:
    """The change comes in the middle of window 0; the loss is given for windows 0 to 3."""
    change = 9 * _WINDOW // 2
    before, rest = _STEADY.draw(change, rng), 8 * _WINDOW - change
    victim = int(_blockwise(before[0])[1][-1]["indices"][0])
    dying = _STEADY.draw(rest, rng)
    dying[0][victim] = 0
    cases = {
        "an interferer jumps": (_JUMPED.draw(rest, rng), _ideal_db(_JUMPED)),
        "a chosen antenna dies": (dying, _ideal_db(_STEADY, exclude=[victim])),
    }
    rows = []
    for what, (after, ideal) in cases.items():
        streams, wanted = (
            np.concatenate(pair, axis=-1) for pair in zip(before, after, strict=True)
        )
        windows = zip(np.split(_blockwise(streams)[0], 8), np.split(wanted, 8), strict=True)
        losses = [f"{ideal - measured_sinr_db(*window):.1f}" for window in windows][4:]
        rows.append((f"{what}: loss in that window and the next three", ", ".join(losses) + " dB"))
    return rows


def _live(
    block: Any, streams: Samples, length: int, rate: float
) -> list[tuple[dict[str, Any], int]]:
    """Each selection and the sample at which it ended, with the streams looping in real time."""
    top, sink = gr.top_block(), blocks.vector_sink_c()
    throttle = blocks.throttle(gr.sizeof_gr_complex, rate)
    throttle.set_max_noutput_items(_PACKET)
    for port, samples in enumerate(streams):
        path = [throttle] if port == 0 else []
        top.connect(blocks.vector_source_c(samples.tolist(), True), *path, (block, port))
    top.connect(block, blocks.head(gr.sizeof_gr_complex, length), sink)
    top.run()
    selections = selections_in(sink)
    ends = [selection["offset"] for selection in selections[1:]] + [length]
    return list(zip(selections, ends, strict=True))


def _tracking(snr_db: float, seconds: int, rng: np.random.Generator) -> tuple[str, str]:
    length, step = int(seconds * _TRACKING_RATE), 250
    az_deg = -20 + 10 * np.arange(0, length, step) / _TRACKING_RATE
    errors = channel_errors(12, 0.5, 5, rng)
    scenes = [Scene.of(_ARRAY, az, snr_db, [50], 30).seen_through(errors) for az in az_deg]
    streams = np.hstack([scene.draw(step, rng)[0] for scene in scenes])
    block = beamformer(_ARRAY, _ACTIVE, -20, track=True)
    losses = [
        _ideal_db(scene := scenes[(end - 1) // step]) - scene.sinr_db(selection["weights"])
        for selection, end in _live(block, streams, length, _TRACKING_RATE)
    ]
    return (
        f"live, tracking 10° a second past a 30 dB jammer, SNR {snr_db} dB",
        f"loss just before each update: mean {np.mean(losses):.1f} dB, worst {max(losses):.1f}",
    )


def _live_latency(jumps: int, rng: np.random.Generator) -> tuple[str, str]:
    scenes, dwell = (_STEADY, _JUMPED), 150_001
    streams = np.hstack([scene.draw(dwell, rng)[0] for scene in scenes])
    spans = _live(beamformer(_ARRAY, _ACTIVE, 0), streams, (jumps + 1) * dwell, _LIVE_RATE)
    ideals = [_ideal_db(scene) for scene in scenes]
    latencies = np.full(jumps + 1, np.inf)
    for selection, end in spans:
        for jump in range(selection["offset"] // dwell, (end - 1) // dwell + 1):
            if scenes[jump % 2].sinr_db(selection["weights"]) > ideals[jump % 2] - 1:
                since = max(selection["offset"] - jump * dwell, 0)
                latencies[jump] = min(latencies[jump], 1e3 * since / _LIVE_RATE)
    return (
        "live at 1 MS/s: from a jump to within 1 dB",
        f"median {np.median(latencies[1:]):.0f} ms, worst {latencies[1:].max():.0f} ms",
    )

"""The Diversity Combiner, told nothing: each signal's SINR, and APRS packets decoded."""

import shutil
from functools import partial

import numpy as np

from ...blocks.diversity_combiner import diversity_combiner
from ...maths.types import Samples
from .. import aprs, aprs_scenes
from ..aprs_scenes import AprsScene
from ..crowded_band import CrowdedBand
from . import Rows
from .flowgraphs import beam_of

_BANDS = {
    "12 signals, 2 channels": partial(CrowdedBand.draw, n_channels=2),
    "12 signals, 5 channels": partial(CrowdedBand.draw, n_channels=5),
    "2 channels, a noise source": partial(CrowdedBand.draw, n_channels=2, n_noise_sources=1),
    "5 channels, two noise sources": partial(CrowdedBand.draw, n_channels=5, n_noise_sources=2),
    "2 channels, -6 dB echoes to 30 samples late": partial(
        CrowdedBand.draw, n_channels=2, n_noise_sources=1, echo_db=-6, latest_echo=30
    ),
}


def run(quick: bool) -> Rows:
    rng, n_packets = np.random.default_rng(100), 20 if quick else 100
    rows = [
        (name, _losses([draw(rng) for _ in range(2 if quick else 10)]))
        for name, draw in _BANDS.items()
    ]
    if not all(map(shutil.which, aprs.PROGRAMS)):
        return [*rows, ("APRS", "skipped: it needs Dire Wolf's gen_packets and atest")]
    for n_channels, snr_db, doppler_hz in (2, 5, 2), (5, -1, 2), (2, 8, 15):
        scene = aprs_scenes.in_fading(rng, n_channels, n_packets, snr_db, doppler_hz)
        rows.append((f"APRS, {doppler_hz} Hz fading, {n_channels} channels", _packets([scene])))
    for kind in aprs_scenes.NOISE_KINDS:
        draw = partial(aprs_scenes.under_noise, rng, n_packets // 10, kind=kind)
        scenes = [draw(db) for db in np.linspace(18, 35, 3 if quick else 10)]
        rows.append((f"APRS under 18 to 35 dB of noise, {kind}", _packets(scenes)))
    return rows


def _combined(streams: Samples, samp_rate: float) -> Samples:
    return beam_of(diversity_combiner(len(streams), len(streams), samp_rate), streams)[0]


def _losses(scenes: list[CrowdedBand]) -> str:
    ours = [scene.loss_db(_combined(scene.streams, 2.4e6)) for scene in scenes]
    one = [np.min([scene.loss_db(row) for row in scene.streams], axis=0) for scene in scenes]
    return (
        f"below ideal by {np.median(ours):.1f} dB (median), {np.percentile(ours, 90):.1f} (90%); "
        f"the best antenna by {np.median(one):.1f}"
    )


def _packets(scenes: list[AprsScene]) -> str:
    def counts(scene: AprsScene) -> list[int]:
        each = [scene.decoded(row) for row in scene.streams]
        ours = scene.decoded(_combined(scene.streams, scene.samp_rate))
        found = (
            scene.texts,
            ours,
            scene.decoded(scene.ideal),
            max(each, key=len),
            set().union(*each),
        )
        return [len(texts) for texts in found]

    sent, ours, ideal, best, merged = np.sum([counts(scene) for scene in scenes], axis=0)
    return f"{ours} of {sent}; ideal {ideal}, best antenna {best}, a decoder on each {merged}"

"""Each way of steering in bands, where OFDM and a noise source 20 dB stronger both echo.

It uses the impulse responses (packet, transmitter, antenna, tap) in each .npy file of the folder
that SPARSEBEAM_CHANNELS names, and otherwise draws some. All is measured on the output samples.
"""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...blocks.pilot_beamformer import pilot_beamformer
from ...blocks.power_inversion import power_inversion
from ...blocks.wideband_beamformer import wideband_beamformer
from ...maths.geometry import ula
from ...maths.metrics import decibels
from ...maths.noise import complex_normal
from ...maths.types import ComplexArray
from . import Rows
from .flowgraphs import beam_of
from .ofdm_scenes import OfdmScene, drawn_response, least_power_db, through

_AZ_DEG, _POINTING_ERROR_DEG = 20, 2
_DIRECT = 0.8  # the share of the signal's power in the path that a direction names


def run(quick: bool) -> Rows:
    rows = []
    for name, responses in _channels():
        pairs = [(each[n], each[1 - n]) for each in responses for n in (0, 1)][: 1 if quick else 8]
        rng = np.random.default_rng(0)
        for label, options in (
            ("flat", {"n_bands": 1}),
            ("in bands", {}),
            ("in bands, live", {"timing": "live"}),
        ):
            losses = [pilot_loss_db(scene_of(rng, *pair), **options) for pair in pairs]
            rows.append((f"{name}: pilot, {label}", _summary(losses)))
        for label, kind in (("no gaps", {"gap": 0}), ("reactive jammer", {"is_reactive": True})):
            scenes = (scene_of(rng, *pair, **kind) for pair in pairs)
            losses = [pilot_loss_db(scene, slice(3, None)) for scene in scenes]
            rows.append((f"{name}: pilot, {label}, packets 4 to 6", _summary(losses)))
        results = [direction_loss_db(rng, *pair) for pair in pairs]
        silent = [loss for loss, selection in results if "warnings" not in selection]
        warned = (
            f"; {len(results) - len(silent)} warn, worst of the rest {max(silent, default=0):.1f}"
        )
        rows.append((f"{name}: rough direction", _summary([loss for loss, _ in results]) + warned))
        losses = [inversion_loss_db(rng, jammer) for _, jammer in pairs]
        rows.append((f"{name}: power inversion", _summary(losses)))
    return rows


def fft_size(response: ComplexArray) -> int:
    """Of the OFDM that would be sent through it: 802.11's at 20 or 80 MHz."""
    return 64 if response.shape[-1] <= 32 else 256


def scene_of(
    rng: np.random.Generator, wanted: ComplexArray, jammer: ComplexArray, **options: Any
) -> OfdmScene:
    return OfdmScene.of(rng, wanted, jammer, fft_size(wanted), **options)


def pilot_loss_db(scene: OfdmScene, packets: slice = slice(None), **options: Any) -> float:
    """Below the best weights for each frequency, with one band a subcarrier."""
    size, options = len(scene.samples), {"timing": "blockwise", "n_bands": scene.size, **options}
    block = pilot_beamformer(size, size, scene.pilot, **options)
    beam = beam_of(block, scene.samples.astype(np.complex64))[0][block.delay :]
    return scene.best_db() - scene.sinr_db(beam, packets)


def direction_loss_db(
    rng: np.random.Generator, wanted: ComplexArray, jammer: ComplexArray
) -> tuple[float, dict[str, Any]]:
    """The same, with the strongest tap made a plane wave; and the last selection."""
    array, size = ula(len(wanted), freq_hz=5e9), fft_size(wanted)
    wanted, first = wanted.copy(), (abs(wanted) ** 2).sum(axis=0).argmax()
    wanted[:, first] = 0
    wanted *= np.sqrt((1 - _DIRECT) * len(wanted)) / np.linalg.norm(wanted)
    wanted[:, first] = np.sqrt(_DIRECT) * array.steering(_AZ_DEG)
    scene = scene_of(rng, wanted, jammer, gap=0, n_packets=2000 // size)
    block = wideband_beamformer(
        array,
        len(array),
        _AZ_DEG + _POINTING_ERROR_DEG,
        samp_rate=312.5e3 * size,
        n_bands=size,
        timing="blockwise",
    )
    beam, selections = beam_of(block, scene.samples.astype(np.complex64))
    return scene.best_db() - scene.sinr_db(beam[block.delay :]), selections[-1]


def inversion_loss_db(rng: np.random.Generator, jammer: ComplexArray, **options: Any) -> float:
    """Above the least output power for each frequency, under a noise source of 40 dB."""
    size, count = len(jammer), 16384
    samples = through(100 * jammer, complex_normal(rng, count)) + complex_normal(rng, size, count)
    options = {"timing": "blockwise", "n_bands": fft_size(jammer), **options}
    block = power_inversion(size, size, **options)
    beam = beam_of(block, samples)[0][2 * block.delay :]
    return float(decibels(np.mean(abs(beam) ** 2))) - least_power_db(100 * jammer)


def _channels() -> Iterator[tuple[str, ComplexArray]]:
    if folder := os.environ.get("SPARSEBEAM_CHANNELS"):
        if not (paths := sorted(Path(folder).glob("*.npy"))):
            raise ValueError(f"SPARSEBEAM_CHANNELS names {folder}, which has no .npy file")
        yield from ((path.stem, np.load(path)) for path in paths)
        return
    rng = np.random.default_rng(0)
    for size in (2, 4):
        drawn = [[drawn_response(rng, size) for _ in range(2)] for _ in range(4)]
        yield f"{size} antennas", np.array(drawn)


def _summary(losses: list[float]) -> str:
    return f"loses {np.mean(losses):.1f} dB, worst {max(losses):.1f} of {len(losses)}"

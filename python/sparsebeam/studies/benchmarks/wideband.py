"""Wideband signals and several beams: SINR and distortion on the output stream, and cost."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import fft

from ...blocks.beamformer import beamformer
from ...blocks.wideband_beamformer import wideband_beamformer
from ...maths.geometry import ula
from ...maths.metrics import decibels, measured_sinr_db
from ...maths.noise import complex_normal
from ...maths.types import Samples
from ...simulation.channel import Channel, Propagation
from ...simulation.scene import Scene
from ...solver.select import select
from . import Rows
from .flowgraphs import beam_of, throughput
from .timers import medians, seconds

_FREQ_HZ = 1e9
_ARRAY = ula(12, freq_hz=_FREQ_HZ)
_N_ACTIVE = 6
_LENGTH = 65536
_WIDE = 0.1  # of the carrier
# The wanted direction, then four jammers.
_LAYOUTS = (
    (0, -40, -20, 25, 50),
    (10, -60, -30, 35, 60),
    (20, -50, -15, 40, 70),
    (0, -40, -10, 10, 30),
    (-35, -70, -10, 15, 45),
)


def run(quick: bool) -> Rows:
    return [*_sinr(quick), *_distortion(), *_limits(quick), *_selection(quick), *_speed(quick)]


def _sinr(quick: bool) -> Rows:
    trials = [(layout, seed) for layout in _LAYOUTS for seed in range(1 if quick else 4)]
    rows = []
    for source, receive in (("exact delays", _by_fft), ("Array Channel", _by_channel)):
        results = []
        for layout, seed in trials:
            scene = receive(layout, _WIDE, 40, seed)
            results.append(measured_sinr_db(*_aligned(_wideband(layout[0], _WIDE), *scene)))
        summary = f"mean {np.mean(results):.1f} dB, worst {min(results):.1f} of {len(trials)}"
        rows.append((f"SINR, 10% bandwidth, four 40 dB jammers, {source}", summary))
    return rows


def _distortion() -> Rows:
    rows = []
    for noise, noise_power in (("no noise", 0.0), ("noise at -60 dB", 1e-6)):
        errors = []
        for az_deg in (0, 20, 40, 60, 80):
            scene = _by_fft([az_deg], _WIDE, 0, az_deg, noise_power)
            beam, wanted = _aligned(_wideband(az_deg, _WIDE), *scene)
            errors.append(decibels(np.var(beam - wanted) / np.var(wanted)))
        rows.append(
            (f"distortion, signal alone, {noise}", f"worst {max(errors):.0f} dB, 0° to 80°")
        )
    return rows


def _limits(quick: bool) -> Rows:
    levels_db, layout = (20, 40) if quick else (10, 20, 30, 40, 50), _LAYOUTS[0]
    rows = [("SINR narrowband / wideband, jammers of", "".join(f"{x:>11} dB" for x in levels_db))]
    for bandwidth in (0.001, 0.1) if quick else (0.0001, 0.001, 0.003, 0.01, 0.03, 0.1):
        cells = ""
        for level_db in levels_db:
            scene = _by_fft(layout, bandwidth, level_db, 0)
            blocks = _narrowband(layout[0]), _wideband(layout[0], bandwidth)
            narrow, wide = (measured_sinr_db(*_aligned(block, *scene)) for block in blocks)
            cells += f"{narrow:8.1f} / {wide:3.1f}"
        rows.append((f"  bandwidth {100 * bandwidth:g}%", cells))
    return rows


def _selection(quick: bool) -> Rows:
    """Each K is timed on the same scenes, cut into that many bands."""
    counts = (1, 2, 4, 16, 64)

    def select_all(count: int) -> float:
        total = 0.0
        for wanted, *jammers in _LAYOUTS:
            carriers = _FREQ_HZ * (1 + _WIDE * (np.arange(count) - count // 2) / count)
            bands = [Scene.of(_ARRAY.retuned(hz), wanted, 0, jammers, 40) for hz in carriers]
            covariances = np.array([band.covariance for band in bands])
            steering = np.array([band.wanted for band in bands])
            total += seconds(partial(select, covariances, steering, _N_ACTIVE))
        return total / len(_LAYOUTS)

    times = medians([partial(select_all, count) for count in counts], 1 if quick else 7)
    return [
        (f"select, 6 of 12, K = {count}", f"{time / times[0]:.1f}×: {1e3 * time:.1f} ms")
        for count, time in zip(counts, times, strict=True)
    ]


def _speed(quick: bool) -> Rows:
    streams = _by_fft(_LAYOUTS[0], _WIDE, 40, 0)[0]
    rows = []
    for timing, n_samples in (("live", 20_000_000), ("blockwise", 4_000_000)):
        n_samples //= 4 if quick else 1
        makers = partial(_narrowband, 0, timing), partial(_wideband, 0, _WIDE, timing)
        measures = [partial(_rate, make, streams, n_samples) for make in makers]
        narrow, wide = medians(measures, 1 if quick else 3)
        result = f"{wide / narrow:.2f}×: {wide / 1e6:.1f} against {narrow / 1e6:.1f} MS/s a channel"
        rows.append((f"wideband over narrowband throughput, {timing}", result))
    return rows


def _rate(make: Any, streams: Samples, n_samples: int) -> float:
    return throughput(make(), streams, n_samples)


def _narrowband(az_deg: float, timing: str = "blockwise") -> beamformer:
    return beamformer(_ARRAY, _N_ACTIVE, az_deg, timing=timing)


def _wideband(az_deg: float, bandwidth: float, timing: str = "blockwise") -> beamformer:
    samp_rate = bandwidth * _FREQ_HZ
    return wideband_beamformer(_ARRAY, _N_ACTIVE, az_deg, samp_rate=samp_rate, timing=timing)


def _aligned(block: beamformer, streams: Samples, wanted: Samples) -> tuple[Samples, Samples]:
    """The block's output and the wanted signal, without the delay between them."""
    beam = beam_of(block, streams)[0][block.delay :]
    return beam, wanted[: len(beam)]


def _by_fft(
    layout: Sequence[float], bandwidth: float, jammer_db: float, seed: int, noise_power: float = 1.0
) -> tuple[Samples, Samples]:
    """The streams and the wanted signal in them. Every source fills the band to its very edge."""
    rng = np.random.default_rng(seed)
    spectra = complex_normal(rng, len(layout), _LENGTH)
    spectra[1:] *= 10 ** (jammer_db / 20)
    paths = -np.pi * np.outer(np.sin(np.radians(layout)), np.arange(len(_ARRAY)))  # radians
    ratios = 1 + bandwidth * fft.fftfreq(_LENGTH)
    heard = np.sqrt(noise_power) * complex_normal(rng, len(_ARRAY), _LENGTH)
    for path, spectrum in zip(paths, spectra, strict=True):
        heard += np.exp(1j * np.outer(path, ratios)) * spectrum
    streams, wanted = (fft.ifft(x, norm="ortho").astype(np.complex64) for x in (heard, spectra[0]))
    return streams, wanted


def _by_channel(
    layout: Sequence[float], bandwidth: float, jammer_db: float, seed: int
) -> tuple[Samples, Samples]:
    levels_db = [0, *[jammer_db] * (len(layout) - 1)]
    channel = Channel(_ARRAY, layout, 0, levels_db, seed=seed, samp_rate=bandwidth * _FREQ_HZ)
    rng = np.random.default_rng(seed)
    sent = complex_normal(rng, len(layout), _LENGTH + channel.latency).astype(np.complex64)
    return Propagation(channel).receive(channel, sent)[:, channel.latency :], sent[0]

"""The scenes and the flowgraphs of `sparsebeam demo`."""

from dataclasses import dataclass

import numpy as np
from gnuradio import blocks, gr
from matplotlib.figure import Figure

from ..blocks.array_channel import array_channel
from ..blocks.beamformer import beamformer
from ..blocks.diversity_combiner import diversity_combiner
from ..formats.atomic import atomic_write
from ..maths import checks
from ..maths.geometry import ula
from ..maths.metrics import beampattern, decibels, measured_sinr_db
from ..maths.noise import complex_normal
from ..maths.stft import cross_spectra
from ..maths.types import ComplexArray, FloatArray, IndexArray, Samples
from .benchmarks.flowgraphs import beam_of
from .crowded_band import CrowdedBand

SPARSE = 2  # the place of the chosen subset among the beams

_WANTED_DEG, _SNR_DB = 0.0, 10.0
_JAMMERS_DEG, _INR_DB = (-10.0, 14.0), 30.0
_SAMPLES = 65536

NOISY_BAND = (
    "Two uncalibrated channels hear six stations under a noise source with echoes, 25 dB over the "
    "noise.\nThe Diversity Combiner is told nothing."
)
_BAND_RATE = 1e6


@dataclass(frozen=True)
class Beam:
    name: str
    indices: IndexArray
    weights: ComplexArray
    sinr_db: float


@dataclass(frozen=True)
class NoisyBand:
    antenna: Samples
    output: Samples
    sinr_db: dict[str, FloatArray]  # of each station


def run_noisy_band(seed: int) -> NoisyBand:
    rng = np.random.default_rng(checks.whole_number("seed", seed, 0))
    scene = CrowdedBand.draw(rng, 2, 1, n_signals=6, length=2 * _SAMPLES)
    output = beam_of(diversity_combiner(2, 2, _BAND_RATE), scene.streams)[0]
    sinr_db = {
        "the better antenna": np.max([scene.sinr_db(row) for row in scene.streams], axis=0),
        "combined": scene.sinr_db(output),
        "the best possible": scene.ideal_db,
    }
    return NoisyBand(scene.streams[0], output, sinr_db)


def describe_scene(n_antennas: int) -> str:
    jammers = " and ".join(f"{az:+g}°" for az in _JAMMERS_DEG)
    return (
        f"{n_antennas} antennas in a line. QPSK from {_WANTED_DEG:g}° at {_SNR_DB:g} dB SNR; "
        f"jammers from {jammers}, each {_INR_DB:g} dB over the noise."
    )


def run_flowgraph(n_antennas: int, n_active: int, seed: int) -> list[Beam]:
    """One simulated channel into three Beamformers, which differ in the antennas they may use."""
    array = ula(n_antennas)
    n_active = checks.whole_number("n_active", n_active, 1, n_antennas)
    rng = np.random.default_rng(checks.whole_number("seed", seed, 0))
    wanted = np.exp(0.5j * np.pi * (rng.integers(4, size=_SAMPLES) + 0.5)).astype(np.complex64)
    signals = [wanted, *complex_normal(rng, len(_JAMMERS_DEG), _SAMPLES)]

    top = gr.top_block()
    levels_db = [_SNR_DB] + [_INR_DB] * len(_JAMMERS_DEG)
    channel = array_channel(array, [_WANTED_DEG, *_JAMMERS_DEG], level_db=levels_db, seed=seed)
    for port, signal in enumerate(signals):
        top.connect(blocks.vector_source_c(signal.tolist()), (channel, port))

    top.connect((channel, 0), lone := blocks.vector_sink_c())
    chains = []
    for name, count, forced in [
        (f"first {n_active} antennas", n_active, range(n_active)),
        (f"chosen {n_active} antennas", n_active, range(0)),
        (f"all {n_antennas} antennas", n_antennas, range(0)),
    ]:
        block = beamformer(array, count, _WANTED_DEG, timing="blockwise", include=forced)
        for port in range(n_antennas):
            top.connect((channel, port), (block, port))
        top.connect(block, sink := blocks.vector_sink_c())
        chains.append((name, block, sink))
    top.run()
    first = np.eye(n_antennas, dtype=complex)[0]
    return [Beam("one antenna", np.arange(1), first, measured_sinr_db(lone.data(), wanted))] + [
        Beam(name, b.plan.indices, b.plan.weights[0, 0], measured_sinr_db(sink.data(), wanted))
        for name, b, sink in chains
    ]


def save_picture(band: NoisyBand, beams: list[Beam], path: str) -> None:
    array, az_deg = ula(len(beams[0].weights)), np.linspace(-90, 90, 1801)
    figure = Figure(figsize=(8, 8), layout="constrained")
    spectra, axes = figure.subplots(2)
    khz = np.linspace(-0.5, 0.5, 1024, endpoint=False) * _BAND_RATE / 1e3
    for samples, label, colour in (
        (band.antenna, "one antenna", "0.6"),
        (band.output, "combined", "tab:blue"),
    ):
        power = cross_spectra(samples[None], len(khz)).real.ravel()
        spectra.plot(khz, decibels(power), label=label, color=colour, linewidth=1)
    spectra.set(xlabel="offset (kHz)", ylabel="power (dB)", title="A noisy band on two antennas")
    spectra.legend(loc="upper right", fontsize="small")
    styles = [
        {"color": "tab:orange", "linestyle": "--", "linewidth": 1},
        {"color": "tab:blue", "linewidth": 2},
        {"color": "0.6", "linewidth": 1},
    ]
    for beam, style in zip(beams[1:], styles, strict=True):
        label = f"{beam.name}: {beam.sinr_db:.1f} dB SINR"
        axes.plot(az_deg, beampattern(beam.weights, array, az_deg), label=label, **style)
    axes.axvline(_WANTED_DEG, color="tab:green", linestyle=":", label="wanted signal")
    axes.vlines(_JAMMERS_DEG, -70, 20, color="tab:red", linestyle=":", label="jammers")
    axes.set(xlim=(-90, 90), ylim=(-70, 20), xlabel="azimuth (degrees)", ylabel="gain (dB)")
    axes.set_title(f"Chosen antennas: {', '.join(map(str, beams[SPARSE].indices))}", wrap=True)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", fontsize="small")
    with atomic_write(path) as file:
        figure.savefig(file, format="png", dpi=120)

"""The scene and the flowgraph of `sparsebeam demo`."""

from dataclasses import dataclass

import numpy as np
from gnuradio import blocks, gr
from matplotlib.figure import Figure

from ..blocks.array_channel import array_channel
from ..blocks.beamformer import beamformer
from ..formats.atomic import atomic_write
from ..maths import checks
from ..maths.geometry import ula
from ..maths.metrics import beampattern, measured_sinr_db
from ..maths.noise import complex_normal
from ..maths.types import ComplexArray, IndexArray

SPARSE = 2  # the place of the chosen subset among the beams

_WANTED_DEG, _SNR_DB = 0.0, 10.0
_JAMMERS_DEG, _INR_DB = (-10.0, 14.0), 30.0
_SAMPLES = 65536


@dataclass(frozen=True)
class Beam:
    name: str
    indices: IndexArray
    weights: ComplexArray
    sinr_db: float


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


def save_beampattern(beams: list[Beam], path: str) -> None:
    array, az_deg = ula(len(beams[0].weights)), np.linspace(-90, 90, 1801)
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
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

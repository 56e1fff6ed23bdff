"""Speed, delay and memory of the blocks that work in bands or on packets, on a few channels.

Every row has the same looping sources, buffers and sinks. Rates leave out the start. CPU time is
the whole flowgraph's. Memory is the peak of what Python and NumPy hold, so it leaves out GNU
Radio's buffers and the kernels' scratch.
"""

import time
import tracemalloc
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, digital, gr
from gnuradio.filter import fft_filter_ccc

from ...blocks.aligner import aligner
from ...blocks.diversity_combiner import diversity_combiner
from ...blocks.pilot_beamformer import pilot_beamformer
from ...blocks.separator import separator
from ...blocks.tuner import tuner
from ...blocks.wideband_beamformer import wideband_beamformer
from ...maths.geometry import ula
from ...maths.noise import complex_normal
from ...maths.types import ComplexArray, FloatArray, Samples
from ...simulation.scene import Scene
from ...steering.pilot.detector import most_undecided
from ..crowded_band import CrowdedBand
from . import Rows
from .frontend import roomy

_M, _RATE = 5, 2.4e6
_LOOP, _TAPS, _PILOT, _PACKET = 2**18, 256, 128, 1024
_POLL_S, _STALLED_S = 0.004, 120

# (top, sources) -> the block whose outputs are counted, once it is connected to them.
Build = Callable[[Any, Sequence[Any]], Any]


class Case(NamedTuple):
    name: str
    build: Build
    streams: Samples | ComplexArray
    length: float  # output samples in the long run
    delay: int | None = None  # the most samples by which the output trails the input


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float


def run(quick: bool) -> Rows:
    rng = np.random.default_rng(0)
    clear, noisy = (CrowdedBand.draw(rng, _M, n, length=_LOOP).streams for n in (0, 2))
    array = ula(_M, freq_hz=1e9)
    jammed = Scene.of(array, 0, 0, [-40, 25], 30).draw(_LOOP, rng)[0]
    unrelated, bursts = complex_normal(rng, _M, _LOOP), _bursts(rng)
    pilot, packets = _packets(rng)

    combiner = partial(diversity_combiner, _M, _M, _RATE)
    parter = partial(separator, _M, _M, 2, _RATE)
    wide = partial(wideband_beamformer, array, _M, samp_rate=10e6)
    taps = complex_normal(rng, _TAPS)
    in_bands = [
        Case(f"{_TAPS}-tap fft_filter_ccc, {_M} summed", partial(_filters, taps), jammed, 3e7),
        _case("Diversity Combiner, 12 signals", combiner, clear, 8e6),
        _case("Diversity Combiner, 2 noise sources too", combiner, noisy, 8e6),
        _case("Wideband Beamformer", wide, jammed, 3e7),
    ]
    search = partial(digital.corr_est_cc, pilot.tolist(), 1, 0, 0.999999, digital.THRESHOLD_DYNAMIC)
    finder = partial(pilot_beamformer, 4, 3, pilot)
    on_packets = [
        Case("corr_est_cc, 1 channel", partial(_alone, search), packets[:1], 2e7),
        _case(f"Pilot Beamformer, 3 of 4, a packet each {_PACKET}", finder, packets, 6e6)._replace(
            delay=most_undecided(_PILOT)
        ),
    ]
    others = [
        _case("Diversity Combiner, blockwise", partial(combiner, timing="blockwise"), noisy, 1.6e7),
        _case("Diversity Combiner, bursts", partial(combiner, bursts=True), bursts, 8e6),
        _case("Separator", parter, jammed, 8e6),
        _case("Separator, bursts", partial(parter, bursts=True), bursts, 8e6),
        _case("Aligner, nothing shared", partial(aligner, _M), unrelated, 6e6),
        _case(
            "Tuner, decimating by 8",
            partial(tuner, _M, _RATE, 3e5, 2.4e5, decimation=8),
            jammed,
            5e6,
        ),
    ]
    share, rounds = (0.25, 1) if quick else (1, 3)
    return [
        *_compared(in_bands, share, rounds),
        *_compared(on_packets, share, rounds),
        *(_ten_times(case, share) for case in (*in_bands[2:], on_packets[1], *others)),
    ]


def _case(
    name: str, make: Callable[[], Any], streams: Samples | ComplexArray, length: float
) -> Case:
    block = make()
    delay = getattr(block, "latency", None) or getattr(block, "delay", None)
    return Case(name, partial(_alone, make), streams, length, delay)


def _compared(cases: Sequence[Case], share: float, rounds: int) -> Rows:
    """The first is the baseline. They take turns, so a slow spell hits all alike."""
    costs = [
        [_play(case, _sources(case), share, share / 3) for case in cases] for _ in range(rounds)
    ]
    counts = np.array([[share * case.length] for case in cases])
    rates, rows = counts / np.median(costs, axis=0), []
    for case, (rate, a_core), (ratio, by_cpu) in zip(cases, rates, rates / rates[0], strict=True):
        result = (
            f"{ratio:.2f}×: {rate / 1e6:.1f} MS/s; by CPU time {by_cpu:.2f}×: "
            f"{a_core / 1e6:.1f} MS/s a core"
        )
        if case.delay:
            result += f"; delay {case.delay} samples; {_peak_mb(case, share / 3):.0f} MB"
        rows.append((case.name, result))
    return rows


def _ten_times(case: Case, share: float) -> tuple[str, str]:
    short, long = (_play(case, _sources(case), part).cpu_s for part in (share / 10, share))
    memory = " then ".join(f"{_peak_mb(case, part):.0f} MB" for part in (share / 10, share))
    return f"ten times as long: {case.name}", f"{long / short:.1f}× the CPU time; {memory}"


def _peak_mb(case: Case, share: float) -> float:
    """In a run of its own, since tracing is slow."""
    sources = _sources(case)
    tracemalloc.start()
    try:
        _play(case, sources, share)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def _sources(case: Case) -> list[Any]:
    return [roomy(blocks.vector_source_c(samples.tolist(), True)) for samples in case.streams]


def _play(case: Case, sources: Sequence[Any], share: float, skipped: float = 0) -> Cost:
    """Of that share of the case's samples, after the skipped share."""
    top, sink = gr.top_block(), blocks.null_sink(gr.sizeof_gr_complex)
    last = case.build(top, sources)
    for port in range(getattr(last, "n_outputs", 1)):
        top.connect((last, port), (sink, port))
    give_up = time.perf_counter() + _STALLED_S

    def reach(count: float) -> FloatArray:
        """Wait for that many samples. Returns how many there are, and both clocks."""
        while (done := sink.nitems_read(0)) < count:
            if time.perf_counter() > give_up:
                raise TimeoutError(f"{case.name} gave only {done} samples in {_STALLED_S} s")
            time.sleep(_POLL_S)
        return np.array([done, time.perf_counter(), time.process_time()])

    top.start()
    try:
        before = reach(skipped * case.length)
        done, *spent = reach(before[0] + share * case.length) - before
    finally:
        top.stop()
        top.wait()
    return Cost(*(seconds * share * case.length / done for seconds in spent))


def _alone(make: Callable[[], Any], top: Any, sources: Sequence[Any]) -> Any:
    block = make()
    for port, source in enumerate(sources):
        top.connect(source, (block, port))
    return block if hasattr(block, "n_outputs") else roomy(block)


def _filters(taps: ComplexArray, top: Any, sources: Sequence[Any]) -> Any:
    total = roomy(blocks.add_cc())
    for port, source in enumerate(sources):
        top.connect(source, roomy(fft_filter_ccc(1, taps.tolist())), (total, port))
    return total


def _packets(rng: np.random.Generator) -> tuple[ComplexArray, ComplexArray]:
    """A pilot, and four channels of packets that begin with it, under a 40 dB jammer."""
    packet = np.exp(0.5j * np.pi * (rng.integers(4, size=_PACKET) + 0.5))
    sent = np.array([3 * np.tile(packet, _LOOP // _PACKET), 100 * complex_normal(rng, _LOOP)])
    return packet[:_PILOT], complex_normal(rng, 4, 2) @ sent + complex_normal(rng, 4, _LOOP)


def _bursts(rng: np.random.Generator) -> ComplexArray:
    """256 samples in every 4096, each from its own direction."""
    sent = 10 * (np.arange(4096) < 256) * 1j ** rng.integers(4, size=(_LOOP // 4096, 4096))
    heard = complex_normal(rng, _M, len(sent), 1) * sent
    return heard.reshape(_M, -1) + complex_normal(rng, _M, _LOOP)

"""Every block through start, stop, restart, lock and unlock, with tags and setters in between."""

import gc
import subprocess
import sys
import time
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.blocks.base import Block
from gnuradio.sparsebeam.simulation.scene import random_scene
from PyQt5.QtWidgets import QApplication

from support.companion import ROOT
from support.flowgraphs import (
    TIMEOUT_S,
    Inbox,
    feed,
    post,
    run,
    running,
    tag,
    through,
    uhd_tags,
    wait_until,
)
from support.taps import Recorder, Tap

M, N, LENGTH = 6, 2048, 20_000
ARRAY = sb.ula(M, freq_hz=1e9)
SCENE = sb.Scene.of(ARRAY, 20, 10, [-10, 50])
X = SCENE.draw(LENGTH, np.random.default_rng(0))[0]
PAUSES = 5000, 9000
MARKS = 10, 4500, 4999, 8990, 16_000  # some are still inside the block at a pause
FROZEN_FROM = 15_000
TAGS = [
    *uhd_tags(0, 1.0, 1e6, 1e9),
    *(tag(offset, "mark", offset) for offset in MARKS),
    tag(12_000, "rx_freq", 1.01e9),
    tag(FROZEN_FROM, "freeze", True),
]


@dataclass(frozen=True)
class Case:
    make: Callable[[], Block]
    change: dict = field(default_factory=dict)  # a setting that leaves the output as it is
    ready: Callable[[int], int] = lambda n: n  # the items out, after n in
    repeatable: bool = True
    passes_tags: bool = True


def with_timings(name, make):
    change = {"snapshots": N}
    make = partial(make, snapshots=N)
    return {
        f"{name} live": Case(make, change, repeatable=False),
        f"{name} blockwise": Case(partial(make, timing="blockwise"), change, lambda n: n // N * N),
    }


def pilot_cases():
    """The pilot is how the wanted signal begins. It is searched for 384 samples at a time."""
    pilot = SCENE.draw(LENGTH, np.random.default_rng(0))[1][:128]
    cases = with_timings("pilot_beamformer", partial(sb.pilot_beamformer, M, 3, pilot))
    return {
        name: replace(case, ready=lambda n, ready=case.ready: ready((n - 128) // 384 * 384 - 128))
        for name, case in cases.items()
    }


def blind_cases(name, make):
    def case(make):
        _, step, after = make().plan.wanted.span
        return Case(make, {"bypass": None}, lambda n: max(n - after, 0) // step * step)

    return {name: case(make), f"{name} bursts": case(partial(make, bursts=True))}


def beam_sink():
    beam_sink.application = QApplication.instance() or QApplication([])
    return sb.beam_sink(ARRAY)


def spectrum_sink():
    beam_sink.application = QApplication.instance() or QApplication([])
    return sb.spectrum_sink(1e6)


CASES = {
    **with_timings("beamformer", partial(sb.beamformer, ARRAY, 3, 20, forgetting=0.5)),
    **pilot_cases(),
    **with_timings("power_inversion", partial(sb.power_inversion, M, 3)),
    **with_timings("power_inversion in bands", partial(sb.power_inversion, M, 3, n_bands=16)),
    **with_timings(
        "wideband_beamformer",
        partial(sb.wideband_beamformer, ARRAY, 3, 20, samp_rate=1e6, n_bands=16),
    ),
    "covariance_estimator": Case(
        partial(sb.covariance_estimator, M, N, 0.5, stream=True),
        {"clip_level": 0},
        lambda n: n // N,
        passes_tags=False,
    ),
    "selector": Case(partial(sb.selector, ARRAY, 3, 20)),
    "apply_weights": Case(partial(sb.apply_weights, M, np.ones(M)), {"weights": np.ones(M)}),
    "switched_beamformer": Case(partial(sb.switched_beamformer, ARRAY, 3, 20), {"lead": 9000}),
    "rf_switch": Case(partial(sb.rf_switch, M, 3)),
    "usrp_switch": Case(partial(sb.usrp_switch, [{0: 0, 1: 1}, {2: 0, 3: 2}])),
    "calibrator": Case(partial(sb.calibrator, M, pass_through=True), {"path": None}),
    "array_channel": Case(
        partial(sb.array_channel, ARRAY, [0, 30], noise_power=0, wideband=True, samp_rate=1e6),
        {"noise_power": 0},
    ),
    "recording_source": Case(
        partial(sb.recording_source, ROOT / "examples/jammed_tone.sigmf-meta")
    ),
    "tuner": Case(
        partial(sb.tuner, M, 1e6, 1e5, 5e5),
        {"offset_hz": 1e5},
        lambda n: n - 22,  # half its filter
    ),
    "aligner": Case(partial(sb.aligner, M), {"freeze": False}, lambda n: 0),
    **blind_cases("diversity_combiner", partial(sb.diversity_combiner, M, 3, 12e3)),
    **blind_cases("separator", partial(sb.separator, M, 3, 2, 12e3)),
    "rtl_tcp_sink": Case(partial(sb.rtl_tcp_sink, 1e6, port=0)),
    "beam_sink": Case(beam_sink),
    "spectrum_sink": Case(spectrum_sink),
}
WITHOUT_INPUTS = "selector", "recording_source", "beam_sink", "rtl_tcp_sink", "spectrum_sink"
every_block = pytest.mark.parametrize("case", CASES.values(), ids=CASES)
every_stream_block = pytest.mark.parametrize("name", [n for n in CASES if n not in WITHOUT_INPUTS])


def wired(block):
    """A flowgraph around any block, with its source and sink where it has such ports."""
    n_inputs = 2 if isinstance(block, sb.spectrum_sink) else block.n_inputs  # its plots take those
    top, tap, recorder = gr.top_block(), Tap(X[: max(n_inputs, 1)], TAGS), None
    for port in range(n_inputs):
        top.connect((tap, port), (block, port))
    if block.n_outputs:
        item_size = block.to_basic_block().output_signature().sizeof_stream_item(0)
        recorder = Recorder(block.n_outputs, item_size // gr.sizeof_gr_complex)
        for port in range(block.n_outputs):
            top.connect((block, port), (recorder, port))
    elif not n_inputs:
        estimator = sb.covariance_estimator(1)
        top.connect(tap, estimator)
        port = "cmd" if hasattr(block, "update") else "selection"
        top.msg_connect(estimator, "covariance", block, port)  # junk, but its end ends the block
    return top, tap, recorder


def offsets(recorder, key):
    return [offset for offset, name, _ in recorder.tags if name == key]


def test_the_table_has_every_block():
    exported = (getattr(sb, name) for name in sb.__all__)
    names = {
        kind.__name__ for kind in exported if isinstance(kind, type) and issubclass(kind, Block)
    }
    assert names == {name.split()[0] for name in CASES}


@every_stream_block
def test_runs_agree_across_restarts_stops_and_locks(name):
    case = CASES[name]
    top, tap, recorder = wired(block := case.make())
    delay = getattr(block, "delay", 0)
    set_freq_hz = hasattr(block, "plan") and block.settings.array.freq_hz

    def play_to(count):
        tap.allow(count)
        wait_until(lambda: block.n_read == count and recorder.n_read == case.ready(count))

    def check_a_whole_run():
        assert recorder.samples.shape == first.shape
        if case.repeatable:
            np.testing.assert_allclose(recorder.samples, first, atol=1e-4)
            assert offsets(recorder, "selection") == first_selections
        if case.passes_tags:
            assert offsets(recorder, "mark") == [mark + delay for mark in MARKS]
        assert all(offset <= FROZEN_FROM + delay for offset in offsets(recorder, "selection"))

    run(top)
    first, first_selections = recorder.samples, offsets(recorder, "selection")
    assert first.any() and (not case.passes_tags or first.shape[1] == LENGTH)
    check_a_whole_run()

    tap.allow(0)
    with running(top):  # stopped part way, with samples and tags inside
        if hasattr(block, "plan"):
            assert block.plan.status == "initial"
            assert (block.settings.freeze, block.settings.array.freq_hz) == (False, set_freq_hz)
        play_to(PAUSES[0])

    tap.allow(0)
    with running(top):
        for pause in PAUSES:
            play_to(pause)
            top.lock()
            if case.change:
                block.update(**case.change)
            top.unlock()
        tap.allow(LENGTH)
        wait_until(lambda: not block.is_running and not recorder.is_running)
    check_a_whole_run()


@every_block
def test_a_block_lives_as_long_as_its_flowgraph_and_no_longer(case):
    never_connected = weakref.ref(case.make())
    never_started = weakref.ref(block := case.make())
    wired(block)
    used = weakref.ref(block := case.make())
    top = wired(block)[0]
    del block
    for _ in range(2):
        gc.collect()
        assert used() and not never_connected() and not never_started()
        run(top)
    del top
    wait_until(lambda: gc.collect() is None or not used())


@pytest.mark.parametrize("timing", ["live", "blockwise"])
def test_finished_flowgraphs_give_their_buffers_back_with_no_collection(timing):
    def shared_mappings():
        lines = Path("/proc/self/maps").read_text().splitlines()
        return sum(line.split()[1].endswith("s") for line in lines)

    gc.disable()  # as in a program that makes few objects
    try:
        before, collections = shared_mappings(), gc.get_stats()
        for _ in range(60):
            through(sb.beamformer(ARRAY, 3, 0, timing=timing), X[:, :10])
        assert shared_mappings() - before < 600  # each run makes about 25
        assert gc.get_stats() == collections
    finally:
        gc.enable()


def test_a_setter_outlasts_a_restart_where_a_tag_does_not():
    top = wired(block := sb.beamformer(ARRAY, 3, 20))[0]
    run(top)
    block.update(freeze=True, freq_hz=2e9, follow_rx_freq=False)
    run(top)
    assert (block.plan.status, block.settings.array.freq_hz) == ("initial", 2e9)


def test_a_restarted_selector_has_forgotten_its_covariance():
    top, selector = gr.top_block(), sb.selector(ARRAY, 3, 20)
    inbox = Inbox(top, selector, "selection")
    values = pmt.init_c64vector(M * M, SCENE.covariance.ravel().tolist())
    with running(top):
        post(selector, "covariance", pmt.cons(pmt.to_pmt({"freq_hz": 2e9}), values))
        inbox.wait_for()
        top.lock()
        top.unlock()
        assert selector.plan
    post(selector, "covariance", pmt.cons(pmt.to_pmt({"offset": 4096}), values))
    with running(top):
        selector.set_az_deg(0)
        wait_until(lambda: not selector.nmsgs(pmt.intern("cmd")))
    assert len(inbox) == 1 and not selector.plan and selector.settings.array.freq_hz == 1e9


HARD = random_scene(64, 20, np.random.default_rng(0))
ENDLESS_SEARCH = {"method": "exact", "time_limit_s": 600, "robust": False}


@pytest.mark.parametrize(
    "make",
    [
        partial(sb.beamformer, sb.ula(12), 4, timing="blockwise", snapshots=16, hysteresis_db=0),
        partial(sb.covariance_estimator, 12, 1),
        partial(sb.beamformer, sb.ula(64), 16, **ENDLESS_SEARCH),
        partial(sb.beamformer, sb.ula(64), 16, timing="blockwise", **ENDLESS_SEARCH),
        partial(sb.selector, sb.ula(64), 16, **ENDLESS_SEARCH),
    ],
    ids=["short windows", "estimator", "live search", "blockwise search", "selector"],
)
def test_a_busy_block_stops_promptly(make, capfd):
    top, block = gr.top_block(), make()
    if block.n_inputs:
        streams = HARD.draw(4096, np.random.default_rng(1))[0]
        feed(top, streams[: block.n_inputs], block, repeat=True)
    else:
        Inbox(top, block, "selection")
        values = pmt.init_c64vector(64 * 64, HARD.covariance.ravel().tolist())
        for _ in range(2000):
            post(block, "covariance", pmt.cons(pmt.PMT_NIL, values))
    if block.n_outputs:
        top.connect(block, blocks.null_sink(gr.sizeof_gr_complex))
    with running(top):
        began = time.process_time()
        wait_until(lambda: time.process_time() > began + 0.4)
        began = time.process_time()
    assert time.process_time() - began < 1  # in processor time, which other programs cannot use up
    assert not "".join(capfd.readouterr())


@pytest.mark.parametrize("when", ["before", "running"])
def test_a_longer_window_does_not_deadlock_a_bypass(when, capfd):
    streams = np.tile(X, 15)
    top, tap, recorder = gr.top_block(), Tap(streams), Recorder(2)
    block = sb.beamformer(ARRAY, 3, 20, timing="blockwise", hysteresis_db=0)
    for port in range(M):
        top.connect((tap, port), (block, port))
    top.connect(block, (recorder, 0))
    top.connect(tap, (recorder, 1))
    tap.allow(0)
    if when == "before":
        block.set_snapshots(131_072)
    with running(top):
        block.set_snapshots(131_072)
        tap.allow(tap.length)
        wait_until(lambda: recorder.n_read == tap.length)
    assert ("windows are cut" in "".join(capfd.readouterr())) == (when == "running")
    assert (131_072 in offsets(recorder, "selection")[:2]) == (when == "before")


def test_a_window_too_large_to_hold_is_refused(capfd):
    with pytest.raises(ValueError, match="snapshots must be at most 2097152 on 64 channels"):
        sb.beamformer(sb.ula(64), 4, snapshots=2**26, timing="blockwise")
    block = sb.beamformer(ARRAY, 3, timing="blockwise")
    post(block, "cmd", {"snapshots": 2**26})
    assert len(through(block, X).beam) == LENGTH and block.plan.covariance.snapshots < 2**20
    assert "snapshots must be at most" in "".join(capfd.readouterr())


def test_a_stream_shorter_than_a_frame_is_not_called_silent(capfd):
    through(sb.wideband_beamformer(ARRAY, 3, samp_rate=1e6, timing="blockwise"), X[:, :100])
    assert "zero" not in "".join(capfd.readouterr())


def test_live_timing_outlives_the_main_thread():
    program = """
import threading
import numpy as np
from gnuradio import blocks, gr, sparsebeam as sb

top, beam = gr.top_block(), sb.beamformer(sb.ula(3), 2)
for m, x in enumerate(sb.Scene.of(sb.ula(3), 0, 10).draw(8192, np.random.default_rng(0))[0]):
    top.connect(blocks.vector_source_c(x, True), (beam, m))
top.connect(beam, blocks.throttle(8, 1e6), blocks.null_sink(8))

def late():
    threading.main_thread().join()
    top.start()
    while beam.is_running and beam.plan.status == "initial":
        threading.Event().wait(0.01)
    print(beam.is_running)
    top.stop()
    top.wait()

threading.Thread(target=late).start()
"""
    command = [sys.executable, "-c", program]
    result = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT_S, check=True)
    assert result.stdout.split() == ["True"]

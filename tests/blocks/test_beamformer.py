"""The Beamformer as a block: samples, tags, control and the flowgraph's life cycle."""

import itertools
import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.blocks.common import blas

from support.flowgraphs import Inbox, feed, post, run, running, tag, through, wait_until
from support.oracles import ideal_sinr_db

ARRAY = sb.ula(12)
SCENE = sb.Scene.of(ARRAY, 0, 10, [-10, 10])
X, WANTED = SCENE.draw(40_001, np.random.default_rng(0))
both_timings = pytest.mark.parametrize("timing", ["live", "blockwise"])


def endless(block):
    top = gr.top_block()
    feed(top, X[:, :8192], block, repeat=True)
    top.connect(block, blocks.throttle(gr.sizeof_gr_complex, 2e6), blocks.null_sink(8))
    return top, Inbox(top, block, "selection")


@both_timings
@pytest.mark.parametrize("length", [1, 11, 4096, 4097, 40_001])
def test_as_many_samples_come_out_as_went_in(timing, length):
    beam = through(sb.beamformer(ARRAY, 4, 0, timing=timing), X[:, :length]).beam
    assert len(beam) == length and np.isfinite(beam).all()


@both_timings
def test_limits_on_buffers_and_batches_lose_no_sample(timing):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    feed(top, X, block := sb.beamformer(ARRAY, 4, 0, timing=timing))
    top.connect(block, sink)
    block.set_max_output_buffer(1024)
    block.set_max_noutput_items(300)
    run(top)
    assert len(sink.data()) == X.shape[1]


def test_before_the_first_solution_it_is_delay_and_sum_on_the_first_antennas():
    beam = through(sb.beamformer(ARRAY, 4, 30), X[:, :1000]).beam
    np.testing.assert_allclose(beam, ARRAY.steering(30)[:4].conj() @ X[:4, :1000] / 4, atol=1e-4)


def test_blockwise_gives_each_window_the_weights_solved_from_it():
    block = sb.beamformer(ARRAY, 4, 0, timing="blockwise", robust=False, hysteresis_db=0)
    result = through(block, X)
    assert [offset for offset, _ in result.tagged("selection")] == list(range(0, 40_001, 4096))
    for start in range(0, 40_001, 4096):
        x = X[:, start : start + 4096].astype(complex)
        weights = sb.select(x @ x.conj().T, SCENE.wanted, 4).weights
        np.testing.assert_allclose(result.beam[start : start + 4096], weights.conj() @ x, atol=2e-3)


def test_blockwise_output_does_not_depend_on_how_the_stream_is_cut():
    top, sink = gr.top_block(), blocks.vector_sink_c()
    block = sb.beamformer(ARRAY, 4, 0, timing="blockwise")
    feed(top, X, block)[3].set_max_noutput_items(333)
    top.connect(block, sink)
    run(top)
    assert np.array_equal(
        sink.data(), through(sb.beamformer(ARRAY, 4, 0, timing="blockwise"), X).beam
    )


@both_timings
def test_tags_give_the_weights_of_the_samples_that_follow(timing):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    block = sb.beamformer(ARRAY, 4, 0, timing=timing)
    feed(top, X, block, repeat=True)
    top.connect(block, blocks.throttle(gr.sizeof_gr_complex, 2e6), sink)
    with running(top):
        wait_until(lambda: len(sink.tags()) >= 4)
    beam, tags = np.array(sink.data()), sink.tags()
    for this, following in itertools.pairwise(tags[:4]):
        selection, span = pmt.to_python(this.value), np.arange(this.offset, following.offset)
        assert selection["offset"] == this.offset
        np.testing.assert_allclose(
            beam[span], selection["weights"].conj() @ X[:, span % 40_001], atol=1e-4
        )
        assert SCENE.sinr_db(selection["weights"]) > ideal_sinr_db(SCENE, 4) - 1


@both_timings
def test_upstream_tags_appear_once_on_their_sample(timing):
    tags = [tag(offset, "mark", offset) for offset in (0, 5000, 40_000)]
    result = through(sb.beamformer(ARRAY, 4, 0, timing=timing), X, tags)
    assert result.tagged("mark") == [(0, 0), (5000, 5000), (40_000, 40_000)]


@both_timings
def test_direction_and_size_change_by_setter_and_by_command(timing, capfd):
    top, inbox = endless(block := sb.beamformer(ARRAY, 4, 0, timing=timing))
    with running(top):
        block.set_n_active(5)
        inbox.wait_for(lambda selection: len(selection["indices"]) == 5)
        for junk in (
            7,
            {"az_deg": 40, "n_active": 99},
            {"az": 1},
            {"az_deg": [1, 2]},
            {"array": 1},
        ):
            post(block, "cmd", junk)
        post(block, "cmd", pmt.cons(pmt.intern("n_active"), pmt.from_double(3)))
        assert inbox.wait_for(lambda selection: len(selection["indices"]) == 3)["az_deg"] == 0
        post(block, "cmd", {"az_deg": 10, "snapshots": 2048})
        turned = inbox.wait_for(lambda s: s["az_deg"] == 10 and s["status"] != "initial")
    assert sb.beampattern(turned["weights"], ARRAY, 10) == pytest.approx(0, abs=0.1)
    assert sb.beampattern(turned["weights"], ARRAY, 0) < -15
    assert "".join(capfd.readouterr()).count("ignored a message on cmd") == 1


def test_setters_from_many_threads_lose_no_change():
    top, inbox = endless(block := sb.beamformer(ARRAY, 4, 0))
    sweeps = {
        block.set_az_deg: range(-30, 11),
        block.set_n_active: [2, 9, 6] * 14,
        block.set_el_deg: range(41),
    }
    threads = [threading.Thread(target=lambda s=s, v=v: list(map(s, v))) for s, v in sweeps.items()]
    with running(top):
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        inbox.wait_for(lambda s: (s["az_deg"], len(s["indices"]), s["el_deg"]) == (10, 6, 40))


def test_a_frozen_live_beam_stays_until_thawed():
    top, inbox = endless(block := sb.beamformer(ARRAY, 4, 0, freeze=True))
    with running(top):
        wait_until(lambda: block.n_read > 200_000)
        assert not len(inbox)
        post(block, "cmd", {"freeze": False})
        inbox.wait_for()


@both_timings
def test_lock_and_unlock_keep_the_weights_and_the_stream_going(timing):
    top, inbox = endless(block := sb.beamformer(ARRAY, 4, 0, timing=timing))
    with running(top):
        inbox.wait_for()
        for _ in range(3):
            top.lock()
            top.unlock()
            assert block.plan.status != "initial"
            before = len(inbox)
            wait_until(lambda before=before: len(inbox) > before + 2)
    offsets = [inbox[index]["offset"] for index in range(len(inbox))]
    assert offsets == sorted(set(offsets))


@both_timings
def test_it_runs_again_after_a_stop(timing):
    top, inbox = endless(sb.beamformer(ARRAY, 4, 0, timing=timing))
    for _ in range(3):
        before = len(inbox)
        with running(top):
            wait_until(lambda before=before: len(inbox) > before + 1)
    assert not [thread for thread in threading.enumerate() if "sparsebeam" in thread.name]


def test_blas_keeps_to_one_thread_only_while_it_runs():
    def threads():
        return {library["num_threads"] for library in blas.libraries().info()}

    top, inbox = endless(sb.beamformer(ARRAY, 4, 0))
    with blas.libraries().limit(limits=2):
        before = threads()
        with running(top):
            inbox.wait_for()
            assert threads() <= {1}
        assert threads() == before


@pytest.mark.parametrize(
    "bad",
    [
        {"array": 12},
        {"n_active": 13},
        {"az_deg": np.nan},
        {"az_deg": []},
        {"el_deg": 91},
        {"snapshots": 0},
        {"timing": "later"},
        {"method": "sdr"},
        {"calibration": np.ones(5)},
        {"calibration": "no such file"},
        {"steering": np.zeros(12)},
        {"pointing_tolerance_deg": -1},
        {"colour": "red"},
    ],
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        sb.beamformer(**{"array": ARRAY, "n_active": 4, "az_deg": 0} | bad)


def test_a_bad_setter_raises_and_changes_nothing():
    block = sb.beamformer(ARRAY, 4, 0)
    with pytest.raises(ValueError, match="n_active"):
        block.update(az_deg=20, n_active=0)
    assert (block.settings.az_deg, block.settings.n_active) == (0, 4)

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb

from support.flowgraphs import Inbox, feed, post, run, running, wait_until
from support.oracles import best_subset, ideal_sinr_db

ARRAY = sb.ula(12, freq_hz=1e9)
SCENE = sb.Scene.of(ARRAY, 0, 0, [-10, 25])
R = SCENE.sample_covariance(1000, np.random.default_rng(0))


def pdu(matrix, **metadata):
    values = pmt.init_c64vector(np.size(matrix), np.ravel(matrix).tolist())
    return pmt.cons(pmt.to_pmt(metadata), values)


def alone(selector):
    top = gr.top_block()
    return top, Inbox(top, selector, "selection")


@pytest.mark.parametrize("method", ["admm", "exact", "greedy"])
def test_publishes_the_best_subset_as_plain_pmt(method):
    top, inbox = alone(selector := sb.selector(ARRAY, 4, 0, method=method, robust=False))
    with running(top):
        post(selector, "covariance", pdu(R))
        inbox.wait_for()
    selection = pmt.to_python(pmt.deserialize_str(pmt.serialize_str(inbox.raw(0))))
    assert selection["indices"].tolist() == best_subset(R, SCENE.wanted, 4)
    assert np.flatnonzero(selection["weights"]).tolist() == selection["indices"].tolist()
    assert np.vdot(selection["weights"], SCENE.wanted) == pytest.approx(1)
    assert isinstance(selection["status"], str)


def test_a_backlog_costs_one_solution_of_the_newest_good_covariance():
    top, inbox = alone(selector := sb.selector(ARRAY, 4, 0))
    for offset in range(500):
        post(selector, "covariance", pdu(R, offset=offset))
    post(selector, "covariance", pdu(0 * R))
    with running(top):
        assert inbox.wait_for()["window_offset"] == 499
    assert len(inbox) == 1


def test_a_pulse_among_the_dropped_covariances_gets_a_null():
    top, inbox = alone(selector := sb.selector(ARRAY, 4, 0))
    radar = ARRAY.steering(55)
    windows = [R, R + 1e4 * np.outer(radar, radar.conj()), R]
    with running(top):
        for turn in range(3):
            top.lock()  # so that all three wait together
            wait_until(lambda: not selector.is_running)
            for offset, matrix in enumerate(windows, 3 * turn):
                post(selector, "covariance", pdu(matrix, offset=offset, snapshots=1000))
            top.unlock()
            weights = inbox.wait_for(lambda s, last=offset: s["window_offset"] == last)["weights"]
            assert (abs(np.vdot(weights, radar)) < 0.003) == (turn == 2)


def test_setters_and_commands_solve_again_without_a_new_covariance():
    top, inbox = alone(selector := sb.selector(ARRAY, 4, 0))
    with running(top):
        post(selector, "covariance", pdu(R))
        inbox.wait_for()
        selector.set_n_active(6)
        inbox.wait_for(lambda selection: len(selection["indices"]) == 6)
        post(selector, "cmd", pmt.cons(pmt.intern("az_deg"), pmt.from_double(25)))
        post(selector, "cmd", "junk")
        turned = inbox.wait_for(lambda selection: selection["az_deg"] == 25)
    assert np.vdot(turned["weights"], ARRAY.steering(25)) == pytest.approx(1, abs=0.02)


def test_follows_the_frequency_in_the_metadata():
    top, inbox = alone(selector := sb.selector(ARRAY, 4, 30, robust=False))
    with running(top):
        post(selector, "covariance", pdu(R, freq_hz=1.2e9))
        weights = inbox.wait_for()["weights"]
    assert np.vdot(weights, sb.ula(12, 0.6).steering(30)) == pytest.approx(1)


def test_malformed_covariances_warn_once_and_it_recovers(capfd):
    top, inbox = alone(selector := sb.selector(ARRAY, 4, 0))
    junk = [pmt.PMT_NIL, pmt.intern("x"), pdu(R[:3]), pdu(R * np.nan), pdu(np.triu(R))]
    junk += [
        pdu(R, snapshots="many"),
        pdu(R, faults={99: "dead"}),
        pmt.cons(pmt.PMT_T, pmt.cdr(pdu(R))),
    ]
    with running(top):
        for message in junk:
            post(selector, "covariance", message)
        wait_until(lambda: not selector.nmsgs(pmt.intern("covariance")))
        post(selector, "covariance", pdu(R, offset=7))
        assert inbox.wait_for()["window_offset"] == 7
    assert len(inbox) == 1 and "".join(capfd.readouterr()).count("ignored a covariance") == 1


def three_blocks(streams, repeat):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    chain = sb.covariance_estimator(12), sb.selector(ARRAY, 4, 0), sb.apply_weights(12)
    feed(top, streams, chain[0], chain[2], repeat=repeat)
    top.msg_connect(chain[0], "covariance", chain[1], "covariance")
    top.msg_connect(chain[1], "selection", chain[2], "selection")
    top.connect(chain[2], blocks.throttle(gr.sizeof_gr_complex, 1e6), sink)
    return top, chain, sink


def test_three_blocks_null_the_interferers():
    streams, wanted = SCENE.draw(2**14, np.random.default_rng(1))
    top, chain, sink = three_blocks(streams, repeat=True)
    with running(top):
        first = wait_until(lambda: chain[1].plan and chain[2].nitems_written(0)) + 2**17
        wait_until(lambda: sink.nitems_read(0) > first + 2**15 and sink.nitems_read(0))
    last_loop = len(sink.data()) // 2**14 * 2**14
    beam = sink.data()[last_loop - 2**14 : last_loop]
    assert sb.measured_sinr_db(beam, wanted) > ideal_sinr_db(SCENE, 4) - 1


def test_three_blocks_end_with_a_finite_stream():
    top, _, sink = three_blocks(SCENE.draw(20_001, np.random.default_rng(1))[0], repeat=False)
    run(top)
    assert len(sink.data()) == 20_001

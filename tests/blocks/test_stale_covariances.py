"""The Estimator and the Selector when windows come faster than plans."""

from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from gnuradio import gr
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.blocks import selector as selector_module
from gnuradio.sparsebeam.blocks.common.messages import covariance_message
from gnuradio.sparsebeam.subspace.covariance import Covariance

from support.flowgraphs import Inbox, feed, post, run, running

ARRAY, WINDOW, N_WINDOWS = sb.ula(6), 256, 100


@pytest.mark.parametrize("has_other_reader", [False, True])
def test_only_selectors_are_spared_stale_windows_and_never_a_pulse(has_other_reader):
    rng = np.random.default_rng(0)
    streams = np.exp(2j * np.pi * rng.random((6, WINDOW * N_WINDOWS))).astype(np.complex64)
    streams[:, 40 * WINDOW : 41 * WINDOW] *= 10
    top, estimator = gr.top_block(), sb.covariance_estimator(6, WINDOW)
    sent, publish = {}, estimator._publish
    estimator._publish = lambda found, *rest: (
        sent.update({found.offset: found}),
        publish(found, []),
    )
    feed(top, streams, estimator)
    top.msg_connect(estimator, "covariance", sb.selector(ARRAY, 3), "covariance")
    inbox = Inbox(top, estimator, "covariance") if has_other_reader else None
    run(top)
    assert {40 * WINDOW, 41 * WINDOW, (N_WINDOWS - 1) * WINDOW} <= set(sent)
    assert len(inbox) == N_WINDOWS if has_other_reader else len(sent) < N_WINDOWS / 2
    for offset, found in sent.items():
        x = streams[:, offset : offset + WINDOW]
        assert np.allclose(found.matrices[0], x @ x.conj().T / WINDOW, atol=1e-3)


def test_a_new_jammer_is_nulled_first_and_planned_after_with_no_more_windows(monkeypatch):
    # This clock moves only in sleep, so every window seems to come at once.
    clock = SimpleNamespace(now=0.0, thread_time=lambda: 0.0, monotonic=lambda: clock.now)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(selector_module, "time", clock)
    top, rng = gr.top_block(), np.random.default_rng(0)
    inbox = Inbox(top, selector := sb.selector(ARRAY, 4), "selection")
    with running(top):
        for offset, jammers in enumerate([[-40], [-40, 45]]):
            matrix = sb.Scene.of(ARRAY, 0, 10, jammers, 30).sample_covariance(4096, rng)
            window = Covariance(matrix[None], 4096, offset, mean=np.zeros(6, complex))
            post(selector, "covariance", covariance_message(window))
            inbox.wait_for(lambda s, n=offset: s["window_offset"] == n and s["status"] != "adapted")
    first, adapted, planned = (pmt.to_python(inbox.raw(n)) for n in range(3))
    assert adapted["status"] == "adapted" and np.array_equal(adapted["indices"], first["indices"])
    leaks = [abs(np.vdot(s["weights"], ARRAY.steering(45))) for s in (first, adapted, planned)]
    assert leaks[0] > 0.03 > max(leaks[1:])

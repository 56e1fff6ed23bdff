import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb

from support.flowgraphs import feed, post, running, tag, through, wait_until

X = sb.Scene.of(sb.ula(4), 20, 5).draw(70_001, np.random.default_rng(0))[0]
W = np.array([0.5 - 1j, 0, 2j, 0])


@pytest.mark.parametrize("length", [1, 1000, 70_001])
def test_gives_w_hermitian_x_to_the_last_sample(length):
    x = X[:, :length].copy()
    x[1] = np.nan  # not chosen, so never read
    result = through(sb.apply_weights(4, W), x)
    np.testing.assert_allclose(result.beam, W.conj() @ X[:, :length], atol=1e-5)


def test_without_weights_it_passes_channel_0():
    assert np.array_equal(through(sb.apply_weights(4), X[:, :100]).beam, X[0, :100])


def test_upstream_tags_appear_once():
    tags = {m: [tag(5, "everywhere", 1), tag(9, "own", m)] for m in range(4)}
    tags[3].append(tag(50_000, "only here", "x"))
    result = through(sb.apply_weights(4, W), X, tags)
    assert result.tagged("everywhere") == [(5, 1)]
    assert result.tagged("only here") == [(50_000, "x")]
    assert sorted(result.tagged("own")) == [(9, m) for m in range(4)]


def test_a_tag_marks_the_very_sample_where_weights_change():
    top, block, sink = gr.top_block(), sb.apply_weights(2), blocks.vector_sink_c()
    feed(top, [[1] * 64, [2] * 64], block, repeat=True)
    top.connect(block, blocks.throttle(gr.sizeof_gr_complex, 1e6), sink)
    with running(top):
        wait_until(lambda: sink.nitems_read(0))
        for count, change in enumerate(
            [
                lambda: block.set_weights([0, 1]),
                lambda: post(block, "selection", {"weights": np.array([1 + 0j, 1])}),
                lambda: post(block, "cmd", {"weights": [0, 2]}),
            ]
        ):
            change()
            wait_until(lambda count=count: len(sink.tags()) > count)
    beam = np.real(sink.data())
    changes = np.flatnonzero(np.diff(beam)) + 1
    assert [t.offset for t in sink.tags()] == changes.tolist()
    assert beam[changes].tolist() == [2, 3, 4]


def test_bad_selections_warn_once_and_the_weights_stay(capfd):
    block = sb.apply_weights(4, W)
    for junk in (pmt.PMT_NIL, 3, {"weights": "x"}, {"weights": W[:3]}, {"weights": W * np.nan}):
        post(block, "selection", junk)
    np.testing.assert_allclose(through(block, X[:, :99]).beam, W.conj() @ X[:, :99], atol=1e-5)
    assert "".join(capfd.readouterr()).count("warning") == 1


@pytest.mark.parametrize("weights", [[1, 2], [np.inf, 0, 0, 0], np.ones((2, 2, 4))])
def test_bad_weights_are_refused(weights):
    with pytest.raises(ValueError, match="weights"):
        sb.apply_weights(4, weights)

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb

from support.flowgraphs import Inbox, feed, run, tag, uhd_tags

X = sb.Scene.of(sb.ula(3), 20, 5).draw(10_000, np.random.default_rng(0))[0]


def estimate(streams, tags=(), **options):
    """The metadata and the matrices published."""
    top, store = gr.top_block(), blocks.message_debug()
    estimator = sb.covariance_estimator(len(streams), 1000, **options)
    feed(top, streams, estimator, tags=tags)
    top.msg_connect(estimator, "covariance", store, "store")
    run(top)
    wire = [pmt.serialize_str(store.get_message(i)) for i in range(store.num_messages())]
    pdus = [pmt.deserialize_str(message) for message in wire]
    assert all(pmt.is_c64vector(pmt.cdr(pdu)) for pdu in pdus)
    matrices = [pmt.to_python(pmt.cdr(pdu)).reshape(len(streams), -1) for pdu in pdus]
    return [pmt.to_python(pmt.car(pdu)) for pdu in pdus], matrices


def window(*spans):
    x = np.hstack([X[:, start:stop] for start, stop in spans]).astype(complex)
    return x @ x.conj().T / x.shape[1]


def assert_windows(result, starts):
    metadata, matrices = result
    assert [entry["offset"] for entry in metadata] == list(starts)
    np.testing.assert_allclose(matrices, [window((n, n + 1000)) for n in starts], atol=1e-5)


def test_each_window_gives_its_row_major_covariance():
    assert_windows(estimate(X[:, :9500]), range(0, 9000, 1000))


@pytest.mark.parametrize("most", [1, 333, 1500])
def test_a_limit_on_batches_loses_no_window(most):
    top, estimator = gr.top_block(), sb.covariance_estimator(3, 1000)
    feed(top, X, estimator)[1].set_max_noutput_items(77)
    estimator.set_max_noutput_items(most)
    inbox = Inbox(top, estimator, "covariance")
    run(top)
    assert len(inbox) == 10


def test_skip_leaves_samples_out_between_windows():
    assert_windows(estimate(X, skip=2500), [0, 3500, 7000])


def test_forgetting_is_an_unbiased_exponential_average():
    weights = 0.5 ** np.arange(9, -1, -1)
    expected = np.average([window((n, n + 1000)) for n in range(0, 10_000, 1000)], 0, weights)
    np.testing.assert_allclose(estimate(X, forgetting=0.5)[1][-1], expected, atol=1e-5)


def test_no_window_spans_an_overflow_but_a_seamless_time_tag_is_no_gap():
    times = {0: 5.0, 1500: 5.0015, 2500: 6.0}
    tags = [t for offset, seconds in times.items() for t in uhd_tags(offset, seconds, 1e6, 1e9)]
    assert_windows(estimate(X[:, :5000], tags), [0, 1000, 2500, 3500])


def test_a_retune_drops_the_past():
    tags = [tag(0, "rx_freq", 1e9), tag(2300, "rx_freq", 2e9)]
    metadata, matrices = estimate(X[:, :3500], tags, forgetting=0.9)
    assert [entry["freq_hz"] for entry in metadata] == [1e9, 1e9, 2e9]
    np.testing.assert_allclose(matrices[-1], window((2300, 3300)), atol=1e-5)


def test_freeze_tags_gate_the_samples():
    matrices = estimate(X[:, :3000], [tag(400, "freeze", True), tag(2000, "freeze", False)])[1]
    np.testing.assert_allclose(matrices, [window((0, 400), (2000, 2600))], atol=1e-5)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30, 0])
def test_bad_windows_warn_once_and_leave_the_average_clean(bad, capfd):
    x = X[:, :6000].copy()
    x[:, 1000:4000] = bad
    metadata, matrices = estimate(x, forgetting=0.9)
    assert [entry["offset"] for entry in metadata] == [0, 4000, 5000]
    np.testing.assert_allclose(matrices[-1], window((0, 6000)), atol=0.5)
    assert "".join(capfd.readouterr()).count("warning") == 1


def test_a_huge_finite_spike_is_forgotten_at_once():
    x = X[:, :3000].copy()
    x[0, 1500] = 1e12
    np.testing.assert_allclose(estimate(x, forgetting=0.99)[1][-1], window((2000, 3000)), atol=1e-5)


def test_channels_whose_time_disagrees_are_named(capfd):
    estimate(X, {m: uhd_tags(0, 1_700_000_000.5 + (m == 1) * 3e-6, 1e6, 1e9) for m in range(3)})
    assert "channels [1] differs from that of channels [0, 2]" in "".join(capfd.readouterr())


def test_malformed_tags_are_ignored(capfd):
    tags = [tag(10, "rx_time", "noon"), tag(20, "rx_freq", -1.0), tag(30, "freeze", "yes")]
    assert_windows(estimate(X[:, :2000], tags), [0, 1000])
    assert "ignored a tag" in "".join(capfd.readouterr())


@pytest.mark.parametrize(
    "bad", [{"n_channels": 0}, {"snapshots": 0}, {"forgetting": 1}, {"skip": -1}]
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        sb.covariance_estimator(**{"n_channels": 4} | bad)

"""The recording source, through the real scheduler."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb

from support.flowgraphs import wait_until
from support.recordings import encode, exact_samples, save_sigmf

pytestmark = pytest.mark.timeout(60)

SAMPLES = exact_samples(3, 100_003)  # more than one chunk


def play(source, n_samples=10**9):
    top = gr.top_block()
    sinks = [blocks.vector_sink_c() for _ in range(source.recording.n_channels)]
    for port, sink in enumerate(sinks):
        top.connect((source, port), blocks.head(gr.sizeof_gr_complex, n_samples), sink)
    top.run()
    tags = [[(t.offset, str(t.key), pmt.to_python(t.value)) for t in s.tags()] for s in sinks]
    return np.array([sink.data() for sink in sinks]), tags


def test_plays_every_sample_with_the_metadata_as_tags(tmp_path):
    captures = [
        {"core:sample_start": 0, "core:frequency": 1e9},
        {"core:sample_start": 500, "core:frequency": 1e9},
        {"core:sample_start": 90_000, "core:frequency": 2e9},
    ]
    source = sb.recording_source(save_sigmf(tmp_path / "rec", SAMPLES, "ci16_le", None, captures))
    played, tags = play(source)
    np.testing.assert_array_equal(played, SAMPLES)
    assert tags == [[(0, "rx_rate", 1e6), (0, "rx_freq", 1e9), (90_000, "rx_freq", 2e9)]] * 3
    assert source.error is None


def test_repeats_raw_files_without_a_seam(tmp_path):
    for n, channel in enumerate(SAMPLES[:, :77]):
        (tmp_path / f"ch{n}").write_bytes(encode(channel, "cu8"))
    source = sb.recording_source(f"{tmp_path}/ch*", 3, repeat=True, sample_format="cu8")
    played, tags = play(source, 1000)
    np.testing.assert_array_equal(played, np.tile(SAMPLES[:, :77], 13)[:, :1000])
    assert tags == [[]] * 3


def test_tags_can_be_turned_off(tmp_path):
    source = sb.recording_source(save_sigmf(tmp_path / "rec", SAMPLES[:, :9]), tags=False)
    assert play(source)[1] == [[]] * 3


def test_a_file_that_shrinks_ends_the_flowgraph(tmp_path):
    path = save_sigmf(tmp_path / "rec", SAMPLES)
    source = sb.recording_source(path, repeat=True)
    path.with_suffix(".sigmf-data").write_bytes(b"")
    assert play(source)[0].size == 0
    assert "truncated" in str(source.error)


def test_a_wrong_channel_count_is_refused_at_once(tmp_path):
    with pytest.raises(ValueError, match=r"3 channel.*array has 4"):
        sb.recording_source(save_sigmf(tmp_path / "rec", SAMPLES[:, :9]), 4)


def test_rx_time_marks_each_gap(tmp_path):
    starts = {0: 2_500_000, 500: 2_500_500, 90_000: 4_000_000}
    captures = [{"core:sample_start": at, "core:global_index": n} for at, n in starts.items()]
    tags = play(sb.recording_source(save_sigmf(tmp_path / "rec", SAMPLES, captures=captures)))[1]
    times = [(offset, value) for offset, key, value in tags[2] if key == "rx_time"]
    assert times == [(0, (2, 0.5)), (90_000, (4, 0.0))]


@pytest.mark.parametrize("pause", ["unlock", "restart"])
def test_tags_stay_on_their_samples_after_a_pause(tmp_path, pause):
    """Each sample holds its own number, and the frequency rises at every thousandth."""
    numbers = np.arange(1_000_000).astype(np.complex64)
    captures = [{"core:sample_start": n, "core:frequency": 1e9 + n} for n in range(0, 10**6, 1000)]
    source = sb.recording_source(save_sigmf(tmp_path / "rec", numbers, captures=captures))
    top, throttle, sink = gr.top_block(), blocks.throttle(8, 1e5), blocks.vector_sink_c()
    top.connect(source, throttle, sink)
    top.start()
    wait_until(lambda: len(sink.data()) > 2000)
    if pause == "unlock":
        top.lock()
        top.disconnect(throttle, sink)
    else:
        top.stop()
        top.wait()
        top.disconnect_all()
        top.connect(source, throttle := blocks.copy(8))
    top.connect(throttle, sink := blocks.vector_sink_c())
    if pause == "unlock":
        top.unlock()
        throttle.set_sample_rate(1e9)
    else:
        top.start()
    top.wait()

    played = np.real(sink.data())
    tags = [
        (t.offset, pmt.to_double(t.value) - 1e9) for t in sink.tags() if str(t.key) == "rx_freq"
    ]
    assert played[-1] == 999_999 and tags[-1][1] == 999_000
    if pause == "restart":
        assert tags.pop(0) == (0, played[0] // 1000 * 1000)
    assert [played[offset] for offset, _ in tags] == [number for _, number in tags]

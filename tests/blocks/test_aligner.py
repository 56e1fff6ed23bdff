"""The Aligner in a flowgraph."""

import numpy as np
import pytest
from gnuradio import gr
from gnuradio import sparsebeam as sb

from support.flowgraphs import run, tag, through
from support.receivers import db, delayed, heard, noise, received
from support.taps import Recorder, Tap


def test_a_jammer_is_nulled_on_four_receivers_far_apart(capfd):
    rng, length, delays = np.random.default_rng(0), 600_000, [0, 90_000.37, 41_234.5, 777.81]
    air = heard(rng, 4, 10**1.5 * noise(rng, 720_000))
    x = received(air, delays, length)
    x[3, 300_000:] = delayed(air[3], delays[3] - 512)[300_000:length]
    top, tap, recorder = gr.top_block(), Tap(x), Recorder(2)
    aligner, beam = sb.aligner(4), sb.power_inversion(4, 4, timing="blockwise")
    for port in range(4):
        top.connect((tap, port), (aligner, port), (beam, port))
    top.connect(beam, recorder)
    top.connect(tap, (recorder, 1))  # a bypass must not stall it
    run(top)
    assert recorder.n_read == length
    levels = np.array([db(part) for part in recorder.samples[0, : 124 * 4096].reshape(-1, 4096)])
    assert np.delete(levels, [72, 73]).max() < 5
    assert aligner.alignment.delays == pytest.approx([*delays[:3], 265.81], abs=0.005)
    assert "Channel 3 slipped 512" in "".join(capfd.readouterr())


def test_tags_move_with_their_samples():
    rng = np.random.default_rng(1)
    x = received(heard(rng, 2, 30 * noise(rng, 2**15)), [0, 1500], 30_000)
    both = [tag(0, "rx_rate", 1e6), tag(100, "both", 0)]
    tags = {0: both, 1: [*both, tag(20_000, "own", 1), tag(9000, "rx_freq", 1e9)]}
    result = through(sb.aligner(2), x, tags)
    assert result.beams.shape == x.shape and not result.beams[:, -1500:].any()
    np.testing.assert_array_equal(result.beams[:, :-1500], [x[0, :-1500], x[1, 1500:]])
    assert [result.tagged(key) for key in ("both", "own")] == [[(100, 0)], [(18_500, 1)]]
    assert result.tagged("rx_rate") == [(0, 1e6)] and not result.tagged("rx_freq")
    ((offset, found),) = result.tagged("alignment")
    assert offset == 0 and found["delays"].tolist() == [0, 1500]


def test_it_warns_when_the_channels_share_nothing_unless_frozen(capfd):
    x = noise(np.random.default_rng(2), 2, 5000)
    np.testing.assert_array_equal(through(sb.aligner(2), x).beams, x)
    assert "share nothing" in "".join(capfd.readouterr())
    x[1] = np.roll(x[0], 9)
    np.testing.assert_array_equal(through(sb.aligner(2, freeze=True), x).beams, x)
    assert "share nothing" not in "".join(capfd.readouterr())


@pytest.mark.parametrize("shape", [(1, 100), (3, 1)])
def test_one_channel_or_one_sample_passes(shape):
    x = noise(np.random.default_rng(3), *shape)
    np.testing.assert_array_equal(through(sb.aligner(len(x)), x).beams, x)


def test_an_error_gives_the_allowed_range():
    with pytest.raises(ValueError, match="reference must be a whole number from 0 to 3"):
        sb.aligner(4, reference=4)
    with pytest.raises(ValueError, match="max_delay must be a whole number from 1 to 1048576"):
        sb.aligner(4, max_delay=0)

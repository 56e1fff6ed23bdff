"""The Tuner in a flowgraph: its samples, its tags, and a Beamformer after it."""

from itertools import combinations

import numpy as np
import pytest
from gnuradio import gr
from gnuradio import sparsebeam as sb

from support.flowgraphs import post, running, tag, through, uhd_tags, wait_until
from support.receivers import band, noise, tone
from support.taps import Recorder, Tap


@pytest.mark.parametrize("length", [5, 100_001])
def test_no_sample_is_delayed_or_lost(length):
    impulses = np.zeros((2, length), np.complex64)
    impulses[0, 0] = impulses[1, (length - 1) // 8 * 8] = 1
    tuned = through(sb.tuner(2, 1e6, 200e3, 100e3), impulses).beams
    assert tuned.shape[1] == -(-length // 8)
    assert abs(tuned).argmax(axis=1).tolist() == [0, tuned.shape[1] - 1]


def test_tags_describe_the_output():
    tags = [*uhd_tags(0, 5.0, 1e6, 100e6), tag(803, "mark", 1), tag(3999, "mark", 2)]
    tags += uhd_tags(1606, 7.999999, 1e6, 101e6)
    result = through(sb.tuner(3, 1e6, -200e3, 100e3), np.ones((3, 4000)), tags)
    assert result.tagged("mark") == [(100, 1), (499, 2)]
    assert result.tagged("rx_freq") == [(0, 99.8e6), (201, 100.8e6)]
    assert result.tagged("rx_rate") == [(0, 125e3), (201, 125e3)]
    assert result.tagged("rx_time") == [(0, (5, 0.0)), (201, (8, pytest.approx(1e-6)))]


def test_bad_tags_and_a_wrong_rate_only_warn(capfd):
    tags = [tag(0, "rx_rate", 2e6), tag(9, "rx_time", "noon"), tag(9, "rx_freq", "high")]
    result = through(sb.tuner(1, 1e6, 0, 100e3), np.ones((1, 800)), tags)
    said = "".join(capfd.readouterr())
    assert len(result.beam) == 100 and "samp_rate is 1e+06" in said and "ignored a tag" in said


@pytest.mark.parametrize("how", ["setter", "message"])
def test_a_retune_keeps_the_phases_between_channels(how):
    phases = np.exp([[0], [1j], [-2j]])
    x = phases * (tone(16_000, 0.1) + 2 * tone(16_000, -0.3))
    top, block, recorder = gr.top_block(), sb.tuner(3, 1e6, 100e3, 100e3), Recorder(3)
    tap = Tap(x, [tag(0, "rx_freq", 1e9)])
    for port in range(3):
        top.connect((tap, port), (block, port))
        top.connect((block, port), (recorder, port))
    tap.allow(8000)
    with running(top):
        wait_until(lambda: block.n_read == 8000)
        post(block, "cmd", {"offset_hz": 1e9})  # refused
        if how == "setter":
            block.set_offset_hz(-300e3)
        else:
            post(block, "cmd", {"offset_hz": -300e3})
        wait_until(lambda: block.offset_hz == -300e3)
        tap.allow(16_000)
        wait_until(lambda: recorder.n_read == 2000)
    y = recorder.samples
    np.testing.assert_allclose(y, phases * y[0], atol=1e-5)
    np.testing.assert_allclose(abs(y[0, [900, 1100]]), [1, 2], atol=1e-3)
    assert recorder.tags[1:] == [(1000, "offset_hz", -300e3), (1000, "rx_freq", 1e9 - 300e3)]


def weakest_of_seven_loss_db(seed):
    """How far the beam's SINR is below that of the best 4 of 5, which is found by brute force."""
    rng, length = np.random.default_rng(seed), 2**17
    array = sb.uca(5, radius=0.4)
    centres = [0.2, -0.4, -0.28, -0.16, -0.04, 0.08, 0.32, 0.2]
    bearings = [40, *rng.uniform(-180, 180, 6), rng.uniform(-160, -20)]
    amplitudes = 10 ** (np.array([0, *rng.uniform(20, 40, 6), 30]) / 20)
    signals = np.array([band(rng, length, centre, 0.08) for centre in centres])
    vectors = np.array([array.steering(az) for az in bearings]).T * amplitudes
    x = vectors @ signals + noise(rng, 5, length)

    tuned = through(sb.tuner(5, 1e6, 200e3, 100e3), x).beams
    beam = through(sb.beamformer(array, 4, 40, timing="blockwise"), tuned).beam
    # The neighbours start and stop abruptly, which clicks through any filter.
    beam, wanted = beam[16:-16], (signals[0] * tone(length, -0.2))[::8][16:-16]
    share = abs(np.vdot(wanted, beam)) ** 2 / (np.vdot(wanted, wanted) * np.vdot(beam, beam)).real
    rest = np.outer(vectors[:, -1], vectors[:, -1].conj()) + 0.115 * np.eye(5)  # the filter's noise
    best = max(
        np.vdot(vectors[s, 0], np.linalg.solve(rest[np.ix_(s, s)], vectors[s, 0])).real
        for s in map(list, combinations(range(5), 4))
    )
    return 10 * np.log10(best * (1 - share) / share)


@pytest.mark.parametrize("seed", range(3))
def test_the_weakest_of_seven_stations_under_a_jammer(seed):
    assert weakest_of_seven_loss_db(seed) < 1


def test_clipping_is_reported_before_the_filter_hides_it(capfd):
    x = noise(np.random.default_rng(0), 2, 5000).view(np.float32).clip(-1, 1).view(np.complex64)
    through(sb.tuner(2, 1e6, 0, 100e3), x)
    assert "clipping on every channel" in "".join(capfd.readouterr())

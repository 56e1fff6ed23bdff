"""The Tuner's arithmetic, against the NumPy kernel, a direct convolution and tones."""

import pickle

import numpy as np
import pytest
from gnuradio.sparsebeam import _native
from gnuradio.sparsebeam.batch.tuned import tuned
from gnuradio.sparsebeam.formats.recordings.readers import InMemory
from gnuradio.sparsebeam.formats.recordings.recording import Capture, Recording
from gnuradio.sparsebeam.frontend import numpy_kernels
from gnuradio.sparsebeam.frontend.tuning import Downconverter, Passband

from support.receivers import db, noise, tone


def converted(band, x, cuts=()):
    converter = Downconverter(band, len(x))
    return np.hstack([*map(converter.push, np.hsplit(x, cuts)), converter.finish()])


@pytest.mark.parametrize(
    ("n_kept", "count", "length", "decimation"),
    [(0, 0, 8, 1), (3, 2, 16, 3), (7, 5001, 8, 8), (200, 4099, 408, 7), (3000, 9000, 2504, 50)],
)
def test_the_kernel_agrees_with_numpy(simd_level, n_kept, count, length, decimation):
    rng = np.random.default_rng(length)
    taps = (rng.normal(size=length) / length).astype(np.float32).repeat(2)
    arguments = noise(rng, 3, n_kept), noise(rng, 3, count + 9), 4, 4 + count, tone(count, 0.1)
    ours, theirs = (each.tune(*arguments, taps, decimation) for each in (_native, numpy_kernels))
    for got, expected in zip(ours, theirs, strict=True):
        assert got.shape == expected.shape
        np.testing.assert_allclose(got, expected, atol=1e-5)


@pytest.mark.parametrize("length", [1, 7, 8, 9, 3001])
@pytest.mark.parametrize("decimation", [1, 5, 8])
def test_output_n_is_input_n_times_the_decimation(simd_level, length, decimation):
    x = noise(np.random.default_rng(0), 2, length)
    band = Passband.checked(1e6, 123e3, 100e3, decimation)
    half = len(band.taps) // 2
    expected = [np.convolve(row * tone(length, -0.123), band.taps)[half:-half] for row in x]
    np.testing.assert_allclose(converted(band, x), np.array(expected)[:, ::decimation], atol=1e-5)
    np.testing.assert_array_equal(converted(band, x), converted(band, x, [1, 2, 1030]))


@pytest.mark.parametrize("bandwidth", [7e3, 100e3, 333e3])
def test_the_band_is_flat_and_its_neighbours_are_gone(bandwidth):
    band = Passband.checked(1e6, -50e3, bandwidth)
    assert band.output_rate >= 1.25 * bandwidth > 1e6 / (band.decimation + 1)
    places = np.array([0, -0.5, 0.5, -0.7, 0.7, 1, -1.3])
    tones = np.array([tone(20_000, (-50e3 + place * bandwidth) / 1e6) for place in places])
    levels = np.array([db(row[40:-40]) for row in converted(band, tones)])
    assert abs(levels[:3]).max() < 0.01 and levels[3:].max() < -68


def test_a_retune_makes_no_step_in_phase():
    converter, ones = Downconverter(Passband.checked(1e6, 1e3, 500e3), 1), np.ones((1, 1500))
    before = converter.push(ones)
    converter.retune(-2e3)
    turns = np.diff(np.unwrap(np.angle(np.hstack([before, converter.push(ones)])[0, 100:])))
    assert abs(turns).max() < 2 * np.pi * 2.5e-3 and turns[0] < 0 < turns[-1]  # the filter rings


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1e6, 0, 2e6), "bandwidth_hz .* from 100 to 1e.06, not"),
        ((1e6, 0, 0), "bandwidth_hz .* from 100 to 1e.06, not"),
        ((1e6, 460e3, 100e3), "offset_hz .* from -450000 to 450000, not 460000.0, for a band"),
        ((1e6, 0, 100e3, 11), "decimation .* from 1 to 10, not 11"),
        ((0, 0, 100e3), "samp_rate .* above 0"),
    ],
)
def test_an_error_gives_the_allowed_range(arguments, message):
    with pytest.raises(ValueError, match=message):
        Passband.checked(*arguments)


def test_a_tuned_recording_and_its_metadata():
    x = noise(np.random.default_rng(1), 3, 100_003)
    captures = Capture(0, 100e6, global_index=0), Capture(801, 101e6, global_index=804)
    result = tuned(Recording("x", (), InMemory(x), 1e6, captures), 200e3, 100e3)
    whole = converted(Passband.checked(1e6, 200e3, 100e3), x)
    assert (result.samp_rate, result.n_samples, result.gaps) == (125e3, 12501, [101])
    assert [capture.freq_hz for capture in result.captures] == [100.2e6, 101.2e6]
    assert {chunk.shape[1] for chunk in result.chunks(1000)} == {1000, 501}
    np.testing.assert_array_equal(result.read(), whole)
    for start, stop in [(0, 1), (3, 40), (5000, 9000), (12490, 12500), (12500, 12501)]:
        np.testing.assert_array_equal(result.excerpt(start, stop).read(), whole[:, start:stop])
    assert pickle.dumps(result)  # for a worker process
    with pytest.raises(ValueError, match="needs the sample rate"):
        tuned(Recording("x", (), InMemory(x)), 0, 1e3)

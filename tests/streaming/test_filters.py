import itertools
from types import SimpleNamespace

import numpy as np
from gnuradio.sparsebeam.maths.fir import response
from gnuradio.sparsebeam.streaming.filters import Filters

from support.packets import gaussian


def plan_of(taps, first_lag):
    weights = response(np.asarray(taps, complex), 64, first_lag).conj()
    return SimpleNamespace(weights=weights[:, None], indices=np.arange(weights.shape[1]))


def formed(samples, cuts, plans):
    filters, beams = Filters(32), np.empty((1, samples.shape[1]), np.complex64)
    filters.restart(len(samples), 1)
    for (start, stop), plan in zip(itertools.pairwise(cuts), plans, strict=True):
        filters.form_beams(samples.astype("c8"), start, stop, plan, beams[:, start:stop], None)
    return beams[0]


def test_it_is_a_convolution_however_the_stream_is_cut():
    rng = np.random.default_rng(0)
    samples, taps = gaussian(rng, 2, 9000), gaussian(rng, 64, 2)
    expected = sum(np.convolve(x, own)[:9000] for x, own in zip(samples, taps.T, strict=True))
    beam = formed(samples, [0, 1, 30, 31, 9000], [plan_of(taps, -32)] * 4)
    np.testing.assert_allclose(beam, expected, atol=1e-4)


def test_new_weights_fade_in_just_before_their_first_sample_leaves():
    plans = [plan_of([[gain]], 0) for gain in (1, -1, 0.5, 1)]
    beam = formed(np.ones((1, 400)), [0, 100, 200, 203, 400], plans)[32:]
    np.testing.assert_allclose(beam[[0, 91, 100, 191, 203, -1]], [1, 1, -1, -1, 1, 1], atol=1e-5)
    assert abs(np.diff(beam)).max() < 0.6

"""The pilot's C++ kernels and their NumPy versions, against the definitions."""

import numpy as np
import pytest
from gnuradio.sparsebeam import _native
from gnuradio.sparsebeam.steering.pilot import fit, payload, scan

from support.packets import gaussian, qpsk


@pytest.fixture(params=["NumPy", *_native.simd_levels()])
def score_pilot(request):
    if request.param == "NumPy":
        yield scan.score_pilot
        return
    widest = _native.simd_level()
    _native.set_simd_level(request.param)
    yield _native.score_pilot
    _native.set_simd_level(widest)


def by_definition(x, trials, hop):
    x = np.where(abs(x) < scan.LARGEST, x, 0).astype(complex)
    for start in range(0, x.shape[1] - 4 * hop, hop):
        around = x[:, start : start + 5 * hop]
        inverse = np.linalg.pinv(np.atleast_2d(np.cov(around, bias=True)) * 5 * hop)
        spans = [x[:, start + n :][:, : trials.shape[1]] for n in range(hop)]
        for span in spans:
            yield [np.vdot(c, inverse @ c).real for c in trials.conj() @ span.T]


@pytest.mark.parametrize(
    ("n_channels", "length", "size", "frames"), [(1, 16, 64, 3), (3, 22, 128, 17), (5, 32, 64, 9)]
)
def test_scores_under_a_60_db_jammer(score_pilot, n_channels, length, size, frames):
    rng, hop = np.random.default_rng(size), -(-length // 4)
    step = (size - 4 * hop) // hop * hop
    x = gaussian(rng, n_channels, frames * step + 4 * hop)
    x += 1000 * np.outer(gaussian(rng, n_channels), gaussian(rng, x.shape[1])) + 30
    x[0, 40], x[-1, 70], x[0, 90] = np.nan, np.inf, 1e30
    x[3:4] = 0
    x, trials = x.astype(np.complex64), qpsk(rng, (2, length))
    trials = (trials - trials.mean(axis=1, keepdims=True)) / np.sqrt(length)
    filters = np.fft.fft(trials, size).conj().astype(np.complex64)

    scores, best = score_pilot(x, filters, hop, step)
    expected = np.array(list(by_definition(x, trials, hop)))
    assert scores == pytest.approx(expected.max(axis=1), rel=3e-3)
    assert scores == pytest.approx(expected[np.arange(len(best)), best], rel=3e-3)


@pytest.mark.parametrize(
    ("length", "size", "hop", "step"),
    [(63, 64, 4, 48), (64, 60, 4, 48), (64, 64, 5, 44), (8, 64, 4, 8)],
)
def test_the_kernel_refuses_shapes_that_it_would_overrun(length, size, hop, step):
    with pytest.raises(ValueError, match="must"):
        _native.score_pilot(np.ones((2, length), "c8"), np.ones((1, size), "c8"), hop, step)


@pytest.mark.parametrize("fit_pilot", [fit.fit_pilot, _native.fit_pilot], ids=["NumPy", "C++"])
@pytest.mark.parametrize("n_channels", [1, 5])
def test_the_fit_is_least_squares_at_the_best_offset(fit_pilot, n_channels):
    rng, turns = np.random.default_rng(0), np.array([0.4, -0.1, 0.0])
    pilot, times = qpsk(rng, 51), np.arange(-25, 26) / 51
    carriers = np.exp(2j * np.pi * np.outer(turns, times))
    spans = 9 * gaussian(rng, 3, n_channels, 1) * (pilot * carriers)[:, None] + 5
    spans = (spans + gaussian(rng, *spans.shape)).astype(np.complex64)

    def best_beam(span, turns):
        sent = pilot * np.exp(2j * np.pi * turns * times)
        rows = np.vstack([span, np.ones(51)]).T
        beam = rows @ np.linalg.lstsq(rows, sent, rcond=None)[0]
        return beam - beam.mean(), np.var(beam) / np.var(sent)

    fits = fit.Fits(*fit_pilot(spans, pilot, turns + 0.2, 0.75))
    assert fits.turns == pytest.approx(turns, abs=0.03)
    for span, (offset, quality, vector, residual, sent, beam) in zip(
        spans, zip(*fits, strict=True), strict=True
    ):
        expected_beam, expected_quality = best_beam(span, offset)
        assert quality == pytest.approx(expected_quality)
        assert all(best_beam(span, offset + miss)[1] < quality for miss in (-0.002, 0.002))
        assert beam * quality == pytest.approx(expected_beam, abs=1e-6)
        errors = span - np.outer(vector, sent)
        assert errors @ sent.conj() == pytest.approx(0, abs=1e-6)
        assert residual == pytest.approx(np.atleast_2d(np.cov(errors)) * 50 / 49, abs=1e-6)


def test_the_kernels_for_each_packet_agree_with_numpy():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((4, 700, 2)) @ [1, 1j]
    given = x[:, 0], x[:, 1], x @ x.conj().T
    assert _native.sinr_of(*given) == pytest.approx(fit.sinr_of(*given))
    beam = (x[0] * (np.arange(700) < 500) + 3).astype(np.complex64)
    beam[70] = np.nan
    for least, count in (0.5, 7), (100, 0):
        expected = payload.powers_when_on(beam, 64, least)
        assert expected[0] == count
        assert _native.powers_when_on(beam, 64, least) == pytest.approx(expected, rel=1e-5)

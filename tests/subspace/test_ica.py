import numpy as np
import pytest
from gnuradio.sparsebeam.maths.noise import complex_normal
from gnuradio.sparsebeam.simulation.waveforms import WAVEFORMS
from gnuradio.sparsebeam.subspace.ica import independent_parts
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter


def mixed(sources, rng):
    """Whitened mixtures, and each source's direction among them."""
    mixing = complex_normal(rng, len(sources), len(sources))
    x = mixing @ np.array(sources)
    whitener = np.linalg.inv(np.linalg.cholesky(x @ x.conj().T / x.shape[1]))
    directions = whitener @ mixing
    return (whitener @ x).astype(np.complex64), directions / np.linalg.norm(directions, axis=0)


@settings(max_examples=25)
@given(
    st.integers(0, 2**32), st.lists(st.sampled_from(["QPSK", "FM", "tone"]), min_size=1, max_size=3)
)
def test_each_source_that_is_not_gaussian_is_found(seed, names):
    rng = np.random.default_rng(seed)
    white, true = mixed([WAVEFORMS[name](rng, 4096) for name in (*names, "noise", "OFDM")], rng)
    found = np.hstack([part.basis for part in independent_parts(white)])
    assert found.shape[1] == len(names)
    assert (abs(found.conj().T @ true[:, : len(names)]) ** 2).max(axis=0).min() > 0.98


@pytest.mark.parametrize("pole", [0, 0.9, 0.99])
def test_gaussian_sources_are_left_together_however_narrow(pole):
    rng = np.random.default_rng(0)
    trials = [lfilter([1], [1, -pole], complex_normal(rng, 3, 4096)) for _ in range(20)]
    assert sum(bool(independent_parts(mixed(sources, rng)[0])) for sources in trials) <= 1

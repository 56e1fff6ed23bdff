"""The vector stream that gr-doa and gr-aoa share with us: column-major, at θ = azimuth + 90°."""

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb

from support.flowgraphs import feed, run

M = 6


def wave_from(theta_deg):
    """On a half-wavelength line, at an angle from the axis that runs from first antenna to last."""
    return np.exp(1j * np.pi * np.arange(M) * np.cos(np.radians(theta_deg)))


def column_major(x):
    return np.array([x[row] * x[column].conj() for column in range(M) for row in range(M)])


def test_the_estimator_writes_columns_first():
    top, sink = gr.top_block(), blocks.vector_sink_c(M * M)
    estimator = sb.covariance_estimator(M, 64, stream=True)
    feed(top, np.outer(sb.ula(M).steering(20), np.exp(0.3j * np.arange(128))), estimator)
    top.connect(estimator, sink)
    run(top)
    assert sink.data() == pytest.approx(np.tile(column_major(wave_from(110)), 2), abs=1e-5)


def test_the_selector_nulls_the_jammer_and_not_its_mirror_image():
    values = 10 * column_major(wave_from(110)) + 100 * column_major(wave_from(45))
    values += np.eye(M).ravel()
    top, selector = gr.top_block(), sb.selector(sb.ula(M), 4, 20, stream=True)
    top.connect(blocks.vector_source_c(values.tolist(), False, M * M), selector)
    run(top)
    weights = selector.plan.weights.ravel()
    wanted, jammer, mirror = (abs(np.vdot(weights, wave_from(theta))) for theta in (110, 45, 135))
    assert wanted == pytest.approx(1, abs=0.05)
    assert jammer < 0.01 < mirror

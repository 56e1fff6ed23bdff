"""Several beams and fixed nulls, in one block and in three, against closed forms."""

from itertools import combinations

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb

from support.flowgraphs import Inbox, feed, post, running, through, wait_until

ARRAY, N_ACTIVE, LENGTH = sb.ula(9), 5, 4096
BEAMS, JAMMER, NULLS = [-25.0, 30.0], 5.0, [-50.0, 55.0]
EXACT = {"robust": False, "method": "exact"}


@pytest.fixture(scope="module")
def streams():
    scene = sb.Scene.of(ARRAY, BEAMS[0], 5, [BEAMS[1], JAMMER], [10, 30])
    return scene.draw(LENGTH, np.random.default_rng(0))[0]


def covariance_of(streams):
    x = streams.astype(complex)
    return x @ x.conj().T / LENGTH


def closed_form(covariance, indices, nulls):
    """w = R⁻¹C (CᴴR⁻¹C)⁻¹ e₁ for each beam, where C holds its direction and then the nulls."""
    weights = np.zeros((len(BEAMS), len(ARRAY)), complex)
    inverse = np.linalg.inv(covariance[np.ix_(indices, indices)])
    for row, az_deg in zip(weights, BEAMS, strict=True):
        c = np.exp(-1j * np.pi * np.outer(indices, np.sin(np.radians([az_deg, *nulls]))))
        row[list(indices)] = (inverse @ c @ np.linalg.inv(c.conj().T @ inverse @ c))[:, 0]
    return weights


def summed_power(covariance, indices, nulls):
    weights = closed_form(covariance, indices, nulls)
    return np.trace(weights.conj() @ covariance @ weights.T).real


@pytest.mark.parametrize("nulls", [[], NULLS])
def test_beamformer_gives_the_closed_form_on_the_best_subset(streams, nulls):
    block = sb.beamformer(ARRAY, N_ACTIVE, BEAMS, timing="blockwise", null_az_deg=nulls, **EXACT)
    result, covariance = through(block, streams), covariance_of(streams)
    indices = result.selections[-1]["indices"]
    expected = closed_form(covariance, indices, nulls).conj() @ streams
    np.testing.assert_allclose(result.beams, expected, atol=0.02)
    best = min(summed_power(covariance, s, nulls) for s in combinations(range(9), N_ACTIVE))
    assert summed_power(covariance, indices, nulls) == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("nulls", [[], NULLS])
def test_three_blocks_give_the_closed_form(streams, nulls):
    top, estimator = gr.top_block(), sb.covariance_estimator(9, LENGTH)
    chooser = sb.selector(ARRAY, N_ACTIVE, BEAMS, null_az_deg=nulls, **EXACT)
    weighted, probes = sb.apply_weights(9, n_beams=2), [blocks.probe_signal_c() for _ in BEAMS]
    feed(top, streams, estimator, repeat=True)
    feed(top, np.tile(streams[:, :1], 1024), weighted, repeat=True)  # one snapshot, for ever
    top.msg_connect(estimator, "covariance", chooser, "covariance")
    top.msg_connect(chooser, "selection", weighted, "selection")
    for port, probe in enumerate(probes):
        top.connect((weighted, port), probe)
    inbox = Inbox(top, chooser, "selection")
    with running(top):
        selection = inbox.wait_for()
        weights = closed_form(covariance_of(streams), selection["indices"], nulls)
        np.testing.assert_allclose(selection["weights"], weights, atol=1e-3)
        expected = weights.conj() @ streams[:, 0]
        assert wait_until(lambda: np.allclose([p.level() for p in probes], expected, atol=0.02))
    assert list(selection["az_deg"]) == BEAMS


def test_nulls_are_exact_with_robust_steering_calibration_and_before_any_solution(streams):
    response = np.exp(1j * np.arange(9) ** 2)
    options = {"null_az_deg": NULLS, "calibration": response, "timing": "blockwise"}
    block = sb.beamformer(ARRAY, N_ACTIVE, BEAMS, **options)
    initial = block.plan.weights[0]
    solved = np.array(through(block, streams * response[:, None]).selections[-1]["weights"])
    for weights in (initial, solved):
        assert abs(weights.conj() @ (response * ARRAY.steering(NULLS)).T).max() < 1e-9
        gains = (weights.conj() * response * ARRAY.steering(BEAMS)).sum(axis=1)
        np.testing.assert_allclose(gains, 1, atol=0.1)


def test_robust_steering_corrects_each_beam_on_its_own():
    true_deg = [BEAMS[0] + 2, BEAMS[1] - 2]
    scene = sb.Scene.of(ARRAY, true_deg[0], 15, [true_deg[1], JAMMER], [15, 30])
    streams = scene.draw(LENGTH, np.random.default_rng(1))[0]
    block = sb.beamformer(ARRAY, N_ACTIVE, BEAMS, timing="blockwise")
    weights = through(block, streams).selections[-1]["weights"]
    for row, own, other in zip(weights, true_deg, true_deg[::-1], strict=True):
        assert sb.Scene.of(ARRAY, own, 15, [other, JAMMER], [15, 30]).sinr_db(row) > 18


def test_beams_and_nulls_move_by_command_but_a_clash_is_ignored(streams):
    top, block = gr.top_block(), sb.beamformer(ARRAY, N_ACTIVE, BEAMS, robust=False)
    feed(top, streams, block, repeat=True)
    for port in range(2):
        top.connect((block, port), blocks.null_sink(8))
    inbox = Inbox(top, block, "selection")
    with running(top):
        post(block, "cmd", {"null_az_deg": [-60.0]})
        post(block, "cmd", {"null_az_deg": [BEAMS[0]]})
        post(block, "cmd", {"az_deg": [1.0, 2.0, 3.0]})
        post(block, "cmd", {"az_deg": BEAMS[::-1]})
        selection = inbox.wait_for(lambda said: list(said["az_deg"]) == BEAMS[::-1])
    gains = np.conj(selection["weights"]) @ ARRAY.steering([*BEAMS[::-1], -60]).T
    np.testing.assert_allclose([*gains.diagonal(), *gains[:, 2]], [1, 1, 0, 0], atol=1e-9)


@pytest.mark.parametrize("kind", [sb.beamformer, sb.selector])
@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"null_az_deg": [-70, -60, 50, 60, 70]}, "6 constraints"),
        ({"null_az_deg": [0, BEAMS[1]]}, "null 1 lies on a wanted direction"),
        ({"null_az_deg": 180 - BEAMS[0]}, "cannot tell"),  # a line sees its two sides alike
        ({"null_az_deg": NULLS, "n_active": 2}, "3 constraints"),
        ({"null_az_deg": NULLS, "null_el_deg": [1, 2, 3]}, "null_el_deg"),
        ({"el_deg": [1, 2, 3]}, "el_deg"),
        ({"az_deg": []}, "az_deg"),
    ],
)
def test_impossible_constraints_are_refused_with_the_reason(kind, changes, reason):
    good = {"array": ARRAY, "n_active": N_ACTIVE, "az_deg": BEAMS}
    with pytest.raises(ValueError, match=reason):
        kind(**good | changes)
    with pytest.raises(ValueError, match=reason):
        kind(**good).update(**changes)

"""Power inversion: the least output power with the reference at weight 1, against brute force."""

import numpy as np
import pytest
from gnuradio import sparsebeam as sb

from support.flowgraphs import through
from support.oracles import best_subset, subset_power
from support.packets import covariance_of, db, gaussian, sinr_db

N = 4096


def jammed(rng, n_channels, n_jammers, count=2 * N, level_db=30):
    """The samples and their true covariance, with random signatures."""
    jammers = 10 ** (level_db / 20) * gaussian(rng, n_jammers, n_channels)
    samples = jammers.T @ gaussian(rng, n_jammers, count) + gaussian(rng, n_channels, count)
    return samples, covariance_of(jammers)


def least_power(R, n_active, reference=0, barred=()):
    unit = np.eye(len(R))[reference]
    best = best_subset(R, unit, n_active, lambda s: reference in s and set(barred).isdisjoint(s))
    return subset_power(R, unit, best)


def excess_db(weights, R, *rules):
    return db(np.vdot(weights, R @ weights).real / least_power(R, *rules))


def inverted(samples, n_active, reference=0, **options):
    block = sb.power_inversion(len(samples), n_active, reference, timing="blockwise", **options)
    return through(block, samples)


def said(selection):
    return " ".join(selection.get("warnings", []))


@pytest.mark.parametrize("seed", range(10))
def test_5_of_10_is_within_0_3_db_of_the_least_power(seed):
    samples, R = jammed(np.random.default_rng(seed), 10, 3)
    result = inverted(samples, 5, seed)
    assert len(result.beam) == samples.shape[1]
    for selection in result.selections:
        weights = selection["weights"]
        assert weights[seed] == pytest.approx(1) and np.count_nonzero(weights) == 5
        print(f"\n{excess_db(weights, R, 5, seed):.3f} dB")
        assert excess_db(weights, R, 5, seed) < 0.3
        assert said(selection) == ""
    removed_db = db(np.var(samples[seed]) / np.var(result.beam))
    assert result.selections[-1]["gain_db"] == pytest.approx(removed_db, abs=0.5)


@pytest.mark.parametrize(("snr_db", "survives"), [(-20, True), (20, False)])
def test_a_signal_survives_only_below_the_noise(snr_db, survives):
    samples, _ = jammed(rng := np.random.default_rng(0), 6, 1, 8 * N)
    sent = gaussian(rng, 8 * N)
    samples += 10 ** (snr_db / 20) * np.outer(np.exp(2j * np.pi * rng.random(6)), sent)
    assert (sinr_db(inverted(samples, 4).beam, sent) > snr_db - 6) == survives


@pytest.mark.parametrize("fault", ["dead", "NaN", "stuck", "deaf"])
def test_another_antenna_stands_in_while_the_reference_has_failed(fault):
    samples, R = jammed(rng := np.random.default_rng(1), 6, 2, 8 * N)
    broken = {"dead": 0, "NaN": np.nan, "stuck": 30, "deaf": gaussian(rng, 4 * N)}
    samples[0, 2 * N : 6 * N] = broken[fault]
    result = inverted(samples, 4)
    during = [s for s in result.selections if s["offset"] < 6 * N][-1]
    assert 0 not in during["indices"] and during["weights"][1] == pytest.approx(1)
    assert "antenna 0, has failed and antenna 1 stands in" in said(during)
    assert excess_db(during["weights"], R, 4, 1, [0]) < 0.4
    assert np.isfinite(result.beam).all()
    assert result.selections[-1]["weights"][0] == pytest.approx(1)
    assert said(result.selections[-1]) == ""


@pytest.mark.parametrize("n_channels", [2, 4, 24])
def test_it_says_when_it_nulls_nothing(n_channels):
    gains = np.logspace(0, 0.15, n_channels)[:, None]
    samples = gains * gaussian(np.random.default_rng(2), n_channels, N)
    assert "nulling nothing" in said(inverted(samples, 2).selections[-1])


def test_channels_that_are_out_of_step_null_nothing():
    samples, _ = jammed(np.random.default_rng(3), 4, 1)
    samples = np.array([np.roll(row, 10 * m) for m, row in enumerate(samples)])
    assert "in step" in said(inverted(samples, 3, check_channels=False).selections[-1])


@pytest.mark.parametrize(
    ("n_channels", "n_active", "n_jammers", "words"),
    [
        (10, 3, 3, "3 interferers"),
        (4, 2, 3, "3 interferers"),
        (4, 4, 6, "outnumbered"),
        (2, 2, 4, "outnumbered"),
        (4, 4, 3, None),
        (2, 2, 1, None),
    ],
)
def test_it_says_when_it_is_outnumbered(n_channels, n_active, n_jammers, words):
    samples, _ = jammed(np.random.default_rng(4), n_channels, n_jammers, N)
    warnings = said(inverted(samples, n_active).selections[-1])
    assert words in warnings if words else not warnings


def test_dc_spikes_use_up_no_null():
    samples, R = jammed(rng := np.random.default_rng(5), 4, 2)
    result = inverted(samples + 20 * gaussian(rng, 4, 1), 3)
    assert db(np.mean(abs(result.beam) ** 2) / least_power(R, 3)) < 0.4


def test_the_reference_can_be_changed_and_must_be_allowed():
    samples, _ = jammed(np.random.default_rng(6), 6, 2)
    block = sb.power_inversion(6, 3, timing="blockwise", exclude=[5])
    for bad in (5, 6, -1):
        with pytest.raises(ValueError, match="reference"):
            block.set_reference(bad)
    block.set_reference(4)
    assert through(block, samples).selections[-1]["weights"][4] == pytest.approx(1)


def test_a_steering_vector_with_one_entry_is_power_inversion():
    samples, R = jammed(np.random.default_rng(7), 8, 2)
    block = sb.beamformer(sb.ula(8), 4, steering=np.eye(8)[0], timing="blockwise")
    weights = through(block, samples).selections[-1]["weights"]
    assert weights[0] == pytest.approx(1) and excess_db(weights, R, 4) < 0.3


@pytest.mark.parametrize("robust", [True, False])
def test_a_zero_in_a_measured_vector_excludes_no_antenna(robust):
    """Two antennas hear the signal. Only the others can null both jammers."""
    samples, R = jammed(rng := np.random.default_rng(8), 5, 2)
    vector, sent = np.array([1, 1j, 0, 0, 0]), gaussian(rng, 2 * N)
    block = sb.beamformer(5, 4, steering=vector, robust=robust, timing="blockwise")
    result = through(block, samples + np.outer(vector, sent))
    ideal_db = -db(subset_power(R, vector, best_subset(R, vector, 4)))
    assert sinr_db(result.beam, sent) > ideal_db - 1


def test_the_wideband_block_nulls_across_channels_that_are_a_sample_apart():
    samples, R = jammed(np.random.default_rng(9), 6, 1, 16 * N)
    samples[1:] = np.roll(samples[1:], 1, axis=1)
    block = sb.wideband_beamformer(
        6, 3, reference=0, samp_rate=1e6, n_bands=128, timing="blockwise"
    )
    result = through(block, samples)
    assert result.selections[-1]["weights"][0] == pytest.approx(1)
    assert said(result.selections[-1]) == ""
    assert db(np.var(result.beam[N:]) / least_power(R, 3)) < 3
    assert db(np.var(inverted(samples, 3, check_channels=False).beam) / least_power(R, 3)) > 15


def test_what_it_removes_is_not_called_a_measured_sinr():
    samples, _ = jammed(np.random.default_rng(10), 4, 1)
    result = inverted(samples, 3)
    removed_db = db(np.var(samples[0]) / np.var(result.beam))
    assert result.selections[-1]["removed_db"] == pytest.approx(removed_db, abs=0.5)
    assert result.selections[-1]["sinr_state"] == "unknown"


@pytest.mark.parametrize(("jammers", "is_outnumbered"), [([40], False), ([40, 25], True)])
def test_a_shallow_null_is_no_sign_of_being_outnumbered_but_a_tone_left_over_is(
    jammers, is_outnumbered
):
    rng, scene = (
        np.random.default_rng(0),
        sb.Scene.of(sb.ula(2), 0, -30, jammers, 12 * len(jammers)),
    )
    tones = np.exp(1j * np.outer([0.1, 0.5, 1.5][: 1 + len(jammers)], np.arange(N)))
    warnings = said(inverted(scene.draw(N, rng, tones)[0], 2).selections[-1])
    assert "are outnumbered" in warnings if is_outnumbered else not warnings


def test_the_subset_is_not_chosen_for_cancelling_a_signal_below_the_noise():
    rng, levels_db = np.random.default_rng(11), []
    for _ in range(20):
        az_deg, jammer_deg = rng.uniform(-180, 180, 2)
        scene = sb.Scene.of(sb.uca(8, radius=0.6), az_deg, -10, [jammer_deg], 35)
        beam = sb.solve_beam(scene.draw(N, rng)[0], 8, 3, reference=0)
        levels_db.append(scene.sinr_db(beam.weights))
    assert np.median(levels_db) > -13  # one antenna with no jammer has -10


def test_live_timing_nulls_a_file_from_its_first_sample(monkeypatch):
    monkeypatch.setattr("gnuradio.sparsebeam.streaming.live._FIRST_PLAN_S", 60)
    samples, _ = jammed(np.random.default_rng(12), 4, 1, 32 * N)
    beam = through(sb.power_inversion(4, 3), samples).beam
    assert np.var(beam[N : 4 * N]) < 10

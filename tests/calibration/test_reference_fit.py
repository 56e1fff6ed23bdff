"""The calibration fit, against channels whose true responses and delays are known."""

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.calibration.delays import describe_delays
from hypothesis import given, settings
from hypothesis import strategies as st

from support.references import heard, noise, phase_error_deg, random_response, tone

N = 8192


@pytest.mark.parametrize("reference", [noise, tone])
def test_residual_at_20_db_is_under_a_degree(reference):
    rng = np.random.default_rng(1)
    for n_channels in (2, 3, 4, 12):
        truth = random_response(rng, n_channels)
        fit = sb.fit_reference(heard(rng, reference(rng, N), truth))
        assert not fit.faults
        assert phase_error_deg(fit.response, truth) <= 1
        assert abs(fit.response) == pytest.approx(abs(truth / truth[0]), rel=0.01)
        assert fit.quality == pytest.approx(100 / 101, abs=0.002)


def test_unequal_noise_does_not_bias_the_gains():
    rng = np.random.default_rng(2)
    truth, snr_db = random_response(rng, 3), np.array([30, 0, 10])
    fit = sb.fit_reference(heard(rng, noise(rng, 2**17), truth, snr_db), min_quality=0.3)
    # Judged by its power, the second gain would be 41% too high.
    assert abs(fit.response) == pytest.approx(abs(truth / truth[0]), rel=0.01)
    assert fit.channel_quality == pytest.approx(1 / (1 + 10 ** (-snr_db / 10)), abs=0.01)


def test_a_known_direction_is_taken_out():
    rng = np.random.default_rng(3)
    truth, steering = random_response(rng, 5), np.exp(-1j * np.pi * np.arange(5) * 0.5)
    samples = heard(rng, noise(rng, N), truth * steering)
    assert phase_error_deg(sb.fit_reference(samples, sb.ula(5).steering(30)).response, truth) < 1


def test_dc_offsets_neither_bias_the_fit_nor_pass_for_a_reference():
    rng = np.random.default_rng(4)
    truth, offsets = random_response(rng, 4), 3 * random_response(rng, 4)[:, None]
    fit = sb.fit_reference(heard(rng, tone(rng, N), truth) + offsets)
    assert not fit.faults
    assert phase_error_deg(fit.response, truth) < 1
    no_reference = sb.fit_reference(heard(rng, np.zeros(N), truth) + offsets)
    assert no_reference.faults == dict.fromkeys(range(4), "mostly DC")


@settings(max_examples=15)
@given(st.lists(st.integers(0, 256), min_size=2, max_size=6), st.sampled_from([1.0, 0.3]))
def test_finds_whole_sample_delays(delays, bandwidth):
    rng = np.random.default_rng(delays)
    truth = random_response(rng, len(delays))
    fit = sb.fit_reference(heard(rng, noise(rng, 4096, bandwidth), truth, delays=delays))
    assert fit.delays == tuple(np.subtract(delays, min(delays)))
    assert fit.delays_measured
    assert not fit.faults
    assert phase_error_deg(fit.response, truth) < 1


NARROW = {
    "tone": tone,
    "two tones": lambda rng, n: tone(rng, n) + tone(rng, n),
    "narrow noise": lambda rng, n: noise(rng, n, 0.002),
    "short code": lambda rng, n: np.resize(noise(rng, 32), n),
}


@pytest.mark.parametrize("kind", NARROW)
@pytest.mark.parametrize(("snr_db", "noise_bandwidth"), [(10, 1), (20, 0.02), (300, 1)])
def test_invents_no_delay(kind, snr_db, noise_bandwidth):
    rng = np.random.default_rng(5)
    for _ in range(3):
        truth = random_response(rng, 4)
        samples = heard(rng, NARROW[kind](rng, 4096), truth, snr_db, None, noise_bandwidth)
        fit = sb.fit_reference(samples)
        assert fit.delays == (0, 0, 0, 0)
        assert not fit.faults


def test_a_tone_leaves_the_expected_delays_in_force():
    rng = np.random.default_rng(6)
    truth = random_response(rng, 3)
    samples = heard(rng, tone(rng, N), truth, delays=[0, 7, 2])
    fit = sb.fit_reference(samples, expected_delays=[0, 7, 2])
    assert (fit.delays, fit.delays_measured) == ((0, 7, 2), False)
    assert phase_error_deg(fit.response, truth) < 1


def test_refuses_a_delay_that_the_reference_is_too_narrow_to_count():
    rng = np.random.default_rng(7)
    for late in range(5):
        delays = 60 * (np.arange(5) == late)
        samples = heard(rng, noise(rng, N, 0.004), np.arange(1.0, 6.0), delays=delays)
        assert sb.fit_reference(samples).faults == {late: "delayed by an unclear amount"}


SPOILERS = {
    "dead": lambda row, rng: 0 * row,
    "stuck": lambda row, rng: 0 * row + 0.7,
    "not finite": lambda row, rng: np.where(np.arange(N) == 99, np.nan, row),
    "clipping": lambda row, rng: np.clip(row.view(np.float32), -0.3, 0.3).view(np.complex64),
    "shares too little": lambda row, rng: noise(rng, N) * rng.choice([0.1, 1, 10]),
}


@pytest.mark.parametrize("fault", SPOILERS)
@pytest.mark.parametrize("channel", [0, 2])
def test_names_only_the_channel_at_fault(fault, channel):
    rng = np.random.default_rng(channel)
    for n_channels in (3, 6):
        delays = np.arange(n_channels)
        samples = heard(rng, noise(rng, N), random_response(rng, n_channels), delays=delays)
        samples[channel] = SPOILERS[fault](samples[channel], rng)
        assert sb.fit_reference(samples).faults == {channel: fault}


def test_refuses_two_sources_and_none():
    rng = np.random.default_rng(8)
    two, _ = sb.Scene.of(sb.ula(6), 0, 20, [35], 20).draw(N, rng)
    assert sb.fit_reference(two).faults
    assert len(sb.fit_reference(np.zeros((3, N), complex)).faults) == 3
    assert sb.fit_reference([noise(rng, 256), noise(rng, 256)], min_quality=0).faults


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_scale_does_not_matter(scale):
    rng = np.random.default_rng(9)
    samples = heard(rng, noise(rng, 1024), random_response(rng, 3), delays=[1, 0, 0])
    scaled, plain = sb.fit_reference(samples * np.float32(scale)), sb.fit_reference(samples)
    assert scaled.response == pytest.approx(plain.response, rel=1e-5)


def test_delays_are_named_against_the_majority():
    named = describe_delays((3, 3, 0, 4))
    assert named == "channel 2 leads by 3 samples, channel 3 lags by 1 sample"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("samples", np.ones((2, 999))),
        ("samples", np.ones((1, 999), complex)),
        ("samples", np.ones((2, 9), complex)),
        ("steering", [1, 0]),
        ("steering", [1, 1, 1]),
        ("min_quality", 1.5),
        ("max_delay", -1),
        ("expected_delays", [0]),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        sb.fit_reference(**{"samples": np.ones((2, 999), complex), name: value})

"""On few antennas the beam is on the wanted source, or the verdict says that it may not be."""

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.maths.mvdr import coherence, mvdr
from gnuradio.sparsebeam.maths.noise import complex_normal
from gnuradio.sparsebeam.simulation.scene import channel_errors
from gnuradio.sparsebeam.simulation.waveforms import WAVEFORMS
from gnuradio.sparsebeam.steering.learning.odds import Measurement
from gnuradio.sparsebeam.studies.benchmarks import verdicts
from scipy.signal import fftconvolve

from support.flowgraphs import through

N = 4096


def drawn(scene, rng, *names):
    """A name of None is silence."""
    signals = [WAVEFORMS[name](rng, N) if name else np.zeros(N) for name in names]
    return scene.draw(N, rng, signals)[0]


def loss_db(scene, beam):
    return scene.sinr_db(mvdr(scene.disturbance, scene.wanted)) - scene.sinr_db(beam.weights)


def echoing(rng, size, signal):
    """Through eight random taps to each antenna."""
    taps = complex_normal(rng, size, 8) * np.exp(-np.arange(8) / 2)
    return fftconvolve(taps / np.sqrt(1.6), signal[None], axes=1)[:, : len(signal)]


@pytest.mark.parametrize("count", [1, 2])
def test_a_density_over_a_random_signatures_has_a_mean_of_one(count):
    rng = np.random.default_rng(0)
    span, nothing = complex_normal(rng, 3, count), np.zeros((3, 3), complex)
    logs = Measurement(span, nothing, nothing[:, :0]).log_ratios(complex_normal(rng, 3, 50_000))
    assert 0.5 < np.exp(logs).mean() < 1.5


@pytest.mark.parametrize(
    ("snr_db", "inr_db", "apart_deg"), [(15, 30, (10, 18)), (12, 38, (10, 16))]
)
def test_two_channels_do_not_lock_onto_a_near_jammer(snr_db, inr_db, apart_deg):
    for rng in map(np.random.default_rng, range(200, 215)):
        scene = sb.Scene.of(sb.ula(2), 0, snr_db, [rng.uniform(*apart_deg)], inr_db)
        scene = scene.seen_through(channel_errors(2, 0.5, 1, rng))
        assert loss_db(scene, sb.solve_beam(drawn(scene, rng, "QPSK"), sb.ula(2), 2)) < 1.5


@pytest.mark.parametrize("size", [2, 3, 4, 5])
@pytest.mark.parametrize("jammer", ["noise", "tone", "QPSK"])
def test_a_jammer_is_not_learnt_while_the_signal_is_absent(size, jammer):
    array, rng, angles = sb.ula(size), np.random.default_rng(size), np.arange(0, 60, 0.05)
    for match in (0.6, 0.75, 0.89):
        az = angles[np.argmax(coherence(array.steering(angles), array.steering(0)) < match)]
        scene = sb.Scene.of(array, 0, 10, [az], 30)
        assert loss_db(scene, sb.solve_beam(drawn(scene, rng, None, jammer), array, size)) < 3
        scene = scene.seen_through(channel_errors(size, 0.5, 90, rng))
        beam = sb.solve_beam(drawn(scene, rng, None, jammer), size, size, steering=scene.wanted)
        assert loss_db(scene, beam) < 3 and beam.sinr_state != "measured"


def test_a_lone_source_that_is_only_near_the_direction_is_in_doubt():
    scene = sb.Scene.of(sb.ula(2), 15, 25).seen_through([1, 1.2])
    beam = sb.solve_beam(drawn(scene, np.random.default_rng(0), "QPSK"), sb.ula(2), 2)
    assert beam.sinr_state == "unknown" and "may be on an interferer" in beam.warnings[0]


@pytest.mark.parametrize(("jammers", "state"), [([-30], "measured"), ([-30, 25], "unknown")])
def test_one_jammer_too_many_shows_in_the_samples(jammers, state):
    scene = sb.Scene.of(sb.ula(2), 0, 20, jammers, [30, 22][: len(jammers)])
    names = ["QPSK", "noise", "tone"][: 1 + len(jammers)]
    beam = sb.solve_beam(drawn(scene, np.random.default_rng(0), *names), sb.ula(2), 2)
    assert beam.sinr_state == state and bool(beam.warnings) == (state == "unknown")


def test_a_gaussian_signal_shows_beside_a_tone_on_two_channels():
    scene = sb.Scene.of(sb.ula(2), 0, 15, [30], 35)
    beam = sb.solve_beam(drawn(scene, np.random.default_rng(0), "OFDM", "tone"), sb.ula(2), 2)
    assert beam.sinr_db == pytest.approx(scene.sinr_db(beam.weights), abs=3) and not beam.warnings


def test_empty_sky_is_no_signal_and_each_beam_has_its_own_state():
    scene = sb.Scene.of(sb.ula(8), 0, 15, [40], 30)
    streams = drawn(scene, np.random.default_rng(0), "QPSK")
    assert sb.solve_beam(streams, sb.ula(8), 4, [0, -35]).sinr_state == ["measured", "no signal"]


@pytest.mark.parametrize(("second_deg", "is_shared"), [(2, True), (40, False)])
def test_two_beams_on_one_source_say_so(second_deg, is_shared):
    scene = sb.Scene.of(sb.ula(4), 1, 20, [40], 20)
    streams = drawn(scene, np.random.default_rng(0), "QPSK", "FM")
    said = " ".join(sb.solve_beam(streams, sb.ula(4), 4, [0, second_deg]).warnings)
    assert ("Beams 0 and 1 are on the same source" in said) == is_shared


@pytest.mark.parametrize("seed", range(6))
def test_the_papers_method_is_not_called_worse_while_it_nulls_an_echoing_jammer(seed):
    rng = np.random.default_rng(seed)
    signal = 3 * echoing(rng, 3, complex_normal(rng, N))
    rest = 30 * echoing(rng, 3, complex_normal(rng, N)) + complex_normal(rng, 3, N)
    vector = np.linalg.eigh(signal @ signal.conj().T)[1][:, -1]
    beam = sb.solve_beam(signal + rest, 3, 3, steering=vector, robust=False)
    assert np.var(beam.of(signal)) / np.var(beam.of(rest)) > max(signal.var(1) / rest.var(1))
    assert "worse than" not in " ".join(beam.warnings)


@pytest.mark.parametrize("has_echoes", [False, True])
def test_a_flat_beam_names_the_setting_that_would_null_a_jammers_echoes(has_echoes):
    rng = np.random.default_rng(0)
    sent, noise = WAVEFORMS["QPSK"](rng, 2 * N), 100 * complex_normal(rng, 2 * N)
    jammer = echoing(rng, 3, noise) if has_echoes else np.outer(sb.ula(3).steering(40), noise)
    jammed = (jammer + complex_normal(rng, 3, 2 * N)).astype(np.complex64)
    pilot = sb.pilot_beamformer(3, 3, sent[256:2048], packet_length=2 * N, timing="blockwise")
    for block, level, setting in [
        (sb.beamformer(sb.ula(3), 3, timing="blockwise"), 10, "wideband_beamformer"),
        (pilot, 10, "n_bands"),
        (sb.power_inversion(3, 3, timing="blockwise"), 0, "n_bands"),
    ]:
        said = through(block, jammed + level * sent).selections[-1].get("warnings", [])
        assert any("each frequency" in text and setting in text for text in said) == has_echoes


@pytest.mark.parametrize("name", verdicts.RECEIVERS)
def test_a_verdict_is_seldom_wrong_in_silence(name):
    """The limits are the targets, 4% and 5%, with room for the chance in so few scenes."""
    count = 60 if name == "Beamformer" else 12
    outcomes = verdicts.sweep(verdicts.RECEIVERS[name], range(20_000, 20_000 + count))
    most = 0.05 * count + np.sqrt(0.05 * count)
    assert sum(each.is_wrong and not each.is_warned for each in outcomes) <= np.ceil(most)
    assert sum(each.is_sound and each.is_warned for each in outcomes) <= np.ceil(most)


@pytest.mark.parametrize("name", verdicts.TOLD_NOTHING)
def test_a_verdict_is_seldom_wrong_in_silence_when_told_nothing(name):
    outcomes = [*map(verdicts.TOLD_NOTHING[name], range(20_000, 20_012))]
    assert sum(each.is_wrong and not each.is_warned for each in outcomes) <= 2
    assert sum(each.is_sound and each.is_warned for each in outcomes) <= 2


@pytest.mark.parametrize("jammers_deg", [[-5, 5], [5], [5, -30]])
@pytest.mark.parametrize("size", [10, 12])
def test_a_blend_with_near_jammers_of_like_power_is_not_taken_for_the_signal(size, jammers_deg):
    scene = sb.Scene.of(sb.ula(size), 0, 20, jammers_deg, 20)
    streams, sent = scene.draw(4096, np.random.default_rng(4))
    beam = through(sb.beamformer(sb.ula(size), 4, timing="blockwise"), streams).beam
    best = sb.select(scene.disturbance, scene.wanted, 4, "exact").weights
    assert sb.measured_sinr_db(beam, sent) > scene.sinr_db(best) - 3


def between_noise_jammers(rng, size, apart_deg):
    snr_db = rng.uniform(15, 35)
    jammers_deg = rng.uniform(*apart_deg, 2) * [1, -1]
    return sb.Scene.of(sb.ula(size), 0, snr_db, jammers_deg, snr_db + rng.uniform(-8, 0))


def test_a_gaussian_signal_between_near_jammers_is_not_cancelled():
    for rng in map(np.random.default_rng, range(60)):
        scene = between_noise_jammers(rng, size := int(rng.choice([8, 12])), (5, 10))
        beam = sb.solve_beam(scene.draw(N, rng)[0], sb.ula(size), 4)
        assert scene.sinr_db(beam.weights) > scene.sinr_db(np.eye(size)[0])


@pytest.mark.parametrize(("apart_deg", "fewest_measured"), [((5, 12), 0), ((25, 60), 54)])
def test_a_blend_that_channel_errors_hide_has_no_measured_sinr(apart_deg, fewest_measured):
    overclaims = []
    for rng in map(np.random.default_rng, range(60)):
        scene = between_noise_jammers(rng, 6, apart_deg)
        scene = scene.seen_through(channel_errors(6, 0.3, 2, rng))
        beam = sb.solve_beam(scene.draw(N, rng)[0], sb.ula(6), 4)
        if beam.sinr_state == "measured":
            overclaims.append(beam.sinr_db - scene.sinr_db(beam.weights))
    assert len(overclaims) >= fewest_measured and np.sum(np.array(overclaims) > 6) <= 2

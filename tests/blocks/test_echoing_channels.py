"""Every way of steering in bands, judged on the output against the best for each frequency."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.simulation.waveforms import WAVEFORMS
from gnuradio.sparsebeam.steering.pilot.steering import DROWNED, LOUDER
from gnuradio.sparsebeam.studies.benchmarks import echoes, ofdm_scenes
from gnuradio.sparsebeam.studies.benchmarks.ofdm_scenes import OfdmScene, drawn_response
from gnuradio.sparsebeam.studies.benchmarks.rooms import Case

from support.flowgraphs import tag, through, uhd_tags
from support.packets import Air, db, gaussian, sinr_db

CHANNELS = Path(__file__).resolve().parents[3] / "shared/data/channels"

both_timings = pytest.mark.parametrize("timing", ["live", "blockwise"])


@pytest.fixture(params=["atheros", "intel", "ubilocate"])
def measured(request):
    if not CHANNELS.is_dir():
        pytest.skip("the measured channels are not in ../shared")
    return np.load(CHANNELS / f"{request.param}.npy")[0, :2]


def drawn(seed, size, **options):
    rng = np.random.default_rng(seed)
    return OfdmScene.of(rng, drawn_response(rng, size), drawn_response(rng, size), **options)


def piloted(scene, n_active=None, tags=(), **options):
    size, options = len(scene.samples), {"timing": "blockwise", "n_bands": 64} | options
    block = sb.pilot_beamformer(size, n_active or size, scene.pilot, **options)
    result = through(block, scene.samples, tags)
    assert len(result.beam) == scene.samples.shape[1] and np.isfinite(result.beam).all()
    return result.beam[block.delay :], result


def test_by_pilot_on_measured_channels(measured):
    scene = echoes.scene_of(np.random.default_rng(0), *measured, n_packets=3)
    assert echoes.pilot_loss_db(scene) < 3 < 8 < echoes.pilot_loss_db(scene, n_bands=1)


def test_by_a_rough_direction_on_measured_channels(measured):
    loss, _ = echoes.direction_loss_db(np.random.default_rng(0), *measured)
    assert loss < 4


def test_power_inversion_on_measured_channels(measured):
    assert echoes.inversion_loss_db(np.random.default_rng(0), measured[1]) < 3


@both_timings
@pytest.mark.parametrize("size", [2, 4])
def test_by_pilot_on_drawn_channels_with_a_true_verdict(size, timing):
    scene = drawn(size, size)
    beam, result = piloted(scene, timing=timing)
    assert (found := scene.sinr_db(beam)) > scene.best_db() - 3
    claims = [each["sinr_db"] for each in result.selections if "sinr_db" in each]
    assert found - 7 < min(claims) <= max(claims) < found + 2


def test_packets_with_no_gap_between_them():
    assert echoes.pilot_loss_db(drawn(1, 4, gap=0), slice(2, None)) < 3


def test_a_jammer_that_is_heard_only_under_the_payloads():
    scene = drawn(2, 3, is_reactive=True)
    beam, result = piloted(scene)
    assert scene.sinr_db(beam) > 14
    assert result.selections[-1]["sinr_db"] < scene.sinr_db(beam, slice(-1, None)) + 3


@both_timings
@pytest.mark.parametrize("n_bands", [1, 64])
def test_a_payload_sent_louder_than_its_pilot_raises_no_alarm(n_bands, timing):
    """As gr-digital's ofdm_tx sends QPSK."""
    rng = np.random.default_rng(14)
    scene = OfdmScene.of(rng, drawn_response(rng, 3, 0.4), gaussian(rng, 3, 1), n_packets=2)
    payloads = scene.sent.copy()
    for start in scene.starts:
        payloads[start : start + len(scene.pilot)] = 0
    scene.samples += ofdm_scenes.through(scene.wanted, payloads)
    result = piloted(scene, n_bands=n_bands, timing=timing)[1]
    warnings = {warning for each in result.selections for warning in each.get("warnings", ())}
    assert warnings.isdisjoint({DROWNED, LOUDER})
    assert min(details["sinr_db"] for _, details in result.tagged("pilot")) > 8


@both_timings
def test_a_jammer_that_comes_later_is_nulled_fully_by_the_second_packet(timing):
    """The first has only 350 samples of gap to show it."""
    scene, rng = drawn(15, 4), np.random.default_rng(0)
    noise = gaussian(rng, len(scene.sent)) * (np.arange(len(scene.sent)) > scene.starts[3] - 350)
    scene.samples += ofdm_scenes.through(100 * drawn_response(rng, 4), noise)
    beam = piloted(scene, timing=timing, packet_length=scene.length)[0]
    found = [scene.sinr_db(beam, slice(n, n + 1)) for n in range(6)]
    assert found.pop(3) > 6 and min(found) > 18


def test_one_subset_serves_all_bands_and_is_about_the_best():
    scene = drawn(3, 6, n_packets=3)
    scene.samples[[0, 3, 4]] += 5 * gaussian(np.random.default_rng(0), 3, scene.samples.shape[1])
    beam, result = piloted(scene, 3)
    assert result.selections[-1]["indices"].tolist() == [1, 2, 5]
    assert scene.sinr_db(beam) > scene.best_db([1, 2, 5]) - 3


@both_timings
def test_tags_lie_on_the_pilot_as_it_leaves_despite_a_carrier_offset(timing):
    scene = drawn(4, 3, n_packets=3)
    turns = np.exp(2j * np.pi * 0.3 / 160 * np.arange(scene.samples.shape[1]))
    scene.samples *= turns
    beam, result = piloted(scene, timing=timing, tags=[tag(7, "mine", 1)])
    assert scene.sinr_db(beam / turns[: len(beam)]) > scene.best_db() - 3
    assert result.tagged("mine") == [(7 + 128, 1)] and len(result.tagged("pilot")) == 3
    for offset, details in result.tagged("pilot"):
        assert sinr_db(result.beam[offset:][:160], scene.pilot * turns[:160]) > 15
        assert details["frequency"] == pytest.approx(0.3 / 160, rel=0.05)


@both_timings
def test_each_of_two_senders_has_its_own_filters(timing):
    scene = drawn(5, 4, n_packets=4)
    for start in scene.starts[1::2]:  # as if from another place, with the jammer unmoved
        sent = np.zeros(scene.samples.shape[1], complex)
        sent[start : start + scene.length] = scene.sent[start : start + scene.length]
        other = 10 * drawn_response(np.random.default_rng(0), 4)
        scene.samples += ofdm_scenes.through(other - scene.wanted, sent)
    beam = piloted(scene, timing=timing)[0]
    assert min(scene.sinr_db(beam, slice(n, n + 1)) for n in range(4)) > 18


@pytest.mark.parametrize("n_bands", [2, 52, 300])
def test_any_band_count_costs_a_flat_scene_under_2_db(n_bands):
    air = Air.of(np.random.default_rng(6), 3, 15, n_packets=2, gap=3000)
    beam = piloted(air, n_bands=n_bands)[0]
    assert air.payloads_db(beam).min() > air.ideal_db(3) - 2


SPOILED = {
    "dead": lambda x, rng: x[0].fill(0),
    "NaN": lambda x, rng: x[0].fill(np.nan),
    "a glitch": lambda x, rng: x[:, 100:110].fill(np.inf),
    "DC": lambda x, rng: np.add(x, 30 * gaussian(rng, 4, 1), out=x),
    "a tone": lambda x, rng: np.add(
        x, 100 * gaussian(rng, 4, 1) * np.exp(0.7123j * np.arange(x.shape[1])), out=x
    ),
    "unequal gains": lambda x, rng: np.multiply(x, np.c_[[1e-4, 3e-3, 1e-3, 2e-4]], out=x),
}


@pytest.mark.parametrize("fault", SPOILED)
def test_real_receivers(fault):
    scene = drawn(7, 4, n_packets=3)
    SPOILED[fault](scene.samples, np.random.default_rng(0))
    assert scene.sinr_db(piloted(scene)[0]) > scene.best_db(slice(1, None)) - 3
    block = sb.power_inversion(4, 4, 1, n_bands=32, timing="blockwise")
    beam = through(block, scene.samples).beam
    assert np.isfinite(beam).all()
    assert db(np.var(scene.samples[1, 4200:]) / np.var(beam[4200:])) > 25


@both_timings
def test_an_overflow_or_a_short_stream_loses_no_sample(timing):
    scene = drawn(8, 3, n_packets=3)
    tags = uhd_tags(0, 1.0, 1e6, 1e9) + uhd_tags(scene.starts[1] + 60, 2.0, 1e6, 1e9)
    beam = piloted(scene, timing=timing, tags=tags)[0]
    assert scene.sinr_db(beam, slice(2, 3)) > scene.best_db() - 3
    for length in (1, 200, scene.starts[0] + 161):
        for block in (
            sb.pilot_beamformer(3, 2, scene.pilot, timing=timing, n_bands=64),
            sb.power_inversion(3, 2, timing=timing, n_bands=64),
        ):
            assert len(through(block, scene.samples[:, :length]).beam) == length


def test_with_no_pilot_it_passes_one_antenna_and_finds_nothing():
    scene = drawn(9, 2, snr_db=-np.inf)
    beam, result = piloted(scene, exclude=[0], n_active=1)
    np.testing.assert_allclose(beam, scene.samples[1, :-128], atol=1e-3)
    assert not result.tagged("pilot") and "No pilot" in result.selections[0]["warnings"][0]


def test_blockwise_does_not_depend_on_how_the_stream_is_cut():
    scene, beams = drawn(10, 3, n_packets=3), []
    for most in (777, 10**6):
        block = sb.pilot_beamformer(3, 3, scene.pilot, timing="blockwise", n_bands=64)
        block.most_at_once = lambda most=most: most
        beams.append(through(block, scene.samples).beam)
    np.testing.assert_array_equal(*beams)


def test_power_inversion_keeps_a_weak_signal_and_says_what_it_removed():
    rng = np.random.default_rng(11)
    weak = 0.1 * gaussian(rng, 16384)
    jammer = 100 * drawn_response(rng, 3)
    samples = ofdm_scenes.through(jammer, gaussian(rng, 16384))
    samples += gaussian(rng, 3, 16384) + np.outer([1, 0, 0], weak)
    result = through(sb.power_inversion(3, 3, n_bands=48, timing="blockwise"), samples)
    beam = result.beam[148:]
    assert np.vdot(weak[100:-48], beam) / np.vdot(weak, weak) == pytest.approx(1, abs=0.3)
    removed_db = db(np.var(samples[0]) / np.var(beam))
    assert result.selections[-1]["gain_db"] == pytest.approx(removed_db, abs=1)
    assert db(np.var(beam)) < ofdm_scenes.least_power_db(jammer) + 3
    quiet = through(
        sb.power_inversion(3, 3, n_bands=48, timing="blockwise"), gaussian(rng, 3, 4096)
    )
    assert "nulling nothing" in quiet.selections[-1]["warnings"][-1]


@pytest.mark.parametrize("case", [Case(), Case(n_jammers=1, n_active=2, n_antennas=2)])
def test_the_wideband_beamformer_matches_the_plain_one_in_a_flat_room(case):
    rng = np.random.default_rng(12)
    streams, wanted = case.scene(rng).draw(16384, rng, [WAVEFORMS["QPSK"](rng, 16384)])
    array = sb.ula(case.n_antennas, freq_hz=1e9)
    plain = through(sb.beamformer(array, case.n_active, timing="blockwise"), streams).beam
    block = sb.wideband_beamformer(array, case.n_active, samp_rate=1e6, timing="blockwise")
    result = through(block, streams)
    found = sinr_db(result.beam[256:], wanted[:-256])
    assert found > sinr_db(plain, wanted) - 2
    assert result.selections[-1]["sinr_db"] < found + 2


def test_a_rough_direction_on_two_echoing_antennas_claims_nothing():
    rng = np.random.default_rng(13)
    _, selection = echoes.direction_loss_db(rng, drawn_response(rng, 2), drawn_response(rng, 2))
    assert selection["sinr_state"] == "unknown" and "pilot" in " ".join(selection["warnings"])


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: sb.power_inversion(4, 2, n_bands=0), "n_bands.* 1 to 4096"),
        (lambda: sb.power_inversion(4, 2, n_bands=2.5), "n_bands"),
        (lambda: sb.power_inversion(64, 2, n_bands=512), "64 channels.* 1 to 256"),
        (lambda: sb.power_inversion(4, 2, n_bands=2048), "snapshots must be at least 8192"),
        (lambda: sb.power_inversion(4, 2, n_bands=64).set_snapshots(9), "at least 256"),
        (lambda: sb.pilot_beamformer(4, 2, np.arange(64), n_bands=5000), "n_bands.* 1 to 4096"),
        (lambda: sb.wideband_beamformer(sb.ula(4), 2, samp_rate=1, n_bands=52), "16 to 4096"),
    ],
)
def test_a_band_count_that_cannot_work_is_given_its_range(make, complaint):
    with pytest.raises(ValueError, match=complaint):
        make()

"""The Diversity Combiner through the scheduler, judged by its output samples and by Dire Wolf."""

import shutil
from itertools import cycle

import numpy as np
import pytest
from gnuradio import gr
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.simulation.waveforms import WAVEFORMS
from gnuradio.sparsebeam.studies import aprs, aprs_scenes
from gnuradio.sparsebeam.studies.crowded_band import CrowdedBand
from scipy import fft
from scipy.signal import resample

from support.flowgraphs import post, running, tag, through, wait_until
from support.packets import db, gaussian
from support.taps import Recorder, Tap

RATE, N = 240e3, 2**17
TIME, F = np.arange(N), fft.fftfreq(N)
needs_dire_wolf = pytest.mark.skipif(
    not all(map(shutil.which, aprs.PROGRAMS)), reason="Dire Wolf is not on PATH"
)


@pytest.fixture
def rng():
    return np.random.default_rng(20)


def combined(streams, rate=RATE, n_active=None, tags=(), **options):
    block = sb.diversity_combiner(len(streams), n_active or len(streams), rate, **options)
    result = through(block, streams, tags)
    assert len(result.beam) == streams.shape[1]
    return result


def band(rng, width, centre=0.0):
    samples = fft.ifft(gaussian(rng, N) * (abs(F - centre) < width / 2))
    return samples / samples.std()


def in_band_db(samples, sent):
    heard, spectrum = fft.fft(samples), fft.fft(sent)
    own = abs(spectrum) > 1e-6 * abs(spectrum).max()
    return sb.measured_sinr_db(heard[own], spectrum[own])


def phases(rng, n_channels):
    return np.exp(2j * np.pi * rng.random((n_channels, 1)))


def warnings_in(result):
    return " ".join(text for each in result.selections for text in each.get("warnings", ()))


def under_a_source(rng, n_channels=4, source_width=1.0):
    """A signal at 48 kHz, 17 dB over the noise in its band, and a 30 dB noise source."""
    sent = band(rng, 0.02, 0.2)
    source = 30 * phases(rng, n_channels) * band(rng, source_width, 0.2 * (source_width < 1))
    return phases(rng, n_channels) * sent + source + gaussian(rng, n_channels, N), sent


@pytest.mark.parametrize("timing", ["live", "blockwise"])
@pytest.mark.parametrize(
    ("n_channels", "n_sources", "median_db"), [(2, 0, 1), (5, 0, 1), (2, 1, 1.5), (5, 2, 1.5)]
)
def test_twelve_signals_each_come_near_their_ideal(n_channels, n_sources, median_db, timing, rng):
    scene = CrowdedBand.draw(rng, n_channels, n_sources)
    result = combined(scene.streams, 1e6, timing=timing)
    median, ninetieth = np.percentile(scene.loss_db(result.beam), [50, 90])
    assert median < median_db and ninetieth < 4
    sinr_db, last = scene.sinr_db(result.beam), result.selections[-1]
    gain_db = sinr_db - np.max([scene.sinr_db(channel) for channel in scene.streams], axis=0)
    assert last["sinr_state"] == "measured" and not warnings_in(result)
    assert last["sinr_db"] == pytest.approx(np.median(sinr_db), abs=3)
    assert last["gain_db"] == pytest.approx(np.median(gain_db), abs=3)


SIGNALS = {
    "tone": lambda rng: np.exp(0.7j * TIME),
    "AM at 0 Hz": lambda rng: 1 + 0.7 * np.cos(0.1 * TIME) + 0j,
    "FM": lambda rng: np.exp(4j * np.sin(0.06 * TIME)),
    "SSB in syllables": lambda rng: band(rng, 0.02, -0.3) * (TIME // 9000 % 2),
    "QPSK that fills the band": lambda rng: 1j ** rng.integers(4, size=N),
    "noise-like, over 80% of it": lambda rng: band(rng, 0.8),
}


@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.parametrize(("n_channels", "snr_db"), [(2, 25), (5, 5)])
def test_a_clean_signal_is_better_than_on_any_antenna(name, n_channels, snr_db, rng):
    """One gain fits the whole run, so a step of phase, a ripple or a delay would show."""
    sent, delays = SIGNALS[name](rng), rng.uniform(-0.3, 0.3, (n_channels, 1))
    copies = fft.ifft(fft.fft(sent) * np.exp(-2j * np.pi * delays * F))
    streams = 10 ** (snr_db / 20) * phases(rng, n_channels) * copies + gaussian(rng, n_channels, N)
    streams *= 10 ** rng.uniform(-0.15, 0.15, (n_channels, 1))
    beam = combined(streams).beam
    best_db = max(map(sb.measured_sinr_db, streams, copies))
    assert max(sb.measured_sinr_db(beam, copy) for copy in copies) > best_db + db(n_channels) - 1.5


@pytest.mark.parametrize("name", ["QPSK", "OFDM"])
def test_a_wide_signal_is_not_nulled_for_a_tone_that_lies_in_it(name, rng):
    sent = WAVEFORMS["OFDM"](rng, N) if name == "OFDM" else 1j ** rng.integers(4, size=N)
    streams = 10 * phases(rng, 3) * sent + 30 * phases(rng, 3) * np.exp(1j * TIME)
    streams += gaussian(rng, 3, N)
    beside = fft.ifft(fft.fft(sent) * (abs(F - 1 / (2 * np.pi)) > 0.02))
    assert in_band_db(combined(streams).beam, beside) > in_band_db(streams[0], beside)


def test_a_signal_that_the_first_antenna_misses(rng):
    sent = gaussian(rng, N)
    streams = np.outer([0, 10], sent) + gaussian(rng, 2, N)
    assert sb.measured_sinr_db(combined(streams).beam, sent) > 19.5


def test_am_keeps_its_envelope_and_its_phase_in_fading(rng):
    sent = 1 + 0.8 * np.cos(2 * np.pi * 1000 / 24e3 * TIME)
    slow = fft.ifft(gaussian(rng, 3, N) * (abs(F) < 1 / 24e3))
    fades = 30 * slow / slow.std(axis=1, keepdims=True)
    carrier = np.exp(0.5j * TIME)
    beam = combined(fades * sent * carrier + gaussian(rng, 3, N), 24e3).beam / carrier
    gain = beam[: N // 24 * 24].reshape(-1, 24).mean(axis=1)  # over each period of the tone
    assert abs(np.angle(gain[1:] / gain[:-1])).max() < 0.2
    envelope = np.linalg.norm(fades, axis=0) * sent
    assert sb.measured_sinr_db(abs(beam), envelope) > 25


def test_touching_stations_each_get_their_own_weights(rng):
    centres = np.arange(-4, 5) / 10
    sent, signatures = [band(rng, 0.1, centre) for centre in centres], 3 * gaussian(rng, 5, 9)
    streams = signatures @ sent + gaussian(rng, 5, N)
    beam = combined(streams, 2.4e6).beam
    cores = [fft.ifft(fft.fft(s) * (abs(F - c) < 0.04)) for s, c in zip(sent, centres, strict=True)]
    losses = db(10 * (abs(signatures) ** 2).sum(axis=0)) - [in_band_db(beam, c) for c in cores]
    assert np.median(losses) < 1 and losses.max() < 3


@pytest.mark.parametrize("n_channels", [2, 5])
def test_noise_and_dc_are_no_signal_and_stay_quiet(n_channels, rng):
    filtered = fft.ifft(fft.fft(gaussian(rng, n_channels, N)) / np.sqrt(1 + (F / 0.4) ** 40))
    result = combined(filtered + 3 * phases(rng, n_channels))
    assert {each["sinr_state"] for each in result.selections} == {"no signal"}
    assert db(np.mean(abs(result.beam) ** 2) / filtered.var()) == pytest.approx(0, abs=0.5)


def test_dc_under_a_noise_source_is_no_signal(rng):
    streams = 100 * phases(rng, 2) * gaussian(rng, N) + np.array([[1], [-1j]]) + gaussian(rng, 2, N)
    assert "measured" not in {each["sinr_state"] for each in combined(streams).selections}


def test_a_signal_from_the_noise_sources_direction_claims_nothing(rng):
    streams = phases(rng, 2) * (5 * gaussian(rng, N) + 10 * band(rng, 0.01, 0.2))
    result = combined(streams + gaussian(rng, 2, N), wanted_hz=(-50e3, -45e3))
    assert "measured" not in {each["sinr_state"] for each in result.selections}


def test_a_noise_source_leaves_the_quiet_parts_quiet(rng):
    result = combined(under_a_source(rng)[0])
    spectrum = abs(fft.fft(result.beam, norm="ortho")) ** 2
    assert db(spectrum[(abs(F - 0.2) > 0.02) & (abs(F) < 0.49)].mean()) < 2
    assert "nulling" in result.selections[-1]["status"]


def test_a_noise_source_that_pulses_with_the_mains_is_nulled(rng):
    sent, pulses = band(rng, 0.02, 0.2), gaussian(rng, N) * (TIME % 2400 < 200)
    streams = phases(rng, 3) * sent + 30 * phases(rng, 3) * pulses + gaussian(rng, 3, N)
    assert db(combined(streams).beam.var()) < 7  # the signal's 3 at most, and the noise


def taking_turns(rng, size, length, period, rad_a_sample=np.pi, snr_db=20):
    """Packets, each from a new direction, and how to measure their SINR in a stream."""
    streams, starts = gaussian(rng, size, N), range(1000, N - period, period)
    sent = np.exp(1j * rad_a_sample * rng.uniform(-1, 1, (len(starts), length)).cumsum(axis=1))
    for start, burst in zip(starts, sent, strict=True):
        streams[:, start : start + length] += 10 ** (snr_db / 20) * phases(rng, size) * burst

    def sinr_db(samples):
        heard = [samples[start : start + length] for start in starts]
        return np.array([*map(sb.measured_sinr_db, heard, sent)])

    return streams, sinr_db


@pytest.mark.parametrize("size", [2, 5])
@pytest.mark.parametrize("rad_a_sample", [np.pi, 0.3], ids=["wide", "narrow"])
@pytest.mark.parametrize("name", ["combiner", "separator"])
def test_short_bursts_from_many_directions_are_combined_untold(name, rad_a_sample, size, rng):
    streams, sinr_db = taking_turns(rng, size, 300, 1500, rad_a_sample)
    if name == "combiner":
        result = combined(streams)
    else:
        result = through(sb.separator(size, size, 1, RATE), streams)
    assert sinr_db(result.beam).min() > 19 + db(size) and not warnings_in(result)
    assert len(result.tagged("burst")) == len(sinr_db(result.beam))


def test_short_bursts_are_found_beneath_a_noise_source(rng):
    streams, sinr_db = taking_turns(rng, 4, 300, 1500, snr_db=10)
    result = combined(streams + 10 * phases(rng, 4) * gaussian(rng, N))
    assert np.median(sinr_db(result.beam)) > 9 + db(3) and not warnings_in(result)


def test_short_bursts_do_not_take_the_band_from_a_steady_signal(rng):
    sent, (streams, _) = band(rng, 0.02, 0.2), taking_turns(rng, 4, 100, 6000)
    streams += phases(rng, 4) * sent
    result = combined(streams)
    assert in_band_db(result.beam, sent) > max(in_band_db(row, sent) for row in streams) - 0.5
    assert "bursts=True" in warnings_in(result) and not result.tagged("burst")


def test_the_ends_of_long_packets_are_not_taken_for_bursts(rng):
    """Each reaches a little way into a stretch."""
    step = 3072
    on = (TIME + 50) % (3 * step) < step + 100
    signatures = np.repeat(5 * gaussian(rng, 2, N // 512), 512, axis=1)
    result = combined(signatures * on * band(rng, 0.4) + gaussian(rng, 2, N), 12e3)
    assert not result.tagged("burst")


def test_a_train_of_pulses_is_one_packet(rng):
    sent = np.exp(0.5j * TIME) * (TIME // 200 % 3 == 0) * (TIME % 2**15 < 2**14)
    signatures = np.repeat(3 * gaussian(rng, 4, 4), N // 4, axis=1)
    assert not combined(signatures * sent + gaussian(rng, 4, N)).tagged("burst")


def test_narrow_packets_of_five_milliseconds_each_get_their_own_weights(rng):
    streams, sinr_db = taking_turns(rng, 5, 1200, 3500, 0.1, snr_db=0)
    result = combined(streams)
    assert np.median(sinr_db(result.beam)) > db(5) - 1 and not result.tagged("burst")


def test_a_signal_over_half_the_band_is_found_under_an_echoing_source(rng):
    sent, late = band(rng, 0.5), 0.2 * phases(rng, 2) * np.exp(-3j * np.pi * F)
    source = fft.ifft(20 * (np.array([[1], [-1]]) + late) * gaussian(rng, N), norm="ortho")
    beam = combined(5 * sent + source + gaussian(rng, 2, N), 24e3).beam
    assert in_band_db(beam, sent) > 17  # of 20


def test_a_lone_noise_like_source_is_passed_with_no_claim(rng):
    result = combined(10 * phases(rng, 2) * gaussian(rng, N) + gaussian(rng, 2, N))
    assert result.selections[-1]["sinr_state"] == "unknown" and "wanted_hz" in warnings_in(result)


def test_two_channels_that_cannot_tell_gain_from_signal_claim_nothing(rng):
    streams = 10 * 1j ** rng.integers(4, size=N) + gaussian(rng, 2, N)
    assert combined(streams).selections[-1]["sinr_state"] == "measured"
    assert combined(streams * [[1], [2]]).selections[-1]["sinr_state"] == "unknown"


def test_two_stations_on_one_frequency_are_named(rng):
    sent = [band(rng, 0.02, 0.2) for _ in range(2)]
    result = combined(gaussian(rng, 4, 2) @ sent + gaussian(rng, 4, N))
    assert result.selections[-1]["sinr_state"] == "unknown" and "Separator" in warnings_in(result)


def test_a_wanted_range_gets_a_narrower_noise_source_nulled(rng):
    streams, sent = under_a_source(rng, source_width=0.4)
    assert "wanted_hz" in warnings_in(combined(streams))
    assert in_band_db(combined(streams, wanted_hz=(45e3, 51e3)).beam, sent) > 17


@pytest.mark.parametrize("n_channels", [2, 4])
def test_a_narrower_noise_source_is_nulled_around_the_signal_beneath_it(n_channels, rng):
    sent, turns = band(rng, 0.02, 0.2), np.exp(2j * np.arange(n_channels))[:, None]
    streams = sent + 30 * turns * band(rng, 0.4, 0.2) + gaussian(rng, n_channels, N)
    result = combined(streams)
    channel = fft.ifft(fft.fft(result.beam) * (abs(F - 0.2) < 12.5e3 / RATE))
    assert sb.measured_sinr_db(channel, sent) > 10 and "wanted_hz" in warnings_in(result)


WIDE_SIGNALS = {
    "FM": lambda rng: np.exp(1j * np.cumsum(0.3 * band(rng, 0.03).real)),
    "chirps in packets": lambda rng: (
        np.exp(1j * (TIME % 512 - 256) ** 2 / 512) * (TIME % 2**15 < 2**13)
    ),
    "OFDM": lambda rng: resample(WAVEFORMS["OFDM"](rng, N // 2), N),
}


@pytest.mark.parametrize("name", WIDE_SIGNALS)
def test_a_wide_signal_with_a_spur_in_it_is_no_hump_of_noise(name, rng):
    sent = WIDE_SIGNALS[name](rng)
    streams = 10 * phases(rng, 3) * sent + phases(rng, 3) * np.exp(0.1j * TIME)
    streams += gaussian(rng, 3, N)
    beside = fft.ifft(fft.fft(sent) * (abs(F - 0.1 / (2 * np.pi) + 0.025) < 0.015))
    assert in_band_db(combined(streams).beam, beside) > 10  # nulled, it would be below 0


@pytest.mark.parametrize("marked", ["wanted_hz", "unwanted_hz"])
def test_a_range_keeps_a_noise_like_signal_whole(marked, rng):
    sent = band(rng, 0.3, 0.2)
    streams = 10 * sent + np.array([[1], [-1]]) * band(rng, 0.01, 0.2) + gaussian(rng, 2, N)
    ranges = {"wanted_hz": (12e3, 84e3), "unwanted_hz": (46e3, 50e3)}
    beside = fft.ifft(fft.fft(sent) * (abs(F - 0.2) > 0.015))
    assert in_band_db(combined(streams, **{marked: ranges[marked]}).beam, beside) > 26


@pytest.mark.parametrize("n_channels", [2, 3])
def test_a_noise_source_that_moves_stays_nulled(n_channels, rng):
    """Its phase across the array swings by half a radian, once a second."""
    turns = np.outer(np.arange(n_channels), 2.5 + 0.25 * np.sin(2 * np.pi * TIME / RATE))
    sent, source = band(rng, 0.02, 0.2), 30 * np.exp(1j * turns) * gaussian(rng, N)
    beam = combined(sent + source + gaussian(rng, n_channels, N)).beam[N // 2 :]
    spectrum, f = abs(fft.fft(beam)) ** 2, fft.fftfreq(N // 2)
    snr_db = db(spectrum[abs(f - 0.2) < 0.01].mean() / spectrum[abs(f + 0.2) < 0.2].mean())
    assert (
        snr_db > 15.5 + db(n_channels) and db(spectrum[abs(f + 0.2) < 0.2].mean() / len(beam)) < 1
    )


def test_a_noise_source_that_stops_does_not_pass_for_one_that_moves(rng):
    sent, source = band(rng, 0.02, 0.2), 20 * gaussian(rng, N) * (TIME % 40_000 < 20_000)
    beam = combined(3 * sent + np.array([[1], [-1]]) * source + gaussian(rng, 2, N), 48e3).beam
    assert in_band_db(beam, sent) > 20


def test_senders_that_take_turns_are_found_under_a_noise_source(rng):
    """Together they fill every direction, as the receivers' noise does."""
    sent, signatures = band(rng, 0.15, 0.2), np.repeat(gaussian(rng, 3, 64), N // 64, axis=1)
    streams = 2 * signatures * sent + 10 * phases(rng, 3) * gaussian(rng, N) + gaussian(rng, 3, N)
    result = combined(streams, 96e3)
    spectrum = abs(fft.fft(result.beam, norm="ortho")) ** 2
    snr_db = db(spectrum[abs(F - 0.2) < 0.07].mean() / spectrum[abs(F + 0.2) < 0.1].mean())
    assert snr_db > 15.5  # the true signatures give about 17
    assert np.median([each["sinr_db"] for each in result.selections]) == pytest.approx(
        snr_db, abs=3
    )


def test_crashes_of_noise_do_not_reach_the_signal(rng):
    sent, on = np.exp(4j * np.sin(0.06 * TIME)), TIME % 9000 > 8520
    crashes = 18 * np.array([[1], [-1j]]) * on * gaussian(rng, N)
    beam = combined(2 * sent + crashes + gaussian(rng, 2, N), 48e3).beam
    channel = fft.ifft(fft.fft(beam) * (abs(F) < 0.07))
    assert sb.measured_sinr_db(channel[on], sent[on]) > 11.5  # a perfect null gives 14.5


def test_a_wide_signal_is_kept_out_of_a_narrow_ones_channel(rng):
    sent, wide = np.exp(1j * TIME + 2j * np.sin(0.03 * TIME)), 1j ** rng.integers(4, size=N)
    beam = combined(sent + 10 * np.array([[1], [-1]]) * wide + gaussian(rng, 2, N)).beam
    channel = fft.ifft(fft.fft(beam) * (abs(F - 1 / (2 * np.pi)) < 8e3 / RATE))
    assert sb.measured_sinr_db(channel, sent) > 13  # of 14.8


@pytest.mark.parametrize("period", [97, 480])
def test_pulses_that_repeat_are_not_taken_for_ofdm(period, rng):
    sent, on = band(rng, 0.2), TIME % period <= period // 100 * 36
    source = 18 / on.mean() ** 0.5 * on * (gaussian(rng, N) if on[1] else 1)
    result = combined(2 * sent + np.array([[1], [-1]]) * source + gaussian(rng, 2, N), 48e3)
    assert all("nulling" in each["status"] for each in result.selections)


def test_an_unwanted_range_is_nulled(rng):
    kept, spur = band(rng, 0.02, -0.2), band(rng, 0.02, 0.2)
    streams = phases(rng, 2) * kept + 10 * phases(rng, 2) * spur + gaussian(rng, 2, N)
    beam = combined(streams, unwanted_hz=[(44e3, 52e3)]).beam
    assert in_band_db(beam, kept) > 19 and beam.var() < 3.5  # the kept signal's 2, and the noise


def test_it_chooses_the_antennas_that_suit_the_signal(rng):
    sent = band(rng, 0.02, 0.2)
    streams = np.outer([0.2, 1, 0.1, 1j, 0.3], sent) + gaussian(rng, 5, N)
    result = combined(streams, n_active=2)
    assert result.selections[-1]["indices"].tolist() == [1, 3]
    assert in_band_db(result.beam, sent) == pytest.approx(20, abs=0.4)
    assert in_band_db(combined(streams, n_active=2, exclude=[1]).beam, sent) < 18


def test_frozen_weights_hold_their_null_and_learn_nothing(rng):
    streams, sent = under_a_source(rng)
    streams[:, N // 2 :] += 10 * phases(rng, 4) * np.exp(-1j * TIME[N // 2 :])
    result = combined(streams, tags=[tag(N // 2, "freeze", True)])
    assert in_band_db(result.beam, sent) > 17
    assert max(offset for offset, _ in result.tagged("selection")) < N // 2


def test_a_message_bypasses_to_one_antenna_and_a_setter_comes_back(rng):
    streams = under_a_source(rng, 2)[0].astype(np.complex64)
    top, block = gr.top_block(), sb.diversity_combiner(2, 2, RATE)
    tap, recorder = Tap(streams), Recorder(1)
    for port in range(2):
        top.connect((tap, port), (block, port))
    top.connect(block, recorder)
    tap.allow(0)
    with running(top):
        post(block, "cmd", {"bypass": 1})
        wait_until(lambda: block.settings.bypass == 1)
        tap.allow(block.latency)  # the first sample leaves no later than this
        count = wait_until(lambda: recorder.n_read)
        block.set_bypass(-1)
        tap.allow(N)
        wait_until(lambda: recorder.n_read == N)
    np.testing.assert_array_equal(recorder.samples[0, :count], streams[1, :count])
    assert db(recorder.samples[0, N // 2 :].var()) < 6


@pytest.mark.parametrize("length", [1, 100, 1000, 9000])
def test_a_short_stream_comes_out_whole(length, rng):
    assert np.isfinite(combined(under_a_source(rng)[0][:, :length], 2.4e6).beam).all()


@pytest.mark.parametrize("damage", ["NaN", "silence", "a dead channel", "a copy", "faint"])
def test_bad_samples_cost_little(damage, rng):
    streams, sent = under_a_source(rng)
    if damage == "NaN":
        streams[1, 20_000:20_010] = np.nan
    elif damage == "silence":
        streams[:, : N // 8] = 0
    else:
        streams[0] = {"a dead channel": 0, "a copy": streams[1], "faint": streams[0]}[damage]
    beam = combined(streams * (1e-9 if damage == "faint" else 1)).beam
    assert np.isfinite(beam).all()
    later = np.hanning(N) * (TIME > N // 2)
    narrow = fft.ifft(fft.fft(beam) * (abs(F - 0.2) < 0.01))
    assert sb.measured_sinr_db(narrow * later, sent * later) > 15


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"samp_rate": 0}, "samp_rate"),
        ({"bypass": 2}, "bypass"),
        ({"wanted_hz": (200e3, 210e3)}, "-120000 to 120000"),
        ({"unwanted_hz": (1, 2, 3)}, "low, high"),
    ],
)
def test_bad_settings_name_their_range(options, cause):
    with pytest.raises(ValueError, match=cause):
        sb.diversity_combiner(2, 2, **{"samp_rate": RATE} | options)


@needs_dire_wolf
@pytest.mark.parametrize(
    ("n_channels", "snr_db", "doppler_hz"), [(2, 7, 2), (5, 0, 2), (2, 11, 15)]
)
def test_aprs_in_fading_decodes_as_well_as_ideal_combining(n_channels, snr_db, doppler_hz, rng):
    scene = aprs_scenes.in_fading(rng, n_channels, 24, snr_db, doppler_hz)
    ours = len(scene.decoded(combined(scene.streams, scene.samp_rate).beam))
    assert ours >= 0.9 * len(scene.decoded(scene.ideal))
    assert ours > 1.3 * len(set().union(*map(scene.decoded, scene.streams)))


@needs_dire_wolf
@pytest.mark.parametrize("noise_db", [18, 35])
def test_aprs_under_a_noise_source_decodes(noise_db, rng):
    scene = aprs_scenes.under_noise(rng, 5, noise_db, 120e3)
    assert scene.decoded(combined(scene.streams, scene.samp_rate).beam) == scene.texts
    assert not scene.decoded(scene.streams[0])


def test_bursts_on_different_frequencies_are_told_to_do_without(rng):
    streams = gaussian(rng, 3, N)
    for start, turn in zip(range(2000, N - 6000, 3000), cycle([1, -1]), strict=False):
        span = slice(start, start + 4500)
        streams[:, span] += 10 * phases(rng, 3) * np.exp(1j * turn * TIME[span])
    assert "without bursts=True" in warnings_in(combined(streams, bursts=True))

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.maths.noise import complex_normal
from gnuradio.sparsebeam.simulation.scene import channel_errors
from scipy import signal

from support.flowgraphs import Inbox, feed, post, run, running, tag, through, uhd_tags

FREQ_HZ, RATE = 1e9, 1e8
ARRAY = sb.ula(12, freq_hz=FREQ_HZ)
LAYOUTS = [(0, -40, -20, 25, 50), (20, -50, -15, 40, 70), (-35, -70, -10, 15, 45)]
WINDOW = 8192
SMALL = {"n_bands": 64, "snapshots": WINDOW}


def line_steering(az_deg, offsets, carrier=1.0):
    """(frequencies, 12), at offsets in sample rates from a carrier in units of FREQ_HZ."""
    ratios = carrier + np.asarray(offsets) * RATE / FREQ_HZ
    return np.exp(-1j * np.pi * np.sin(np.radians(az_deg)) * np.outer(ratios, np.arange(12)))


def scene(az_deg, levels_db, length=2 * WINDOW, *, noise=1.0, seed=0, widths=1.0, carrier=1.0):
    """Streams made by exact FFT delays, and the signals in them."""
    rng, offsets = np.random.default_rng(seed), np.fft.fftfreq(length)
    spectra = complex_normal(rng, len(az_deg), length) * 10 ** (np.c_[levels_db] / 20)
    spectra *= abs(offsets) <= np.c_[widths] / 2
    heard = noise * complex_normal(rng, 12, length)
    for az, spectrum in zip(az_deg, spectra, strict=True):
        heard += line_steering(az, offsets, carrier).T * spectrum
    return np.fft.ifft(heard, norm="ortho"), np.fft.ifft(spectra, norm="ortho")


def make(az_deg, n_active=6, timing="blockwise", **options):
    return sb.wideband_beamformer(ARRAY, n_active, az_deg, samp_rate=RATE, timing=timing, **options)


def sinr_db(block, beam, wanted, start=0, stop=None):
    """Over samples start..stop of the input."""
    beam = beam[block.delay :][start:stop]
    return sb.measured_sinr_db(beam, wanted[start:][: len(beam)])


def error_db(block, beam, wanted):
    """Against the wanted signal itself, so a wrong gain or phase counts too."""
    error = beam[block.delay :] - wanted[: -block.delay]
    return 10 * np.log10(np.mean(abs(error) ** 2) / np.mean(abs(wanted) ** 2))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_four_jammers_filling_the_band_are_nulled(layout):
    streams, sent = scene(layout, [0, 40, 40, 40, 40], 65536, seed=layout[-1])
    block = make(layout[0])
    result = through(block, streams)
    assert sinr_db(block, result.beam, sent[0]) >= 5.5
    assert np.count_nonzero(block.plan.weights.any(axis=(0, 1))) == 6


def test_the_same_through_array_channel_where_the_narrowband_block_fails():
    sent = complex_normal(np.random.default_rng(5), 5, 65536)
    levels_db = [0, 40, 40, 40, 40]
    channel = sb.array_channel(ARRAY, LAYOUTS[1], level_db=levels_db, wideband=True, samp_rate=RATE)
    wide, narrow = make(20), sb.beamformer(ARRAY, 6, 20, timing="blockwise")
    top, sinks = gr.top_block(), [blocks.vector_sink_c(), blocks.vector_sink_c()]
    feed(top, sent, channel)
    for block, sink in zip((wide, narrow), sinks, strict=True):
        for port in range(12):
            top.connect((channel, port), (block, port))
        top.connect(block, sink)
    run(top)
    wide_beam, narrow_beam = (np.array(sink.data())[channel.delay :] for sink in sinks)
    assert sinr_db(wide, wide_beam, sent[0]) >= 5.5
    assert sinr_db(narrow, narrow_beam, sent[0]) < 0


@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize(("az_deg", "width"), [(20, 1.0), (-70, 1.0), (55, 0.3)])
def test_the_wanted_signal_alone_is_not_distorted(az_deg, width, noise):
    streams, sent = scene([az_deg], [0], 32768, noise=noise, widths=width)
    block = make(az_deg)
    assert error_db(block, through(block, streams).beam, sent[0]) <= -40


def test_a_wanted_tone_at_the_edge_is_not_turned_down():
    tone = np.exp(2j * np.pi * 0.497 * np.arange(WINDOW))
    streams = line_steering(30, [0.497]).T * tone + scene([0], [-100], WINDOW, noise=0.01)[0]
    block = make(30, **SMALL)
    assert error_db(block, through(block, streams).beam, tone) < -20


def test_a_jammer_in_part_of_the_band_does_not_colour_the_signal():
    streams, sent = scene([0, 7], [20, 40], 4 * WINDOW, widths=[1, 0.3])
    block = make(0, n_bands=64)
    beam, wanted = through(block, streams).beam[64:], sent[0, :-64]
    gains = signal.csd(wanted, beam, nperseg=32, return_onesided=False, detrend=False)[1]
    gains /= signal.welch(wanted, nperseg=32, return_onesided=False, detrend=False)[1]
    assert abs(gains / gains.mean() - 1).max() < 0.03


def test_a_tone_in_any_band_has_a_say_in_the_subset():
    """Antennas 0 to 5 alone hear it, so the others are better."""
    for offset in (-0.37, 0.012, 0.29):
        streams = scene([0], [0], WINDOW)[0]
        for antenna in range(6):  # each at its own frequency, so that they cannot cancel it
            streams[antenna] += 30 * np.exp(
                2j * np.pi * (offset + antenna / 2e3) * np.arange(WINDOW)
            )
        result = through(make(0, 6, check_channels=False, **SMALL), streams)
        assert set(result.selections[-1]["indices"]) == set(range(6, 12))


@pytest.mark.parametrize("timing", ["live", "blockwise"])
@pytest.mark.parametrize("length", [1, 63, 1001])
def test_the_delay_is_as_stated_and_every_sample_has_an_output(timing, length):
    wanted = complex_normal(np.random.default_rng(0), length)
    block = make(0, timing=timing, freeze=True, **SMALL)
    block.set_max_noutput_items(29)
    beam = through(block, np.tile(wanted, (12, 1))).beam
    np.testing.assert_allclose(beam, np.append(np.zeros(block.delay), wanted)[:length], atol=1e-5)


def test_blockwise_gives_the_same_output_on_every_run():
    streams = scene([10, -30], [0, 30], 2 * WINDOW + 1500)[0]
    first = through(make(10, **SMALL), streams).beam

    top, block, sink = gr.top_block(), make(10, **SMALL), blocks.vector_sink_c()
    sources = feed(top, streams, block)
    sources[0].set_max_noutput_items(777)
    top.connect(block, sink)
    for _ in range(2):
        run(top)
        np.testing.assert_array_equal(sink.data(), first)
        sink.reset()
        for source in sources:
            source.rewind()


@pytest.mark.parametrize("timing", ["live", "blockwise"])
def test_a_tag_comes_once_and_stays_with_its_sample(timing):
    streams = 1e-3 * scene([0], [0], 3000)[0]
    streams[:, 1234] += 1
    result = through(make(0, timing=timing, **SMALL), streams, tags=[tag(1234, "burst", 1)])
    assert result.tagged("burst") == [(abs(result.beam).argmax(), 1)] == [(1234 + 64, 1)]


def test_selections_are_tagged_where_their_weights_have_faded_in():
    result = through(make(10, **SMALL), scene([10, -30], [0, 30])[0])
    places = [
        (at, said["offset"], said["window_offset"]) for at, said in result.tagged("selection")
    ]
    assert places == [(64, 64, 0), (WINDOW + 64, WINDOW + 64, WINDOW)]
    carrier_gains = abs(ARRAY.steering([10, -30]) @ result.selections[-1]["weights"].conj())
    np.testing.assert_allclose(carrier_gains, [1, 0], atol=0.05)


def test_live_timing_converges_and_follows_a_command():
    streams = scene([10, -30, 45], [0, 3, 30])[0]
    top, block = gr.top_block(), make(10, timing="live", **SMALL)
    feed(top, streams, block, repeat=True)
    top.connect(block, blocks.null_sink(8))
    inbox = Inbox(top, block, "selection")
    with running(top):
        inbox.wait_for()
        post(block, "cmd", {"snapshots": 8})  # too few: ignored
        post(block, "cmd", {"az_deg": -30.0})
        inbox.wait_for(lambda said: said["az_deg"] == -30 and "power" in said)
    offsets = np.arange(64) / 64 - 0.5
    weights = block.plan.weights[3:-2, 0].conj()
    assert abs((weights * line_steering(-30, offsets)[3:-2]).sum(axis=1) - 1).max() < 0.1
    assert abs((weights * line_steering(45, offsets)[3:-2]).sum(axis=1)).max() < 0.02


def test_each_beam_has_its_own_source_and_all_share_the_antennas():
    streams, sent = scene([-25, 30, 0], [10, 10, 30])
    block = make([-25, 30], **SMALL)
    result = through(block, streams)
    for beam, wanted in zip(result.beams, sent[:2], strict=True):
        assert error_db(block, beam, wanted) < -14
    assert np.count_nonzero(block.plan.weights.any(axis=(0, 1))) == 6


def test_a_fixed_null_holds_across_the_band_before_its_source_starts():
    quiet, loud = scene([10], [0], WINDOW)[0], scene([35], [0], WINDOW, noise=0, widths=0.8)[0]
    streams, tags = np.hstack([quiet, loud]), [tag(WINDOW, "freeze", True)]
    beam = through(make(10, null_az_deg=35, **SMALL), streams, tags=tags).beam
    assert np.mean(abs(beam[WINDOW + 256 :]) ** 2) < 1e-3


def test_calibration_undoes_the_channels():
    response = channel_errors(12, 1, 90, np.random.default_rng(2))
    streams, sent = scene([25], [0], WINDOW, noise=1e-3)
    block = make(25, calibration=response, **SMALL)
    assert error_db(block, through(block, streams * response[:, None]).beam, sent[0]) < -40


def test_robust_steering_keeps_a_strong_signal_despite_errors():
    response = channel_errors(12, 0.5, 5, np.random.default_rng(3))
    streams, sent = scene([12, -30, 45], [15, 30, 30], widths=0.85)
    results = {}
    for robust in (True, False):
        block = make(10, robust=robust, **SMALL)
        results[robust] = sinr_db(block, through(block, streams * response[:, None]).beam, sent[0])
    assert results[True] > 18  # the ideal is 15 + 7.8
    assert results[False] < 5


def test_a_retune_moves_every_band():
    before, after = (scene([40, -20], [0, 30], WINDOW, carrier=c, seed=1) for c in (1.0, 0.7))
    cut = WINDOW - 1000
    streams, sent = (np.hstack([a[:, :cut], b]) for a, b in zip(before, after, strict=True))
    block = make(40, **SMALL)
    result = through(block, streams, tags=uhd_tags(cut, 5.0, RATE, 0.7 * FREQ_HZ))
    assert result.tagged("rx_freq") == [(cut + 64, 0.7 * FREQ_HZ)]
    assert sinr_db(block, result.beam, sent[0], 0, cut - 64) > 6
    assert sinr_db(block, result.beam, sent[0], cut + 64) > 6


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bad", [np.nan, np.inf, 3e38])
def test_a_burst_of_bad_samples_costs_only_its_frames(bad):
    streams, sent = scene([10, -30], [0, 30], 3 * WINDOW)
    streams[:, WINDOW + 500 : WINDOW + 520] = bad
    block = make(10, **SMALL)
    beam = through(block, streams).beam
    assert abs(beam).max() < 100
    assert sinr_db(block, beam, sent[0], WINDOW + 520 + 64) > 6


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_failed_channel_is_left_out(value):
    streams, sent = scene([10, -30], [0, 30])
    streams[2] = value
    block = make(10, 11, **SMALL)
    result = through(block, streams)
    assert 2 not in result.selections[-1]["indices"]
    assert sinr_db(block, result.beam, sent[0], WINDOW + 64) > 8


@pytest.mark.parametrize(
    "options",
    [
        {"n_active": 1},
        {"n_active": 12, "method": "greedy"},
        {"n_active": 3, "groups": [range(4), range(4, 8), range(8, 12)], "method": "exact"},
        {"n_active": 4, "include": [5], "exclude": [0], "loading": 0.01, "forgetting": 0.5},
        {"n_active": 4, "steering": np.ones(12)},
        {"n_active": 4, "calibration": np.sign(np.arange(12))},
    ],
)
def test_the_narrowband_options_work(options):
    streams, sent = scene([0], [0], WINDOW)
    block = make(0, **options, n_bands=16, snapshots=4096)
    result = through(block, streams)
    assert len(result.selections[-1]["indices"]) == options["n_active"]
    ideal_db = 10 * np.log10(options["n_active"])
    assert sinr_db(block, result.beam, sent[0]) == pytest.approx(ideal_db, abs=0.7)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"array": sb.ula(12)}, "freq_hz"),
        ({"array": sb.ula(12, 100, freq_hz=FREQ_HZ)}, "n_bands must be at least"),
        ({"array": sb.ula(512, 0.01, freq_hz=FREQ_HZ)}, "n_bands × beams"),
        ({"samp_rate": 0}, "samp_rate"),
        ({"samp_rate": 2e9}, "samp_rate"),
        ({"n_bands": 100}, "n_bands"),
        ({"snapshots": 100}, "snapshots"),
        ({"timing": "soon"}, "timing"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    good = {"array": ARRAY, "n_active": 4, "az_deg": 0, "samp_rate": RATE}
    with pytest.raises(ValueError, match=named):
        sb.wideband_beamformer(**good | arguments)


def test_a_bad_setting_is_refused_and_changes_nothing():
    block = make(0)
    for change, named in (({"freq_hz": 1e6}, "samp_rate"), ({"snapshots": 9}, "snapshots")):
        with pytest.raises(ValueError, match=named):
            block.update(az_deg=5, **change)
    assert (block.settings.array.freq_hz, block.settings.az_deg) == (FREQ_HZ, 0)

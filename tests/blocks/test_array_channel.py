import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.maths.noise import complex_normal
from gnuradio.sparsebeam.simulation.channel import Channel, Propagation

from support.flowgraphs import feed, post, run, running, tag, through, wait_until

FREQ_HZ, RATE = 1e9, 1e8
LINE = sb.ula(6, freq_hz=FREQ_HZ)
MODES = [{}, {"wideband": True, "samp_rate": RATE}]


def signals(n_sources, length=5000):
    return complex_normal(np.random.default_rng(1), n_sources, length).astype(np.complex64)


def test_plane_waves_follow_the_line_arrays_closed_form():
    sent, az_deg = signals(2), np.array([20.0, -50.0])
    got = through(sb.array_channel(LINE, az_deg, level_db=[0, 20], noise_power=0), sent).beams
    phases = np.exp(-1j * np.pi * np.outer(np.arange(6), np.sin(np.radians(az_deg))))
    np.testing.assert_allclose(got, phases * [1, 10] @ sent, atol=1e-5)


def test_noise_is_white_circular_and_of_the_stated_power():
    noise = through(sb.array_channel(LINE, 0, noise_power=4), np.zeros((1, 20000))).beams
    np.testing.assert_allclose(noise @ noise.conj().T / 20000, 4 * np.eye(6), atol=0.15)
    assert abs(noise @ noise.T / 20000).max() < 0.15
    assert abs(noise[:, 1:] @ noise[:, :-1].conj().T / 20000).max() < 0.15


def test_errors_have_their_stated_size_and_can_be_read():
    array = sb.ula(400, freq_hz=FREQ_HZ)
    errors = {"gain_error_db": 1, "phase_error_deg": 10, "position_error_wavelengths": 0.02}
    large = sb.array_channel(array, 0, **errors)
    assert np.std(20 * np.log10(abs(large.response))) == pytest.approx(1, rel=0.15)
    assert np.std(np.angle(large.response, deg=True)) == pytest.approx(10, rel=0.15)
    shifts = large.true_array.positions_wavelengths - array.positions_wavelengths
    assert np.std(shifts) == pytest.approx(0.02, rel=0.15)

    block = sb.array_channel(LINE, 30, 10, noise_power=0, **errors)
    got = through(block, np.ones((1, 10))).beams[:, -1]
    np.testing.assert_allclose(got, block.response * block.true_array.steering(30, 10), atol=1e-6)
    np.testing.assert_allclose(got, block.steering[0], atol=1e-6)


@pytest.mark.parametrize("mode", MODES)
def test_output_depends_on_the_seed_but_not_on_the_scheduler(mode):
    def output(seed, most_items):
        block = sb.array_channel(LINE, [5, 40], seed=seed, phase_error_deg=5, **mode)
        block.set_max_noutput_items(most_items)
        return through(block, signals(2)).beams

    whole = output(3, 10**6)
    assert whole.shape == (6, 5000)
    np.testing.assert_array_equal(output(3, 37), whole)
    assert abs(output(4, 10**6) - whole).mean() > 0.5


@pytest.mark.parametrize("samp_rate", [None, RATE])
def test_random_cuts_change_nothing(samp_rate):
    channel, sent = Channel(LINE, [5, 40], samp_rate=samp_rate), signals(2)
    cuts = np.unique([1, 2, *np.random.default_rng(0).integers(3, 5000, 30)])
    stream = Propagation(channel)
    parts = [stream.receive(channel, part) for part in np.split(sent, cuts, axis=1)]
    np.testing.assert_array_equal(np.hstack(parts), Propagation(channel).receive(channel, sent))


@pytest.mark.parametrize("array", [LINE, sb.uca(5, radius=40, freq_hz=FREQ_HZ)])
def test_wideband_matches_an_exact_fft_delay(array):
    offsets = np.fft.fftfreq(8192)
    spectra = signals(2, 8192) * (abs(offsets) < 0.485)
    az_deg, el_deg = [63, -20], [0, 35]
    block = sb.array_channel(array, az_deg, el_deg, noise_power=0, wideband=True, samp_rate=RATE)
    got = through(block, np.fft.ifft(spectra)).beams

    steering = [array.retuned(FREQ_HZ + RATE * f).steering(az_deg, el_deg) for f in offsets]
    exact = np.fft.ifft(np.einsum("fkm,kf->mf", steering, spectra))
    error = (got - np.roll(exact, block.delay, axis=1))[:, 2 * block.delay :]
    assert np.mean(abs(error) ** 2) < 1e-9 * np.mean(abs(exact) ** 2)


@pytest.mark.parametrize("mode", MODES)
def test_a_tag_comes_once_and_stays_with_its_sample(mode):
    sent = np.zeros((2, 2000))
    sent[0, 300] = 1
    block = sb.array_channel(LINE, [0, 9], noise_power=0, **mode)
    result = through(block, sent, tags=[tag(300, "burst", 7)])
    assert result.tagged("burst") == [(abs(result.beam).argmax(), 7)] == [(300 + block.delay, 7)]


def test_settings_change_while_running_and_bad_messages_change_nothing():
    top, block = gr.top_block(), sb.array_channel(sb.ula(2, freq_hz=FREQ_HZ), 0, noise_power=0)
    feed(top, np.ones((1, 4096)), block, repeat=True)
    probe = blocks.probe_signal_c()
    top.connect((block, 0), blocks.null_sink(8))
    top.connect((block, 1), probe)

    def settles_at(value):
        return wait_until(lambda: abs(probe.level() - value) < 1e-4)

    with running(top):
        assert settles_at(1)
        block.set_az_deg(30)
        assert settles_at(-1j)
        for bad in ({"az_deg": [1.0, 2.0]}, {"az_deg": 0.0, "noise_power": -1}, {"x": 1}, "text"):
            post(block, "cmd", bad)
        post(block, "cmd", {"level_db": 20.0})
        assert settles_at(-10j)
        post(block, "cmd", {"freq_hz": 2 * FREQ_HZ})
        assert settles_at(-10)
        block.set_array(sb.ula(2, 1.5))
        assert settles_at(10j)
        with pytest.raises(ValueError, match="2 antennas"):
            block.set_array(LINE)


@pytest.mark.parametrize("mode", MODES)
def test_nan_is_sent_as_zero(mode):
    clean = signals(1)
    clean[0, 100] = 0
    dirty = np.where(clean == 0, np.nan, clean)
    got, expected = (through(sb.array_channel(LINE, 8, **mode), x).beams for x in (dirty, clean))
    np.testing.assert_array_equal(got, expected)


def test_a_second_run_repeats_the_first():
    top, sink, block = gr.top_block(), blocks.vector_sink_c(), sb.array_channel(sb.ula(1), 0)
    (source,) = feed(top, signals(1), block)
    top.connect(block, sink)
    run(top)
    source.rewind()
    run(top)
    assert sink.data()[:5000] == sink.data()[5000:]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"array": 12}, "array"),
        ({"az_deg": []}, "az_deg"),
        ({"az_deg": np.nan}, "az_deg"),
        ({"el_deg": [1, 2, 3]}, "el_deg"),
        ({"level_db": [1, 2, 3]}, "level_db"),
        ({"noise_power": -1}, "noise_power"),
        ({"position_error_wavelengths": -1}, "position_error_wavelengths"),
        ({"seed": -1}, "seed"),
        ({"wideband": True}, "samp_rate"),
        ({"wideband": True, "samp_rate": 3e9}, "samp_rate"),
        ({"wideband": True, "samp_rate": 1e6, "array": sb.ula(4)}, "freq_hz"),
        ({"wideband": True, "samp_rate": 1e9, "array": sb.ula(4, 1e3, freq_hz=1e9)}, "origin"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(ValueError, match=named):
        sb.array_channel(**{"array": LINE, "az_deg": [0, 10]} | arguments)

"""The Separator on sources that last, judged by its output samples."""

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.maths.noise import complex_normal

from support.flowgraphs import through
from support.mixtures import (
    RATE,
    N,
    best_db,
    fm,
    gaussian,
    heard,
    ideal_db,
    on_air,
    qam,
    qpsk,
    signatures,
)

PAIRS = {
    "PSK": lambda rng: [qpsk(rng), qpsk(rng)],
    "BPSK and QAM": lambda rng: [qpsk(rng).real * 2**0.5, qam(rng)],
    "FM on one carrier": lambda rng: [fm(rng), fm(rng)],
    "FM with carriers at 0 Hz": lambda rng: [
        np.exp(1.5j * np.sin(w * np.arange(N))) for w in (0.31, 0.53)
    ],
    "Gaussian": lambda rng: [gaussian(rng, N, centre, 0.4) for centre in (-0.1, 0.1)],
}
both_sizes = pytest.mark.parametrize("size", [2, 5])
both_modes = pytest.mark.parametrize("bursts", [False, True])


def separate(samples, n_outputs=2, n_active=None, **options):
    size = len(samples)
    return through(sb.separator(size, n_active or size, n_outputs, RATE, **options), samples)


@both_sizes
@pytest.mark.parametrize("kind", PAIRS)
def test_two_sources_come_near_their_ideal(size, kind):
    rng = np.random.default_rng(0)
    sources, vectors = PAIRS[kind](rng), signatures(rng, size, 2)
    result = separate(heard(rng, 10 * vectors, sources))
    for index, source in enumerate(sources):
        assert best_db(result.beams, source) > ideal_db(vectors, 100, index) - 2


def test_as_many_sources_as_antennas_get_the_weights_of_greatest_sinr():
    rng = np.random.default_rng(1)
    sources, vectors = [qpsk(rng) for _ in range(4)], signatures(rng, 4, 4)
    result = separate(heard(rng, 8 * vectors, sources), 4, timing="blockwise")
    for index, source in enumerate(sources):
        assert best_db(result.beams, source) > ideal_db(vectors, 64, index) - 1


@both_modes
@pytest.mark.parametrize("make", [qpsk, gaussian])
def test_a_source_keeps_its_output_and_phase_while_others_come_and_go(make, bursts):
    rng = np.random.default_rng(2)
    times = (1500, 20000), (5100, 10300), (14000, 23000)
    sources = [on_air(make(rng, 2 * N), *when) for when in times]
    beams = separate(heard(rng, 10 * signatures(rng, 4, 3), sources), 3, bursts=bursts).beams
    for output, source, when in zip((0, 1, 1), sources, times, strict=True):
        assert best_db(beams[[output]], source, *when) > 17
    assert not beams[2].any() and not beams[1, 11500:12500].any()


def test_says_so_when_it_cannot_separate():
    rng = np.random.default_rng(3)
    result = separate(heard(rng, 10 * signatures(rng, 4, 2), [gaussian(rng), gaussian(rng)]))
    for selection in result.selections:
        assert selection["status"] == "cannot separate"
        assert "measured" not in selection["sinr_state"]
    assert result.selections


def test_claims_nothing_of_as_many_like_gaussian_sources_as_antennas():
    rng = np.random.default_rng(3)
    result = separate(heard(rng, 10 * np.array([[1, 1], [1, 1j]]), [gaussian(rng), gaussian(rng)]))
    assert {each["sinr_state"][0] for each in result.selections} == {"unknown"}


@both_sizes
@both_modes
def test_noise_is_no_signal(size, bursts):
    noise = complex_normal(np.random.default_rng(4), size, N).astype(np.complex64)
    result = separate(noise * np.arange(1, size + 1)[:, None], bursts=bursts)
    assert {state for each in result.selections for state in each["sinr_state"]} == {"no signal"}
    assert np.array_equal(result.beams, [noise[0], np.zeros(N)]) and not result.tagged("burst")


@both_sizes
@both_modes
@pytest.mark.parametrize(
    "make",
    [
        lambda rng: 100 * qam(rng),
        lambda rng: gaussian(rng),
        lambda rng: 10 * gaussian(rng, N, 0.1, 0.01),
        lambda rng: 10 + 3 * gaussian(rng, N, 0, 0.1).real,
    ],
    ids=["strong QAM", "faint and wide", "narrow", "AM at 0 Hz"],
)
def test_one_signal_gains_what_the_antennas_can_give(size, bursts, make):
    rng = np.random.default_rng(5)
    source = make(rng)
    samples = heard(rng, signatures(rng, size, 1), [source])
    beams = separate(samples, bursts=bursts).beams
    assert best_db(beams[:1], source) > best_db(samples, source) + 10 * np.log10(size) - 0.7
    assert not beams[1].any()


@both_sizes
@pytest.mark.parametrize("make", [qpsk, gaussian])
@pytest.mark.parametrize("delay", [0.1, 0.5, 7])
def test_an_echo_or_a_delay_is_not_a_second_station(size, make, delay):
    rng = np.random.default_rng(6)
    source, vectors = make(rng), 10 * signatures(rng, size, 2)
    if delay < 1:
        ramps = np.exp(-2j * np.pi * np.outer(np.linspace(0, delay, size), np.fft.fftfreq(N)))
        samples = heard(rng, np.diag(vectors[:, 0]), np.fft.ifft(np.fft.fft(source) * ramps))
    else:
        samples = heard(rng, vectors, [source, 0.6 * np.roll(source, delay)])
    beams = separate(samples).beams
    assert beams[0].all() and not beams[1].any()


@both_sizes
def test_tolerates_unequal_gains_and_dc(size):
    rng = np.random.default_rng(7)
    sources = [on_air(qpsk(rng), 2000, N), on_air(fm(rng), 3000, N)]
    vectors = signatures(rng, size, 2)
    samples = heard(rng, 10 * vectors, sources) + 10 * complex_normal(rng, size, 1)
    beams = separate(1e-3 * samples * np.geomspace(1, 8, size)[:, None]).beams
    for index, source in enumerate(sources):
        assert best_db(beams, source, 3000) > ideal_db(vectors, 100, index) - 1.5


@pytest.mark.parametrize("count", [1, 2])
def test_a_fade_is_not_a_second_station(count):
    rng = np.random.default_rng(11)
    sources = np.array([fm(rng) for _ in range(count)])
    turns = 2 * np.cos(rng.uniform(0, 7, (5, count, 8, 1))) * np.arange(N) / RATE
    fades = np.exp(2j * np.pi * (turns + rng.random((5, count, 8, 1)))).sum(axis=2) / 8**0.5
    beams = separate(10 * (fades * sources).sum(axis=1) + complex_normal(rng, 5, N), 3).beams
    assert not beams[count:].any()
    for source in sources:  # its level and phase still follow the fade
        moments = [
            [best_db([y], source, n, n + 256) for n in range(0, N, 256)] for y in beams[:count]
        ]
        assert np.min(moments, axis=1).max() > 12


def test_chooses_the_antennas_that_tell_the_sources_apart():
    rng = np.random.default_rng(8)
    sources, vectors = [qpsk(rng), qpsk(rng)], np.ones((5, 2), complex)
    vectors[[1, 3], 1] = 1j, -1j
    result = separate(heard(rng, 10 * vectors, sources), n_active=2)
    assert list(result.selections[-1]["indices"]) == [1, 3]
    assert all(abs(best_db(result.beams, source) - 23) < 1 for source in sources)


@both_sizes
def test_the_verdict_is_what_the_output_shows(size):
    rng = np.random.default_rng(9)
    sources = [qpsk(rng), qpsk(rng)]
    samples = heard(rng, 10 * signatures(rng, size, 2), sources)
    result = separate(samples)
    verdict = result.selections[2]
    assert list(verdict["sinr_state"]) == ["measured"] * 2
    for beam, sinr_db, gain_db in zip(
        result.beams, verdict["sinr_db"], verdict["gain_db"], strict=True
    ):
        source = max(sources, key=lambda each: best_db([beam], each))
        assert sinr_db == pytest.approx(best_db([beam], source), abs=1)
        assert gain_db == pytest.approx(sinr_db - best_db(samples, source), abs=1)


@both_modes
@pytest.mark.parametrize("length", [1, 70, 700, 3100])
def test_short_and_broken_streams_come_out_whole(bursts, length, capfd):
    rng = np.random.default_rng(10)
    samples = heard(rng, 10 * signatures(rng, 3, 1), [on_air(qpsk(rng, length), 200, 500)])
    samples[:, 1000:2500], samples[1, 600:601] = 0, np.nan
    beams = separate(samples, bursts=bursts).beams
    assert beams.shape == (2, length) and np.isfinite(beams).all()
    assert "passing one antenna" not in "".join(capfd.readouterr())


def test_a_louder_noise_source_takes_no_stations_output():
    rng = np.random.default_rng(11)
    when = 3000, 9000
    sources = [on_air(fm(rng), *when), 5 * complex_normal(rng, N)]
    result = separate(heard(rng, 10 * signatures(rng, 3, 2), sources), 1)
    assert best_db(result.beams, sources[0], when[0] + 100, when[1] - 100) > 15
    assert not any(selection.get("warnings") for selection in result.selections)


def test_says_so_when_signals_outnumber_the_outputs():
    rng = np.random.default_rng(12)
    result = separate(heard(rng, 10 * signatures(rng, 4, 3), [qpsk(rng) for _ in range(3)]))
    assert all("more outputs" in selection["warnings"][0] for selection in result.selections)

"""bursts=True, in the Diversity Combiner and the Separator."""

import numpy as np
import pytest
from gnuradio import sparsebeam as sb

from support.flowgraphs import through
from support.mixtures import RATE, best_db, fm, gaussian, heard, on_air, qpsk, signatures

COUNT = 30000


def bursts_at(rng, times, make=qpsk):
    return [on_air(make(rng, COUNT), *when) for when in times]


def any_signatures(rng, size, count):
    return np.hstack([signatures(rng, size, 1) for _ in range(count)])


def combine(samples, rate=RATE, n_active=None, **options):
    size = len(samples)
    return through(
        sb.diversity_combiner(size, n_active or size, rate, bursts=True, **options), samples
    )


@pytest.mark.parametrize("size", [2, 5])
@pytest.mark.parametrize("timing", ["live", "blockwise"])
@pytest.mark.parametrize("length", [100, 900, 3000])
def test_each_is_combined_from_its_first_sample_and_tagged(size, timing, length):
    rng = np.random.default_rng(0)
    times = [(start, start + length) for start in range(2000, COUNT - length, length + 2011)]
    sources = bursts_at(rng, times)
    result = combine(heard(rng, 4 * any_signatures(rng, size, len(times)), sources), timing=timing)
    ideal_db = 10 * np.log10(16 * size)
    tags = result.tagged("burst")
    assert len(tags) == len(times)
    for source, (start, stop), (offset, tag) in zip(sources, times, tags, strict=True):
        assert best_db(result.beams, source, start, stop) > ideal_db - 1.5
        assert abs(offset - start) <= 4 and tag["snr_db"] == pytest.approx(ideal_db, abs=1.5)


@pytest.mark.parametrize("size", [2, 5])
def test_a_steady_noise_source_is_nulled_in_and_between_bursts(size):
    rng = np.random.default_rng(1)
    times = [(start, start + 300) for start in range(700, COUNT - 300, 1500)]
    source = sum(bursts_at(rng, times))
    samples = heard(rng, signatures(rng, size, 2) * [6, 40], [source, gaussian(rng, COUNT)])
    result = combine(samples + 20)
    assert min(best_db(result.beams, source, *when) for when in times) > 11
    assert np.mean(abs(result.beam[source == 0]) ** 2) < 10
    assert len(result.tagged("burst")) == len(times)


def test_a_long_packet_keeps_its_phase_under_short_bursts():
    rng = np.random.default_rng(2)
    times = [(start, start + 200) for start in range(6000, 24000, 3100)]
    packet, short = on_air(fm(rng, COUNT), 3000, 27000), sum(bursts_at(rng, times))
    samples = heard(rng, 10 * signatures(rng, 4, 2), [packet, short])
    beams = through(sb.separator(4, 4, 2, RATE, bursts=True), samples).beams
    assert best_db(beams[:1], packet, 3000, 27000) > 22
    assert min(best_db(beams[1:], short, *when) for when in times) > 17


@pytest.mark.parametrize("size", [2, 5])
@pytest.mark.parametrize("make", [qpsk, gaussian])
def test_collisions_are_split(size, make):
    rng = np.random.default_rng(3)
    times = [(s + late, s + late + 300) for s in range(500, COUNT - 600, 1900) for late in (0, 130)]
    sources = bursts_at(rng, times, make)
    vectors = np.hstack([signatures(rng, size, 2) for _ in times[::2]])
    result = through(
        sb.separator(size, size, 2, RATE, bursts=True), heard(rng, 10 * vectors, sources)
    )
    tags = sorted(
        (offset, port, tag) for port in (0, 1) for offset, tag in result.tagged("burst", port)
    )
    for source, when, (offset, port, tag) in zip(sources, times, tags, strict=True):
        assert tag["output"] == port
        assert abs(offset - when[0]) < 10 and abs(tag["length"] - 300) < 20
        assert best_db(result.beams[[tag["output"]]], source, *when) > 14


def test_a_band_that_is_hardly_ever_quiet():
    rng = np.random.default_rng(4)
    starts = 300 + np.cumsum(rng.integers(100, 260, 150))
    times = [(start, start + 300) for start in starts if start < COUNT - 300]
    sources = bursts_at(rng, times)
    samples = heard(
        rng, any_signatures(rng, 5, len(times)) * rng.uniform(5, 15, len(times)), sources
    )
    beams = through(sb.separator(5, 5, 4, 100e3, bursts=True), samples).beams
    sinr_db = [best_db(beams, source, *when) for source, when in zip(sources, times, strict=True)]
    assert np.mean(np.array(sinr_db) > 12) > 0.85


def test_a_faint_long_packet_is_not_cut_into_bursts():
    rng = np.random.default_rng(5)
    for level in (0.6, 0.8, 1.0):
        packet = on_air(fm(rng, COUNT), 3000, 27000)
        samples = heard(rng, level * signatures(rng, 2, 1), [packet])
        assert (
            best_db(combine(samples).beams, packet, 3000, 27000)
            > best_db(samples, packet, 3000, 27000) + 2
        )


def test_fewer_antennas_are_the_ones_that_hear_the_bursts():
    rng = np.random.default_rng(6)
    times = [(start, start + 200) for start in range(500, COUNT - 200, 700)]
    sources = bursts_at(rng, times)
    vectors = any_signatures(rng, 4, len(times)) * np.array([[1], [10], [1], [10]])
    result = combine(heard(rng, vectors, sources), n_active=2)
    assert {tuple(each["indices"]) for each in result.selections} == {(1, 3)}
    assert (
        min(best_db(result.beams, s, *when) for s, when in zip(sources, times, strict=True)) > 21.5
    )

"""Finding and removing delays, slips and offsets, judged by the truth and by the null."""

import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.batch.aligned import aligned
from gnuradio.sparsebeam.formats.recordings.readers import InMemory
from gnuradio.sparsebeam.formats.recordings.recording import Recording
from gnuradio.sparsebeam.frontend.alignment import Synchroniser

from support.receivers import band, db, delayed, heard, least_power_db, noise, received, tone

CASES = Path(__file__).parents[3] / "shared/cases"
AIR, LENGTH = 2**17, 100_000
TIME = np.arange(AIR)
SCENES = {
    "a jammer": lambda rng: [30 * noise(rng, AIR)],
    "below the noise": lambda rng: [0.3 * noise(rng, AIR)],
    "under a carrier and DC": lambda rng: [noise(rng, AIR), 100 * tone(AIR, 0.125), 30 + 0 * TIME],
    "a crowded band": lambda rng: [20 * band(rng, AIR, f, 0.03) for f in np.linspace(-0.4, 0.4, 7)],
    "short bursts": lambda rng: [20 * noise(rng, AIR) * (np.mod(TIME, 25_000) < 300)],
    "a late start": lambda rng: [20 * noise(rng, AIR) * (abs(TIME - 85_000) < 10_000)],
    "FM": lambda rng: [30 * np.exp(0.3j * np.cumsum(band(rng, AIR, 0, 0.01).real))],
    "taking turns": lambda rng: [20 * noise(rng, AIR) * (k == TIME // 15_000 % 2) for k in (0, 1)],
}


def align(x, **options):
    return aligned(Recording("x", (), InMemory(x.astype(np.complex64)), 1e6), **options)


@pytest.mark.parametrize("scene", SCENES)
def test_delays_are_found_and_channels_in_step_are_untouched(scene):
    rng = np.random.default_rng(0)
    air = heard(rng, 3, *SCENES[scene](rng))
    x = received(air, [0, -7000.3, 0], LENGTH)
    result = align(x, max_delay=10_000)
    assert result.alignment.delays == pytest.approx([0, -7000.3, 0], abs=0.05)
    assert not (result.alignment.slips or result.alignment.warnings())
    np.testing.assert_array_equal(result.read()[::2], x[::2, 7000:])


@pytest.mark.parametrize("length", [600, 5000])
def test_a_short_recording(length):
    rng = np.random.default_rng(length)
    delays = [0, length / 5 + 0.3, -length / 10, 3.5]
    result = align(received(heard(rng, 4, 30 * noise(rng, 8192)), delays, length))
    assert result.alignment.delays == pytest.approx(delays, abs=0.01)
    assert least_power_db(result.read()) < 3


@pytest.mark.parametrize(("channel", "slip"), [(1, 1), (1, -500.5), (0, 512)])
def test_a_slip_is_followed(channel, slip):
    rng = np.random.default_rng(1)
    air, delays = heard(rng, 2, 30 * noise(rng, AIR)), [0, 100.25]
    x = received(air, delays, LENGTH)
    x[channel, 40_000:] = delayed(air[channel], delays[channel] + slip)[40_000:LENGTH]
    result = align(x, max_delay=4096)
    (found,) = result.alignment.slips
    assert found.change == pytest.approx(slip if channel else -slip, abs=0.01)
    assert abs(found.sample - 40_000) < 700 and "slipped" in result.report()[1]
    assert least_power_db(np.delete(result.read(), np.s_[39_300:40_700], axis=1)) < 4.5


def test_a_slip_is_reported_once_though_the_first_search_saw_past_it():
    rng = np.random.default_rng(1)
    air = heard(rng, 2, 30 * noise(rng, 2**18))
    x = received(air, [0, -26_000], 200_000)
    x[1, 47_000:] = air[1, 72_000:225_000]
    found = align(x).alignment
    assert found.delays == (0, -26_000) and [slip.change for slip in found.slips] == [1000]


def test_a_slip_beyond_the_search_is_reported_and_a_silence_is_not():
    rng = np.random.default_rng(1)
    x = heard(rng, 2, 30 * noise(rng, LENGTH))
    x[1, 40_000:] = x[1, 10_000:70_000].copy()
    assert "since sample 49152" in align(x, max_delay=4096).alignment.warnings()[0]
    x[:, 40_000:] = noise(rng, 2, 60_000)
    assert not align(x, max_delay=4096).alignment.warnings()


def test_offsets_are_removed_and_phases_kept():
    rng = np.random.default_rng(2)
    air = heard(rng, 4, 30 * noise(rng, AIR))
    result = align(received(air, [0, 30, 500, 2], LENGTH, [0, 3e-6, -5e-6, 1e-4]), max_delay=4096)
    assert np.multiply(result.alignment.offsets, 1e6) == pytest.approx([0, 3, -5, 100], abs=0.05)
    assert db(result.read() - air[:, : result.n_samples]) < db(air) - 30
    assert re.search(r"and \+(3|2.9\d|3.0\d) Hz from it", result.report()[0])


@pytest.mark.parametrize("signal", [0, 30], ids=["noise", "a tone"])
def test_it_says_when_nothing_shows_a_delay(signal):
    x = received(heard(np.random.default_rng(3), 2, signal * tone(AIR, 0.125)), [0, 900], LENGTH)
    result = align(x)
    assert "Channels [1] share nothing" in result.alignment.warnings()[0]
    np.testing.assert_array_equal(result.read(), x)


def test_a_repeating_signal_in_fading_is_not_moved_by_its_period():
    rng = np.random.default_rng(4)
    fades = np.array([band(rng, AIR, 0, 2e-4) for _ in range(3)])
    x = 30 * np.resize(noise(rng, 5000), AIR) * fades + noise(rng, 3, AIR)
    assert align(x, max_delay=20_000).alignment.delays == pytest.approx([0, 0, 0], abs=0.05)


def test_bad_samples_and_dead_channels_do_no_harm():
    rng = np.random.default_rng(5)
    x = received(heard(rng, 3, 30 * noise(rng, 2**15)), [0, 0, 77.5], 30_000)
    x[0], x[2, 1000], x[1, 20_000] = 0, np.nan, 1e38
    result = align(x, reference=1)
    assert result.alignment.unaligned == (0,) and np.isfinite(result.read()).all()
    assert result.alignment.delays[2] == pytest.approx(77.5, abs=0.01)


def test_neither_chunks_nor_excerpts_change_a_sample():
    rng = np.random.default_rng(6)
    x = received(heard(rng, 2, 30 * noise(rng, 2**18)), [0, -999.4], 250_000, [0, 2e-6])
    x = x.astype(np.complex64)

    def streamed(size):
        synchroniser, parts = Synchroniser(2, 2000), []
        for start in range(0, x.shape[1], size):
            synchroniser.append(x[:, start : start + size])
            steps = synchroniser.steps(hurry=start + size >= x.shape[1])
            parts += [synchroniser.outputs(step) for step in steps]
        return np.hstack(parts)

    whole, result = streamed(250_000), align(x, max_delay=2000)
    np.testing.assert_array_equal(streamed(777), whole)
    assert not whole[:, :999].any() and (result.first_sample, result.n_cut) == (999, 999)
    np.testing.assert_array_equal(result.read(), whole[:, 999:])
    np.testing.assert_array_equal(result.excerpt(50_001, 70_000).read(), whole[:, 51_000:70_999])


@pytest.mark.skipif(not CASES.exists(), reason="../shared is absent")
def test_the_unsynced_case_becomes_the_clean_one():
    clean, unsynced = (sb.open_recording(CASES / f"{n}.sigmf-meta") for n in ("clean", "unsynced"))
    np.testing.assert_array_equal(aligned(unsynced).read(), clean.read()[:, 2900:])

"""Finding the pilot: every packet, once, on its first sample, and nothing else."""

import numpy as np
import pytest
from gnuradio.sparsebeam.settings.pilot import PilotSettings
from gnuradio.sparsebeam.simulation.waveforms import WAVEFORMS
from gnuradio.sparsebeam.steering.pilot.detector import Detector

from support.packets import PILOT, Air, gaussian, long_training_field, qpsk

PILOTS = {
    "QPSK": PILOT,
    "BPSK": np.sign(PILOT.real),
    "802.11": long_training_field(),
    "repeated": np.tile(qpsk(np.random.default_rng(1), 16), 10),
    "shaped": WAVEFORMS["QPSK"](np.random.default_rng(1), 256),
}


def found(samples, pilot=PILOT, **settings):
    detector = Detector(PilotSettings(pilot, **settings), len(samples))
    return detector.find(samples.astype(np.complex64), 0, ended=True)


def positions(*arguments, **settings):
    return [match.position for match in found(*arguments, **settings)]


@pytest.mark.parametrize(("n_channels", "n_jammers"), [(12, 3), (4, 2), (2, 1)])
@pytest.mark.parametrize("snr_db", [0, 20])
def test_99_percent_are_found_under_40_db_jammers(n_channels, n_jammers, snr_db):
    hits = extras = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        turns = rng.uniform(-0.5, 0.5)
        air = Air.of(
            rng, n_channels, snr_db, n_jammers, n_packets=5, length=200, gap=99, turns=turns
        )
        seen = set(positions(air.samples))
        hits, extras = hits + len(seen & set(air.starts)), extras + len(seen - set(air.starts))
    assert hits >= 198 and not extras


@pytest.mark.parametrize("name", PILOTS)
@pytest.mark.parametrize("gap", [0, 300])
def test_each_kind_of_pilot_is_found_once_even_back_to_back(name, gap):
    pilot = PILOTS[name]
    air = Air.of(np.random.default_rng(2), 4, 15, n_packets=6, length=400, gap=gap, pilot=pilot)
    assert positions(air.samples, pilot) == air.starts


JAMMERS = {
    "none": lambda rng, n: np.zeros(n),
    "noise": gaussian,
    "tone": WAVEFORMS["tone"],
    "tone on the pilot's peak": None,
    "pulses": lambda rng, n: gaussian(rng, n) * (np.arange(n) % 311 < 40),
    "clicks": lambda rng, n: gaussian(rng, n) * (rng.random(n) < 0.01),
    "sweep": lambda rng, n: np.exp(1j * np.pi * np.arange(n) ** 2 / 500),
    "narrow": WAVEFORMS["QPSK"],
    "BPSK": lambda rng, n: rng.choice([-1, 1], n),
}


@pytest.mark.parametrize("jammer", JAMMERS)
@pytest.mark.parametrize(
    ("pilot", "n_channels"), [("QPSK", 4), ("BPSK", 2), ("repeated", 2), ("shaped", 3)]
)
def test_false_alarms_stay_below_the_stated_rate(jammer, pilot, n_channels):
    rng, count, rate, pilot = np.random.default_rng(3), 100_000, 2e-4, PILOTS[pilot]
    peak = abs(np.fft.fft(pilot, 4096)).argmax() / 4096
    make = JAMMERS[jammer] or (lambda rng, n: np.exp(2j * np.pi * peak * np.arange(n)))
    samples = gaussian(rng, n_channels, count) + 100 * np.outer(
        gaussian(rng, n_channels), make(rng, count)
    )
    assert len(found(samples, pilot, false_alarm_rate=rate)) <= rate * count


def test_the_threshold_is_not_needlessly_high():
    samples = gaussian(np.random.default_rng(4), 4, 300_000)
    assert 30 / 10 <= len(found(samples, false_alarm_rate=1e-4)) <= 30


@pytest.mark.parametrize(("turns", "allowed"), [(0, 0), (0.5, 0.5), (-0.5, 0.5), (3.3, 4), (-4, 4)])
def test_the_carrier_offset_is_measured(turns, allowed):
    air = Air.of(np.random.default_rng(5), 4, 30, length=300, turns=turns)
    matches = found(air.samples, max_carrier_turns=allowed)
    assert [match.position for match in matches] == air.starts
    for match in matches:
        assert match.frequency * 128 / (2 * np.pi) == pytest.approx(turns, abs=0.01)
        assert match.quality > 0.998
    assert not positions(air.samples) or abs(turns) < 1


def test_how_the_stream_is_cut_makes_no_difference():
    rng = np.random.default_rng(6)
    air = Air.of(rng, 3, 0, n_packets=30, length=200, gap=200, pilot=PILOTS["802.11"])
    samples, matches = air.samples.astype(np.complex64), []
    detector = Detector(PilotSettings(air.pilot), 3)
    for stop in [*np.sort(rng.integers(samples.shape[1], size=60)), None]:
        first = detector.decided
        matches += detector.find(samples[:, first:stop], first, ended=stop is None)
    whole = found(samples, air.pilot)
    assert [match.position for match in matches] == air.starts
    assert [m.quality for m in matches] == pytest.approx([m.quality for m in whole])


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_pilot_that_is_the_whole_stream_and_has_no_noise(scale):
    samples = scale * np.outer([1, 1j, 0], PILOT)
    assert positions(samples) == [0]
    assert positions(samples[:, :-1]) == []


def test_the_longest_pilot_is_found_20_db_under_the_noise():
    pilot = qpsk(rng := np.random.default_rng(7), 16384)
    air = Air.of(rng, 5, -20, n_packets=1, length=17_000, pilot=pilot)
    assert positions(air.samples, pilot) == air.starts

"""Measured recordings through the blocks that need no positions and no calibration.

Run with -s to see the figures in docs/results.md.
"""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from scipy.io import loadmat

from support.flowgraphs import through
from support.gps import acquisition_db
from support.packets import db, gaussian

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason=f"the measured data is not in {DATA}")

PREAMBLES = 73, 233  # RENEW's two users, who then send 46 OFDM symbols at once
PAYLOAD, SYMBOLS = 393, 46
DATA_CARRIERS = [k for k in range(-26, 27) if abs(k) not in (0, 7, 21)]


def evm_percent(beam, start, preamble):
    """Against the nearest QPSK points, after one tap a carrier and one phase a symbol."""

    def spectrum(first):  # from the middle of the cyclic prefix
        return np.fft.fft(beam[first : first + 64])[DATA_CARRIERS]

    channel = (spectrum(start + 24) + spectrum(start + 88)) / 2
    channel /= np.fft.fft(preamble[32:96])[DATA_CARRIERS]
    points = np.array([spectrum(PAYLOAD + 80 * n + 8) for n in range(SYMBOLS)]) / channel
    points /= np.sqrt(np.mean(abs(points) ** 2))
    points *= np.exp(-0.25j * np.angle(-np.mean(points**4, axis=1, keepdims=True)))
    nearest = (np.sign(points.real) + 1j * np.sign(points.imag)) / np.sqrt(2)
    return 100 * np.sqrt(np.mean(abs(points - nearest) ** 2))


@pytest.mark.parametrize(("user", "packet_length"), [(0, 4000), (1, None)])
def test_renew_each_user_is_17_db_over_the_other(user, packet_length):
    """packet_length makes the first user's packet hide the second's preamble."""
    samples = loadmat(DATA / "renew/two_users.mat")["rx_vec_old_data"]
    preamble = np.load(DATA / "renew/preamble.npy")
    block = sb.pilot_beamformer(8, 4, preamble, packet_length=packet_length, timing="blockwise")
    result = through(block, samples)
    assert [offset for offset, _ in result.tagged("pilot")] == list(PREAMBLES[: user + 1])
    weights = [s for s in result.selections if s["offset"] <= PAYLOAD][-1]["weights"]
    beam = weights.conj() @ samples
    powers = [np.mean(abs(beam[start : start + 160]) ** 2) for start in PREAMBLES]
    margin_db, evm = (
        db(powers[user] / powers[1 - user]),
        evm_percent(result.beam, PREAMBLES[user], preamble),
    )
    alone = min(evm_percent(channel, PREAMBLES[user], preamble) for channel in samples)
    print(f"\nuser {user}: {margin_db:.1f} dB, EVM {evm:.1f}%; the best antenna has {alone:.1f}%")
    assert margin_db >= 17 and evm < alone / 1.5


def test_tart_power_inversion_on_4_of_24_finds_three_satellites():
    """The jammer is simulated: Gaussian, 30 dB above a channel, from azimuth 57, elevation 10."""
    samples = np.fromfile(DATA / "tart/gps.sigmf-data", np.complex64).reshape(-1, 24).T
    gain, phase = np.loadtxt(DATA / "tart/antenna.cfg").T
    array = sb.Array(sb.read_positions(DATA / "tart/positions.csv"), 1575.42e6)
    waveform = gaussian(np.random.default_rng(0), samples.shape[1]) * np.sqrt(1000) * samples.std()
    samples = samples + np.outer(gain * np.exp(1j * phase) * array.steering(57, 10), waveform)
    beam = through(sb.power_inversion(24, 4, timing="blockwise"), samples).beam
    figures = [acquisition_db(beam, prn) for prn in (4, 16, 27, 31, 32)]
    print("\nTART:", np.round(figures, 1))
    assert sum(figure >= 10 for figure in figures) >= 3
    assert acquisition_db(samples[0], 27) < 6

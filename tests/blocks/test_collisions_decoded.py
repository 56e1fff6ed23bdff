"""The Separator and bursts=True, judged by real decoders and on measured data."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.studies import adsb, aprs
from gnuradio.sparsebeam.studies.traffic import aircraft, two_stations
from scipy.io import loadmat
from scipy.signal import resample_poly

from support.flowgraphs import through

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason=f"the measured data is not in {DATA}")


def needs(*programs):
    reason = f"{' and '.join(programs)} must be on PATH"
    return pytest.mark.skipif(not all(map(shutil.which, programs)), reason=reason)


def assert_more_aircraft(traffic):
    def count(streams):
        return len(set(traffic.texts) & set().union(*map(adsb.decoded, streams)))

    one = through(sb.diversity_combiner(5, 5, adsb.SAMP_RATE, bursts=True), traffic.samples).beams
    four = through(sb.separator(5, 5, 4, adsb.SAMP_RATE, bursts=True), traffic.samples).beams
    best, each = max(count([channel]) for channel in traffic.samples), count(traffic.samples)
    print(f"of {len(traffic.texts)}: {best=}, {each=}, one={count(one)}, four={count(four)}")
    assert count(one) >= 1.5 * best > 0
    assert count(four) >= 1.2 * each


@needs(*aprs.PROGRAMS)
@pytest.mark.parametrize(
    ("size", "offset_hz", "bursts"), [(2, 0, False), (2, 300, True), (5, 300, False)]
)
def test_both_aprs_stations_decode(size, offset_hz, bursts):
    traffic = two_stations(size, 4, np.random.default_rng(0), offset_hz=offset_hz)
    beams = through(sb.separator(size, size, 2, 24e3, bursts=bursts), traffic.samples).beams
    assert aprs.decoded(beams[0], 24e3) | aprs.decoded(beams[1], 24e3) == set(traffic.texts)
    assert len(aprs.decoded(traffic.samples[0], 24e3)) < len(traffic.texts) / 2


@needs(adsb.PROGRAM)
def test_more_aircraft_decode():
    assert_more_aircraft(aircraft(5, 400, np.random.default_rng(0)))


@needs(adsb.PROGRAM)
@needs_data
def test_more_aircraft_decode_with_recorded_pulses():
    """The pulses and carrier offsets are real. The array is simulated."""
    parts = np.fromfile(DATA / "adsb/modes1.cu8", np.uint8).astype(np.float32) - 127.5
    recording = resample_poly(parts.view(np.complex64), 6, 5)
    starts = {text: start for text, start in adsb.located(recording).items() if len(text) == 28}
    sent = np.array([recording[start - 4 : start + 296] for start in starts.values()])
    sent /= np.sqrt(2 * np.mean(abs(sent) ** 2, axis=1, keepdims=True))
    rng = np.random.default_rng(0)
    assert_more_aircraft(aircraft(5, len(sent), rng, offset_hz=0, recorded=(list(starts), sent)))


@needs_data
@pytest.mark.parametrize(("n_active", "least_db"), [(8, 22), (4, 15)])
def test_two_measured_users_with_no_pilot(n_active, least_db):
    """Each sends a preamble alone, then both send at once. The best antenna gives 12.8 and 0.4."""
    contents = loadmat(DATA / "renew/two_users.mat")
    (samples,) = (value for name, value in contents.items() if not name.startswith("_"))
    beams = through(sb.separator(8, n_active, 2, 5e6), samples).beams
    first, second = (np.mean(abs(beams[:, n + 8 : n + 152]) ** 2, axis=1) for n in (73, 233))
    ratios_db = 10 * np.log10(first / second)
    print(f"{n_active} of 8: {ratios_db.max():.1f} and {-ratios_db.min():.1f} dB")
    assert ratios_db.max() > least_db and ratios_db.min() < -least_db

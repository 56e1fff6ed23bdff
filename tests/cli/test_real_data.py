"""Measured data through the commands: GPS on the TART telescope, and a LOFAR covariance.

Run with -s to see the figures in docs/results.md.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.sparsebeam import output_sinr_db
from gnuradio.sparsebeam.cli.main import main

from support.gps import acquisition_db, ca_code
from support.oracles import best_subset, subset_power
from support.recordings import save_sigmf

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
TART, LOFAR = DATA / "tart", DATA / "lofar"
L1_HZ = 1575.42e6

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason=f"the measured data is not in {DATA}")

# What a NumPy prototype of the paper's method acquired on 8 of 24, by PRN.
REFERENCE_DB = {
    "clean": {4: 17.8, 16: 19.3, 27: 22.9, 31: 19.2, 32: 16.6},
    "jammed": {4: 17.7, 16: 19.8, 27: 23.1, 31: 19.8, 32: 16.3},
}
PRNS = list(REFERENCE_DB["clean"])


def tart_samples():
    return np.fromfile(TART / "gps.sigmf-data", np.complex64).reshape(-1, 24).T


def satellites():
    rows = np.loadtxt(TART / "satellites.csv", delimiter=",", skiprows=1)
    return {int(prn): (az, el) for prn, az, el in rows}


def tart_steering(az_deg, el_deg):
    az, el = np.radians([az_deg, el_deg])
    toward = [np.sin(az) * np.cos(el), np.cos(az) * np.cos(el), np.sin(el)]
    positions = np.loadtxt(TART / "positions.csv", delimiter=",", skiprows=1)
    gain, phase = np.loadtxt(TART / "antenna.cfg").T
    return gain * np.exp(1j * phase + 2j * np.pi * positions @ toward * L1_HZ / 299_792_458)


@pytest.fixture(scope="module")
def jammed_samples():
    """With a simulated Gaussian jammer, 30 dB above a channel's power."""
    samples = tart_samples()
    noise = np.random.default_rng(0).normal(size=(samples.shape[1], 2)) @ [1, 1j] / np.sqrt(2)
    return samples + np.outer(tart_steering(57, 10), noise * np.sqrt(1000) * samples.std())


@pytest.fixture(scope="module")
def recordings(jammed_samples, tmp_path_factory):
    captures = [{"core:sample_start": 0, "core:frequency": L1_HZ}]
    stem = tmp_path_factory.mktemp("tart") / "jammed"
    jammed = save_sigmf(stem, jammed_samples, "cf32_le", {"core:sample_rate": 2.046e6}, captures)
    return {"clean": TART / "gps.sigmf-meta", "jammed": jammed}


def acquire(recording, n_active, prns, folder):
    az, el = np.transpose([satellites()[prn] for prn in prns])
    tables = ["--positions", TART / "positions.csv", "--calibration", TART / "antenna.cfg"]
    beam = ["-L", n_active, "--az", *az, "--el", *el, "--quiet", "-o", folder / "beam"]
    assert main(["process", *map(str, [recording, *tables, *beam])]) == 0
    metadata = json.loads((folder / "beam.sigmf-meta").read_text())
    assert len(metadata["global"]["sparsebeam:antennas"]) == n_active
    beams = np.fromfile(folder / "beam.sigmf-data", np.complex64).reshape(-1, len(prns)).T
    assert beams.shape[1] == tart_samples().shape[1]
    figures = {prn: acquisition_db(beam, prn) for prn, beam in zip(prns, beams, strict=True)}
    print(f"\n{recording.stem}, {n_active} of 24:", {p: f"{db:.1f}" for p, db in figures.items()})
    return figures


@pytest.mark.parametrize(("prn", "octal"), [(1, 0o1440), (4, 0o1744), (16, 0o1776), (32, 0o1712)])
def test_codes_begin_with_the_published_chips(prn, octal):
    assert "".join(map(str, ca_code(prn)[:10])) == f"{octal:b}"


@needs_data
@pytest.mark.parametrize("prn", PRNS)
@pytest.mark.parametrize("scene", REFERENCE_DB)
def test_tart_satellite_is_acquired_on_8_of_24(recordings, tmp_path, scene, prn):
    assert acquire(recordings[scene], 8, [prn], tmp_path)[prn] >= REFERENCE_DB[scene][prn] - 2


@needs_data
@pytest.mark.parametrize("scene", REFERENCE_DB)
def test_tart_five_satellites_at_once_on_10_of_24(recordings, tmp_path, scene):
    assert min(acquire(recordings[scene], 10, PRNS, tmp_path).values()) >= 12


@needs_data
def test_tart_whole_array_beats_a_typical_antenna(recordings, tmp_path):
    for prn, whole in acquire(recordings["clean"], 24, PRNS, tmp_path).items():
        single = np.median([acquisition_db(channel, prn) for channel in tart_samples()])
        print(f"\nclean, median antenna: {prn}: {single:.1f}")
        assert whole > single + 9  # of the 13.8 dB that 24 equal antennas could give


@needs_data
def test_tart_jammer_defeats_delay_and_sum(jammed_samples):
    for prn, direction in satellites().items():
        figure = acquisition_db(tart_steering(*direction).conj() @ jammed_samples, prn)
        print(f"\njammed, delay-and-sum of 24: {prn}: {figure:.1f}")
        assert figure < 12


@needs_data
@pytest.mark.parametrize("n_active", [4, 16, 47])
def test_lofar_dead_antenna_is_never_chosen(capsys, n_active):
    directions = np.loadtxt(LOFAR / "sources.csv", str, delimiter=",", skiprows=1)[:, 1:]
    files = [str(LOFAR / "covariance.npy"), "--positions", str(LOFAR / "positions.csv")]
    for az, el in directions:
        options = f"--freq-hz 68.359375e6 -L {n_active} --az {az} --el {el} --json"
        assert main(["select", *files, *options.split()]) == 0
        report = json.loads(capsys.readouterr().out)
        weights = np.array(report["beams"][0]["weights"]) @ [1, 1j]
        assert np.isfinite(weights).all()
        assert np.flatnonzero(weights).tolist() == report["indices"]
        assert len(report["indices"]) == n_active
        assert 46 not in report["indices"]
        assert "46" in report["status"]


@needs_data
@pytest.mark.parametrize(
    ("name", "az_deg"), {"26": -7, "31": -8.5, "46": -1.5, "107": -2.5}.items()
)
def test_radar_reflector_is_not_cancelled(tmp_path, name, az_deg):
    """The signal is R's first eigenvector, above the median eigenvalue. The rest is noise."""
    x = np.load(path := DATA / "radar" / f"bin{name}.npy").astype(complex)
    values, vectors = np.linalg.eigh(covariance := x @ x.conj().T / x.shape[1])
    power, signature = values[-1] - np.median(values), vectors[:, -1]
    rest = covariance - power * np.outer(signature, signature.conj())

    def snr_db(*options):
        beam = ["--ula", "0.5", "-L", "4", "--az", str(az_deg), "-q", "-o", str(tmp_path / "beam")]
        assert main(["process", str(path), *beam, *options]) == 0
        output = np.fromfile(tmp_path / "beam.sigmf-data", np.complex64)
        weights = np.linalg.lstsq(x.T, output, rcond=None)[0].conj()
        return float(output_sinr_db(weights, signature, rest, power))

    best = 10 * np.log10(power / subset_power(rest, signature, best_subset(rest, signature, 4)))
    one = np.median(output_sinr_db(np.eye(8), signature, rest, power))
    paper, ours = snr_db("--no-robust"), snr_db()
    print(f"\nbin {name}: one {one:.1f}, paper {paper:.1f}, ours {ours:.1f} of {best:.1f}")
    assert ours > best - 0.5


@needs_data
def test_the_sigmf_logo_is_refused_as_real_valued(tmp_path, capsys):
    logo = DATA / "sigmf-logo" / "sigmf_logo.sigmf-meta"
    options = ["--ula", "0.5", "-L", "1", "--az", "0", "-o", str(tmp_path / "beam")]
    assert main(["process", str(logo), *options]) == 1
    assert "real-valued samples (ri16_le)" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())

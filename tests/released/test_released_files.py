"""Files that a release wrote open whole, and ours still hold what its files held."""

import hashlib
import json
from pathlib import Path

import numpy as np
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.cli.main import main

OLD = Path(__file__).parent / "e15deb5"


def test_a_calibration_opens_whole():
    calibration = sb.read_calibration(OLD / "calibration.json")
    np.testing.assert_allclose(calibration.response, [1, 1j, -0.5, 2 - 1j], atol=1e-12)
    assert (calibration.freq_hz, calibration.quality) == (915e6, 0.97)
    assert (calibration.time, calibration.delays) == ("2026-01-02T03:04:05+00:00", (0, 2, 0, 1))


def test_a_beam_recording_opens_whole():
    recording = sb.open_recording(OLD / "beam.sigmf-meta")
    assert (recording.n_channels, recording.samp_rate, recording.freq_hz) == (2, 1e6, 915e6)
    interleaved = np.hstack(list(recording.chunks(100))).T.astype("<c8").tobytes()
    checksum = json.loads((OLD / "beam.sigmf-meta").read_text())["global"]["core:sha512"]
    assert hashlib.sha512(interleaved).hexdigest() == checksum


def test_todays_output_has_every_field_of_the_old(tmp_path, capsys):
    x = sb.Scene.of(sb.ula(4), 10, 10, [-35], 30).draw(256, np.random.default_rng(0))[0]
    np.save(tmp_path / "x.npy", x)
    np.save(tmp_path / "R.npy", x.astype(complex) @ x.conj().T)
    beam = ["--ula", "0.5", "-L", "3", "--az", "10"]

    assert main(["select", str(tmp_path / "R.npy"), *beam, "--json"]) == 0
    new, old = json.loads(capsys.readouterr().out), json.loads((OLD / "select.json").read_text())
    assert new.keys() >= old.keys() and new["beams"][0].keys() >= old["beams"][0].keys()

    output = ["--samp-rate", "1e6", "-o", str(tmp_path / "beam")]
    assert main(["process", str(tmp_path / "x.npy"), *beam, *output]) == 0
    new, old = (json.loads((d / "beam.sigmf-meta").read_text()) for d in (tmp_path, OLD))
    assert new["global"].keys() >= old["global"].keys()
    assert new["annotations"][0].keys() >= old["annotations"][0].keys()

"""Files that a release wrote open whole, and ours still hold what its files held."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.cli.main import main

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/api.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


def test_a_calibration_opens_whole(release):
    calibration = sb.read_calibration(release / "calibration.json")
    np.testing.assert_allclose(calibration.response, [1, 1j, -0.5, 2 - 1j], atol=1e-12)
    assert (calibration.freq_hz, calibration.quality) == (915e6, 0.97)
    assert (calibration.time, calibration.delays) == ("2026-01-02T03:04:05+00:00", (0, 2, 0, 1))


def test_a_beam_recording_opens_whole(release):
    recording = sb.open_recording(release / "beam.sigmf-meta")
    assert (recording.n_channels, recording.samp_rate, recording.freq_hz) == (2, 1e6, 915e6)
    interleaved = np.hstack(list(recording.chunks(100))).T.astype("<c8").tobytes()
    checksum = json.loads((release / "beam.sigmf-meta").read_text())["global"]["core:sha512"]
    assert hashlib.sha512(interleaved).hexdigest() == checksum


def test_todays_output_has_every_field_of_the_old(release, tmp_path, capsys):
    x = sb.Scene.of(sb.ula(4), 10, 10, [-35], 30).draw(256, np.random.default_rng(0))[0]
    np.save(tmp_path / "x.npy", x)
    np.save(tmp_path / "R.npy", x.astype(complex) @ x.conj().T)
    beam = ["--ula", "0.5", "-L", "3", "--az", "10"]

    assert main(["select", str(tmp_path / "R.npy"), *beam, "--json"]) == 0
    new, old = (
        json.loads(capsys.readouterr().out),
        json.loads((release / "select.json").read_text()),
    )
    assert new.keys() >= old.keys() and new["beams"][0].keys() >= old["beams"][0].keys()

    output = ["--az=-35", "--samp-rate", "1e6", "-o", str(tmp_path / "beam")]
    assert main(["process", str(tmp_path / "x.npy"), *beam, *output]) == 0
    new, old = (json.loads((d / "beam.sigmf-meta").read_text()) for d in (tmp_path, release))
    assert new["global"].keys() >= old["global"].keys()
    assert new["annotations"][0].keys() >= old["annotations"][0].keys()


def test_a_scan_has_every_field_of_the_old(tmp_path, capsys):
    x = sb.Scene.of(sb.ula(4), 10, 10, [-35], 30).draw(256, np.random.default_rng(0))[0]
    np.save(tmp_path / "x.npy", x)
    assert main(["scan", str(tmp_path / "x.npy"), "--ula", "0.5", "--json"]) == 0
    new = json.loads(capsys.readouterr().out)
    old = json.loads((Path(__file__).parent / "9f01f88/scan.json").read_text())
    assert new.keys() >= old.keys() and new["input"].keys() >= old["input"].keys()
    for part in ("channels", "sources"):
        assert new[part][0].keys() >= old[part][0].keys()

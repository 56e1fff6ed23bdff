"""calibrate, against the gains and delays that the test put in."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.cli.main import main

from support.recordings import save_sigmf
from support.references import heard, noise, phase_error_deg, random_response

pytestmark = pytest.mark.timeout(60)

TRUTH = random_response(np.random.default_rng(1), 4)


@pytest.fixture
def rng(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return np.random.default_rng(0)


def calibrate(options=""):
    return main(f"calibrate rec -o cal.json {options}".split())


def delayed(streams, lags=(0, 1500, 310, 0)):
    return np.array([np.roll(row, lag) for row, lag in zip(streams, lags, strict=True)])


def test_a_beacon_calibrates_what_process_then_steers(rng):
    beacon = heard(rng, noise(rng, 16384), TRUTH * sb.ula(4).steering(50))
    save_sigmf(Path("rec"), delayed(beacon))
    assert calibrate("--ula 0.5 --az 50") == 0
    saved = sb.read_calibration("cal.json")
    assert phase_error_deg(saved.response, TRUTH) < 1
    assert (saved.delays, saved.freq_hz) == ((0, 1500, 310, 0), 300e6)

    wanted = noise(rng, 16384)
    scene = sb.Scene.of(sb.ula(4), 10, 15, [-35], 30)
    samples = scene.draw(16384, rng, signals=[wanted, noise(rng, 16384)])[0]
    save_sigmf(Path("air"), delayed(TRUTH[:, None] * samples))
    command = "process air --ula 0.5 -L 4 --az 10 -c cal.json -o beam -q"
    assert main(command.split()) == 0
    beam = sb.open_recording("beam").read()[0]
    assert abs(np.corrcoef(beam[:14000], wanted[:14000])[0, 1]) ** 2 > 0.98  # 17 dB


def test_the_marked_calibration_signal_is_the_one_used(rng):
    samples = np.hstack(
        [heard(rng, noise(rng, 4096), TRUTH.conj()), heard(rng, noise(rng, 4096), TRUTH)]
    )
    marked = {"core:sample_start": 4096, "spatial:calibration": {"caltype": "xcorr"}}
    save_sigmf(Path("rec"), samples, captures=[{"core:sample_start": 0}, marked])
    assert calibrate() == 0
    assert phase_error_deg(sb.read_calibration("cal.json").response, TRUTH) < 1


def test_no_measurement_spans_a_retune(rng):
    samples = np.hstack(
        [heard(rng, noise(rng, n), r) for n, r in ((999, TRUTH.conj()), (4096, TRUTH))]
    )
    captures = [{"core:sample_start": n, "core:frequency": f} for n, f in ((0, 1e9), (999, 2e9))]
    save_sigmf(Path("rec"), samples, captures=captures)
    for options, freq_hz, truth in (("", 2e9, TRUTH), ("--start 0", 1e9, TRUTH.conj())):
        assert calibrate(options) == 0
        saved = sb.read_calibration("cal.json")
        assert saved.freq_hz == freq_hz and phase_error_deg(saved.response, truth) < 2


def test_every_older_file_is_kept(rng):
    save_sigmf(Path("rec"), heard(rng, noise(rng, 4096), TRUTH))
    Path("cal.json").write_text("first")
    assert calibrate() == calibrate("-c cal.json") == 0
    assert Path("cal.old1.json").read_text() == "first"
    assert sb.read_calibration("cal.old2.json").quality > 0.9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "channel 2 shares too little"),
        ("--az 10", "needs the array"),
        ("--ula 0.5", "give the source's --az"),
        ("--el 10", "--el needs --az"),
        ("--start 4000", "only 96 samples"),
        ("--snapshots 5", "--snapshots"),
        ("-o rec.sigmf-meta", "would overwrite the input"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(rng, capsys, options, message):
    samples = heard(rng, noise(rng, 4096), TRUTH)
    samples[2] = noise(rng, 4096)
    save_sigmf(Path("rec"), samples)
    Path("cal.json").write_text("older")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert calibrate(options) == 1
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before

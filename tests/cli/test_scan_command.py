"""`sparsebeam scan`, on files whose scenes are known."""

import json
import shlex
from unittest import mock

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.cli import scan_slices
from gnuradio.sparsebeam.cli.main import main
from gnuradio.sparsebeam.simulation.scene import channel_errors
from matplotlib.image import imread

from support.recordings import save_sigmf

LINE = sb.ula(6)
SCENE = sb.Scene.of(LINE, -25, 5, [40], 30)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def streams():
    return SCENE.draw(8192, np.random.default_rng(1))[0]


@pytest.fixture
def scan(capsys):
    def run(*arguments, samples=None):
        if samples is not None:
            np.save(arguments[0], samples)
        assert main(["scan", *arguments, "--json"]) == 0, capsys.readouterr().err
        return json.loads(capsys.readouterr().out)

    return run


def bearings(report):
    return [source["az_deg"] for source in report["sources"]]


def run_as_printed(capsys, *arguments):
    assert main(["scan", *arguments]) == 0
    program, *words = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert program == "sparsebeam" and main(words) == 0, capsys.readouterr().err
    capsys.readouterr()
    return words


def test_it_reports_the_file_the_channels_and_the_sources(scan, streams, tmp_path):
    save_sigmf(tmp_path / "rec", streams / 10, fields={"core:sample_rate": 2e6})
    report = scan("rec.sigmf-meta", "--ula", "0.5", "-f", "915M")
    assert report["version"] == 1 and report["warnings"] == []
    held = {"n_channels": 6, "n_samples": 8192, "samp_rate": 2e6, "freq_hz": 915e6}
    assert report["input"].items() >= held.items()
    for channel in report["channels"]:
        assert (channel["level_db"], channel["noise_db"]) == pytest.approx((10, -20), abs=0.3)
        assert channel["health"] == "ok"
    assert bearings(report) == pytest.approx([40, -25], abs=0.3)
    assert [source["snr_db"] for source in report["sources"]] == pytest.approx([30, 5], abs=0.3)


def test_the_last_line_forms_the_beam_and_overwrites_nothing(capsys, tmp_path):
    rng = np.random.default_rng(2)
    response = channel_errors(6, 2, 180, rng)
    streams, wanted = SCENE.seen_through(response).draw(8192, rng)
    streams.T.tofile("it's raw.bin")
    sb.write_calibration("my cal.json", sb.Calibration(response))
    (tmp_path / "beam.sigmf-data").write_text("mine")
    run_as_printed(
        capsys, "it's raw.bin", "--interleaved", "6", "--ula", "0.5", "-c", "my cal.json"
    )
    assert sb.measured_sinr_db(sb.open_recording("beam2").read()[0], wanted) > 8
    assert (tmp_path / "beam.sigmf-data").read_text() == "mine"


def test_without_an_array_it_counts_and_offers_diversity(scan, streams):
    report = scan("rec.npy", samples=streams)
    assert (report["n_sources"], report["sources"]) == (2, None)
    assert [signal["az_deg"] for signal in report["signals"]] == [None, None]
    assert report["next"] == "sparsebeam process rec.npy --diversity -o beam"


def test_bearings_that_fit_nothing_are_not_offered(scan, streams):
    scrambled = streams * np.exp(1j * np.array([0, 2.5, 0.3, 4.4, 3.9, 1.2]))[:, None]
    report = scan("rec.npy", "--ula", "0.5", samples=scrambled)
    assert "Calibrate" in report["warnings"][0] and "--az" not in report["next"]


@pytest.mark.parametrize("name", ["R.npy", "R.csv"])
def test_a_covariance_leads_to_select(scan, capsys, name):
    R = sb.Scene.of(sb.uca(7), 200, 10, [70]).covariance
    np.save(name, R) if name == "R.npy" else np.savetxt(name, R, delimiter=",")
    assert bearings(scan(name, "--uca", "0.5")) == pytest.approx([70, -160], abs=0.1)
    options = "--uca", "0.5", "--snapshots", "4096", "--picture", "R.png"
    assert run_as_printed(capsys, name, *options)[0] == "select"
    assert scan(name)["next"] is None


@pytest.mark.parametrize(
    ("health", "damage"),
    [
        ("dead", lambda x: 0),
        ("not finite", lambda x: np.nan),
        ("stuck", lambda x: 20 + 1e-4 * x),
        ("clipping", lambda x: x.real.clip(-20, 20) + 1j * x.imag.clip(-20, 20)),
    ],
)
def test_a_bad_channel_is_named_and_spoils_nothing(scan, streams, health, damage):
    streams[2] = damage(streams[2])
    report = scan("rec.npy", "--ula", "0.5", samples=streams)
    assert [channel["health"] for channel in report["channels"]] == [
        "ok",
        "ok",
        health,
        *["ok"] * 3,
    ]
    assert bearings(report) == pytest.approx([40, -25], abs=0.5)


def test_one_bad_sample_costs_one_slice(scan, streams):
    streams[1, 5000] = np.inf
    report = scan("rec.npy", "--ula", "0.5", samples=streams)
    assert len(report["sources"]) == 2 and report["warnings"][0].startswith("1 of 32 slices")


def test_receivers_dc_is_no_source_but_a_signal_at_0_hz_is(scan, streams):
    offsets = 10 * np.array([1, -0.3j, 0.8j, 0.2, -1, -0.7])
    report = scan("rec.npy", "--ula", "0.5", samples=streams + offsets[:, None])
    assert len(report["sources"]) == 2 and "DC" in report["warnings"][0]
    report = scan("rec.npy", "--ula", "0.5", samples=streams + 10 * LINE.steering(5)[:, None])
    assert bearings(report) == pytest.approx([40, 5, -25], abs=0.5)


def test_a_long_recording_is_sampled_from_end_to_end(scan):
    rng = np.random.default_rng(3)
    halves = [sb.Scene.of(LINE, az, snr).draw(50_000, rng)[0] for az, snr in ((10, 20), (50, 10))]
    with mock.patch.object(scan_slices, "_MOST_VALUES", 100_000):
        report = scan("rec.npy", "--ula", "0.5", samples=np.hstack(halves))
    assert report["input"]["n_scanned"] < 20_000
    assert bearings(report) == pytest.approx([10, 50], abs=0.5)


def test_only_the_first_frequency_is_scanned(scan, streams, tmp_path):
    other = sb.Scene.of(LINE, 0, 20).draw(8192, np.random.default_rng(4))[0]
    captures = [{"core:sample_start": n, "core:frequency": f} for n, f in ((0, 1e9), (8192, 2e9))]
    save_sigmf(tmp_path / "rec", np.hstack([streams, other]), captures=captures)
    report = scan("rec.sigmf-meta", "--ula", "0.5")
    assert len(report["sources"]) == 2 and "retunes" in report["warnings"][0]


def test_the_picture_shows_a_source_where_and_when_it_is_on(scan):
    rng = np.random.default_rng(5)
    halves = [sb.Scene.of(LINE, az, 20).draw(4096, rng)[0] for az in (-45, 45)]
    scan("rec.npy", "--ula", "0.5", "--picture", "scan.png", samples=np.hstack(halves))
    waterfall = imread("scan.png")[330:560, 715:1160, :3].sum(axis=2)
    early, late = (waterfall[rows].mean(axis=0).argmax() for rows in (np.s_[:80], np.s_[-80:]))
    assert early < 150 and late > 300


def test_silence_gives_a_report_and_no_command(scan):
    report = scan("rec.npy", "--ula", "0.5", samples=np.zeros((4, 999), np.complex64))
    assert report["next"] is None and {c["health"] for c in report["channels"]} == {"dead"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.npy"], "absent.npy"),
        (["rec.npy", "--picture", "scan.doc"], "must end in"),
        (["rec.npy", "--snapshots", "100"], "--snapshots is for a covariance"),
        (["rec.npy", "--tune", "1k"], "--tune needs --bandwidth"),
        (["rec.npy", "--bandwidth", "1k"], "needs --samp-rate"),
        (["rec.npy", "--samp-rate", "1M", "--tune", "1M", "--bandwidth", "1k"], "--tune must"),
        (["rec.npy", "--squelch", "nan"], "--squelch"),
        (["nan.npy"], "NaN"),
        (["skew.csv"], "Hermitian"),
    ],
)
def test_bad_input_is_named(streams, capsys, arguments, cause):
    np.save("rec.npy", streams)
    np.save("nan.npy", streams * np.nan)
    np.savetxt("skew.csv", [[1, 2], [3, 4]], delimiter=",")
    assert main(["scan", *arguments]) == 1
    assert cause in capsys.readouterr().err

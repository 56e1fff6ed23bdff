"""The signals that `sparsebeam scan` lists, in bands whose contents are known."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.cli import scan_signals
from gnuradio.sparsebeam.cli.main import main

from support.bands import band_limited, echoing, noise, station
from support.recordings import save_sigmf

RATE, N = 1e6, 100_000
RING, LINE = sb.uca(5, 0.4), sb.ula(4)
ON_A_RING, ON_A_LINE = ("--uca", "0.4"), ("--ula", "0.5")
OFFSETS_HZ = (np.arange(8) - 3.5) * 110e3
BURST = slice(40_000, 60_000)


@pytest.fixture
def scan(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(samples, *options):
        np.save("rec.npy", samples.astype(np.complex64))
        assert main(["scan", "rec.npy", "--samp-rate", "1M", *options, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def eight_stations(seed, kind="fm", width_hz=70e3, array=RING):
    """The third is on for 20 ms. Returns the samples, the azimuths and the SNRs."""
    rng = np.random.default_rng(seed)
    az_deg, snr_db = rng.uniform(-175, 175, 8), rng.uniform(10, 35, 8)
    x = noise((len(array), N), rng)
    for k, offset in enumerate(OFFSETS_HZ / RATE):
        on = BURST if k == 2 else slice(None)
        x += station(
            array.steering(az_deg[k]), kind, N, offset, width_hz / RATE, snr_db[k], rng, on
        )
    return x, az_deg, snr_db


def column(report, name, part="signals"):
    return [entry[name] for entry in report[part]]


@pytest.mark.parametrize(
    ("seed", "kind", "width_hz"),
    [(0, "fm", 70e3), (1, "noise", 110e3), (2, "fm tone", 60e3), (3, "am", 9e3), (4, "tone", 3e3)],
)
def test_eight_stations_on_a_ring_of_five(scan, seed, kind, width_hz):
    x, az_deg, snr_db = eight_stations(seed, kind, width_hz)
    report = scan(x, *ON_A_RING)
    assert column(report, "offset_hz") == pytest.approx(OFFSETS_HZ, abs=5e3)
    assert column(report, "az_deg") == pytest.approx(az_deg, abs=2)
    levels_db = snr_db + 10 * np.log10(width_hz / RATE)
    assert column(report, "level_db") == pytest.approx(levels_db, abs=1)
    assert report["signals"][2]["on_air_s"] == pytest.approx(0.02, abs=0.003)
    assert all(abs(az_deg - az).min() < 2 for az in column(report, "az_deg", "sources"))
    assert report["warnings"] == [] and report["channel_order"] is None


def test_two_uncalibrated_channels_list_them_too_and_the_advice_tunes(scan):
    x, _, snr_db = eight_stations(5, array=sb.ula(2))
    report = scan(x * np.array([[1], [3j]]))
    assert column(report, "offset_hz") == pytest.approx(OFFSETS_HZ, abs=5e3)
    assert column(report, "az_deg") == [None] * 8
    words = shlex.split(report["next"])
    tune, width = (float(words[words.index(flag) + 1]) for flag in ("--tune", "--bandwidth"))
    assert tune == pytest.approx(OFFSETS_HZ[snr_db.argmax()], abs=5e3) and "--diversity" in words
    assert 60e3 < width < 110e3

    (signal,) = scan(x, "--tune", str(tune), "--bandwidth", str(width))["signals"]
    assert signal["offset_hz"] == pytest.approx(0, abs=5e3)
    assert signal["snr_db"] == pytest.approx(snr_db.max(), abs=2), "the filter is no noise floor"


def test_the_squelch_leaves_out_the_weak(scan):
    x, _, snr_db = eight_stations(6, "noise", 50e3)
    found = column(scan(x, "--squelch", "20"), "offset_hz")
    assert found == pytest.approx(OFFSETS_HZ[snr_db > 20], abs=5e3)


def test_stations_are_found_under_a_noise_source_with_an_echo(scan):
    x, az_deg, _ = eight_stations(7)
    x = x + echoing(RING, [(40, 0, 0), (100, 1, -12)], N, 1, 20, np.random.default_rng(0))
    signals = sorted(scan(x, *ON_A_RING)["signals"], key=lambda s: s["bandwidth_hz"] > 500e3)
    assert [s["az_deg"] for s in signals] == pytest.approx([*az_deg, 40], abs=2)


def test_a_burst_between_the_excerpts_of_a_long_recording_is_found(scan):
    rng = np.random.default_rng(8)
    x = noise((4, 1_000_000), rng)
    x[:, 700_000:720_000] += station(LINE.steering(33), "fm", 20_000, 0.2, 0.012, 8, rng)
    with mock.patch.object(scan_signals, "_MOST_AVERAGED", 1):
        (signal,) = scan(x, *ON_A_LINE)["signals"]
    assert (signal["start_s"], signal["on_air_s"]) == pytest.approx((0.7, 0.02), abs=0.005)
    assert signal["az_deg"] == pytest.approx(33, abs=2)


def test_two_stations_that_take_turns_on_one_frequency(scan):
    rng = np.random.default_rng(9)
    x = noise((5, 2 * N), rng)
    for az, on in (30, slice(0, 80_000)), (-100, slice(120_000, 180_000)):
        x += station(RING.steering(az), "fm", 2 * N, 0.1, 0.012, 25, rng, on)
    first, second = sorted(scan(x, *ON_A_RING)["signals"], key=lambda s: s["start_s"])
    assert (first["az_deg"], second["az_deg"]) == pytest.approx((30, -100), abs=2)
    assert (first["on_air_s"], second["on_air_s"]) == pytest.approx((0.08, 0.06), abs=0.008)


def test_sidelobes_are_no_signals_but_a_weak_station_on_the_same_mast_is(scan):
    rng, wave = np.random.default_rng(10), LINE.steering(20)
    x = noise((4, N), rng) + station(wave, "square qpsk", N, 0.3, 0.05, 35, rng)
    assert column(scan(x), "offset_hz") == pytest.approx([300e3], abs=5e3)
    pair = (station(wave, "noise", N, f, 0.05, db, rng) for f, db in ((0, 35), (0.1, 12)))
    found = column(scan(noise((4, N), rng) + sum(pair)), "offset_hz")
    assert found == pytest.approx([0, 100e3], abs=5e3)


@pytest.mark.parametrize("size", [2, 3, 8])
def test_noise_of_any_level_is_no_signal(scan, size):
    rng = np.random.default_rng(size)
    assert scan(noise((size, N), rng) * rng.uniform(1e-6, 3e-6, (size, 1)))["signals"] == []


@pytest.mark.parametrize("n_samples", [16_384, N])
def test_a_wide_signal_with_late_echoes_is_one_source(scan, n_samples):
    rng, line = np.random.default_rng(11), sb.ula(6)
    paths = [(10, 0, 0), (-40, 5, -4), (50, 11, -7), (-15, 16, -10)]
    x = noise((6, n_samples), rng) + echoing(line, paths, n_samples, 0.8, 25, rng)
    report = scan(x, *ON_A_LINE)
    (source,) = report["sources"]
    assert [echo[0] for echo in source["echoes"]] == pytest.approx([-40, 50, -15], abs=1)
    assert "--az 10.0" in report["next"] and scan(x)["n_sources"] == 1


def test_crossed_cables_are_named_and_unknown_phases_are_not_taken_for_them(scan):
    x, _, _ = eight_stations(12)
    report = scan(x[[0, 3, 2, 1, 4]], *ON_A_RING)
    assert report["channel_order"] == [0, 3, 2, 1, 4] and "--az" not in report["next"]
    assert any("out of order" in warning for warning in report["warnings"])
    for phases in np.random.default_rng(0).random((3, 5, 1)):
        assert scan(x * np.exp(2j * np.pi * phases), *ON_A_RING)["channel_order"] is None


def jammed(seed):
    return sb.Scene.of(LINE, 10, 15, [-35], 30).draw(16_384, np.random.default_rng(seed))[0]


def test_clipping_is_named_and_no_ghost_is_offered(scan):
    x = jammed(13)
    report = scan(x.real.clip(-25, 25) + 1j * x.imag.clip(-25, 25), *ON_A_LINE)
    words = shlex.split(report["next"])
    assert report["receiver_faults"] == ["clipping"] and report["n_sources"] == 3
    assert float(words[words.index("--az") + 1]) == pytest.approx(10, abs=1)


def test_a_copied_channel_is_named_and_left_out(scan):
    report = scan(jammed(14)[[0, 1, 2, 2]], *ON_A_LINE)
    assert report["channels"][3]["health"] == "copy of 2"
    assert column(report, "az_deg", "sources") == pytest.approx([-35, 10], abs=0.5)


def test_channels_out_of_step_lead_to_align_which_finds_the_sources(scan):
    x = np.array(
        [row[lag : lag + 15_000] for row, lag in zip(jammed(15), (0, 900, 40, 300), strict=True)]
    )
    report = scan(x, *ON_A_LINE)
    assert report["receiver_faults"] == ["out of step"] and report["next"].endswith("--align")
    report = scan(x, *ON_A_LINE, "--align")
    assert report["receiver_faults"] == [] and "--align" in report["next"]
    assert column(report, "az_deg", "sources") == pytest.approx([-35, 10], abs=0.5)


def test_the_command_works_for_a_name_that_starts_with_a_dash(scan, capsys):
    np.save("-a.npy", jammed(16))
    assert main(["scan", *ON_A_LINE, "--", "-a.npy"]) == 0
    assert main(shlex.split(capsys.readouterr().out.splitlines()[-1])[1:]) == 0


def test_the_picture_never_replaces_the_samples(scan, tmp_path, capsys):
    save_sigmf(tmp_path / "rec", jammed(17))
    before = Path("rec.sigmf-data").read_bytes()
    Path("scan.png").symlink_to("rec.sigmf-data")
    assert main(["scan", "rec.sigmf-meta", "--picture", "scan.png"]) == 1
    assert "overwrite" in capsys.readouterr().err and Path("rec.sigmf-data").read_bytes() == before


def test_a_name_that_is_not_utf_8_gives_a_sound_picture_and_command(tmp_path):
    np.save(tmp_path / os.fsdecode(b"caf\xe9\x01.npy"), jammed(18))
    command = [sys.executable, "-m", "gnuradio.sparsebeam", "scan", b"caf\xe9\x01.npy"]
    said = subprocess.run(
        [*command, "--picture", "scan.svg"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "utf-8:strict"},
        capture_output=True,
        timeout=100,
        check=True,
    )
    assert b"process 'caf\xe9\x01.npy'" in said.stdout
    assert ElementTree.parse(tmp_path / "scan.svg").getroot().tag.endswith("svg")


def test_nan_in_the_spatial_fields_gives_strict_json(scan, tmp_path, capsys):
    geometry = [{"point": [0, np.nan, 0]}] * 4
    capture = {"core:sample_start": 0, "core:frequency": 1e9, "spatial:aperture_azimuth": np.nan}
    save_sigmf(
        tmp_path / "rec", jammed(19), captures=[capture | {"spatial:element_geometry": geometry}]
    )
    assert main(["scan", "rec.sigmf-meta", "--json"]) == 0
    assert json.loads(capsys.readouterr().out, parse_constant=pytest.fail)["n_sources"] == 2


def test_a_fading_station_is_one_signal(scan):
    rng = np.random.default_rng(20)
    fades = np.array([band_limited(2 * N, 50 / RATE, rng) for _ in range(3)])
    x = noise((3, 2 * N), rng) + fades * station(np.ones(1), "fm", 2 * N, 0.1, 0.012, 30, rng)
    (signal,) = scan(x)["signals"]
    assert signal["offset_hz"] == pytest.approx(100e3, abs=2e3) and signal["duty"] > 0.9


def test_both_tones_of_fsk_are_one_signal(scan):
    rng = np.random.default_rng(21)
    keyed = np.exp(2j * np.pi * np.cumsum(0.17 + 0.06 * rng.integers(2, size=N // 100).repeat(100)))
    (signal,) = scan(noise((4, N), rng) + 3 * np.outer(LINE.steering(5), keyed))["signals"]
    assert signal["offset_hz"] == pytest.approx(200e3, abs=5e3)


def test_more_sources_than_channels_on_one_frequency_get_no_bearing(scan):
    x = sb.Scene.of(RING, 0, 20, range(50, 350, 50), 20).draw(N, np.random.default_rng(22))[0]
    report = scan(x, *ON_A_RING)
    assert column(report, "az_deg") == [None] and "--az" not in report["next"]

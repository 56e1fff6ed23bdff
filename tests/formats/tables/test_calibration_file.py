"""Calibration files: our JSON, gr-doa's two formats and headed tables."""

import json
import os

import numpy as np
import pytest
from gnuradio.sparsebeam import Calibration
from gnuradio.sparsebeam.formats.tables.calibration_file import read_calibration, write_calibration

RESPONSE = np.array([1, 10j, -0.1])
SAVED = Calibration(RESPONSE, 433.92e6, "2026-01-02T03:04:05Z", 0.99, (0, 2, -1))


def read(tmp_path, text, n_channels=None, encoding="utf-8"):
    path = tmp_path / "array.cfg"
    path.write_bytes(text.encode(encoding))
    return read_calibration(path, n_channels)


def test_saved_calibration_reads_back(tmp_path):
    write_calibration(tmp_path / "a.json", SAVED)
    loaded = read_calibration(tmp_path / "a.json", 3)
    np.testing.assert_allclose(loaded.response, RESPONSE, atol=1e-14)
    for field in ("freq_hz", "time", "quality", "delays"):
        assert getattr(loaded, field) == getattr(SAVED, field)


def test_old_file_survives_a_failed_save(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "a.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        write_calibration(path, SAVED)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_save_keeps_links_and_permissions(tmp_path):
    path, link = tmp_path / "a.json", tmp_path / "current.json"
    path.write_text("old")
    path.chmod(0o640)
    link.symlink_to(path)
    write_calibration(link, SAVED)
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o640
    assert read_calibration(path).delays == SAVED.delays


def test_save_into_a_missing_folder_names_the_file(tmp_path):
    with pytest.raises(OSError, match=r"nowhere/a\.json"):
        write_calibration(tmp_path / "nowhere" / "a.json", SAVED)


def test_gr_doa_antenna_file_holds_what_the_channel_is_divided_by(tmp_path):
    response = read(tmp_path, "# phase calibration\n1 0\n2 0.5\n0.5 -3\n").response
    np.testing.assert_allclose(1 / response, [1, np.exp(-0.5j) / 2, np.exp(3j) / 0.5])


@pytest.mark.parametrize(
    "text", ["0.5\n0.0\n-2\n", "Phases\t(rad)\n0.5\n0\n-2\n", "Phases of 3 channels\n.5\n0\n-2"]
)
def test_gr_doa_phase_file_holds_what_the_channel_is_multiplied_by(tmp_path, text):
    np.testing.assert_allclose(1 / read(tmp_path, text).response, np.exp([0, 0.5j, 0, -2j]))


def test_gr_doa_phase_file_for_two_channels(tmp_path):
    np.testing.assert_array_equal(read(tmp_path, "0.0\n", 2).response, [1, 1])


@pytest.mark.parametrize(
    "text",
    [
        "gain_db,phase_deg\n0,0\n20,90\n-20,180\n",
        "Phase (°);Channel;Gain [dB]\n180,0;2;-20\n0;0;0\n90;1;20\n",
        "gain phase\n1 0\n10 1.5707963268\n0.1 3.1415926536\n",
        "# phase_degrees amplitude\n0 1\n90 10\n180 0.1\n",
        "# real imag\n1 0\n0 10\n-0.1 0\n",
        "ch;Q;I\n0;0;1\n1;10;0\n2;0;-0,1\n",
        "Real part,Imaginary part\n1,0\n0,10\n-0.1,0\n",
        "gain,phase,unit\n1,0,deg\n10,90,deg\n0.1,180,deg\n",
        "gain,gain unit,phase,phase unit\n0,dB,0,deg\n20,dB,90,deg\n-20,dB,180,deg\n",
        "gain_db,0,20,-20\nphase_deg,0,90,180\n",
        "1+0j\n0+10j\n-0.1+0j\n",
        "# gains\n (1.0e+00+0.0e+00j)\n (0.0e+00+1.0e+01j)\n (-1.0e-01+-0.0e+00j)\n",
        "1.0 + 0.0i   0.0 + 10.0i  -0.1 + 0.0i\n",
        "[ 1.  +0.j  0. +10.j -0.1 +0.j]\n",
        "[(1+0j), 10j, (-0.1+0j)]\n",
        "channel,response\n2,-0.1+0j\n0,1\n1,10j\n",
        "gainDb\tphaseDeg\n0\t0\n20\t90\n-20\t180\n",
    ],
)
def test_headed_tables(tmp_path, text):
    np.testing.assert_allclose(read(tmp_path, text, 3, "cp1252").response, RESPONSE, atol=1e-8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 0\n1 90\n1 -45\n", "line 2.*phase_deg"),
        ("0 0\n-0.5 0.1\n0.3 0.2\n", "line 1.*gain_db"),
        ("# in degrees\n1 0\n1 2\n1 3\n", "line 1.*'degrees'"),
        ("1,5\n2,5\n", "line 1.*not clearly"),
        ("1 0.1\n2 0.3\n3 0.2\n", "line 1.*not clearly"),
        ("gain_dbm,phase\n1,0\n1,0\n1,0\n", "line 1.*db, linear"),
        ("gain\n1\n1\n1\n", "line 1.*phase column"),
        ("u,v\n1,0.5\n1,0.5\n1,0.5\n", "line 1.*header with gain, phase"),
        ("# u v\n1 0.5\n1 0.5\n1 0.5\n", "line 1.*header with gain, phase"),
        ("# real and imaginary parts\n1 0.5\n1 0.5\n1 0.5\n", "line 1.*'real'"),
        ("1 0\n0.6 0.8\n0.8 -0.6\n", "line 1.*real and imaginary"),
        ("real,phase\n1,0\n1,0\n1,0\n", "line 1.*both real and imag"),
        ("re,im,gain,phase\n1,0,1,0\n0,1,1,0\n1,0,1,0\n", "line 1.*disagree"),
        ("gain,phase,delay\n1,0,0\n1,0,2.5\n1,0,0\n", "line 3.*whole number of samples"),
        ("gain,phase,delay_ns\n1,0,0\n1,0,2\n1,0,0\n", "line 1.*'delay_ns'.*samples"),
        ("gain,phase,cable_m\n1,0,0\n1,0,2\n1,0,0\n", "line 1.*'cable_m' would change"),
        ("gain,phase,freq\n1,0,1e9\n1,0,2e9\n1,0,1e9\n", "line 3.*one frequency"),
        ("correction\n1+0j\n0+1j\n1+1j\n", "line 1.*inverse"),
        ("1+0j,0\n0+1j,3\n1+1j,0\n", "one complex gain a channel"),
        ("1+0j\n0+1k\n1+1j\n", "line 2"),
        ("about 0.5\n0.1\n0.2\n", "line 1"),
        ("nan\n0.5\n0.5\n", "line 1"),
        ("0\n0.1\n0.2\n", "4 channels.*no line for channel 0.*there are 3"),
        ('{"format": ', "line 1.*JSON"),
    ],
)
def test_doubtful_tables_are_refused(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"array.cfg.*{message}"):
        read(tmp_path, text, 3)


@pytest.mark.parametrize(
    "change",
    [
        {"version": 2},
        {"format": "other"},
        {"gain": [1, 1]},
        {"gain": [1, None, 1]},
        {"freq_hz": "high"},
        {"freq": 1e9},
        {"delays": [1]},
        {"time": 5},
    ],
)
def test_damaged_json_names_the_field(tmp_path, change):
    write_calibration(tmp_path / "a.json", SAVED)
    document = json.loads((tmp_path / "a.json").read_text()) | change
    with pytest.raises(ValueError, match=f"array.cfg.*{next(iter(change))}"):
        read(tmp_path, json.dumps(document))


@pytest.mark.parametrize(
    "text",
    [
        "gain,phase_deg,delay,freq_mhz\n1,0,0,915\n10,90,2,915\n0.1,180,-1,915\n",
        "gain,delay (samples),freq\n1+0j,0,915e6\n10j,2,915e6\n-0.1+0j,-1,915e6\n",
    ],
)
def test_columns_of_delays_and_frequency_are_used(tmp_path, text):
    calibration = read(tmp_path, text)
    np.testing.assert_allclose(calibration.response, RESPONSE, atol=1e-12)
    assert (calibration.delays, calibration.freq_hz) == ((0, 2, -1), 915e6)


def test_array_files_must_be_complex(tmp_path):
    with (path := tmp_path / "cal.dat").open("wb") as file:
        np.save(file, RESPONSE[:, None])
    np.testing.assert_array_equal(read_calibration(path, 3).response, RESPONSE)
    np.save(tmp_path / "cal.npy", [[1, 0], [1, 0.5], [1, 1]])
    with pytest.raises(ValueError, match="one complex gain a channel"):
        read_calibration(tmp_path / "cal.npy")

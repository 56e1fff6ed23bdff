"""sparsebeam process: real flowgraphs from file to file."""

import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio.sparsebeam.batch.history import Choice, History
from gnuradio.sparsebeam.cli.main import main
from gnuradio.sparsebeam.formats.recordings.sigmf_writer import SigmfWriter

from support.flowgraphs import wait_until
from support.recordings import encode, exact_samples, save_sigmf

COMMAND = [sys.executable, "-m", "gnuradio.sparsebeam", "process"]
LINE = "--ula 0.5 -L 4 --az 10"
NO_PLACE = {"spatial:element_geometry": [{"unknown": True}]}  # a beam's
N = 3 * 4096 + 1234


def steering(az_deg, spacing=0.5):
    return np.exp(-2j * np.pi * spacing * np.arange(8) * np.sin(np.radians(az_deg)))


def gaussian(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


WANTED, OTHER, NOISE = gaussian(1, N), gaussian(2, N), gaussian(3, 8, N)
# SNR 6 dB and INR 30 dB. Four antennas can reach an SINR of 12 dB.
SCENE = np.outer(steering(10), 2 * WANTED) + np.outer(steering(-35), 32 * OTHER) + NOISE


@pytest.fixture(autouse=True)
def recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_sigmf(Path("rec"), SCENE)


def process(options, output="beam"):
    assert main(["process", *options.split(), "-o", output]) == 0
    written = sigmf.fromfile(f"{output}.sigmf-meta")
    written.validate()
    return written.read_samples().T, written


def sinr_db(beam, signal):
    fitted = np.vdot(signal, beam) / np.vdot(signal, signal) * signal
    return 20 * np.log10(np.linalg.norm(fitted) / np.linalg.norm(beam - fitted))


def folder():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def save_long(n_samples):
    Path("long.ci8").write_bytes(encode(exact_samples(4, 1 << 16), "ci8") * (n_samples >> 16))
    return ["long.ci8", "--interleaved", "4", "--ula", "0.5", "-L", "2", "--az", "0", "-o", "beam"]


def test_nulls_the_jammer_from_first_sample_to_last(capsys):
    beam, written = process(f"rec {LINE}")
    assert beam.shape == (N,)
    for part in (slice(None), slice(500), slice(-500, None)):
        assert sinr_db(beam[part], WANTED[part]) > 10.5
    antennas = written.get_global_field("sparsebeam:antennas")
    assert f"antennas  {' '.join(map(str, antennas))}  (4 of 8" in capsys.readouterr().out
    assert written.get_global_field("core:sample_rate") == 1e6
    assert written.get_captures() == [{"core:sample_start": 0, "core:frequency": 300e6} | NO_PLACE]


def test_two_runs_give_the_same_files():
    process(f"rec {LINE}")
    first = folder()
    process(f"rec {LINE}")
    assert folder() == first


def test_annotations_name_the_antennas_that_made_each_stretch():
    scene = SCENE.copy()
    first = process(f"rec {LINE}")[1].get_annotations()[0]["sparsebeam:antennas"]
    scene[first[0], 8192:] = 0
    save_sigmf(Path("dying"), scene)
    beam, written = process(f"dying {LINE}")
    use, end = np.zeros(8), 0
    for note in written.get_annotations():
        assert note["core:sample_start"] == end
        used, start, end = note["sparsebeam:antennas"], end, end + note["core:sample_count"]
        part = slice(start, start + 1000)
        weights = np.linalg.lstsq(scene[:, part].T, beam[part], rcond=None)[0]
        assert np.flatnonzero(abs(weights) > 1e-4).tolist() == used
        use[used] += (end - start) / N
    assert end == N
    assert first[0] not in written.get_global_field("sparsebeam:antennas")
    np.testing.assert_allclose(written.get_global_field("sparsebeam:antenna_use"), use, atol=1e-4)


def test_annotations_are_limited_in_number():
    history = History(2)
    for offset in range(3000):
        history.add(Choice(offset, (offset % 2,), "held", True))
    history.advance(3000)
    assert len(history.annotations(3000)) == 1000
    assert history.shares() == [0.5, 0.5]


def test_raw_files_with_positions_and_calibration():
    response = np.exp(1j * np.arange(8) ** 2)
    for n, channel in enumerate(response[:, None] * SCENE / 256):
        Path(f"ch{n + 5}.bin").write_bytes(encode(channel, "ci16_le"))
    np.savetxt("line.csv", np.outer(np.arange(8), [-50, 0]), header="x_cm y_cm")
    np.savetxt("phases.cfg", -np.angle(response[1:]))
    files = " ".join(sorted(map(str, Path().glob("ch*"))))
    beam, written = process(
        f"{files} --sample-format ci16 -p line.csv -c phases.cfg -f 299792458 -L 4 --az 10"
    )
    assert sinr_db(beam, WANTED) > 10.5
    assert written.get_global_field("core:sample_rate") is None


def test_robust_unless_told_otherwise():
    save_sigmf(Path("loud"), SCENE + np.outer(steering(10), 3 * WANTED))
    mispointed = "loud --ula 0.5 -L 4 --az 12"
    assert sinr_db(process(mispointed)[0], WANTED) > 17
    assert sinr_db(process(f"{mispointed} --no-robust")[0], WANTED) < 5


def test_one_channel_for_each_beam():
    beams, written = process(f"rec {LINE} -35")
    assert sinr_db(beams[0], WANTED) > 10
    assert sinr_db(beams[1], OTHER) > 20
    assert written.get_global_field("sparsebeam:az_deg") == [10, -35]


def test_a_fixed_null_holds_where_nothing_transmits():
    beam, _ = process(f"rec {LINE} --null-az 30 --exclude 0 --include 1")
    weights = np.linalg.lstsq(SCENE[:, :4096].T, beam[:4096], rcond=None)[0]
    assert abs(weights @ steering(30)) < 1e-4
    assert abs(weights[0]) < 1e-4 < abs(weights[1])


@pytest.mark.parametrize(
    ("n_samples", "option"), [(65_536, "--wideband"), (50_001, "--n-bands 64")]
)
def test_wideband_nulls_a_jammer_that_fills_the_band_and_adds_no_delay(n_samples, option):
    def arriving(signal, az_deg):
        spacing = 0.5 * (1 + 0.1 * np.fft.fftfreq(n_samples))  # 10% bandwidth
        return np.fft.ifft(np.fft.fft(signal) * steering(az_deg, spacing[:, None]).T)

    wanted, *jammers = gaussian(4, 4, n_samples)
    scene = arriving(2 * wanted, 10) + gaussian(5, 8, n_samples)
    scene += sum(arriving(100 * j, az) for j, az in zip(jammers, (-50, -20, 45), strict=True))
    np.save("wide.npy", scene)
    options = f"wide.npy {LINE} --samp-rate 100e6 --freq-hz 1e9"
    beam, written = process(f"{options} {option}")
    assert beam.shape == (n_samples,)
    assert sinr_db(beam, wanted) > 7
    assert sinr_db(process(options)[0], wanted) < 0
    assert sum(note["core:sample_count"] for note in written.get_annotations()) == n_samples


def test_follows_a_retune_in_the_metadata():
    retuned = np.outer(steering(10, 1.0), 2 * WANTED) + NOISE
    captures = [
        {"core:sample_start": 0, "core:frequency": 1e9},
        {"core:sample_start": N, "core:frequency": 2e9},
    ]
    save_sigmf(Path("hop"), np.hstack([SCENE, retuned]), captures=captures)
    beam, written = process(f"hop {LINE}")
    assert sinr_db(beam[N:], WANTED) > 10.5
    assert written.get_captures() == [capture | NO_PLACE for capture in captures]


def test_shows_progress_unless_quiet(capsys):
    process(f"rec {LINE} --quiet")
    assert capsys.readouterr() == ("", "")
    process(f"rec {LINE}")
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (f"rec {LINE} -o rec", "overwrite the input"),
        (f"rec {LINE} -o ./link", "overwrite the input"),
        (f"rec {LINE} -o nowhere/beam", "nowhere/beam.sigmf-meta: No such"),
        (f"rec {LINE} -o beam.sigmf", "pair of files"),
        (f"cut {LINE} -o beam", "checksum"),
        (f"silent {LINE} -o beam", "gave a beam"),
        (f"raw.bin {LINE} -o beam", "--interleaved"),
        (f"rec {LINE} -c two.csv -o beam", "calibrates 2 channels"),
        ("rec -p two.csv -L 2 --az 0 -o beam", "8 channels, but two.csv has 2"),
        ("rec --ula 0.5 -L 9 --az 0 -o beam", "n_active"),
        (f"rec {LINE} --null-az 10 -o beam", "wanted direction"),
        (f"raw.bin --interleaved 8 {LINE} --wideband -o beam", "--samp-rate"),
    ],
)
def test_a_mistake_gets_a_message_and_changes_no_file(capsys, options, message):
    Path("link.sigmf-data").symlink_to("rec.sigmf-data")
    Path("two.csv").write_text("1.0,0.5\n1.0,0.25\n")
    Path("raw.bin").write_bytes(encode(SCENE))
    save_sigmf(Path("cut"), SCENE).with_suffix(".sigmf-data").write_bytes(encode(SCENE[:, :5000]))
    save_sigmf(Path("silent"), 0 * SCENE)
    save_sigmf(Path("beam"), WANTED)
    before = folder()
    assert main(["process", *options.split()]) == 1
    assert message in capsys.readouterr().err
    assert folder() == before


def test_a_full_disk_leaves_nothing(monkeypatch, capsys):
    def write(writer, samples):
        if writer.n_samples:
            raise OSError(28, "No space left on device")
        write_to_disk(writer, samples)

    write_to_disk, arguments = SigmfWriter.write, save_long(1 << 18)
    monkeypatch.setattr(SigmfWriter, "write", write)
    before = folder()
    assert main(["process", *arguments]) == 1
    assert "No space left" in capsys.readouterr().err
    assert folder() == before


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_nothing(stop):
    arguments = [*save_long(1 << 21), "--snapshots", "16", "--track"]  # minutes of work
    before = set(Path().iterdir())
    # A shell's background job starts with SIGINT ignored.
    child = subprocess.Popen(
        COMMAND + arguments,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        wait_until(lambda: any(path.stat().st_size for path in Path().glob(".*.partial")))
        child.send_signal(stop)
        errors = child.communicate(timeout=60)[1]
    finally:
        child.kill()
    assert child.returncode == 130
    assert "Traceback" not in errors
    assert set(Path().iterdir()) == before


def test_memory_is_flat_on_a_ten_times_longer_recording():
    script = (
        "import sys; from gnuradio.sparsebeam.cli.main import main; assert not main(sys.argv[1:]);"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )

    def peak_kib(n_samples):
        command = [sys.executable, "-c", script, "process", "-q", *save_long(n_samples)]
        printed = subprocess.run(command, capture_output=True, check=True, timeout=100).stdout
        assert Path("beam.sigmf-data").stat().st_size == 8 * n_samples
        return int(printed.split()[-1])

    # Holding on to the longer input, or to its beam, would take 40 MiB.
    short, long = peak_kib(1 << 19), peak_kib(10 << 19)
    print(f"\npeak memory: {short / 1024:.0f} MiB, then {long / 1024:.0f} MiB")
    assert long < short + 8 * 1024

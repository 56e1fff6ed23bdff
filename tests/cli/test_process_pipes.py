"""process between pipes, and its output formats."""

import json
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.batch import spectra
from gnuradio.sparsebeam.cli.main import main

from support.flowgraphs import TIMEOUT_S, wait_until
from support.pipes import named_pipe
from support.recordings import encode
from support.transmitters import decoder, mode_s, squitter

COMMAND = [sys.executable, "-m", "gnuradio.sparsebeam", "process"]
AIM = "--interleaved 3 --ula 0.5 --az 10"
N = 100_001


def steering(az_deg):
    return np.exp(-1j * np.pi * np.arange(3) * np.sin(np.radians(az_deg)))[:, None]


def gaussian(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


WANTED, JAMMED = gaussian(1, N), steering(-35) * 32 * gaussian(2, N) + gaussian(3, 3, N)
FAINT = encode(1e-4 / 32 * (steering(10) * 6 * WANTED + JAMMED))  # an SINR of 20 dB at best


@pytest.fixture(autouse=True)
def recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rec.bin").write_bytes(FAINT)


def process(options):
    return main(["process", *options.split()])


def process_piped(options, content=FAINT):
    with named_pipe("pipe", content):
        return process(f"pipe {options}")


@contextmanager
def started(options):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(COMMAND + options.split(), bufsize=0, **pipes) as child:
        (watchdog := threading.Timer(TIMEOUT_S, child.kill)).start()
        try:
            yield child
        finally:
            watchdog.cancel()
            child.kill()


def sinr_db(beam, signal=WANTED):
    fitted = np.vdot(signal, beam) / np.vdot(signal, signal) * signal
    return 20 * np.log10(np.linalg.norm(fitted) / np.linalg.norm(beam - fitted))


def folder():
    return {path.name: path.is_file() and path.read_bytes() for path in Path().iterdir()}


def test_a_faint_pipe_comes_out_as_cu8_with_nothing_else_on_standard_output():
    assert process(f"rec.bin {AIM} -o beam") == 0
    logging = (  # as any block may
        "import sys; from gnuradio import gr; from gnuradio.sparsebeam.cli import main, process;"
        "act = process._process;"
        "process._process = lambda *a: (gr.logger('block').warn('logged'), act(*a));"
        "sys.exit(main.main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", logging, *f"process - {AIM} --output-format cu8 -o -".split()]
    done = subprocess.run(command, input=FAINT, capture_output=True, timeout=TIMEOUT_S, check=True)
    assert len(done.stdout) == 2 * N
    beam = (np.frombuffer(done.stdout, np.uint8).reshape(-1, 2) - 127.5) @ [1, 1j]
    assert sinr_db(beam) + 0.3 > sinr_db(np.fromfile("beam.sigmf-data", "c8")) > 19
    assert all(word in done.stderr.decode() for word in ("logged", "(3 of 3)", "scaled    by +"))


@pytest.mark.parametrize("n", [300, 32_768, N])
@pytest.mark.parametrize("options", ["", "--n-bands 16 --samp-rate 1M -f 1G"])
def test_a_pipe_gives_the_same_files_as_a_file(n, options):
    Path("rec.bin").write_bytes(FAINT[: 24 * n])
    assert process(f"rec.bin {AIM} {options} -o beam") == 0
    before = folder()
    assert process_piped(f"{AIM} {options} -o beam", FAINT[: 24 * n]) == 0
    assert folder() == before


def test_a_pipe_cut_within_a_sample_keeps_the_whole_ones_and_has_a_spectrum(capsys):
    assert process_piped(f"{AIM} -o beam --spectrum s.png", FAINT[:-5]) == 0
    assert "ends 19 bytes into a 24-byte sample" in capsys.readouterr().err
    assert Path("beam.sigmf-data").stat().st_size == 8 * (N - 1)
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "content", "message"),
    [
        (AIM, b"", "holds no samples"),
        ("--power-inversion", FAINT, "--interleaved M"),
        (AIM, encode(JAMMED / 256, "ci16_le"), "does not look like cf32"),
        (AIM, b"RIFF\0\0\0\0WAVE" + FAINT, "must carry raw samples"),
    ],
    ids=["empty", "no count", "ci16", "WAV"],
)
def test_a_bad_pipe_gets_a_message(capsys, options, content, message):
    assert process_piped(f"{options} -o beam", content) == 1
    assert message in capsys.readouterr().err
    assert list(folder()) == ["rec.bin"]


@pytest.mark.parametrize(
    ("output", "written"),
    [
        ("-o beam --output-format ci16", "beam.sigmf-meta"),
        ("-o beam --output-format cu8", "beam.sigmf-meta"),
        ("-o beam.cs8 --output-format ci8", "beam.cs8"),
        ("-o beam.bin --output-format cf32", "beam.bin"),
        ("-o beam --output-format wav", "beam.wav"),
        ("-o beam.wav", "beam.wav.sigmf-meta"),
    ],
)
def test_each_format_holds_the_beam(output, written):
    assert process(f"rec.bin {AIM} --samp-rate 48k {output}") == 0
    assert sinr_db(sb.open_recording(written).read()[0]) > 19


def test_sigmf_says_what_the_integers_were_scaled_by():
    assert (
        process(f"rec.bin {AIM} -o a") == process(f"rec.bin {AIM} -o b --output-format ci16") == 0
    )
    plain, scaled = sigmf.fromfile("a"), sigmf.fromfile("b")
    ((least, most),) = scaled.get_global_field("sparsebeam:scale")
    assert least == most
    np.testing.assert_allclose(scaled.read_samples(), most * plain.read_samples(), atol=5e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o beam --output-format mp3", "must be one of"),
        ("-o beam.cu8 --output-format ci16", "is named as cu8"),
        ("-o beam --output-format wav", "--samp-rate"),
        ("-o rec.bin --output-format cu8", "overwrite the input"),
        ("-o beam --spectrum folder.png", "not a regular file"),
        ("-o beam --spectrum s.png", "No space"),
    ],
)
def test_a_failure_changes_no_earlier_output(monkeypatch, capsys, options, message):
    def fail(*arguments, **keywords):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(spectra.Figure, "savefig", fail)
    for name in ("beam.sigmf-meta", "beam.sigmf-data", "beam.wav", "beam.cu8", "s.png"):
        Path(name).write_text("earlier")
    Path("folder.png").mkdir()
    before = folder()
    assert process(f"rec.bin {AIM} {options}") == 1
    assert message in capsys.readouterr().err
    assert folder() == before


def test_a_closed_pipe_ends_it_quietly_though_the_input_stays_open():
    with started(f"- {AIM} -o -") as child:
        child.stdout.close()
        with suppress(BrokenPipeError):
            child.stdin.write(FAINT)
        assert (child.wait(), child.stderr.read()) == (141, b"")


def test_ctrl_c_saves_the_beam_of_a_live_stream():
    with started(f"- {AIM} -o beam") as child:
        child.stdin.write(FAINT)
        wait_until(lambda: any(path.stat().st_size for path in Path().glob(".*.partial")))
        child.send_signal(signal.SIGINT)
        assert child.wait() == 0
    beam = sigmf.fromfile("beam").read_samples()
    assert len(beam) > N / 2 and sinr_db(beam, WANTED[: len(beam)]) > 19


def test_memory_is_flat_between_pipes():
    def peak_kib_after(repeats):
        for _ in range(repeats):
            child.stdin.write(FAINT)
        return int(Path(f"/proc/{child.pid}/status").read_text().split("VmHWM:")[1].split()[0])

    with started(f"- {AIM} --snapshots 65536 --output-format ci16 -o /dev/null") as child:
        # Holding on to the input would take 180 MiB, and to the beam 30 MiB.
        assert -peak_kib_after(20) + peak_kib_after(80) < 12 * 1024


def test_dump1090_decodes_from_the_pipe_what_one_jammed_antenna_cannot():
    dump1090 = [decoder("dump1090-mutability"), "--ifile", "-", "--raw"]
    sent, pulses = [squitter(n) for n in range(40)], np.zeros(N, complex)
    for n, message in enumerate(sent):  # from 18 to 57 dB above the noise
        pulses[1000 + 2400 * n :][:288] = 10 ** ((18 + 7 * n % 40) / 20) * mode_s(message)
    heard = 1e-5 * (steering(10) * pulses + steering(-35) * 1000 * gaussian(2, N) + JAMMED)
    Path("rec.bin").write_bytes(encode(heard))

    def decoded(**source):
        done = subprocess.run(dump1090, capture_output=True, timeout=TIMEOUT_S, **source)
        return {line.strip("*;") for line in done.stdout.decode().split()} & set(sent)

    with started(f"rec.bin {AIM} --samp-rate 2.4M --output-format cu8 -o -") as child:
        assert len(decoded(stdin=child.stdout)) >= 38
    assert not decoded(input=encode(heard[0] / abs(heard[0]).max() * 0.99, "cu8"))


def test_all_antennas_are_used_but_those_excluded():
    assert process(f"rec.bin {AIM} --exclude 1 -o beam") == 0
    assert json.loads(Path("beam.sigmf-meta").read_text())["global"]["sparsebeam:antennas"] == [
        0,
        2,
    ]


def test_a_bare_output_that_cannot_be_marked_is_not_left_among_the_channels(monkeypatch, capsys):
    monkeypatch.delattr("os.setxattr", raising=False)
    Path("take").mkdir()
    for m, channel in enumerate(JAMMED):
        Path(f"take/ch{m}.cf32").write_bytes(encode(channel))
    assert process("take --power-inversion -o take/ch9.cf32 --output-format cf32") == 0
    assert "read as a channel" in capsys.readouterr().err


def test_cu8_has_the_same_zero_on_a_pipe_as_in_a_file():
    content = np.rint(JAMMED.T.copy().view(float) + 127.5).clip(0, 255).astype("u1").tobytes()
    Path("rec.bin").write_bytes(content)
    options = "--interleaved 3 --sample-format cu8 --ula 0.5 --az 0 -o beam"
    assert process(f"rec.bin {options}") == 0
    before = folder()
    assert process_piped(options, content) == 0
    assert folder() == before and abs(np.fromfile("beam.sigmf-data", "c8").mean()) < 0.1 / 128


def test_a_pipes_warnings_come_while_it_runs(monkeypatch, capsys):
    monkeypatch.setattr("gnuradio.sparsebeam.cli.process._WARNING_INTERVAL_S", 0)
    assert process_piped(f"{AIM} -q -o beam", encode(JAMMED[[0, 1, 1]])) == 0
    assert capsys.readouterr().err.count("Channels 1 and 2 are identical") == 2  # and at the end

"""process where there is no bearing: blind, and with a filter for each antenna."""

import json
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio.sparsebeam.batch import bursts
from gnuradio.sparsebeam.batch.history import Choice, History
from gnuradio.sparsebeam.cli import process_report
from gnuradio.sparsebeam.cli.main import _build_parser, main
from gnuradio.sparsebeam.formats.recordings.sigmf_writer import write_sigmf

N = 1 << 16


def gaussian(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def fm(seed):
    return np.exp(1j * np.cumsum(0.3 + 0.03 * np.sign(gaussian(seed, N // 64).real).repeat(64)))


def echoing(seed, signal):
    taps = gaussian(seed, 2, 5) * [1, 0.5, 0.3, 0.2, 0.1]
    return np.array([np.convolve(signal, row)[: len(signal)] for row in taps])


NOISE = gaussian(0, 2, N)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def process(samples, options):
    np.save("rec.npy", samples.astype("c8"))
    assert main(["process", "rec.npy", *options.split(), "-o", "beam"]) == 0
    written = sigmf.fromfile("beam")
    written.validate()
    return written.read_samples().T, written


def sinr_db(beam, signal):
    fitted = np.vdot(signal, beam) / np.vdot(signal, signal) * signal
    return 20 * np.log10(np.linalg.norm(fitted) / np.linalg.norm(beam - fitted))


@pytest.mark.parametrize("rate", ["", "--samp-rate 250k -j 2"])
def test_diversity_needs_no_array_and_says_what_rate_it_assumes(capsys, rate):
    heard = np.outer([1, 1j], 3 * fm(1)) + np.outer([1, -1j], 30 * gaussian(2, N)) + NOISE
    beam, _ = process(heard, f"--diversity {rate}")
    assert len(beam) == N and sinr_db(beam, fm(1)) > 10  # 12.5 at best, and -20 on an antenna
    assert ("1 MS/s is assumed" in capsys.readouterr().err) == (not rate)


def test_a_marked_range_overrules_diversity():
    offsets = np.fft.fftfreq(N)
    wide = np.fft.ifft(gaussian(3, N) * (abs(offsets) < 0.2), norm="ortho")
    heard = np.outer([1, 1j], 3 * fm(1)) + np.outer([1, -1j], 60 * wide) + NOISE
    plain, _ = process(heard, "--diversity --samp-rate 1M")
    told, _ = process(heard, "--diversity --samp-rate 1M --wanted 30k 65k --unwanted -210k 210k")
    assert sinr_db(plain, fm(1)) < 0 < 10 < sinr_db(told, fm(1))


def test_separate_gives_each_signal_a_channel_of_one_output():
    heard = np.outer([1, 1j], 10 * fm(1)) + np.outer([1, -1], 10 * fm(2)) + NOISE
    beams, _ = process(heard, "--separate 2 --samp-rate 1M")
    scores = np.array([[sinr_db(beam, fm(seed)) for seed in (1, 2)] for beam in beams])
    assert max(scores.diagonal().min(), scores[::-1].diagonal().min()) > 17  # 20 at best


@pytest.mark.parametrize("way", ["", "--separate 2"])
def test_bursts_become_annotations(capsys, way):
    heard, starts = NOISE.copy(), range(5000, N - 2000, 9000)
    for start in starts:
        phases = np.exp(1j * np.array([0, start]))
        heard[:, start : start + 1000] += np.outer(phases, 10 * fm(start)[:1000])
    _, written = process(heard, f"--bursts --samp-rate 1M {way}")
    notes = [note for note in written.get_annotations() if "burst" in note.get("core:label", "")]
    assert [note["core:sample_start"] for note in notes] == pytest.approx(starts, abs=64)
    assert [note["core:sample_count"] for note in notes] == pytest.approx([1000] * 7, abs=128)
    assert "bursts    7 found" in capsys.readouterr().out


def test_power_inversion_in_bands_nulls_echoes_and_claims_no_gain(capsys):
    heard = echoing(3, 30 * gaussian(2, N)) + NOISE
    flat, _ = process(heard, "--power-inversion")
    capsys.readouterr()
    beam, written = process(heard, "--power-inversion --wideband")
    assert np.var(beam) < np.var(flat) / 10
    removed_db = written.get_global_field("sparsebeam:removed_db")
    assert removed_db == pytest.approx(10 * np.log10(np.var(heard[0]) / np.var(beam)), abs=1)
    assert written.get_global_field("sparsebeam:sinr_state") == ["unknown"]
    printed = capsys.readouterr().out
    assert f"removed   {removed_db} dB" in printed and "gain" not in printed


def test_a_pilot_in_bands_is_marked_where_it_is_in_the_output():
    packet = gaussian(4, 4000)
    sent = np.pad(packet, (5000, 7384))
    packet[:512].astype("c8").tofile("pilot.cf32")
    heard = echoing(5, 10 * sent) + echoing(3, 30 * gaussian(2, len(sent))) + NOISE[:, : len(sent)]
    beam, written = process(heard, "--pilot pilot.cf32 --n-bands 32")
    (start,) = [n["core:sample_start"] for n in written.get_annotations() if "core:label" in n]
    assert abs(start - 5000) < 5 and sinr_db(beam[start:][:4000], packet) > 5


@pytest.mark.parametrize(
    ("states", "said", "marker", "figure"),
    [
        ("mmmu", "10.0 dB, estimated, in the median window; unknown in 25%", "measured", 10),
        ("uuum", "unknown: in most windows the data cannot tell", "unknown", 40),
        ("nnnm", "no signal shows above the noise; 10.0 dB, estimated, in 25%", "no signal", 40),
    ],
)
def test_only_measured_windows_give_figures(capsys, states, said, marker, figure):
    history, names = History(2), {"m": "measured", "u": "unknown", "n": "no signal"}
    for window, state in enumerate(states):
        level = (10.0 if state == "m" else 40.0,)
        figures = {"sinr_db": level, "gain_db": level, "sinr_state": (names[state],)}
        history.add(Choice(window, (0,), "held", True, **figures))
    history.advance(4)
    args = _build_parser().parse_args(["process", "x", "--az", "0", "-o", "y"])
    process_report.print_summary(args, history, 1)
    printed = capsys.readouterr().out
    assert said in printed and "40" not in printed and ("gain" in printed) == (marker == "measured")
    fields = process_report.fields(args, history, 1)
    assert (fields["sparsebeam:sinr_state"], fields["sparsebeam:sinr_db"]) == ([marker], [figure])


def test_many_bursts_are_counted_and_a_bounded_number_listed(monkeypatch):
    monkeypatch.setattr(bursts, "MAX_BURSTS", 1500)
    history = History(2)
    history.add(Choice(0, (0, 1), "held", True))
    for start in range(0, 2000, 400):
        history.bursts.add([bursts.Burst(n, n % 2, 5, 12.3) for n in range(start, start + 400)])
    history.advance(2000)
    with write_sigmf("beam", 2) as writer:
        writer.write(NOISE[:, :2000])
        writer.annotations = history.with_bursts(2000, 2)
    notes = json.loads(Path("beam.sigmf-meta").read_text())["annotations"]
    assert (history.bursts.count, len(notes)) == (2000, 1501)
    assert list(notes[-1].values()) == [1499, 5, "burst on beam 1", 12.3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--diversity --separate 2", "give one of them"),
        ("--separate 2 --wanted 1k 2k", "--wanted needs --diversity"),
        ("--diversity --wanted 2k 1k", "must rise"),
        ("--separate 0", "at least 1"),
        ("--separate 3", "can separate 2 signals"),
        ("--bursts --power-inversion", "goes only with"),
        ("--bursts --snapshots 100", "does not go with --diversity"),
    ],
)
def test_a_mistake_is_named(capsys, options, message):
    np.save("rec.npy", NOISE[:, :500])
    assert main(f"process rec.npy --samp-rate 1M -o beam {options}".split()) == 1
    assert message in capsys.readouterr().err

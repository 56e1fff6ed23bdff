"""process in segments: the same on any workers, and without a seam."""

import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.batch import segments
from gnuradio.sparsebeam.batch.flowgraph import Piece
from gnuradio.sparsebeam.cli.main import main
from gnuradio.sparsebeam.formats.recordings.sigmf_writer import SigmfWriter

from support.dask_cluster import local_cluster
from support.recordings import save_sigmf

N, WINDOW = 500_000, 2048
LINE = f"--ula 0.5 -L 3 --snapshots {WINDOW} -q"
RNG = np.random.default_rng(7)
WANTED = np.exp(0.5j * np.pi * RNG.integers(4, size=N)).astype(np.complex64)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """A room, where the beam has to learn the signal. Samples are lost once."""
    scene = sb.Scene.of(sb.ula(5), 10, 15, [-35], 30, room_db=-10, seed=3)
    jammer = np.random.default_rng(8).normal(size=(N, 2)) @ [1, 1j] / np.sqrt(2)
    samples = scene.draw(N, np.random.default_rng(9), signals=[WANTED, jammer])[0]
    captures = [
        {"core:sample_start": start, "core:global_index": index, "core:frequency": 1e9}
        for start, index in ((0, 0), (100_001, 123_456))
    ]
    return save_sigmf(tmp_path_factory.mktemp("long") / "rec", samples, captures=captures)


@pytest.fixture(autouse=True)
def short_segments(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(segments, "_WARM_UP_SAMPLES", 16 * WINDOW)
    monkeypatch.setattr(segments, "_WARM_UPS_IN_A_SEGMENT", 4)


def process(recording, options):
    assert main(["process", str(recording), *f"{LINE} {options} -o beam".split()]) == 0
    return Path("beam.sigmf-data").read_bytes(), json.loads(Path("beam.sigmf-meta").read_text())


def beam_of(recording, options):
    return np.frombuffer(process(recording, options)[0], np.complex64)


def sinr_db(beam, signal):
    fitted = np.vdot(signal, beam) / np.vdot(signal, signal) * signal
    return 20 * np.log10(np.linalg.norm(fitted) / np.linalg.norm(beam - fitted))


@pytest.mark.parametrize("options", ["--az 10,-35", "--power-inversion --n-bands 16"])
def test_any_number_of_jobs_gives_the_same_files(recording, options):
    assert process(recording, options) == process(recording, f"{options} --jobs 3")


@pytest.mark.parametrize("options", ["", "--n-bands 16"])
def test_the_joins_cannot_be_seen(recording, monkeypatch, options):
    joins = [segment.start for segment in segments.cut(sb.open_recording(recording), WINDOW)[1:]]
    assert len(joins) == 3
    beam = beam_of(recording, f"--az 10 {options}")
    monkeypatch.setattr(segments, "_WARM_UPS_IN_A_SEGMENT", 1000)
    unbroken = beam_of(recording, f"--az 10 {options}")
    assert sinr_db(beam, WANTED) > sinr_db(unbroken, WANTED) - 0.3

    def gain(samples, start):
        return np.mean((samples * WANTED.conj())[start : start + WINDOW])

    for join in joins:
        near = slice(join - 200, join + 200)
        assert sinr_db(beam[near], WANTED[near]) > sinr_db(unbroken[near], WANTED[near]) - 1.5
        steps = [gain(samples, join) / gain(samples, join - WINDOW) for samples in (beam, unbroken)]
        assert abs(steps[0] / steps[1] - 1) < 0.05


def test_without_memory_the_segments_are_exactly_one_unbroken_run(recording, monkeypatch):
    """So no sample is lost or repeated, and the windows stay where they were, also after a gap."""
    options = "--az 10 --no-robust --include 0 2 4"
    monkeypatch.setitem(sb.beamformer.__init__.__kwdefaults__, "hysteresis_db", 0.0)
    beam = beam_of(recording, options)
    monkeypatch.setattr(segments, "_WARM_UPS_IN_A_SEGMENT", 1000)
    np.testing.assert_allclose(beam, beam_of(recording, options), atol=1e-3)


def test_a_step_in_gain_and_phase_is_spread_over_the_segment():
    start, step = 10_000, 0.5j
    pieces = [Piece(at, np.full((1, 30_000), step, np.complex64)) for at in (5904, 35_904)]
    segment = segments.Segment(0, start, 65_904)
    joined = segments._from_start(segment, pieces, np.ones((1, 4096), np.complex64))
    (beam,) = np.hstack([piece.beams for piece in joined])
    np.testing.assert_allclose(beam[[0, -1]], [1, step], atol=1e-3)
    assert len(beam) == segment.stop - start
    assert abs(np.diff(beam)).max() < 1e-4


def test_the_checksum_holds_with_jobs(recording, capsys):
    Path("rec.sigmf-meta").write_bytes(recording.read_bytes())
    Path("rec.sigmf-data").write_bytes(
        recording.with_suffix(".sigmf-data").read_bytes()[:-1] + b"1"
    )
    assert main(["process", "rec", *f"{LINE} --az 10 --jobs 2 -o beam".split()]) == 1
    assert "checksum" in capsys.readouterr().err
    assert not list(Path().glob("*beam*"))


def test_tracking_says_that_it_cannot_be_split(recording, capsys):
    process(recording, "--az 10 --track --jobs 2 --snapshots 8192")
    assert "one core" in capsys.readouterr().err


@pytest.fixture(scope="module")
def cluster():
    """The scheduler's address, and its two worker processes. All listen on the loopback only."""
    distributed = pytest.importorskip("distributed")
    with local_cluster(2) as (address, workers):
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=100)
        yield address, workers


def test_reproduce_on_a_cluster_gives_the_same_numbers(cluster):
    for folder, where in (("here", ["-j", "1"]), ("there", ["--scheduler", cluster[0]])):
        assert (
            main(["reproduce", "7", "--trials", "1", "--convex-trials", "0", "-o", folder, *where])
            == 0
        )
    here, there = (next(Path(folder).glob("*.csv")).read_text() for folder in ("here", "there"))
    assert here == there


def test_a_cluster_that_loses_a_worker_gives_the_same_files(recording, cluster, monkeypatch):
    address, workers = cluster
    expected, write = process(recording, "--az 10"), SigmfWriter.write

    def write_and_lose_a_worker(writer, samples):
        if not writer.n_samples:
            os.kill(workers[0].pid, signal.SIGKILL)
        write(writer, samples)

    monkeypatch.setattr(SigmfWriter, "write", write_and_lose_a_worker)
    assert process(recording, f"--az 10 --scheduler {address}") == expected
    assert workers[0].wait(10) == -signal.SIGKILL

"""`sparsebeam process` on several cores against one, and the rates at which files would limit it.

The recording is 12 channels of ci16, and takes 1.6 GB in the temporary folder.
"""

import os
import subprocess
import sys
import tempfile
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from ...formats.recordings.checksums import Checksum, verifying
from ...formats.recordings.sigmf_writer import write_sigmf
from ...formats.storage import plain_file
from ...maths.geometry import ula
from ...simulation.scene import Scene
from . import Rows
from .timers import medians, seconds

_CHANNELS, _LOOP = 12, 1 << 18
_MOST_CORES = 8  # each separate run writes a beam of its own
_PROBE_LOOPS = 16  # for the rates of files


def run(quick: bool) -> Rows:
    if sys.platform != "linux":
        return [("process", "not measured: holding it to one core needs Linux")]
    n_samples = 1 << (22 if quick else 25)
    scene = Scene.of(ula(_CHANNELS), 10, 15, [-35, 50], 30, room_db=-10)
    loop = scene.draw(_LOOP, np.random.default_rng(0))[0].astype(np.complex64)
    pairs = np.ascontiguousarray(loop.T).view(np.float32)
    allowed = sorted(os.sched_getaffinity(0))[:_MOST_CORES]
    cores, frames = len(allowed), (pairs / abs(pairs).max() * 32767).astype("<i2").tobytes()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        limits = _file_rates(folder, frames, loop[:1])
        _write(folder / "long.ci16", frames, n_samples // _LOOP)
        each_core = [{core} for core in allowed]
        ways = each_core[:1], [set(allowed)], each_core
        runs = [partial(_process_s, folder, core_sets) for core_sets in ways]
        one, shared, all_apart = medians(runs, 1 if quick else 3)
        apart = all_apart / cores

    def rate(duration_s: float) -> str:
        speed = n_samples / duration_s / 1e6
        return f"{speed:5.1f} MS/s, reading {speed * 4 * _CHANNELS:.0f} MB/s"

    return [
        (f"4 of {_CHANNELS}, held to one core", rate(one)),
        (f"--jobs {cores}", f"{rate(shared)}: {one / shared:.2f}× one core"),
        (f"the limit: {cores} separate runs", f"{rate(apart)}: {one / apart:.2f}× one core"),
        *limits,
    ]


def _process_s(folder: Path, core_sets: list[set[int]]) -> float:
    """One run on each set of cores, all at once."""
    command = [sys.executable, "-m", "gnuradio.sparsebeam", "process", str(folder / "long.ci16")]
    command += f"--interleaved {_CHANNELS} --ula 0.5 -L 4 --az 10 -q".split()

    def process(cores: set[int]) -> None:
        os.sched_setaffinity(0, cores)  # of this thread, and so of its child
        options = ["-j", str(len(cores)), "-o", str(folder / f"beam{min(cores)}")]
        subprocess.run(command + options, check=True)

    with ThreadPoolExecutor(len(core_sets)) as threads:
        return seconds(lambda: list(threads.map(process, core_sets)))


def _file_rates(folder: Path, frames: bytes, beam: np.ndarray) -> Rows:
    path = folder / "probe"
    _write(path, frames, _PROBE_LOOPS)
    stored = plain_file(path)

    def read() -> None:
        with stored.open() as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
            deque(iter(partial(file.read, 1 << 20), b""), maxlen=0)

    def check() -> None:
        with suppress(ValueError), verifying([Checksum(stored, "none")]):
            pass

    def save() -> None:
        with write_sigmf(folder / "probe") as writer:
            for _ in range(stored.size // beam.nbytes):
                writer.write(beam)

    jobs = {"reading, uncached": read, "checking a checksum": check, "saving a beam": save}
    return [(what, f"{stored.size / seconds(job) / 1e6:5.0f} MB/s") for what, job in jobs.items()]


def _write(path: Path, frames: bytes, n_loops: int) -> None:
    with path.open("wb") as file:
        for _ in range(n_loops):
            file.write(frames)
        os.fsync(file.fileno())

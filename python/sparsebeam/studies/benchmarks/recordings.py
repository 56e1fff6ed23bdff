"""`sparsebeam process` on every core against one, and the rates at which files would limit it.

The recording is 12 channels of ci16, and takes 1.6 GB in the temporary folder.
"""

import os
import subprocess
import sys
import tempfile
from collections import deque
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from ...batch.workers import core_count
from ...formats.recordings.checksums import Checksum, verifying
from ...formats.recordings.sigmf_writer import write_sigmf
from ...formats.storage import plain_file
from ...maths.geometry import ula
from ...simulation.scene import Scene
from . import Rows
from .timers import seconds

_CHANNELS, _LOOP = 12, 1 << 18
_PROBE_LOOPS = 16  # for the rates of files


def run(quick: bool) -> Rows:
    if sys.platform != "linux":
        return [("process", "not measured: holding it to one core needs Linux")]
    n_samples = 1 << (22 if quick else 25)
    scene = Scene.of(ula(_CHANNELS), 10, 15, [-35, 50], 30, room_db=-10)
    loop = scene.draw(_LOOP, np.random.default_rng(0))[0].astype(np.complex64)
    pairs = np.ascontiguousarray(loop.T).view(np.float32)
    cores, frames = core_count(), (pairs / abs(pairs).max() * 32767).astype("<i2").tobytes()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        limits = _file_rates(folder, frames, loop[:1])
        _write(folder / "long.ci16", frames, n_samples // _LOOP)
        one, plain, shared = (_process_s(folder, *n) for n in ((1, 1), (cores, 1), (cores, cores)))

    def rate(duration_s: float) -> str:
        speed = n_samples / duration_s / 1e6
        return f"{speed:5.1f} MS/s, reading {speed * 4 * _CHANNELS:.0f} MB/s"

    return [
        (f"4 of {_CHANNELS}, held to one core", rate(one)),
        (f"on {cores} cores", f"{rate(plain)}: {one / plain:.2f}× one core"),
        (f"on {cores} cores, --jobs {cores}", f"{rate(shared)}: {one / shared:.2f}× one core"),
        *limits,
    ]


def _process_s(folder: Path, n_cores: int, jobs: int) -> float:
    command = [sys.executable, "-m", "gnuradio.sparsebeam", "process", str(folder / "long.ci16")]
    command += f"--interleaved {_CHANNELS} --ula 0.5 -L 4 --az 10 -q -j {jobs}".split()
    command += ["-o", str(folder / "beam")]
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:n_cores])  # which the child inherits
    try:
        return seconds(lambda: subprocess.run(command, check=True, stderr=subprocess.DEVNULL))
    finally:
        os.sched_setaffinity(0, allowed)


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

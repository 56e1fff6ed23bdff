"""A cluster whose workers are not what they should be. All listen on the loopback only."""

import os
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.batch import cluster
from gnuradio.sparsebeam.batch.workers import open_workers

from support.dask_cluster import local_cluster
from support.recordings import exact_samples

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.timeout(120)

SAMPLES = exact_samples(2, 50_000)


@contextmanager
def one_worker(folder):
    """The scheduler's address. Its worker's working directory is folder."""
    with local_cluster(1, folder) as (address, _):
        yield address


@pytest.fixture(scope="module")
def elsewhere(tmp_path_factory):
    with one_worker(folder := tmp_path_factory.mktemp("worker")) as address:
        yield address, folder


@pytest.mark.skipif(sys.platform != "linux", reason="one name for two files needs /proc")
@pytest.mark.parametrize("copy", ["same", "one bit", "shorter", "missing"])
def test_a_workers_copy_must_be_the_same(elsewhere, tmp_path, monkeypatch, copy):
    address, folder = elsewhere
    monkeypatch.chdir(tmp_path)
    name = f"{copy}.npy"
    np.save(name, SAMPLES)
    content = bytearray(Path(name).read_bytes())
    content[len(content) // 3] ^= copy == "one bit"
    if copy != "missing":
        (folder / name).write_bytes(content[: -800 if copy == "shorter" else None])
    recording = sb.open_recording(f"/proc/self/cwd/{name}")  # each process finds its own
    with open_workers(1, address) as workers:
        results = workers.in_order([recording.read])
        if copy == "same":
            np.testing.assert_array_equal(next(results), SAMPLES)
        else:
            message = "must find the file" if copy == "missing" else "on worker .* differs"
            with pytest.raises((ValueError, OSError), match=message):
                next(results)


def test_a_worker_with_other_code_is_refused_at_the_start_or_later(elsewhere, monkeypatch):
    with open_workers(1, elsewhere[0]) as workers:
        monkeypatch.setattr(cluster, "build", lambda: "9.9 (other)")
        with pytest.raises(ValueError, match=r"needs gr-sparsebeam 9\.9"):
            list(workers.in_order([partial(abs, -1)]))
    with pytest.raises(ValueError, match=r"needs gr-sparsebeam 9\.9"):
        open_workers(1, elsewhere[0])


def test_losing_every_worker_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_NO_WORKERS_S", 0.1)
    with (
        one_worker(tmp_path) as address,
        open_workers(1, address) as workers,
        pytest.raises(OSError, match="lost all its workers"),
    ):
        list(workers.in_order([partial(os._exit, 1)]))

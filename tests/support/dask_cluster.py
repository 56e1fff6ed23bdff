"""A Dask scheduler and its worker processes. All listen on the loopback only."""

import subprocess
import sys
from contextlib import contextmanager

import pytest


@contextmanager
def local_cluster(n_workers, folder=None):
    """The scheduler's address, and its workers, which start in folder and may not have joined."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as local:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        workers = [
            subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            for _ in range(n_workers)
        ]
        try:
            yield local.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()

"""Break a private copy of the installation in the usual ways, and read the doctor's advice."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.sparsebeam import _native
from gnuradio.sparsebeam.cli import installation

BLOCKS = "share/gnuradio/grc/blocks"


@pytest.fixture
def prefix(tmp_path):
    shutil.copytree(installation.PACKAGE_DIR.parent, tmp_path / "site/gnuradio")
    shutil.copytree(installation.blocks_dir(), tmp_path / BLOCKS)
    return tmp_path


def consult(prefix, python=sys.executable, **variables):
    """Return the exit status and, for each subject, its verdict with the rest of its text."""
    environment = {
        **os.environ,
        "HOME": str(prefix),
        "PYTHONPATH": str(prefix / "site"),
        "GRC_BLOCKS_PATH": str(prefix / BLOCKS),
        **variables,
    }
    command = [python, "-m", "gnuradio.sparsebeam", "doctor"]
    result = subprocess.run(command, env=environment, cwd=prefix, capture_output=True, text=True)
    assert result.stderr == ""
    rows = re.findall(r"^(ok|note|FAULT) +(.{15})(.*(?:\n +fix:.*)?)", result.stdout, re.MULTILINE)
    return result.returncode, {name.strip(): f"{verdict} {text}" for verdict, name, text in rows}


def test_a_sound_installation_has_no_faults(prefix):
    status, report = consult(prefix)
    assert status == 0
    assert report["NumPy"] == f"ok {np.__version__}"
    assert report["SIMD"].startswith(f"ok {_native.simd_level()} ")
    assert report["GNU Radio"].startswith("ok 3.")


def test_a_damaged_extension_and_lost_blocks_ask_for_a_new_build(prefix):
    next(prefix.rglob("_native*.so")).write_bytes(b"not a library")
    shutil.rmtree(prefix / BLOCKS)
    status, report = consult(prefix)
    assert status == 1
    assert re.match(r"FAULT .*do not load.*\n.*build and install", report["SIMD"])
    assert report["blocks"].startswith("FAULT")
    assert report["block path"].startswith("FAULT no block descriptions")
    assert report["GNU Radio"].startswith("ok")


def test_the_wrong_pmt_is_named(prefix):
    (prefix / "site/pmt.py").touch()
    status, report = consult(prefix)
    assert status == 1
    assert re.match(r"FAULT .*\n.*pip uninstall .*pmt$", report["GNU Radio"])


def test_a_replaced_numpy_is_put_back(prefix):
    (prefix / "site/numpy.py").write_text("__version__ = '99.0.0'")
    status, report = consult(prefix)
    assert status == 1
    assert re.match(rf"FAULT 99.0.0.*\n.*pip install .*numpy=={np.__version__}$", report["NumPy"])


def test_a_package_that_crashes_python_is_survived(prefix):
    (prefix / "site/scipy.py").write_text("import signal; signal.raise_signal(signal.SIGKILL)")
    status, report = consult(prefix)
    assert status == 1
    assert report["scipy"].startswith("FAULT crashed with signal 9")


def test_a_python_without_gnu_radio_is_sent_to_the_right_one(prefix):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", prefix / "bare"], check=True)
    status, report = consult(prefix, python=prefix / "bare/bin/python")
    assert status == 1
    assert f"{installation.gnuradio_python()} -m venv --system-site-packages" in report["GNU Radio"]
    assert re.match(r"note not installed.*\n.*pip install sigmf numpy==", report["sigmf"])


def test_blocks_off_the_path_are_a_fault_that_the_printed_fix_cures(prefix):
    python = installation.gnuradio_python()
    status, report = consult(prefix, python, GRC_BLOCKS_PATH="")
    assert status == 1
    assert report["block path"].endswith(f"export GRC_BLOCKS_PATH={prefix / BLOCKS}")

    status, report = consult(prefix, python)
    assert status == 0


def test_an_older_copy_of_the_blocks_is_pointed_out(prefix):
    shutil.copytree(prefix / BLOCKS, prefix / ".grc_gnuradio")
    _, report = consult(prefix)
    assert re.match(r"note .*same names in .*\.grc_gnuradio", report["block path"])


def test_a_boost_that_hides_its_stop_request_is_noted_with_the_cost(prefix):
    helper = prefix / "site/gnuradio/sparsebeam/blocks/common/scheduler.py"
    helper.write_text(helper.read_text().replace("_ZN5boost", "_ZN5other"))
    status, rows = consult(prefix)
    assert status == 0 and rows["stopping"].startswith("note") and "wait" in rows["stopping"]


def test_a_conda_environment_gets_condas_advice(prefix):
    (prefix / "conda-meta").mkdir()
    as_conda = f"import sys; sys.prefix = sys.base_prefix = {str(prefix)!r}"
    (prefix / "site/sitecustomize.py").write_text(as_conda)
    for broken in ("matplotlib", "sigmf", "gi", "PyQt5"):
        (prefix / f"site/{broken}.py").write_text("raise ImportError('broken')")
    _, report = consult(prefix)
    assert report["matplotlib"].endswith(f"install -p {prefix} -c conda-forge matplotlib-base")
    assert report["Companion"].endswith("conda-forge gtk3 pygobject")
    assert "qwt" in report["Qt sinks"]
    assert "pip install sigmf" in report["sigmf"]
    assert "sudo apt" not in str(report)

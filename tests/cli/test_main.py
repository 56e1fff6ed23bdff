"""The sparsebeam command's frame: help, exit statuses and one-line errors."""

import os
import subprocess
import sys

import pytest
from gnuradio.sparsebeam import __version__
from gnuradio.sparsebeam.cli import doctor
from gnuradio.sparsebeam.cli.main import COMMANDS, main


def run_failing_command(monkeypatch, error):
    def run(args):
        raise error

    monkeypatch.setattr(doctor, "run", run)
    return main(["doctor"])


@pytest.mark.parametrize(
    ("error", "status", "line"),
    [
        (ValueError("n_active must be\n  in 1..12"), 1, "error: n_active must be in 1..12"),
        (FileNotFoundError(2, "No such file", "x.npy"), 1, "error: x.npy: No such file"),
        (OSError("disk full"), 1, "error: disk full"),
        (ImportError("no sigmf"), 1, "error: no sigmf (`sparsebeam doctor` shows the fix)"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_an_expected_failure_is_one_line(monkeypatch, capsys, error, status, line):
    assert run_failing_command(monkeypatch, error) == status
    assert capsys.readouterr() == ("", f"sparsebeam: {line}\n")


def test_a_bug_keeps_its_traceback(monkeypatch):
    with pytest.raises(ZeroDivisionError):
        run_failing_command(monkeypatch, ZeroDivisionError())


@pytest.mark.parametrize("argv", [[], ["unknown"]])
def test_a_missing_or_unknown_command_shows_the_usage(capsys, argv):
    with pytest.raises(SystemExit, match="2"):
        main(argv)
    assert capsys.readouterr().err.startswith("usage: sparsebeam")


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(capsys, name):
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    assert capsys.readouterr().out.startswith(f"usage: sparsebeam {name}")


def test_the_package_runs_as_a_module():
    command = [sys.executable, "-m", "gnuradio.sparsebeam", "--version"]
    assert subprocess.check_output(command, text=True) == f"sparsebeam {__version__}\n"


@pytest.mark.parametrize("word", ["doctor", "--help"])
def test_a_closed_pipe_ends_the_command_quietly(word):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "gnuradio.sparsebeam", word]
    result = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, b"")

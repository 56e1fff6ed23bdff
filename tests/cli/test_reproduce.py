"""sparsebeam reproduce, on very few trials."""

import csv
import os
import sys

import pytest
from gnuradio.sparsebeam.cli.main import main
from gnuradio.sparsebeam.studies.catalogue import EXAMPLES
from gnuradio.sparsebeam.studies.runner import run_experiment
from gnuradio.sparsebeam.studies.study import Effort, Experiment, Reading
from threadpoolctl import threadpool_info, threadpool_limits


def reproduce(out, words):
    return main(["reproduce", "--out", str(out), *words.split()])


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_without_cvxpy_every_example_still_writes_its_files(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    assert reproduce(tmp_path, "paper --trials 1 -j 1") == 0
    printed, warned = capsys.readouterr()
    report = (tmp_path / "report.md").read_text(encoding="utf-8")
    assert "pip install cvxpy" in warned
    assert "| not run | paper | ADMM is 1000× faster than SCA" in report
    for number, study in enumerate(EXAMPLES, 1):
        assert (tmp_path / f"example_{number:02}.png").read_bytes().startswith(b"\x89PNG")
        assert rows(tmp_path / f"example_{number:02}.csv")
        assert all(claim.text in printed and claim.text in report for claim in study.claims)
    assert number == 11


def test_the_trial_counts_are_stated_and_used(tmp_path, capsys):
    pytest.importorskip("cvxpy")
    assert reproduce(tmp_path, "6 theorem --full --trials 2 --convex-trials 1 -j 1") == 0
    printed = capsys.readouterr().out
    assert printed.count("2 trials a point, 1 with CVXPY") == 2
    assert "not run" not in printed
    sinr = [row for row in rows(tmp_path / "example_06.csv") if row["quantity"] == "SINR (dB)"]
    counts = {row["series"]: row["trials"] for row in sinr}
    assert [counts[name] for name in ("ADMM", "SDR", "SDR-V", "SCA")] == ["2", "1", "1", "1"]


def test_the_numbers_follow_the_seed_and_not_the_number_of_jobs(tmp_path):
    def numbers(options):
        assert reproduce(tmp_path, f"6 --trials 4 --convex-trials 0 {options}") == 0
        return rows(tmp_path / "example_06.csv")

    assert numbers("-j 1") == numbers("-j 2") != numbers("-j 1 --seed 1")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("12", "STUDY must be one of 1, 2,"),
        ("1 --trials 0", "--trials must be"),
        ("1 --convex-trials -1", "--convex-trials must be"),
        ("1 --jobs 0", "--jobs must be"),
        ("1 --seed -1", "--seed must be"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_written(tmp_path, capsys, words, message):
    assert reproduce(tmp_path / "out", words) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def count_threads(point, trial):
    return [Reading("threads", "BLAS", point, pool["num_threads"]) for pool in threadpool_info()]


def die(point, trial):
    os._exit(1)


def test_workers_use_one_blas_thread():
    experiment = Experiment("x", count_threads, [0], Effort(1), Effort(1))
    with threadpool_limits(2):
        results = run_experiment(experiment, Effort(1))
    assert results.means("threads", "BLAS") == {0: 1}


def test_a_dead_worker_is_an_error_and_not_a_hang():
    with pytest.raises(OSError, match="a worker died"):
        run_experiment(Experiment("x", die, [0], Effort(1), Effort(1)), Effort(1))

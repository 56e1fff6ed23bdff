"""sparsebeam select, against exhaustive search."""

import json
from itertools import combinations

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.cli.main import main


def steering(az_deg):
    return np.exp(-1j * np.pi * np.arange(8) * np.sin(np.radians(az_deg)))


R = np.eye(8) + sum(100 * np.outer(steering(az), steering(az).conj()) for az in (-30, 21))
R += np.diag(np.arange(8) / 10)  # so that no two subsets tie


@pytest.fixture(autouse=True)
def covariance_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("R.npy", R)


def select_json(capsys, options):
    assert main(f"select R.npy --json {options}".split()) == 0
    report = json.loads(capsys.readouterr().out)
    return report, np.array([beam["weights"] for beam in report["beams"]]) @ [1, 1j]


def test_json_holds_the_best_subset_and_its_weights(capsys):
    def power(subset):
        a = steering(10)[list(subset)]
        return 1 / np.vdot(a, np.linalg.solve(R[np.ix_(subset, subset)], a)).real

    report, (weights,) = select_json(capsys, "--ula 0.5 -L 3 --az 10 --method exact")
    best = min(combinations(range(8), 3), key=power)
    assert report["indices"] == np.flatnonzero(weights).tolist() == list(best)
    assert report["beams"][0]["power"] == pytest.approx(power(best))
    assert np.vdot(weights, steering(10)) == pytest.approx(1)


def test_beams_nulls_rules_and_calibration_reach_the_solver(capsys):
    response = np.exp(1j * np.arange(8) ** 2)
    sb.write_calibration("cal.json", sb.Calibration(response))
    np.savetxt("line.txt", np.outer(np.arange(8), [-0.5, 0, 0]))
    report, weights = select_json(
        capsys,
        "-p line.txt -f 299792458 -c cal.json -L 5 --az 10 -50 --null-az 40 "
        "--include 3 --exclude 0 7",
    )
    assert {0, 3, 7} & set(report["indices"]) == {3}
    for beam, az_deg in zip(weights, (10, -50), strict=True):
        assert np.vdot(beam, response * steering(az_deg)) == pytest.approx(1)
        assert abs(np.vdot(beam, response * steering(40))) < 1e-6


def test_text_names_the_same_antennas(capsys):
    indices = select_json(capsys, "--ula 0.5 -L 3 --az 10")[0]["indices"]
    assert main(["select", "R.npy", "--ula", "0.5", "-L", "3", "--az", "10"]) == 0
    assert f"antennas  {' '.join(map(str, indices))}  (3 of 8)" in capsys.readouterr().out


def test_warns_of_megahertz_and_of_a_stale_calibration(capsys):
    np.savetxt("line.txt", np.outer(np.arange(8), [0.5, 0, 0]))
    sb.write_calibration("cal.json", sb.Calibration(np.ones(8), 1e9))
    options = "R.npy -p line.txt -f 300 -c cal.json -L 3 --az 0"
    assert main(["select", *options.split()]) == 0
    warnings = capsys.readouterr().err
    assert "Check the units" in warnings
    assert "another frequency" in warnings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("R.npy --ula 0.5 -L 9 --az 0", "n_active"),
        ("R.npy --ula 0.5 -L 3 --az 0 --el 1 2", "--el takes one angle"),
        ("R.npy --ula 0.5 -L 3 --az 0 --el 120", "-90 to 90"),
        ("R.npy --ula 0.5 -L 3 --az 0 --null-el 5", "--null-el"),
        ("R.npy --ula 0.5 -L 3 --az 0 --method best", "method must be one of"),
        ("R.npy -p two.txt -f 1e9 -L 2 --az 0", "8 channels, but two.txt has 2"),
        ("two.txt -p two.txt -L 2 --az 0", "--freq-hz"),
        ("two.txt --ula 0.5 -L 2 --az 0", "Hermitian"),
        ("absent.npy --ula 0.5 -L 2 --az 0", "absent.npy: No such file"),
    ],
)
def test_mistakes_get_one_line(capsys, options, message):
    np.savetxt("two.txt", [[1, 2], [3, 4]])
    assert main(["select", *options.split()]) == 1
    printed = capsys.readouterr()
    assert message in printed.err
    assert (printed.out, printed.err.count("\n")) == ("", 1)


def test_a_steering_file_gives_what_its_directions_give(capsys):
    np.save("a.npy", [steering(10), steering(-50)])
    report, weights = select_json(capsys, "-L 4 --steering a.npy")
    np.testing.assert_allclose(
        weights, select_json(capsys, "--ula 0.5 -L 4 --az 10,-50")[1], atol=1e-9
    )
    assert report["beams"][0]["az_deg"] is None


@pytest.mark.parametrize("wanted", ["--ula 0.5 --az 10", "--steering a.npy"])
def test_an_echo_does_not_make_it_cancel_the_signal(capsys, wanted):
    signature = steering(10) + 0.3j * steering(-55)
    np.save("R.npy", np.eye(8) + 100 * np.outer(signature, signature.conj()))
    np.save("a.npy", steering(10))

    def estimated_and_true_db(options):
        report, (w,) = select_json(capsys, f"-L 4 {wanted} {options}")
        true_db = 10 * np.log10(100 * abs(np.vdot(w, signature)) ** 2 / np.vdot(w, w).real)
        return report, report["beams"][0]["sinr_db"], true_db

    report, estimated_db, true_db = estimated_and_true_db("")
    assert true_db > 10 * np.log10(100 * np.sort(abs(signature) ** 2)[4:].sum()) - 1
    assert estimated_db == pytest.approx(true_db, abs=2)
    assert report["robust"] and not report["warnings"]
    report, _, true_db = estimated_and_true_db("--no-robust")
    assert true_db < 0 and "below the robust one" in report["warnings"][-1]


def test_an_unknown_sinr_is_said_so_and_its_warning_names_flags(capsys):
    a = np.array([1, 1.2 * np.exp(0.85j)])
    np.save("R.npy", np.eye(2) + 300 * np.outer(a, a.conj()))
    beam = select_json(capsys, "--ula 0.5 -L 2 --az 0")[0]["beams"][0]
    assert beam["sinr_state"] == "unknown" and np.isfinite(beam["sinr_db"])
    assert main(["select", "R.npy", "--ula", "0.5", "-L", "2", "--az", "0"]) == 0
    assert "estimated SINR unknown" in capsys.readouterr().out
    np.save("R.npy", R)
    assert "Raise -L." in select_json(capsys, "--ula 0.5 -L 1 --az 0")[0]["warnings"][0]

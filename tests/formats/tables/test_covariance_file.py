"""Covariance matrices from NumPy, MATLAB and text."""

import numpy as np
import pytest
from gnuradio.sparsebeam.formats.tables.covariance_file import read_covariance
from scipy.io import savemat

R = np.array([[2, 0.5 - 1.5j], [0.5 + 1.5j, 3e7]])


def test_npy_mat_and_savetxt(tmp_path):
    np.save(tmp_path / "r.npy", np.asfortranarray(R))
    savemat(tmp_path / "r.mat", {"R": R, "fc": 1e9, "az": [1, 2, 3]})
    np.savetxt(tmp_path / "r.txt", R, header="two antennas")
    np.savetxt(tmp_path / "r.csv", R, delimiter=",")
    for path in tmp_path.iterdir():
        np.testing.assert_array_equal(read_covariance(path), R)


@pytest.mark.parametrize(
    "text",
    [
        "2,0.5-1.5i\n0.5+1.5i,3e7\n",
        "  2.0 + 0.0i   0.5 - 1.5i\n  0.5 + 1.5i   3e+07 + 0i\n",
        "2;0,5-1,5j\r\n0,5+1,5j;3E7\r\n",
        "2\t0.5-1.5j\n0.5+1.5j\t3e7",
        "Covariance\na,b\n2,0.5-1.5j\n0.5+1.5j,3e7\n",
    ],
)
def test_text(tmp_path, text):
    (tmp_path / "r.txt").write_text(text)
    np.testing.assert_array_equal(read_covariance(tmp_path / "r.txt"), R)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows"),
        ("1 0 0 0\n0 0 1 0\n", "line 1: 4 numbers"),
        ("1 0\n0 l\n", "line 2: 'l'"),
        ("1 0\n0 nan\n", "finite"),
        ("1.5;0\n0;1,500\n", "line 2"),
    ],
)
def test_faulty_text(tmp_path, text, message):
    (tmp_path / "r.txt").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_covariance(tmp_path / "r.txt")


@pytest.mark.parametrize(
    ("matrix", "message"),
    [(np.ones((2, 3)), "square"), (np.array([{}]), "numbers"), (np.eye(513, dtype="i1"), "512")],
)
def test_faulty_npy(tmp_path, matrix, message):
    np.save(tmp_path / "r.npy", matrix)
    with pytest.raises(ValueError, match=message):
        read_covariance(tmp_path / "r.npy")

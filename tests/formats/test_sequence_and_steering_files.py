"""A preamble or a steering vector, from each kind of file."""

import numpy as np
import pytest
from gnuradio.sparsebeam import Calibration, write_calibration
from gnuradio.sparsebeam.formats.sequence_file import read_sequence
from gnuradio.sparsebeam.formats.tables.steering_file import read_steering
from scipy.io import savemat

from support.recordings import exact_samples, save_sigmf

VECTOR = exact_samples(1, 5)[0]
PARTS = np.column_stack([VECTOR.real, VECTOR.imag])
EITHER = {
    "v.npy": lambda path: np.save(path, VECTOR),
    "v.mat": lambda path: savemat(path, {"v": VECTOR[:, None], "fs": 1e6}),
    "v.cf32": VECTOR.tofile,
    "lines.txt": lambda path: np.savetxt(path, VECTOR, header="from the bench"),
    "row.txt": lambda path: path.write_text(", ".join(map(str, VECTOR.tolist()))),
    "re_im.txt": lambda path: np.savetxt(path, PARTS, header="real imag"),
    "im_re.csv": lambda path: np.savetxt(
        path, PARTS[:, ::-1], "%.9f", ",", header="Q,I", comments=""
    ),
}
SEQUENCES = {
    "v.sigmf-meta": lambda path: save_sigmf(path.with_suffix(""), VECTOR),
    "pairs": lambda path: np.savetxt(path, PARTS),
}
STEERINGS = {
    "v.json": lambda path: write_calibration(path, Calibration(VECTOR)),
    "polar.txt": lambda path: np.savetxt(
        path, np.column_stack([abs(VECTOR), np.angle(VECTOR, True)]), header="gain phase_deg"
    ),
}


@pytest.mark.parametrize("name", EITHER | SEQUENCES)
def test_a_sequence(tmp_path, name):
    (EITHER | SEQUENCES)[name](tmp_path / name)
    np.testing.assert_allclose(read_sequence(tmp_path / name), VECTOR)
    with pytest.raises(ValueError, match="limit is 4"):
        read_sequence(tmp_path / name, 4)


@pytest.mark.parametrize("text", ["1\n-1\n-1\n", "1 -1 -1", "[1, -1, -1]\n", "# Barker\n1,-1,-1"])
def test_a_real_sequence(tmp_path, text):
    (tmp_path / "code.dat").write_text(text)
    np.testing.assert_array_equal(read_sequence(tmp_path / "code.dat"), [1, -1, -1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2 3\n4 5 6\n", "one sequence"),
        ("# mag phase\n1 0\n1 2\n1 3\n", "line 1.*real and imag"),
        ("1\n(0.5)\n", "line 2"),
        ("real,imag\n1,\n2,\n", "line 2"),
        ("1+1j\nx\n", "line 2"),
        ("1+1j\nnan\n", "finite"),
    ],
)
def test_what_is_not_one_sequence(tmp_path, text, message):
    (tmp_path / "p.txt").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_sequence(tmp_path / "p.txt")


@pytest.mark.parametrize("name", EITHER | STEERINGS)
def test_a_steering_vector(tmp_path, name):
    (EITHER | STEERINGS)[name](tmp_path / name)
    np.testing.assert_allclose(read_steering(tmp_path / name, 5), [VECTOR], atol=1e-6)
    with pytest.raises(ValueError, match="4 entries"):
        read_steering(tmp_path / name, 4)


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_a_vector_for_each_beam(tmp_path, turn):
    np.savetxt(tmp_path / "two.txt", turn([VECTOR, 1j * VECTOR]))
    np.testing.assert_allclose(read_steering(tmp_path / "two.txt", 5), [VECTOR, 1j * VECTOR])


def test_two_unnamed_real_columns_are_no_steering_vector(tmp_path):
    np.savetxt(tmp_path / "v.txt", PARTS)
    with pytest.raises(ValueError, match="two real columns"):
        read_steering(tmp_path / "v.txt", 5)

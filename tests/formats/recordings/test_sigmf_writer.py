"""What we write, the sigmf library reads; what fails leaves nothing."""

import numpy as np
import pytest
import sigmf
from gnuradio.sparsebeam.formats.recordings.recording import Capture
from gnuradio.sparsebeam.formats.recordings.sigmf_writer import write_sigmf

from support.recordings import exact_samples

SAMPLES = exact_samples(3, 100)


@pytest.mark.parametrize("name", ["beam.1", "beam.1.sigmf-meta", "beam.1.sigmf-data"])
def test_the_library_validates_and_reads_it(tmp_path, name):
    with write_sigmf(tmp_path / name, 3, 2e6, [Capture(0, 1e9, "2026-01-01T00:00:00Z")]) as writer:
        writer.write(SAMPLES[:, :30])
        writer.write(SAMPLES[:, 30:])
        writer.fields["sparsebeam:antennas"] = [1, 4]
    written = sigmf.fromfile(str(tmp_path / "beam.1.sigmf-meta"))  # checks the checksum
    written.validate()
    np.testing.assert_array_equal(written.read_samples().T, SAMPLES)
    assert written.get_global_field("core:sample_rate") == 2e6
    assert written.get_global_field("sparsebeam:antennas") == [1, 4]
    assert written.get_captures()[0]["core:frequency"] == 1e9


def test_an_interruption_keeps_the_older_recording(tmp_path):
    with write_sigmf(tmp_path / "beam", 3) as writer:
        writer.write(SAMPLES)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(KeyboardInterrupt), write_sigmf(tmp_path / "beam", 3) as writer:
        writer.write(2 * SAMPLES)
        raise KeyboardInterrupt
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_samples_of_the_wrong_shape_leave_nothing(tmp_path):
    with pytest.raises(ValueError, match="shape"), write_sigmf(tmp_path / "beam", 2) as writer:
        writer.write(SAMPLES)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("given", "written"),
    [("2026-01-01 05:30:00+05:30", "2026-01-01T00:00:00Z"), ("2026-01-01T00:00:00", None)],
)
def test_times_are_written_in_utc(tmp_path, given, written):
    with write_sigmf(tmp_path / "beam", 3, captures=[Capture(time=given)]) as writer:
        writer.write(SAMPLES)
    assert sigmf.fromfile(str(tmp_path / "beam")).get_captures()[0].get("core:datetime") == written

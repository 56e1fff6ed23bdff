"""No failed or repeated command changes an input or an earlier output."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.cli.main import main
from gnuradio.sparsebeam.formats.atomic import atomic_write
from gnuradio.sparsebeam.formats.paths import refuse_to_overwrite

from support.recordings import save_sigmf

pytestmark = pytest.mark.timeout(60)

SAMPLES = sb.Scene.of(sb.ula(3), 10, 15, [-35], 30).draw(8192, np.random.default_rng(0))[0]


@pytest.mark.parametrize("form", ["raw", "sigmf", "npy"])
@pytest.mark.parametrize("named", ["folder", "pattern", "shell"])
def test_an_output_beside_the_recording_is_no_part_of_it(tmp_path, form, named):
    if form == "npy":
        np.save(tmp_path / "rec.npy", SAMPLES)
    for m, channel in enumerate(SAMPLES if form != "npy" else ()):
        path = tmp_path / f"ch{m}"
        save_sigmf(path, channel) if form == "sigmf" else channel.astype("c8").tofile(path)
    results = []
    for _ in range(2):
        given = {"folder": [tmp_path], "pattern": [tmp_path / "*"], "shell": tmp_path.iterdir()}
        options = ["--ula", "0.5", "-L", "3", "--az", "10,-35", "-q", "-o", f"{tmp_path}/beam"]
        assert main(["process", *sorted(map(str, given[named])), *options]) == 0
        results.append((tmp_path / "beam.sigmf-data").read_bytes())
    assert results[0] == results[1]
    assert sb.open_recording(tmp_path / "beam").n_channels == 2


def test_nor_is_an_output_of_raw_samples_until_another_program_writes_there(tmp_path):
    for m in range(2):
        SAMPLES[m].astype("c8").tofile(tmp_path / f"ch{m}.cf32")
    try:
        os.setxattr(tmp_path, "user.test", b"")
    except (OSError, AttributeError):
        pytest.skip("this file system has no extended attributes")
    with atomic_write(path := tmp_path / "ch2.cf32") as file:
        file.write(SAMPLES[2].astype("c8").tobytes())
    with pytest.warns(UserWarning, match=r"left out .*ch2\.cf32"):
        assert sb.open_recording(tmp_path).n_channels == 2
    SAMPLES[2].astype("c8").tofile(path)
    os.utime(path, (1, 1))
    assert sb.open_recording(tmp_path).n_channels == 3


KILLED = """
import os, sys
from gnuradio.sparsebeam.formats.atomic import atomic_write
with atomic_write(sys.argv[1]) as file:
    file.write(b"half")
    os.kill(os.getpid(), 9)
"""


def test_a_killed_writers_partial_file_goes_at_the_next_write(tmp_path):
    (path := tmp_path / "out").write_bytes(b"older")
    assert subprocess.run([sys.executable, "-c", KILLED, path]).returncode == -signal.SIGKILL
    assert path.read_bytes() == b"older" and len(list(tmp_path.iterdir())) == 2
    for name in (".old.0123abcd.partial", ".fresh.0123abcd.partial", ".mine.partial"):
        (tmp_path / name).touch()
        if "fresh" not in name:
            os.utime(tmp_path / name, (0, 0))
    with atomic_write(path):
        pass
    assert set(os.listdir(tmp_path)) == {"out", ".fresh.0123abcd.partial", ".mine.partial"}


def test_a_write_under_way_is_left_alone(tmp_path):
    with atomic_write(tmp_path / "out") as slow:
        slow.write(b"slow")
        with atomic_write(tmp_path / "out") as quick:
            quick.write(b"quick")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"slow"]


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("named", ["rec", "rec.sigmf-meta", "rec.sigmf-data"])
def test_an_input_is_known_through_links_by_any_of_its_names(tmp_path, link, named):
    link(save_sigmf(tmp_path / "rec", SAMPLES).with_suffix(".sigmf-data"), tmp_path / "a.png")
    with pytest.raises(ValueError, match="would overwrite the input"):
        refuse_to_overwrite([tmp_path / "a.png"], [tmp_path / named, None])


def test_two_outputs_may_not_be_one_file(tmp_path):
    (tmp_path / "b").symlink_to("a")
    with pytest.raises(ValueError, match="are one file"):
        refuse_to_overwrite([tmp_path / "a", tmp_path / "b"], [])


def test_a_write_follows_a_link_only_to_a_file_of_its_own_kind(tmp_path):
    for name, target in (("a.png", "rec.npy"), ("b.png", "real.png")):
        (tmp_path / target).write_bytes(b"older")
        (tmp_path / name).symlink_to(target)
    with pytest.raises(ValueError, match="another kind"), atomic_write(tmp_path / "a.png"):
        pass
    with atomic_write(tmp_path / "b.png") as file:
        file.write(b"newer")
    assert [(tmp_path / n).read_bytes() for n in ("rec.npy", "real.png")] == [b"older", b"newer"]

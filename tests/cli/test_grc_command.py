"""`sparsebeam grc` hands Companion's programs this Python and these blocks."""

import os
import subprocess
import sys

from gnuradio.sparsebeam.cli import installation
from gnuradio.sparsebeam.cli.main import main


def sparsebeam_grc(home, *arguments, **variables):
    environment = {**os.environ, "HOME": str(home), "GRC_BLOCKS_PATH": "", **variables}
    command = [sys.executable, "-m", "gnuradio.sparsebeam", "grc", *arguments]
    return subprocess.check_output(command, env=environment, cwd=home, text=True)


def test_the_showcase_compiles_with_no_block_path_set(tmp_path):
    sparsebeam_grc(tmp_path, "--compile", "out")
    assert any("sparsebeam" in script.read_text() for script in tmp_path.glob("out/*.py"))


def test_companion_gets_this_python_the_blocks_and_the_file(tmp_path):
    companion = tmp_path / "gnuradio-companion"
    companion.write_text(
        "import os, sys\n"
        "print(sys.executable, os.environ['GRC_BLOCKS_PATH'], *sys.argv[1:], sep='\\n')"
    )
    companion.chmod(0o755)
    (tmp_path / "my link.grc").touch()
    output = sparsebeam_grc(
        tmp_path, "my link.grc", PATH=str(tmp_path), DISPLAY="unused", GRC_BLOCKS_PATH="theirs"
    )
    assert output.splitlines() == [
        sys.executable,
        f"{installation.blocks_dir()}:theirs",
        str(tmp_path / "my link.grc"),
    ]


def test_a_missing_file_is_named(tmp_path, capsys):
    assert main(["grc", str(tmp_path / "absent.grc")]) == 1
    assert "absent.grc: No such file" in capsys.readouterr().err


def test_no_screen_is_explained(monkeypatch, capsys):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    assert main(["grc"]) == 1
    assert "needs a screen" in capsys.readouterr().err

"""Flowgraphs that a release saved open, keep their values, compile and beamform."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import companion
from support.companion import BLOCK_IDS, ROOT

SAVED = sorted((ROOT / "tests/released").glob("*/*.grc"))
WATCH = Path(__file__).parent / "watch_example.py"


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_saved_flowgraph_still_works(platform, home, path, tmp_path):
    flowgraph = companion.open_flowgraph(platform, path)
    assert flowgraph.get_error_messages() == []
    for saved in platform.parse_flow_graph(str(path))["blocks"]:
        if saved["id"] in BLOCK_IDS:
            params = flowgraph.get_block(saved["name"]).params
            assert {name: params[name].value for name in saved["parameters"]} == saved["parameters"]
    for command in ([shutil.which("grcc"), "-o", ".", path], [WATCH, f"{path.stem}.py"]):
        done = subprocess.run(
            [sys.executable, *command],
            cwd=tmp_path,
            env=companion.environment(home),
            capture_output=True,
            text=True,
            timeout=100,
        )
        assert done.returncode == 0, done.stdout + done.stderr

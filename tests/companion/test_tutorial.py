"""The tutorial, followed as it is printed."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import sparsebeam as sb

from support import companion
from support.companion import ROOT

PAGE = (ROOT / "docs/tutorial.md").read_text()
# ./run would build the checkout first.
RUN = f'#!/bin/sh\nSPARSEBEAM_COMMAND=$0 exec "{sys.executable}" -m gnuradio.sparsebeam "$@"\n'
# The page shows the wires in a picture.
WIRES = [
    ("Signal Source", "0", "Throttle", "0"),
    ("Throttle", "0", "Array Channel", "0"),
    ("Noise Source", "0", "Array Channel", "1"),
    *(("Array Channel", str(m), "Sparse Beamformer", str(m)) for m in range(4)),
    ("Sparse Beamformer", "0", "QT GUI Frequency Sink", "0"),
    ("Sparse Beamformer", "selection", "QT GUI Beam Sink", "selection"),
    ("QT GUI Beam Sink", "cmd", "Sparse Beamformer", "cmd"),
]


def fenced(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.S | re.M)


def built_from_the_table(platform):
    flowgraph = companion.empty_flowgraph(platform)
    keys = {kind.label: key for key, kind in platform.blocks.items()} | {
        "Throttle": "blocks_throttle"
    }
    blocks = {
        "Options": flowgraph.options_block,
        "Variable": companion.drop(flowgraph, "variable", id="samp_rate", value="32000"),
    }
    table = PAGE.partition("| block | set |\n| --- | --- |\n")[2].partition("\n\n")[0]
    for label, values in re.findall(r"^\| (.+?) \|(.*)\|$", table, re.M):
        block = blocks[label] = blocks.get(label) or companion.drop(flowgraph, keys[label])
        names = {param.name.lower(): name for name, param in block.params.items()}
        for name, value in re.findall(r" ([^;`]+) `(.*?)`", values):
            companion.edit(block, **{names[name.lower()]: value})
    for source, out, sink, into in WIRES:
        flowgraph.connect(blocks[source].get_source(out), blocks[sink].get_sink(into))
    return companion.refresh(flowgraph)


def test_the_commands_print_and_write_what_the_page_says(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "run").write_text(RUN)
    (tmp_path / "run").chmod(0o755)
    options = {"cwd": tmp_path, "capture_output": True, "text": True, "timeout": 100, "check": True}
    scan, process = fenced("sh")
    said = subprocess.run(scan, shell=True, **options).stdout
    assert fenced("text")[0] in said and process.startswith(said.splitlines()[-1])
    subprocess.run(process, shell=True, **options)
    assert {path.name for path in tmp_path.glob("*.png")} == {"scan.png", "beam.png"}
    subprocess.run([sys.executable, "-c", *fenced("py")], **options)
    beam = sb.open_recording(tmp_path / "beam").read()[0]
    tone = np.exp(2j * np.pi * 820 * np.arange(4096) / 4096)
    assert sb.measured_sinr_db(beam, tone) == pytest.approx(6, abs=0.5)


def test_the_flowgraph_beamforms(platform, home, tmp_path):
    flowgraph = built_from_the_table(platform)
    assert flowgraph.get_error_messages() == []
    script = companion.python_of(flowgraph, tmp_path)
    command = [sys.executable, Path(__file__).with_name("watch_example.py"), script]
    done = subprocess.run(
        command, env=companion.environment(home), capture_output=True, timeout=110
    )
    assert done.returncode == 0, done.stderr

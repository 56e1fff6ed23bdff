"""Every flowgraph in examples/ opens, reads well, compiles and, given no radio, beamforms."""

import itertools
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import companion
from support.companion import BLOCK_IDS, EXAMPLES, ROOT

HERE = Path(__file__).parent
RADIO_IMPORT = re.compile(
    r"^\s*(from|import) .*\b(uhd|soapy|osmosdr|iio|krakensdr\w*|sdrplay3|audio)\b", re.M
)
NETWORK_BLOCKS = ("zeromq_", "network_", "blocks_socket_pdu", "xmlrpc_", "sparsebeam_rtl_tcp")

each_example = pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)


def run(command, home, directory):
    done = subprocess.run(
        command,
        cwd=directory,
        env=companion.environment(home),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=110,
    )
    said = done.stdout + done.stderr
    assert done.returncode == 0 and "Traceback" not in said, said
    return said


@pytest.fixture(scope="module")
def flowgraphs(platform):
    return {path: companion.open_flowgraph(platform, path) for path in EXAMPLES}


@pytest.fixture(scope="module")
def compiled(flowgraphs, home, tmp_path_factory):
    """A copy of examples/ with the Python beside each flowgraph. One grcc does them all."""
    directory = shutil.copytree(ROOT / "examples", tmp_path_factory.mktemp("grcc") / "examples")
    # grcc stops at the first invalid flowgraph, which should fail only its own tests.
    names = [path.name for path, flowgraph in flowgraphs.items() if flowgraph.is_valid()]
    run([sys.executable, shutil.which("grcc"), *names], home, directory)
    return directory


@pytest.fixture(scope="module")
def rectangles(home, tmp_path_factory):
    if not shutil.which("xvfb-run"):
        pytest.skip("measuring blocks needs xvfb-run")
    directory = tmp_path_factory.mktemp("canvas")
    measure = [sys.executable, HERE / "measure_canvas.py", "rectangles.json"]
    run(["xvfb-run", "--auto-servernum", *measure], home, directory)
    return json.loads((directory / "rectangles.json").read_text())


def uses_the_network(flowgraph):
    return any(block.key.startswith(NETWORK_BLOCKS) for block in flowgraph.iter_enabled_blocks())


def test_every_block_appears_in_an_example(flowgraphs):
    used = {block.key for flowgraph in flowgraphs.values() for block in flowgraph.blocks}
    assert set(BLOCK_IDS) - used == set()


def test_the_manual_lists_every_example():
    listed = re.findall(r"`(\w+\.grc)`", (ROOT / "docs/companion.md").read_text())
    assert set(listed) == {path.name for path in EXAMPLES}


@each_example
def test_opens_without_errors_and_explains_itself(flowgraphs, path):
    flowgraph = flowgraphs[path]
    assert flowgraph.get_error_messages() == []
    assert flowgraph.get_option("id") == path.stem
    assert flowgraph.get_option("title") and any(block.comment for block in flowgraph.blocks)


@each_example
def test_sets_no_parameter_that_has_gone(platform, path):
    """Companion drops such a value without a word."""
    for saved in platform.parse_flow_graph(str(path))["blocks"]:
        if saved["id"] in BLOCK_IDS or saved["name"] == "radio":
            known = {param["id"] for param in platform.blocks[saved["id"]].parameters_data}
            assert saved["parameters"].keys() - known - {"comment"} == set(), saved["name"]


@each_example
def test_nothing_overlaps_on_the_canvas(rectangles, path):
    drawn = rectangles[path.stem]
    overlaps = [
        (first, second)
        for (first, a), (second, b) in itertools.combinations(drawn.items(), 2)
        if max(a[0], b[0]) < min(a[2], b[2]) and max(a[1], b[1]) < min(a[3], b[3])
    ]
    assert overlaps == []
    cut_off = [name for name, (left, top, _, _) in drawn.items() if min(left, top) < 0]
    assert cut_off == [], "these reach beyond the edge of the canvas"


@each_example
def test_compiles_and_beamforms(flowgraphs, compiled, home, path):
    script = compiled / f"{path.stem}.py"
    compile(script.read_text(), script, "exec")
    if RADIO_IMPORT.search(script.read_text()) or uses_the_network(flowgraphs[path]):
        return  # even making a radio source broadcasts; test_hardware_examples.py has stand-ins
    said = run([sys.executable, HERE / "watch_example.py", script], home, compiled)
    assert "ignored a" not in said and ":error:" not in said, said


def test_a_beam_aimed_at_the_jammer_would_be_noticed(platform, home, tmp_path):
    flowgraph = companion.open_flowgraph(platform, ROOT / "examples/beamformer.grc")
    companion.edit(flowgraph.get_block("sparse_beam"), az_deg="jammer_deg")
    script = companion.python_of(flowgraph, tmp_path)
    with pytest.raises(AssertionError, match="gains over one antenna"):
        run([sys.executable, HERE / "watch_example.py", script, "1"], home, tmp_path)

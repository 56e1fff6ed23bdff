"""Companion's model of blocks and flowgraphs, without its window."""

import inspect
import os
import site
import sys
from pathlib import Path
from unittest import mock

from gnuradio import gr
from gnuradio.grc.core import Constants
from gnuradio.grc.core.Config import Config
from gnuradio.grc.core.platform import Platform

ROOT = Path(__file__).parents[2]
BLOCK_FILES = sorted((ROOT / "grc").glob("*.block.yml"))
BLOCK_IDS = [path.name.removesuffix(".block.yml") for path in BLOCK_FILES]
EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
# Ours, and stand-ins for the descriptions of radio sources that GNU Radio does not ship.
BLOCK_PATHS = [str(ROOT / "grc"), str(ROOT / "tests/companion/radios")]
CACHE_IN_HOME = ".cache/grc_gnuradio/cache_v2.json"


def environment(home):
    """For Companion's programs: this tree's blocks, and none of the developer's settings."""
    return {name: value for name, value in os.environ.items() if not name.startswith("XDG_")} | {
        "HOME": str(home),
        "PYTHONUSERBASE": site.getuserbase(),
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
        "GRC_BLOCKS_PATH": os.pathsep.join(BLOCK_PATHS),
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }


def load_platform(home, kind=Platform, **options):
    """The stock blocks and ours. Ours come last, to replace any installed copy."""
    parts = gr.major_version(), gr.api_version(), gr.minor_version()
    stock = gr.prefs().get_string("grc", "global_blocks_path", "").split(os.pathsep)
    if "install_prefix" in inspect.signature(Config).parameters:  # conda-forge's build
        options, stock = (
            {"install_prefix": gr.prefix()},
            [f"{gr.prefix()}/share/gnuradio/grc/blocks"],
        )
    platform = kind(version=gr.version(), version_parts=parts, prefs=gr.prefs(), **options)
    with (
        # GNU Radio keeps its cache in this constant up to 3.10.10, and then asks the environment.
        mock.patch.object(Constants, "CACHE_FILE", str(home / CACHE_IN_HOME), create=True),
        mock.patch.dict(os.environ, HOME=str(home), XDG_CACHE_HOME=str(home / ".cache")),
        mock.patch.object(platform, "_docstring_extractor"),  # a slow subprocess
    ):
        platform.build_library([*stock, *BLOCK_PATHS])
    return platform


def open_flowgraph(platform, path):
    flowgraph = platform.make_flow_graph()
    flowgraph.grc_file_path = str(path)
    lost_wires = flowgraph.import_data(platform.parse_flow_graph(str(path)))
    assert not lost_wires, f"{path.name} has a connection to a port that does not exist"
    return refresh(flowgraph)


def empty_flowgraph(platform):
    flowgraph = platform.make_flow_graph()
    edit(flowgraph.options_block, id="sketch", generate_options="qt_gui")
    return flowgraph


def drop(flowgraph, block_id, **values):
    """Put a block on the canvas, named as Companion would, and type these values into it."""
    block = flowgraph.new_block(block_id)
    return edit(block, **{"id": f"{block_id}_0"} | values)


def edit(block, **values):
    for name, value in values.items():
        block.params[name].set_value(value)
    refresh(block.parent_flowgraph)
    return block


def refresh(flowgraph):
    flowgraph.rewrite()
    flowgraph.validate()
    return flowgraph


def complaints(block):
    """Why the block is red, apart from ports that are not wired yet."""
    return [text for _, text in block.iter_error_messages() if text != "Port is not connected."]


def python_of(flowgraph, directory):
    """Generate the flowgraph's Python, wired or not, and return its path."""
    generator = flowgraph.parent_platform.Generator(flowgraph, str(directory))
    generator.write()
    return Path(generator.file_path)

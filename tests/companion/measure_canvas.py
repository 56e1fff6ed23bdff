"""Prints, as JSON, the rectangle of each block and comment in the examples. Needs a display."""

import json
import sys
from pathlib import Path
from unittest import mock

import gi

gi.require_versions({"Gtk": "3.0", "PangoCairo": "1.0"})


def rectangles(flowgraph):
    flowgraph.update_elements_to_draw()
    flowgraph.create_labels()
    flowgraph.create_shapes()
    found = {block.name: block.get_extents() for block in flowgraph.blocks}
    commented = [block for block in flowgraph.blocks if block.comment]
    return found | {f"the comment of {b.name}": b.get_extents_comment() for b in commented}


def main():
    from gi.repository import Gtk
    from gnuradio.grc.gui.Platform import Platform

    from support import companion

    Gtk.Application().set_default()
    platform = companion.load_platform(Path.home(), Platform, install_prefix="")
    with mock.patch("gnuradio.grc.gui.canvas.flowgraph._ContextMenu"):  # needs the main window
        opened = {
            path.stem: companion.open_flowgraph(platform, path) for path in companion.EXAMPLES
        }
    measured = {name: rectangles(flowgraph) for name, flowgraph in opened.items()}
    Path(sys.argv[1]).write_text(json.dumps(measured))


if __name__ == "__main__":
    main()

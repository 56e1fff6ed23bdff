"""Prints, as JSON, the rectangle of each block and comment in the examples. Needs a display."""

import json
import sys
from pathlib import Path
from unittest import mock

import gi

gi.require_versions({"Gtk": "3.0", "PangoCairo": "1.0"})


def rectangles(flowgraph):
    for block in flowgraph.blocks:
        block.create_labels()
        block.create_shapes()
    found = {block.name: block.get_extents() for block in flowgraph.blocks}
    commented = [block for block in flowgraph.blocks if block.comment]
    return found | {f"the comment of {b.name}": b.get_extents_comment() for b in commented}


def main():
    from gi.repository import Gtk
    from gnuradio.grc.gui import canvas
    from gnuradio.grc.gui.Platform import Platform

    from support import companion

    application = Gtk.Application()  # the canvas looks for its windows
    application.set_default()
    for name, action in vars(canvas.block.Actions).items():
        if (
            name.startswith("TOGGLE_") and action.preference_name
        ):  # the View menu, as a new user finds it
            action.set_active(bool(action.default))
    platform = companion.load_platform(Path.home(), Platform, install_prefix="")
    with mock.patch("gnuradio.grc.gui.canvas.flowgraph._ContextMenu"):  # needs the main window
        opened = {
            path.stem: companion.open_flowgraph(platform, path) for path in companion.EXAMPLES
        }
    measured = {name: rectangles(flowgraph) for name, flowgraph in opened.items()}
    Path(sys.argv[1]).write_text(json.dumps(measured))


if __name__ == "__main__":
    main()

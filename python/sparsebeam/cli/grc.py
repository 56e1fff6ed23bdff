"""Open GNU Radio Companion with these blocks.

Companion and the flowgraphs it starts run on this command's Python, so they see the module even
when it lives in a virtual environment or a build tree.
"""

import argparse
import os
import shutil
import sys
from pathlib import Path
from typing import NoReturn

from . import installation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", type=Path, metavar="FILE", help="flowgraphs (default: the showcase)"
    )
    parser.add_argument(
        "--compile", metavar="DIR", help="open no window; write each flowgraph's Python to DIR"
    )


def run(args: argparse.Namespace) -> NoReturn:
    blocks = installation.blocks_dir()
    if blocks is None:
        raise FileNotFoundError("the block descriptions are missing; run `sparsebeam doctor`")
    files = args.files or [blocks.parents[1] / "examples/sparsebeam/showcase.grc"]
    paths = [str(file.resolve(strict=True)) for file in files]

    if args.compile is not None:
        command = [_program("grcc"), "--output", args.compile, *paths]
    elif _has_screen():
        command = [_program("gnuradio-companion"), *paths]
    else:
        raise OSError("Companion needs a screen, and DISPLAY is not set; try `sparsebeam demo`")

    _add_search_path("GRC_BLOCKS_PATH", blocks)
    _add_search_path("PYTHONPATH", installation.PACKAGE_DIR.parents[1])
    os.execv(sys.executable, [sys.executable, *command])


def _program(name: str) -> str:
    path = shutil.which(name)
    if path is None:
        raise FileNotFoundError(f"{name} is not on PATH; run `sparsebeam doctor`")
    return path


def _has_screen() -> bool:
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def _add_search_path(variable: str, directory: Path) -> None:
    os.environ[variable] = os.pathsep.join(filter(None, [str(directory), os.environ.get(variable)]))

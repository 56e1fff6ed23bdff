"""Check the installation and print the fix for each fault.

The exit status is 1 if something is at fault. A missing optional package is only a note.
"""

import argparse
import importlib.util
import platform
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from .. import __version__
from . import fixes, installation
from .probes import probe, probe_gnuradio_python, probe_this_copy

REINSTALL = "build and install gr-sparsebeam again, from an empty build directory"
KEEP_ONE = "uninstall the copy you no longer want"

REQUIRED_PACKAGES = ("scipy", "matplotlib", "threadpoolctl", "tqdm")
OPTIONAL_PACKAGES = {
    "pyqtgraph": "the Beam Sink's display",
    "sigmf": "SigMF recordings",
    "soundfile": "WAV recordings",
    "h5py": "HDF5 and MATLAB 7.3 files",
    "cvxpy": "the methods sdr, sdr_v and sca",
}


class Finding(NamedTuple):
    verdict: Literal["ok", "note", "FAULT"]
    subject: str
    detail: str
    fix: str = ""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command has no options."""


def run(args: argparse.Namespace) -> int:
    faults = 0
    for verdict, subject, detail, fix in _examine():
        print(f"{verdict:<6}{subject:<15}{detail}", flush=True)
        if fix:
            print(f"{'':<6}{'  fix:':<15}{fix}")
        faults += verdict == "FAULT"
    print(f"\nFaults: {faults}. Fix the first one first." if faults else "\nNo faults.")
    return 1 if faults else 0


def _examine() -> Iterator[Finding]:
    yield Finding("ok", "Python", f"{platform.python_version()}, {sys.executable}")
    yield _check_numpy()
    gnuradio = _check_gnuradio()
    yield gnuradio
    yield _check_module()
    yield _check_kernels()
    for name in (*REQUIRED_PACKAGES, *OPTIONAL_PACKAGES):
        yield _check_package(name)
    if gnuradio.verdict == "ok":
        yield _check_blocks()
        yield _check_stopping()
        yield _check_block_path()
        yield _check_companion()
        yield _check_qt_sinks()


def _check_numpy() -> Finding:
    code = "import numpy; print(numpy.__version__)"
    ours = probe(code)
    theirs = probe_gnuradio_python(code)
    if not ours.ok:
        return Finding(
            "FAULT", "NumPy", ours.text, fixes.install_python_package("numpy", from_debian=True)
        )
    if theirs.ok and theirs.text.split(".")[0] != ours.text.split(".")[0]:
        detail = f"{ours.text}, but GNU Radio came with {theirs.text}"
        return Finding("FAULT", "NumPy", detail, fixes.pip("install", f"numpy=={theirs.text}"))
    return Finding("ok", "NumPy", ours.text)


def _check_gnuradio() -> Finding:
    code = "from gnuradio import gr; print(gr.version())"
    version = probe(code)
    if version.ok:
        if version.text.lstrip("v").startswith(("3.7.", "3.8.", "3.9.")):
            return Finding("FAULT", "GNU Radio", version.text, "install GNU Radio 3.10")
        return Finding("ok", "GNU Radio", version.text)

    if probe("import pmt; print(hasattr(pmt, 'intern'))").text == "False":
        detail = "an unrelated package named pmt hides GNU Radio's"
        return Finding("FAULT", "GNU Radio", detail, fixes.pip("uninstall", "pmt"))
    if probe_gnuradio_python(code).ok:
        python = installation.gnuradio_python()
        detail = f"works in {python}, but not here: {version.text}"
        fix = f"{python} -m venv --system-site-packages radio, then install gr-sparsebeam there"
        return Finding("FAULT", "GNU Radio", detail, fix)
    return Finding("FAULT", "GNU Radio", version.text, fixes.install("gnuradio", ["gnuradio"]))


def _check_stopping() -> Finding:
    code = "from gnuradio.sparsebeam.blocks.common import scheduler as s; print(s.can_see_a_stop())"
    if probe_this_copy(code).text == "True":
        return Finding("ok", "stopping", "a search ends when its flowgraph stops")
    detail = (
        "blocks cannot see GNU Radio's stop request, so stop() and lock() wait for the searches "
        "under way: milliseconds each, or up to time_limit_s with the exact method"
    )
    return Finding("note", "stopping", detail)


def _check_module() -> Finding:
    """A flowgraph must import the very copy that this command belongs to."""
    here = installation.PACKAGE_DIR
    found = probe("from gnuradio import sparsebeam; print(*sparsebeam.__path__)")
    if not found.ok:
        detail = f"Python does not search {here.parents[1]}"
        return Finding("FAULT", "module", detail, fixes.export("PYTHONPATH", here.parents[1]))

    import gnuradio

    copies = {Path(parent, "sparsebeam").resolve() for parent in gnuradio.__path__}
    others = [str(copy) for copy in copies - {here.resolve()} if copy.is_dir()]
    detail = f"{__version__}, {here}"
    if others:
        detail += f", which hides the copy in {others[0]}"
        return Finding("note", "module", detail, KEEP_ONE)
    return Finding("ok", "module", detail)


def _check_kernels() -> Finding:
    levels = probe_this_copy(
        "import gnuradio.sparsebeam._native as native;"
        "print(f\"{native.simd_level()} (usable here: {', '.join(native.simd_levels())})\")"
    )
    if not levels.ok:
        return Finding("FAULT", "SIMD", f"the C++ kernels do not load: {levels.text}", REINSTALL)
    return Finding("ok", "SIMD", levels.text)


def _check_blocks() -> Finding:
    loaded = probe_this_copy("from gnuradio.sparsebeam import beamformer")
    if not loaded.ok:
        return Finding("FAULT", "blocks", loaded.text, f"fix any fault above, or {REINSTALL}")
    return Finding("ok", "blocks", "they import")


def _check_block_path() -> Finding:
    blocks = installation.blocks_dir()
    if blocks is None:
        return Finding("FAULT", "block path", "no block descriptions were installed", REINSTALL)
    searched = probe(
        "from gnuradio import gr; from gnuradio.grc.core.Config import Config;"
        # conda-forge's build wants to be told its prefix.
        "import inspect; wanted = inspect.signature(Config).parameters;"
        "prefix = {'install_prefix': gr.prefix()} if 'install_prefix' in wanted else {};"
        "print(*Config(gr.version(), prefs=gr.prefs(), **prefix).block_paths, sep=':')"
    )
    if not searched.ok:
        detail = f"Companion does not load: {searched.text}"
        fix = fixes.install("--reinstall gnuradio", ["--force-reinstall", "gnuradio-grc"])
        return Finding("FAULT", "block path", detail, fix)

    paths = dict.fromkeys(Path(path).resolve() for path in searched.text.split(":") if path)
    if blocks.resolve() not in paths:
        detail = f"Companion does not search {blocks}"
        if fixes.in_venv():
            # The path alone would not do: Companion's own Python cannot import from here.
            return Finding("note", "block path", detail, "start Companion with: sparsebeam grc")
        return Finding("FAULT", "block path", detail, fixes.export("GRC_BLOCKS_PATH", blocks))

    others = [path for path in paths if path != blocks.resolve() and installation.has_blocks(path)]
    if others:
        detail = f"Companion also reads blocks of the same names in {others[0]}"
        return Finding("note", "block path", detail, KEEP_ONE)
    return Finding("ok", "block path", str(blocks))


def _check_companion() -> Finding:
    gtk = probe("import gi; gi.require_version('Gtk', '3.0')")
    if not gtk.ok:
        detail = f"its window cannot open: {gtk.text}"
        fix = fixes.install("gir1.2-gtk-3.0", ["gtk3", "pygobject"])
        return Finding("note", "Companion", detail, fix)
    return Finding("ok", "Companion", "GTK 3 is installed")


def _check_qt_sinks() -> Finding:
    made = probe(
        "import os; os.environ['QT_QPA_PLATFORM'] = 'offscreen';"
        "from PyQt5.QtWidgets import QApplication; application = QApplication([]);"
        "from gnuradio import qtgui; sink = qtgui.time_sink_c(64, 1, '', 1, None); os._exit(0)"
    )
    if not made.ok:
        # conda-forge may pair them with a Qwt that was built for Qt 6.
        fix = fixes.install("--reinstall gnuradio", ["gnuradio-qtgui", "qwt=6.3.0=*_0"])
        return Finding("note", "Qt sinks", f"the examples' plots cannot open: {made.text}", fix)
    return Finding("ok", "Qt sinks", "they open")


def _check_package(name: str) -> Finding:
    version = probe(f"import {name}; print({name}.__version__)")
    if version.ok:
        return Finding("ok", name, version.text)
    problem = version.text if importlib.util.find_spec(name) else "not installed"
    if name in OPTIONAL_PACKAGES:
        detail = f"{problem}; needed only for {OPTIONAL_PACKAGES[name]}"
        return Finding("note", name, detail, fixes.install_python_package(name))
    return Finding("FAULT", name, problem, fixes.install_python_package(name, from_debian=True))

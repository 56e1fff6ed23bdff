"""Where this copy of the package, its Companion files and GNU Radio's own Python are."""

import shutil
import sys
from pathlib import Path

# Not resolved: in a build tree the package is a set of links to the sources.
PACKAGE_DIR = Path(__file__).absolute().parents[1]


def blocks_dir() -> Path | None:
    """The directory of block descriptions that was installed with this copy."""
    for prefix in PACKAGE_DIR.parents:
        directory = prefix / "share/gnuradio/grc/blocks"
        if has_blocks(directory):
            return directory
    return None


def has_blocks(directory: Path) -> bool:
    """Whether Companion would find this module's blocks under the directory."""
    return any(directory.rglob("sparsebeam_*.block.yml"))


def conda_prefix() -> Path | None:
    """The conda environment that this Python, or the one under its venv, belongs to."""
    prefix = Path(sys.base_prefix)
    return prefix if (prefix / "conda-meta").is_dir() else None


def gnuradio_python() -> str | None:
    """The interpreter that GNU Radio's scripts name on their first line."""
    script = shutil.which("grcc") or shutil.which("gnuradio-companion")
    if script is None:
        return None
    with open(script, errors="replace") as lines:
        words = lines.readline().removeprefix("#!").split()
    return next((shutil.which(word) for word in words if "python" in Path(word).name), None)

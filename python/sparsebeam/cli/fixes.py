"""The commands that doctor advises, for apt, pip or conda as this Python was installed."""

import os
import shlex
import shutil
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path

from . import installation
from .probes import probe_gnuradio_python

_CONDA_NAMES = {"matplotlib": "matplotlib-base", "soundfile": "pysoundfile"}
_ONLY_ON_PYPI = ("sigmf",)


def install(from_apt: str, from_conda: Sequence[str]) -> str:
    """For what pip cannot give."""
    return _conda(*from_conda) if installation.conda_prefix() else f"sudo apt install {from_apt}"


def install_python_package(name: str, from_debian: bool = False) -> str:
    """from_debian: Debian has it as python3-<name>."""
    if not in_venv():
        if installation.conda_prefix():
            if name not in _ONLY_ON_PYPI:
                return _conda(_CONDA_NAMES.get(name, name))
        elif from_debian and Path("/etc/debian_version").exists():
            return f"sudo apt install python3-{name}"
    numpy = probe_gnuradio_python("import numpy; print(numpy.__version__)")
    keep_numpy = [f"numpy=={numpy.text}"] if numpy.ok else []
    return pip("install", name, *keep_numpy)


def pip(action: str, *packages: str) -> str:
    options = []
    if not (in_venv() or installation.conda_prefix()):
        options += ["--user"] if action == "install" else []
        if Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists():
            options += ["--break-system-packages"]
    return shlex.join([sys.executable, "-m", "pip", action, *options, *packages])


def export(variable: str, directory: Path) -> str:
    value = shlex.quote(str(directory))
    if os.environ.get(variable):
        value += f":${variable}"
    return f"export {variable}={value}"


def in_venv() -> bool:
    return sys.prefix != sys.base_prefix


def _conda(*packages: str) -> str:
    program = next(filter(shutil.which, ("conda", "mamba", "micromamba")), "conda")
    prefix = str(installation.conda_prefix())
    return shlex.join([program, "install", "-p", prefix, "-c", "conda-forge", *packages])

"""Run code in a new interpreter, where even a crashing extension cannot stop the caller."""

import subprocess
import sys
from typing import NamedTuple

from . import installation

TIMEOUT_S = 60


class Answer(NamedTuple):
    """What a probe printed or, if it failed, why."""

    ok: bool
    text: str


def probe(code: str, python: str = sys.executable, *options: str) -> Answer:
    """Answer with the last line of the output, or of the traceback."""
    try:
        result = subprocess.run(
            [python, *options, "-c", code],
            capture_output=True,
            text=True,
            errors="replace",
            timeout=TIMEOUT_S,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return Answer(False, str(error))
    if result.returncode < 0:
        return Answer(False, f"crashed with signal {-result.returncode}")
    ok = result.returncode == 0
    return Answer(ok, (result.stdout if ok else result.stderr).strip().rpartition("\n")[2])


def probe_this_copy(code: str) -> Answer:
    """Probe the package even if Python does not search its directory."""
    site = str(installation.PACKAGE_DIR.parents[1])
    return probe(f"import sys; sys.path.append({site!r}); {code}")


def probe_gnuradio_python(code: str) -> Answer:
    """Probe GNU Radio's own Python as the system set it up."""
    python = installation.gnuradio_python()
    # -I leaves out PYTHONPATH and the user's own packages.
    return probe(code, python, "-I") if python else Answer(False, "GNU Radio is not on PATH")

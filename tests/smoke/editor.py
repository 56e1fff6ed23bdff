"""mypy, given a user's script, sees the installed package. Run it outside the checkout."""

import re
import subprocess
import sys
from pathlib import Path

SCRIPT = """\
from gnuradio import sparsebeam as sb

beam = sb.beamformer(sb.ula(12), 4, az_deg=0, null_az_deg=[40], timing="live")
beam.set_az_deg(10)
beam.set_min_output_buffer(8192)
print(beam.plan.indices, sb.select([[1]], [1], 1).status)
sb.beamformer(sb.ula(12), 4, az_deg=0, nul_az_deg=[40])  # wrong
beam.set_azdeg(10)  # wrong
beam.set_n_active("four")  # wrong
sb.beamformr  # wrong
"""

Path("mine.py").write_text(SCRIPT)
command = [sys.executable, "-m", "mypy", "--cache-dir=/dev/null", "mine.py"]
said = subprocess.run(command, capture_output=True, text=True, timeout=110).stdout
reported = {int(line) for line in re.findall(r"^mine.py:(\d+): error", said, re.M)}
wrong = {n for n, line in enumerate(SCRIPT.splitlines(), 1) if line.endswith("# wrong")}
assert reported == wrong, said

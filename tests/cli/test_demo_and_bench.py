import re

import numpy as np
import pytest
from gnuradio.sparsebeam.cli.main import main


def test_demo_ranks_the_beams_and_saves_the_picture(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["demo"]) == 0
    output = capsys.readouterr().out
    one, first, chosen, whole = map(float, re.findall(r"antennas? +(-?[\d.]+) dB", output))
    assert one < -20 and first + 5 < chosen < whole
    assert chosen == pytest.approx(16, abs=0.5)  # 10 dB SNR, and four antennas' gain
    assert re.search(r"Chosen antennas: \d+, \d+, \d+, \d+\n", output)
    antenna, combined = (
        np.array(re.search(f"{name}:(.*)", output)[1].split(), float)
        for name in ("better antenna", "combined")
    )
    assert len(combined) == 6 and np.median(combined - antenna) > 10
    assert (tmp_path / "beampattern.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "cause"), [(["demo", "--active", "13"], "1 to 12"), (["bench", "x"], "kernels")]
)
def test_bad_arguments_fail_with_the_cause(arguments, cause, capsys):
    assert main(arguments) == 1
    assert cause in capsys.readouterr().err


def test_bench_reports_a_ratio_for_each_kernel(capsys):
    assert main(["bench", "kernels", "--quick"]) == 0
    assert len(re.findall(r"[\d.]+× NumPy", capsys.readouterr().out)) == 8

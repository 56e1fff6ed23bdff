"""The examples that need a radio, run on a stand-in, and the pair that needs two processes."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from support import companion
from support.flowgraphs import TIMEOUT_S

HERE = Path(__file__).parent


def example(platform, name):
    return companion.open_flowgraph(platform, companion.ROOT / "examples" / f"{name}.grc")


def python(arguments, home):
    done = subprocess.run(
        [sys.executable, *arguments],
        env=companion.environment(home),
        capture_output=True,
        text=True,
        timeout=110,
    )
    said = done.stdout + done.stderr
    assert done.returncode == 0, said
    return said


@pytest.fixture(scope="module", params=["B210", "TwinRX", "N310"])
def session(request, platform, home, tmp_path_factory):
    """The radio's name, what its example did on the stand-in, and the log."""
    pytest.importorskip("gnuradio.uhd")
    radio, directory = request.param, tmp_path_factory.mktemp("usrp")
    flowgraph = example(platform, "usrp_b210" if radio == "B210" else "usrp_multichannel")
    if radio == "N310":
        companion.edit(flowgraph.get_block("twinrx"), value="False")
    script, result = companion.python_of(flowgraph, directory), directory / "seen.json"
    said = python([HERE / "drive_usrp_example.py", script, result], home)
    return radio, json.loads(result.read_text()), said


def test_usrp_channels_share_clock_and_lo_and_tune_together(session):
    radio, seen, _ = session
    calls, n_channels = seen["setup"], 2 if radio == "B210" else 4
    names = [call[0] for call in calls]

    def values(name):
        return [call[1] for call in calls if call[0] == name]

    assert values("set_clock_source") == values("set_time_source") == ["internal"]
    assert names.index("set_time_unknown_pps") < (timed := names.index("set_command_time"))
    assert calls[timed][1] > 2.0
    assert calls[timed + 1 : -1] == [["set_center_freq", 915e6, m] for m in range(n_channels)]
    assert names[-1] == "clear_command_time"
    if radio == "TwinRX":
        assert values("set_lo_source") == ["internal", "companion", "external", "external"]
        assert values("set_lo_export_enabled") == [True, False, False, False]
        assert values("set_antenna") == ["RX1", "RX2"] * 2
    else:
        assert values("set_lo_source") == []
        assert values("set_antenna") == ["RX2"] * n_channels


def test_usrp_calibrates_on_the_button_and_then_nulls(session):
    _, seen, _ = session
    assert not seen["calibrated_unasked"]
    assert seen["residual_deg"] < 1
    assert seen["calibrated_at_hz"] == 915e6
    assert seen["uncalibrated_db"] < seen["ideal_db"] - 2 < seen["calibrated_db"]


def test_the_b210_nulls_by_preamble_with_no_calibration(session):
    radio, seen, _ = session
    assert ("by_preamble_db" in seen) == (radio == "B210")
    assert radio != "B210" or seen["by_preamble_db"] > seen["ideal_db"] - 1


def test_usrp_overflow_is_harmless_and_a_retune_is_reported(session):
    _, seen, said = session
    assert seen["after_overflow_db"] > seen["ideal_db"] - 2
    assert "stale calibration" in seen["after_retune"]
    assert "ignored a" not in said
    assert "not aligned" not in said


def test_the_krakensdr_circle_is_numbered_as_its_makers_do(platform):
    """They put antenna n at 72n° clockwise, and gr-krakensdr counts its angles the other way."""
    array = example(platform, "krakensdr").evaluate("array")
    radius = 0.2 * 433.92e6 / 299_792_458
    for theirs_deg in (10, 130, 290):
        turn = np.radians(theirs_deg + 72 * np.arange(5))
        expected = np.exp(2j * np.pi * radius * np.cos(turn))
        assert array.steering(-theirs_deg) == pytest.approx(expected)


def free_ports(count):
    with ExitStack() as stack:
        sockets = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [each.getsockname()[1] for each in sockets]


def test_a_solver_in_another_process_nulls_the_jammer(platform, home, tmp_path):
    pytest.importorskip("gnuradio.zeromq")
    radio, solver = example(platform, "remote_radio"), example(platform, "remote_solver")
    companion.edit(radio.get_block("solver_host"), value="'127.0.0.1'")
    for name, port in zip(("covariance_port", "selection_port"), free_ports(2), strict=True):
        for half in (radio, solver):
            companion.edit(half.get_block(name), value=str(port))
    command = [sys.executable, companion.python_of(solver, tmp_path)]
    with subprocess.Popen(command, env=companion.environment(home)) as process:
        try:
            # This half has no solver of its own, so any gain came from the other.
            script = companion.python_of(radio, tmp_path)
            assert "'weights':" in python([HERE / "watch_example.py", script, str(TIMEOUT_S)], home)
            process.terminate()
            assert process.wait(TIMEOUT_S) == 0
        finally:
            process.kill()

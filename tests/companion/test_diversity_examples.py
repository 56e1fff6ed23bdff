"""The diversity flowgraph of each radio, run with a stand-in for its source."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from support import companion
from support.companion import ROOT

RADIOS = ("b210", "pluto", "bladerf", "limesdr", "rspduo", "krakensdr")


def path_of(radio):
    return ROOT / f"examples/diversity_{radio}.grc"


def on_both(*calls):
    return [[name, channel, value] for name, value in calls for channel in (0, 1)]


def test_the_files_are_what_their_script_writes(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts/make-radio-examples", tmp_path], check=True)
    written = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert written == {path.name: path.read_text() for path in map(path_of, RADIOS)}


@pytest.fixture(scope="module")
def seen(platform, home, tmp_path_factory):
    if not {"uhd_usrp_source", "iio_fmcomms2_source", "soapy_custom_source"} <= {*platform.blocks}:
        pytest.skip("this GNU Radio lacks gr-uhd, gr-iio or gr-soapy")
    directory = tmp_path_factory.mktemp("radios")
    flowgraphs = [companion.open_flowgraph(platform, path_of(radio)) for radio in RADIOS]
    scripts = [companion.python_of(flowgraph, directory) for flowgraph in flowgraphs]
    driver, result = Path(__file__).with_name("drive_diversity_examples.py"), directory / "seen"
    command = [sys.executable, driver, result, *scripts]
    subprocess.run(command, env=companion.environment(home), check=True, timeout=110)
    return {radio: json.loads(result.read_text())[f"diversity_{radio}"] for radio in RADIOS}


# One test, so that one process runs them all however the tests are shared out.
def test_each_sets_up_its_radio_cancels_noise_and_follows_its_controls(seen):
    soapy = [("set_frequency", 433.92e6), ("set_gain_mode", False), ("set_gain", 40)]
    setup = {
        "b210": [[name, value, m] for name, m, value in on_both(("set_rx_agc", False))],
        "pluto": on_both(("set_gain_mode", "manual"), ("set_gain", 40)),
        "bladerf": on_both(*soapy, ("set_antenna", "RX"), ("set_dc_offset_mode", False)),
        "limesdr": on_both(*soapy, ("set_antenna", "LNAW"), ("set_iq_balance", 1)),
        "rspduo": [["set_gain_modes", False, False], ["set_sample_rate", 2e6]],
        "krakensdr": [["make", 5, 433.92, 30, True]],
    }
    retune = {
        "b210": [["set_center_freq", 144.8e6, m] for m in (0, 1)],
        "pluto": [["set_frequency", 144_800_000]],
        "bladerf": on_both(("set_frequency", 144.8e6)),
        "limesdr": on_both(("set_frequency", 144.8e6)),
        "rspduo": [["set_center_freq", 144.8e6]],
        "krakensdr": [["set_freq", 144.8]],
    }
    for radio, did in seen.items():
        assert [call for call in setup[radio] if call not in did["setup"]] == [], radio
        assert did["retune"] == retune[radio], radio
        assert did["gain_db"] > 20 and did["bypass"] == 0, radio
        assert did["commands"] == (radio not in ("pluto", "krakensdr")), radio

"""Programs written against a release keep working. Each folder here describes one release."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb

from support.companion import ROOT
from support.describe_api import describe
from support.flowgraphs import Inbox, feed, run, uhd_tags

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/api.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


@pytest.fixture(scope="module")
def today():
    return describe(ROOT / "grc")


def broken_arguments(old, new):
    now = {
        name: (place, positional, default) for place, (name, positional, default) in enumerate(new)
    }
    for place, (name, positional, default) in enumerate(old):
        if name not in now:
            yield f"lost {name}"
        elif positional and now[name][:2] != (place, True):
            yield f"moved {name}"
        elif default not in (None, now[name][2]):
            yield f"changed the default of {name}"
    known = {name for name, _, _ in old}
    yield from (f"needs {n}" for n, _, default in new if default is None and n not in known)


def broken(old, new, path=""):
    """What old promises and new lacks."""
    if path.endswith("arguments"):
        yield from (f"{path}: {fault}" for fault in broken_arguments(old, new))
        return
    for key in old:
        if key not in new:
            yield f"{path}: lost {key}"
        elif isinstance(old, dict):
            yield from broken(old[key], new[key], f"{path}/{key}")


@each_release
def test_names_arguments_setters_blocks_and_flags_remain(release, today):
    assert list(broken(json.loads((release / "api.json").read_text()), today)) == []


def test_a_break_would_be_noticed():
    def api(*arguments, flags):
        return {"f": {"arguments": arguments}, "flags": flags}

    a, b = ["a", True, None], ["b", True, "1"]
    assert not list(broken(api(a, flags=["-q"]), api(a, b, flags=["-q", "-v"])))
    assert len(list(broken(api(a, b, flags=["-q"]), api(b, a, ["c", False, None], flags=[])))) == 4
    assert list(broken(api(b, flags=[]), api(["b", True, "2"], flags=[])))


@each_release
@pytest.mark.parametrize(
    "name", ["beamformer", "selector", "wideband_beamformer", "switched_beamformer"]
)
def test_every_cmd_key_of_a_steered_block_is_still_a_keyword(release, name, today):
    """That release took them as **options, so its signatures do not list them."""
    keys = json.loads((release / "api.json").read_text())["exports"][name]["cmd_keys"]
    assert set(keys) - {"sound"} <= {entry[0] for entry in today["exports"][name]["arguments"]}


@each_release
def test_the_extensions_in_its_manual_still_run(release):
    subprocess.run([sys.executable, release / "extensions.py.txt"], check=True, timeout=60)


def test_message_keys_remain():
    array = sb.ula(4, freq_hz=1e9)
    streams = sb.Scene.of(array, 0, 20).draw(3 * 4096, np.random.default_rng(0))[0]
    top, calibrator = gr.top_block(), sb.calibrator(4, settle=0)
    estimator, beam = sb.covariance_estimator(4), sb.beamformer(array, 2, 0, timing="blockwise")
    beam.set_calibration(np.ones(4))
    feed(top, streams, calibrator, tags=uhd_tags(0, 1.0, 1e6, 1e9))
    streams[3] = 0
    feed(top, streams, estimator, beam, tags=uhd_tags(0, 1.0, 1e6, 1e9))
    top.connect(beam, sink := blocks.vector_sink_c())
    covariances = Inbox(top, estimator, "covariance")
    calibrations, reports = (Inbox(top, calibrator, port) for port in ("calibration", "report"))
    run(top)

    selection = next(pmt.to_python(t.value) for t in sink.tags() if str(t.key) == "selection")
    promised = [
        (
            selection,
            "indices weights status power az_deg el_deg freq_hz response faults window_offset "
            "offset iterations seconds",
        ),
        (pmt.to_python(pmt.car(covariances.raw(0))), "n_channels snapshots offset freq_hz faults"),
        (calibrations[0]["calibration"], "response freq_hz time quality delays"),
        (
            reports[0],
            "accepted status channel_quality quality gain_db phase_deg delays delays_measured "
            "freq_hz time offset",
        ),
    ]
    for message, keys in promised:
        assert set(keys.split()) <= message.keys()

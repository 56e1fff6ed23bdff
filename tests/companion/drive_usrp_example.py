"""Runs a compiled USRP example on a stand-in for the source, and prints what happened as JSON."""

import json
import os
import runpy
import sys
from pathlib import Path
from unittest import mock

import numpy as np
from gnuradio import sparsebeam as sb
from gnuradio import uhd
from PyQt5.QtWidgets import QApplication

from support.flowgraphs import Inbox, running, wait_until
from support.references import heard, noise, phase_error_deg, random_response
from support.usrp import StandInSource


def by_preamble_db(top, scene, selections, rng):
    """The SINR of packets on channels that nobody has calibrated."""
    packets = np.tile(np.r_[top.preamble, rng.choice([-1, 1], 2048 - len(top.preamble))], 8)
    top.usrp.play(scene.draw(len(packets), rng, signals=[packets])[0] / 1000)
    return scene.sinr_db(selections.wait_for(lambda selection: "sinr_db" in selection)["weights"])


def exercise(top):
    """What a user would do, and then what a radio would."""
    rng, usrp, n_channels = np.random.default_rng(0), top.usrp, len(top.array)
    response = random_response(rng, n_channels)
    response[1::2] = -response[::2]  # so that steering without calibration must fail
    scene = sb.Scene.of(top.array, 0, 10, [40], 30).seen_through(response)
    on_air, wanted = scene.draw(2**14, rng)
    selections = Inbox(top, top.beamformer, "selection")
    pilots = Inbox(top, top.pilot_beam, "selection") if hasattr(top, "pilot_beam") else None

    def next_selection():
        since = usrp.nitems_written(0) + usrp.PACKET
        return selections.wait_for(lambda selection: selection["window_offset"] > since)

    def sinr_db():
        return sb.measured_sinr_db(next_selection()["weights"].conj() @ on_air, wanted)

    seen = {"setup": list(usrp.calls)}
    usrp.play(on_air / 1000)
    with running(top):
        seen["uncalibrated_db"] = sinr_db()
        seen["calibrated_unasked"] = top.calibrator.report is not None
        if pilots is not None:
            seen["by_preamble_db"] = by_preamble_db(top, scene, pilots, rng)
        usrp.play(heard(rng, noise(rng, 2**14), response) / 100)
        top.button.click()
        calibration = wait_until(lambda: top.beamformer.settings.calibration)
        seen["residual_deg"] = phase_error_deg(calibration.response, response)
        seen["calibrated_at_hz"] = calibration.freq_hz
        usrp.play(on_air / 1000)
        seen["calibrated_db"] = sinr_db()
        usrp.overflow(lost=12345)
        seen["after_overflow_db"] = sinr_db()
        top.set_freq(868e6)
        seen["after_retune"] = next_selection()["status"]
    ideal = sb.select(scene.disturbance, scene.wanted, top.beamformer.settings.n_active, "exact")
    return seen | {"ideal_db": scene.sinr_db(ideal.weights)}


def main():
    script, _application = Path(sys.argv[1]), QApplication([])
    with mock.patch.object(uhd, "usrp_source", StandInSource):
        example = runpy.run_path(str(script))
        top = example[script.stem]()
        example["snippets_main_after_init"](top)
    Path(sys.argv[2]).write_text(json.dumps(exercise(top)))
    os._exit(0)  # Qt and GNU Radio tear down in no safe order


if __name__ == "__main__":
    main()

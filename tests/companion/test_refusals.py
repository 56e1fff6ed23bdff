"""A wrong value gives a sentence on the canvas, and a warning in a running flowgraph."""

import runpy
from unittest import mock

import numpy as np
import pytest
import yaml
from gnuradio import sparsebeam as sb

from support import companion
from support.companion import BLOCK_FILES, BLOCK_IDS, complaints, drop, edit

STEERED = ["beamformer", "selector", "switched_beamformer", "wideband_beamformer"]


@pytest.fixture(params=STEERED)
def steered(request, canvas):
    drop(canvas, "variable", id="samp_rate", value="32000")
    return drop(canvas, f"sparsebeam_{request.param}", id="beam")


def generated(canvas, directory):
    edit(canvas.options_block, generate_options="no_gui")
    return runpy.run_path(str(companion.python_of(canvas, directory)))["sketch"]()


def test_too_many_antennas_give_one_sentence_with_the_label(steered):
    (said,) = complaints(edit(steered, n_active=13))
    assert said.startswith(f"{steered.params['n_active'].name} must be") and "12, not 13." in said


def test_a_null_on_the_look_direction_is_red(steered):
    assert complaints(edit(steered, az_deg=20, null_az_deg=40)) == []
    (said,) = complaints(edit(steered, null_az_deg=20))
    assert said.startswith("Null 0 lies on a wanted direction")


def test_a_calibration_must_exist_and_fit(steered, tmp_path):
    for count in (8, 12):
        sb.write_calibration(tmp_path / f"{count}.json", sb.Calibration(np.ones(count)))
    assert complaints(edit(steered, calibration=tmp_path / "12.json")) == []
    (said,) = complaints(edit(steered, calibration=tmp_path / "8.json"))
    assert "8 channels" in said and "12" in said
    (said,) = complaints(edit(steered, calibration=tmp_path / "n_active.json"))
    assert "n_active.json: No such file" in said

    steered.parent_flowgraph.grc_file_path = str(tmp_path / "sketch.grc")
    assert complaints(edit(steered, calibration="12.json")) == [], "it lies beside the flowgraph"


def test_a_check_still_fails_where_it_cannot_reach_the_block():
    values = {"array": sb.ula(4), "timing": "live"}
    assert sb.check_form(sb.beamformer, values | {"n_active": 4})
    assert not sb.check_form(sb.beamformer, values | {"n_active": 5})
    assert sb.require(1, "Fine.") and not sb.require(0, "Wrong.")


def test_a_slider_passes_through_a_null(steered, canvas, tmp_path):
    drop(canvas, "variable", id="look", value="0")
    drop(canvas, "variable", id="hush", value="20")
    edit(steered, az_deg="look", null_az_deg="hush")
    top = generated(canvas, tmp_path)
    top.beam.warn = mock.Mock()
    top.set_look(10)
    top.set_look(20)
    assert top.beam.settings.directions == ((10, 0),)
    assert "keeping the last az_deg" in top.beam.warn.call_args[0][1]
    with pytest.raises(ValueError, match="null"):
        top.beam.set_az_deg(20)
    top.set_hush(50)
    assert top.beam.settings.directions == ((20, 0),), "the slider's value holds once it can"


def test_a_slider_cannot_break_the_array_or_an_expression(canvas, tmp_path):
    drop(canvas, "variable", id="step", value="2")
    edit(canvas.get_block("sparsebeam_array_0"), spacing="step / 4")
    drop(canvas, "sparsebeam_beamformer", id="beam", az_deg="60 / step")
    top = generated(canvas, tmp_path)
    before = top.beam.settings
    top.set_step(0)
    assert top.beam.settings is before
    top.set_step(1)
    assert top.beam.settings.directions == ((60, 0),)
    assert top.beam.settings.array.radius_m == pytest.approx(before.array.radius_m / 2)


@pytest.mark.parametrize("path", BLOCK_FILES, ids=BLOCK_IDS)
def test_no_callback_can_raise_and_no_assert_shows_an_expression(path):
    description = yaml.safe_load(path.read_text())
    for callback in description["templates"].get("callbacks", []):
        assert callback.startswith("sb.adjust(")
    for check in description.get("asserts", []):
        assert check.startswith(("${ sb.check_form(", "${ sb.require("))

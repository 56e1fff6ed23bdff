"""The Array block, and how the others follow it."""

import runpy
from unittest import mock

import numpy as np
import pytest
from gnuradio import sparsebeam as sb

from support import companion
from support.companion import complaints, drop, edit

WAVELENGTH_M = 299_792_458 / 915e6


@pytest.fixture
def array_block(canvas):
    return canvas.get_block("sparsebeam_array_0")


def generated(canvas, directory):
    edit(canvas.options_block, generate_options="no_gui")
    return runpy.run_path(str(companion.python_of(canvas, directory)))["sketch"]()


@pytest.mark.parametrize(
    ("values", "positions_m"),
    [
        ({"n_antennas": 2}, [(0, 0, 0), (-WAVELENGTH_M / 2, 0, 0)]),
        ({"n_antennas": 2, "spacing": 0.2, "unit": "metres"}, [(0, 0, 0), (-0.2, 0, 0)]),
        (
            {"shape": "circle", "n_antennas": 4, "radius": 2, "unit": "metres"},
            [(0, 2, 0), (2, 0, 0), (0, -2, 0), (-2, 0, 0)],
        ),
        (
            {"shape": "grid", "rows": 3, "columns": 1, "spacing": 1},
            [(0, 0, 0), (0, WAVELENGTH_M, 0), (0, 2 * WAVELENGTH_M, 0)],
        ),
        (
            {"shape": "list", "positions": "(1, 2, 3), (4, 5, 6)", "unit": "metres"},
            [(1, 2, 3), (4, 5, 6)],
        ),
    ],
)
def test_each_shape_is_the_same_drawn_and_run(canvas, array_block, tmp_path, values, positions_m):
    assert complaints(edit(array_block, **values)) == []
    for array in canvas.namespace[array_block.name], generated(canvas, tmp_path).sparsebeam_array_0:
        np.testing.assert_allclose(array.positions_m, positions_m, atol=1e-12)
        assert array.freq_hz == 915e6


@pytest.mark.parametrize("name", ["roof.csv", "it's 2 ${masts} (µ) \\n.csv", '10" dish.csv'])
def test_a_file_name_stays_text(canvas, array_block, tmp_path, name):
    (tmp_path / name).write_text("x (cm),y (cm)\n0,0\n50,0\n0,25\n")
    edit(array_block, shape="file", path=tmp_path / name)
    beamformer = drop(canvas, "sparsebeam_beamformer", n_active=2)
    assert sum(port.domain == "stream" for port in beamformer.sinks) == 3
    array = generated(canvas, tmp_path).sparsebeam_beamformer_0.settings.array
    np.testing.assert_allclose(array.positions_m, [(0, 0, 0), (0.5, 0, 0), (0, 0.25, 0)])


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"n_antennas": sb.MAX_ANTENNAS + 1}, "n_antennas must be"),
        ({"spacing": 0}, "spacing must be"),
        ({"freq_hz": 0}, "freq_hz must be"),
        ({"shape": "circle", "radius": -1}, "radius must be"),
        ({"shape": "list", "positions": "[(0, 1)]"}, "shape (M, 3)"),
        ({"shape": "file"}, "choose a positions file"),
        ({"shape": "file", "path": "absent.csv"}, "absent.csv"),
    ],
)
def test_a_wrong_value_turns_red_with_its_cause(array_block, values, cause):
    assert cause in "\n".join(complaints(edit(array_block, **values)))


def test_wires_outlast_a_missing_array(canvas, array_block):
    beamformer, source = drop(canvas, "sparsebeam_beamformer"), drop(canvas, "blocks_null_source")
    for port in beamformer.sinks[:12]:
        canvas.connect(source.sources[0], port)
    edit(array_block, id="renamed")
    assert "'sparsebeam_array_0' is not defined" in "\n".join(complaints(beamformer))
    assert complaints(edit(beamformer, array="renamed")) == []
    assert len(canvas.connections) == 12


def test_a_variable_retunes_the_blocks_even_if_named_like_an_argument(
    canvas, array_block, tmp_path
):
    drop(canvas, "variable", id="freq_hz", value="1e9")
    drop(canvas, "variable", id="radius", value="0.3")
    edit(array_block, shape="circle", radius="radius", unit="metres", freq_hz="freq_hz")
    drop(canvas, "sparsebeam_beamformer")
    top = generated(canvas, tmp_path)
    top.set_freq_hz(2e9)
    array = top.sparsebeam_beamformer_0.settings.array
    assert array.freq_hz == 2e9
    np.testing.assert_allclose(np.linalg.norm(array.positions_m, axis=1), 0.3)


def test_a_list_of_azimuths_gives_an_output_each(canvas, tmp_path):
    beamformer = drop(canvas, "sparsebeam_beamformer", az_deg="-20, 10, 40")
    assert sum(port.domain == "stream" for port in beamformer.sources) == 3
    assert generated(canvas, tmp_path).sparsebeam_beamformer_0.n_outputs == 3


@pytest.mark.parametrize(("shape", "name"), [("line", "spacing"), ("circle", "radius")])
def test_the_face_shows_a_length_without_a_prefix(array_block, shape, name):
    edit(array_block, shape=shape, unit="metres", **{name: 0.16})
    face = {p.name: p.get_evaluated() for p in array_block.params.values() if p.hide == "none"}
    assert face[f"{name.title()} 0.16, unit"] == "metres" and 0.16 not in face.values()


@pytest.mark.parametrize(("spacing", "shown"), [(16.4, "50"), (0.0164, "0.05"), (0.164, None)])
def test_a_spacing_in_the_wrong_unit_is_shown_and_logged_but_runs(
    canvas, array_block, spacing, shown
):
    assert complaints(edit(array_block, unit="metres", spacing=spacing)) == []
    face = [p.name for p in array_block.params.values() if p.hide == "none"]
    expected = [f"{shown} λ apart"] if shown else []
    assert [name for name in face if name.endswith("apart")] == expected
    with mock.patch("gnuradio.sparsebeam.blocks.common.companion._warn") as warn:
        canvas.evaluate(array_block.templates.render("var_make").rpartition(" = ")[2])
    assert ("Check the units" in str(warn.call_args)) == bool(shown)

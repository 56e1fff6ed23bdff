"""Each file in grc/ agrees with the Python block that it describes."""

import inspect
import re
import runpy
from unittest import mock

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import sparsebeam as sb
from gnuradio.grc.core import schema_checker
from PyQt5.QtWidgets import QApplication

from support import companion
from support.companion import BLOCK_FILES, BLOCK_IDS, complaints, drop, edit

STOCK_PARAMETERS = {"id", "alias", "affinity", "minoutbuf", "maxoutbuf", "comment", "gui_hint"}
# Values that no parameter of the type is likely to allow, so that each assert gets exercised.
SUSPECT_VALUES = {
    "int": ["-1", "0", "100", "2**27"],
    "real": ["-1", "0", "1", "1e3"],
    "int_vector": ["[-1]", "[600]"],
    "real_vector": ["[]", "[100]", "1, 2"],
    "raw": ["7"],
}
OWN_LABELS = {("sparsebeam_switched_beamformer", "n_active")}
APPLICATION = QApplication.instance() or QApplication([])
JOBS = (
    "Told Nothing",
    "Preamble or Weak Signal",
    "By Direction",
    "Antenna Switching",
    "Tune, Align and Calibrate",
    "Displays",
    "Input and Output",
    "Simulation",
)


@pytest.fixture(params=[name for name in BLOCK_IDS if name != "sparsebeam_array"])
def block(request, canvas, tmp_path):
    """Each block beside an Array, with the stock variable and any file that it needs."""
    drop(canvas, "variable", id="samp_rate", value="32000")
    dropped = drop(canvas, request.param)
    if "paths" in dropped.params:
        np.save(tmp_path / "it's 1+1.npy", np.ones((12, 100), np.complex64))
        edit(dropped, paths=tmp_path / "it's 1+1.npy")
    return dropped


def own_parameters(block):
    return {name: param for name, param in block.params.items() if name not in STOCK_PARAMETERS}


def python_class(block):
    return getattr(sb, block.key.removeprefix("sparsebeam_"))


def build(block, directory):
    """The top block that Companion generates, and this block within it."""
    path = companion.python_of(block.parent_flowgraph, directory)
    top = runpy.run_path(str(path))["sketch"]()
    return top, getattr(top, block.name)


def arguments_given(block, directory):
    """The constructor's arguments by name, as the generated code passes them."""
    kind = python_class(block)
    with mock.patch.object(sb, kind.__name__, side_effect=kind) as constructor:
        build(block, directory)
    arguments, keywords = constructor.call_args
    names = inspect.signature(kind).parameters
    return dict(zip(names, arguments, strict=False)) | keywords


def python_defaults(kind):
    return {p.name: p.default for p in inspect.signature(kind).parameters.values()}


def plain(value):
    """Companion has one way to say nothing, and gives a lone number as a list."""
    return [entry for entry in np.ravel(value).tolist() if entry not in (None, "")]


@pytest.mark.parametrize("path", BLOCK_FILES, ids=BLOCK_IDS)
def test_file_is_well_formed_and_documented(path):
    description = yaml.safe_load(path.read_text())
    checker = schema_checker.Validator(schema_checker.BLOCK_SCHEME)
    assert checker.run(description) and not checker.messages
    assert path.name == f"{description['id']}.block.yml"
    assert description["category"] in [f"[Sparse Beam]/{job}" for job in JOBS]
    assert len(description["documentation"]) > 100


@pytest.mark.parametrize("path", BLOCK_FILES, ids=BLOCK_IDS)
def test_the_documentation_stands_alone(path):
    description = yaml.safe_load(path.read_text())
    labels = [p["label"].partition(" (")[0] for p in description["parameters"]]
    ports = [*description.get("inputs", []), *description.get("outputs", [])]
    names = [label for label in labels if "$" not in label]
    names += [f"{port['id']}:" for port in ports if port.get("domain") == "message"]
    text = description["documentation"].lower()
    assert [name for name in names if name.lower() not in text] == []


def test_every_python_block_has_a_description():
    exported = {name: getattr(sb, name) for name in sb.__all__}
    blocks = {name for name, value in exported.items() if hasattr(value, "to_basic_block")}
    assert {f"sparsebeam_{name}" for name in blocks} == set(BLOCK_IDS) - {"sparsebeam_array"}


def test_defaults_are_valid_beside_an_array(block):
    assert complaints(block) == []
    shown = [name for name, param in own_parameters(block).items() if param.hide == "none"]
    assert len(shown) <= 8, "tuck the advanced parameters away with hide: part"


@pytest.mark.parametrize("block_id", BLOCK_IDS)
def test_alone_a_block_is_valid_or_names_what_is_missing(platform, block_id):
    flowgraph = companion.empty_flowgraph(platform)
    drop(flowgraph, "variable", id="samp_rate", value="32000")
    said = "\n".join(complaints(drop(flowgraph, block_id)))
    assert not said or "name 'sparsebeam_array_0' is not defined" in said
    assert "Failed to eval" not in said, "a port or hide expression needs the missing Array"


def test_every_parameter_reaches_the_constructor(block):
    make = block.templates["make"]
    assert [name for name in own_parameters(block) if name not in make] == []


def test_arguments_and_defaults_are_those_of_python(block, tmp_path):
    given, defaults = arguments_given(block, tmp_path), python_defaults(python_class(block))
    assert given.keys() <= defaults.keys()
    # The Array block holds the frequency.
    assert defaults.keys() - given.keys() <= {"freq_hz"}
    for name, value in given.items():
        is_required = defaults[name] is inspect.Parameter.empty
        is_port_count = name.startswith("n_") and defaults[name] is None
        if not (is_required or is_port_count):
            assert plain(value) == plain(defaults[name]), name


def test_labels_are_those_of_the_reference(block):
    for name, setting in getattr(python_class(block), "explained", {}).items():
        if name in block.params and (block.key, name) not in OWN_LABELS:
            assert block.params[name].name == setting.label


def test_ports_are_those_of_python(block, tmp_path):
    _, made = build(block, tmp_path)
    # A hierarchical block does not list its message ports, so those come from the one inside it.
    basic, inner = made.to_basic_block(), made.gateway.to_basic_block()
    sides = [
        (block.active_sinks, basic.input_signature(), inner.message_ports_in()),
        (block.active_sources, basic.output_signature(), inner.message_ports_out()),
    ]
    for ports, signature, message_ports in sides:
        assert sum(port.domain == "stream" for port in ports) == signature.max_streams()
        drawn = {port.key for port in ports if port.domain == "message"}
        assert drawn == set(pmt.to_python(message_ports)) - {"system", "stalled"}


def test_each_setter_has_a_callback_that_works(block, tmp_path):
    names = [
        name
        for name, param in own_parameters(block).items()
        if hasattr(python_class(block), f"set_{name}") and not param.is_enum()
    ]
    for name in names:
        param = block.params[name]
        is_text = isinstance(param.get_evaluated(), str)
        value = repr(param.get_evaluated()) if is_text else f"({param.value})"
        drop(block.parent_flowgraph, "variable", id=f"my_{name}", value=value)
        edit(block, **{name: f"my_{name}"})
    top, made = build(block, tmp_path)
    for name in names:
        with mock.patch.object(made, f"set_{name}", wraps=getattr(made, f"set_{name}")) as setter:
            getattr(top, f"set_my_{name}")(getattr(top, f"my_{name}"))
        assert setter.call_count == 1, f"{name} has a setter but no callback"
    setters = re.findall(r"\bset_\w+", str(block.templates.get("callbacks")))
    assert [name for name in setters if not hasattr(made, name)] == []


def test_a_value_that_python_refuses_turns_red(block, tmp_path):
    missed = []
    for name, param in own_parameters(block).items():
        default = param.value
        if name == "n_channels" and "paths" in block.params:
            continue  # Companion does not open the recording
        for value in SUSPECT_VALUES.get(param.dtype, []):
            if not complaints(edit(block, **{name: value})):
                try:
                    block.parent_flowgraph.evaluate(constructor_call(block))
                except ValueError as error:
                    missed.append(f"{name} = {value} is not red, but {error}")
        edit(block, **{name: default})
    assert missed == []


def constructor_call(block):
    """A GUI block's template goes on to place its widget."""
    return block.templates.render("make").partition("\nself.")[0]


def test_ports_survive_a_broken_array(block):
    n_ports = len(list(block.active_ports()))
    edit(block.parent_flowgraph.get_block("sparsebeam_array_0"), spacing="-1")
    assert len(list(block.active_ports())) == n_ports, "take the count from sb.port_count"

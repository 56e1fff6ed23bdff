"""The API as an editor sees it, and its agreement with the settings' declarations."""

import inspect
import pydoc

import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.settings.declare import REQUIRED

EXPORTS = {name: getattr(sb, name) for name in sb.__all__}
CONTROLLED = [name for name, value in EXPORTS.items() if hasattr(value, "adjustable")]
OWN_DEFAULTS = {("wideband_beamformer", "snapshots"), ("power_inversion", "reference")}


@pytest.mark.parametrize("name", [name for name, value in EXPORTS.items() if callable(value)])
def test_every_argument_is_listed_with_its_type(name):
    value = EXPORTS[name]
    has_init = inspect.isclass(value) and not issubclass(value, tuple)
    parameters = inspect.signature(value.__init__ if has_init else value).parameters
    for parameter in parameters.values():
        assert parameter.kind != parameter.VAR_KEYWORD
        assert parameter.name == "self" or parameter.annotation is not parameter.empty


@pytest.mark.parametrize("name", CONTROLLED)
def test_constructor_and_help_agree_with_the_declarations(name):
    block = EXPORTS[name]
    parameters, text = inspect.signature(block.__init__).parameters, pydoc.render_doc(block)
    for key in set(block.adjustable) & block.explained.keys():
        setting, default = block.explained[key], parameters[key].default
        assert f"{key} ({setting.allowed.text})" in text
        if default is not inspect.Parameter.empty and (name, key) not in OWN_DEFAULTS:
            assert setting.default is not REQUIRED and default == setting.default, key


@pytest.mark.parametrize("name", CONTROLLED)
def test_every_setter_is_written_out_with_its_range(name):
    block = EXPORTS[name]
    for key in block.adjustable:
        setter = getattr(block, f"set_{key}")
        assert f"self.update({key}=value)" in inspect.getsource(setter)
        assert key not in block.explained or block.explained[key].allowed.text in setter.__doc__

"""What the block descriptions in grc/ call while a flowgraph is drawn, and when a slider moves."""

import inspect
from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any

from gnuradio import gr
from numpy.typing import ArrayLike

from ...formats.tables.positions_file import read_array
from ...maths import checks
from ...maths.geometry import Array, uca, ula, ura
from ...maths.spacing import implausible_spacing, spacing_warning
from ...streaming.warnings import RateLimited
from .base import Block

_last_port_counts: dict[str, int] = {}
_warn = RateLimited(gr.logger("sparsebeam").warn)


def adjust(setter: Callable[[Any], None], value: Callable[[], Any]) -> None:
    """setter(value()), for a callback. A refusal warns, since PyQt ends the process on an error.

    A refused value is tried again after the block's next change, which may make room for it, as
    when a null moves out of the beam's way.
    """
    owner = getattr(setter, "__self__", setter)
    refused = vars(owner).setdefault("_refused_values", {})

    def attempt(setter: Callable[[Any], None], value: Callable[[], Any]) -> Exception | None:
        refused.pop(setter, None)
        try:
            setter(value())
        except Exception as error:  # the expression is the user's, and may raise anything
            refused[setter] = value
            return error
        return None

    if problem := attempt(setter, value):
        name = setter.__name__.removeprefix("set_")
        warn = owner.warn if isinstance(owner, Block) else _warn
        warn(f"refused {name}", f"keeping the last {name}: {problem}")
    else:
        for waiting in list(refused.items()):
            attempt(*waiting)


def port_count(block_id: str, channels: object) -> int:
    """The size of an Array, or a plain count. While it is neither, the block's last count.

    Companion deletes the wires of ports that vanish, so one typo in the Array block would
    otherwise unwire the whole flowgraph.
    """
    count = len(channels) if isinstance(channels, Array) else channels
    if isinstance(count, Integral) and 1 <= int(count) <= checks.MAX_ANTENNAS:
        _last_port_counts[block_id] = int(count)
    return _last_port_counts.get(block_id, 1)


def array_from_form(
    shape: str,
    n_antennas: int,
    rows: int,
    columns: int,
    spacing: float,
    radius: float,
    positions: ArrayLike,
    path: str,
    unit: str,
    freq_hz: float,
) -> Array:
    """The Array block's value.

    Its callers cannot use keywords: in a callback, Companion rewrites any word that is also the
    name of a variable.
    """
    if shape == "file":
        if not path:
            raise ValueError("choose a positions file")
        return _with_spacing_checked(read_array(path, freq_hz))
    layouts = {
        "line": lambda: ula(n_antennas, spacing),
        "circle": lambda: uca(n_antennas, radius=radius),
        "grid": lambda: ura(rows, columns, spacing),
        "list": lambda: Array(positions, None),
    }
    layout = layouts[checks.one_of("shape", shape, layouts)]()
    array = Array(layout.positions_m, freq_hz) if unit == "metres" else layout.retuned(freq_hz)
    return _with_spacing_checked(array)


def spacing_notice(form: Mapping[str, Any]) -> str:
    """For the Array block's face. The block does not turn red, since some arrays really are so."""
    try:
        array = array_from_form(
            *map(form.__getitem__, inspect.signature(array_from_form).parameters)
        )
    except (ValueError, TypeError, OSError):  # the block is red for that
        return ""
    spacing = implausible_spacing(array)
    return f"{spacing:.2g} λ apart" if spacing else ""


def _with_spacing_checked(array: Array) -> Array:
    if warning := spacing_warning(array):
        _warn("spacing", warning)
    return array

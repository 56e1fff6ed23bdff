"""What the block descriptions in grc/ call while a flowgraph is being drawn."""

from numbers import Integral

from numpy.typing import ArrayLike

from ...formats.tables.positions_file import read_positions
from ...maths import checks
from ...maths.geometry import Array, uca, ula, ura

_last_port_counts: dict[str, int] = {}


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
        return Array(read_positions(path), freq_hz)
    layouts = {
        "line": lambda: ula(n_antennas, spacing),
        "circle": lambda: uca(n_antennas, radius=radius),
        "grid": lambda: ura(rows, columns, spacing),
        "list": lambda: Array(positions, None),
    }
    layout = layouts[checks.one_of("shape", shape, layouts)]()
    return Array(layout.positions_m, freq_hz) if unit == "metres" else layout.retuned(freq_hz)

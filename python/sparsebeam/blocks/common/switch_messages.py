"""The `switch` message, which asks for patterns, and the `switch` tag, which reports them."""

from typing import Any

import numpy as np
import pmt

from ...maths import checks
from ...switching.protocol import Command, Report
from ...switching.sounding import Pattern, Reach
from .base import Block
from .messages import Pmt, read_dict, to_pmt

SWITCH = pmt.intern("switch")

_LARGEST = 2**62


def command_message(command: Command) -> Pmt:
    return to_pmt(vars(command) | {"patterns": np.array(command.patterns)})


def read_command(message: Pmt, reach: Reach) -> Command:
    """`patterns` alone will do, and may be a single pattern."""
    entries = read_dict(message)
    rows = np.atleast_2d(checks.finite_array("patterns", entries.get("patterns"), np.float64))
    patterns = tuple(_checked_pattern(row, reach) for row in rows)
    return Command(
        patterns,
        checks.whole_number("dwell", entries.get("dwell", 0), int(len(patterns) > 1), _LARGEST),
        checks.whole_number("offset", entries.get("offset", 0), 0, _LARGEST),
        _serial("serial", entries),
    )


def tag_report(block: Block, index: int, report: Report) -> None:
    """On every output, as a radio does with its tags."""
    antennas = np.array(report.antennas or (), int)
    value = to_pmt({"antennas": antennas, "completes": report.completes})
    block.tag_outputs(index, SWITCH, value, block.alias_pmt())


def read_report(value: Pmt, reach: Reach) -> Report:
    entries = read_dict(value)
    antennas = checks.finite_array("antennas", entries.get("antennas"), np.float64)
    pattern = _checked_pattern(antennas, reach) if antennas.size else None
    return Report(pattern, _serial("completes", entries))


def _serial(name: str, entries: dict[str, Any]) -> int | None:
    return checks.whole_number(name, entries[name], 0, _LARGEST) if name in entries else None


def _checked_pattern(row: Any, reach: Reach) -> Pattern:
    if row.shape != (len(reach),) or len(set(row)) < len(reach):
        raise ValueError(f"a pattern must name {len(reach)} different antennas, not {row}")
    for receiver, (antenna, own) in enumerate(zip(row.tolist(), reach, strict=True)):
        if antenna not in own:
            raise ValueError(f"receiver {receiver} reaches antennas {list(own)}, not {antenna:g}")
    return tuple(map(int, row))

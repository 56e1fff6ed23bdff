"""A user's table of which GPIO levels or antenna port connect each antenna to each receiver."""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import or_
from typing import Any

from ..maths import checks
from .sounding import Pattern, Reach

_ALL_PINS = 2**32 - 1


class PinTable:
    """One dict a receiver, from antenna to either the GPIO bits to raise or a port's name."""

    def __init__(self, table: Sequence[Mapping[int, int | str]]) -> None:
        listed = isinstance(table, Sequence) and len(table) > 0
        if not (listed and all(isinstance(row, Mapping) and row for row in table)):
            raise ValueError(
                "table must have one dict for each receiver, from antenna to GPIO bits or port "
                "name, such as [{0: 0b00, 1: 0b01}, {2: 'RX1', 3: 'RX2'}]"
            )
        self._rows = [_checked_row(receiver, row) for receiver, row in enumerate(table)]
        self.reach: Reach = tuple(tuple(sorted(row)) for row in self._rows)
        self.mask = 0
        for receiver, row in enumerate(self._rows):
            own = _union(list(row.values()))
            if shared := own & self.mask:
                raise ValueError(
                    f"table gives GPIO bits {shared:#x} to receiver {receiver} and to another"
                )
            self.mask |= own

    @property
    def commands_a_pattern(self) -> int:
        return bool(self.mask) + len(self.ports(tuple(own[0] for own in self.reach)))

    def levels(self, pattern: Pattern) -> int:
        return _union(self._entries(pattern))

    def ports(self, pattern: Pattern) -> dict[int, str]:
        """By receiver."""
        return {r: port for r, port in enumerate(self._entries(pattern)) if isinstance(port, str)}

    def _entries(self, pattern: Pattern) -> list[int | str]:
        return [row[antenna] for row, antenna in zip(self._rows, pattern, strict=True)]


def _union(entries: list[int | str]) -> int:
    return reduce(or_, (bits for bits in entries if isinstance(bits, int)), 0)


def _checked_row(receiver: int, row: Mapping[Any, Any]) -> dict[int, int | str]:
    named = all(isinstance(entry, str) and entry for entry in row.values())
    name = f"each entry of table[{receiver}], unless all are port names,"
    checked = {
        checks.whole_number("each antenna in table", antenna, 0, checks.MAX_ANTENNAS - 1): (
            entry if named else checks.whole_number(name, entry, 0, _ALL_PINS)
        )
        for antenna, entry in row.items()
    }
    if len(set(checked.values())) < len(checked):
        raise ValueError(f"table[{receiver}] gives two antennas the same entry")
    return checked

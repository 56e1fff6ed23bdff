"""Reflections: further copies of a source, each from its own direction."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..maths import checks
from ..maths.types import ComplexArray, FloatArray, IndexArray

LONGEST_ECHO = 64  # samples
_MOST_ECHOES = 256
_ECHOES_IN_A_ROOM = 3  # of each source


class Echo(NamedTuple):
    """One reflection. Its level, phase and delay count from the direct path, at the origin."""

    az_deg: float
    level_db: float = -10.0
    phase_deg: float = 0.0
    delay: float = 0.0  # in samples
    source: int = 0  # which source it is a copy of
    el_deg: float = 0.0


@dataclass(frozen=True, eq=False)
class Rays:
    """Every path from a source to the array, the direct ones first."""

    source: IndexArray
    az_deg: FloatArray
    el_deg: FloatArray
    gain: ComplexArray
    delay: FloatArray

    @classmethod
    def of(
        cls, az_deg: FloatArray, el_deg: Any, echoes: Iterable[Echo], direct_gain: Any = 1.0
    ) -> "Rays":
        directions = enumerate(zip(az_deg, np.broadcast_to(el_deg, len(az_deg)), strict=True))
        direct = [Echo(az, 0.0, source=k, el_deg=el) for k, (az, el) in directions]
        az, level, phase, delay, source, el = np.array([*direct, *echoes], float).T
        gain = 10 ** (level / 20) * np.exp(1j * np.radians(phase))
        gain[: len(direct)] = direct_gain
        return cls(source.astype(np.intp), az, el, gain, delay)

    def by_source(self, values: ComplexArray) -> ComplexArray:
        """(sources, ...): the sum of values, (rays, ...), over each source's rays."""
        totals = np.zeros((self.source.max() + 1, *values.shape[1:]), complex)
        np.add.at(totals, self.source, values)
        return totals


def random_room(n_sources: int, room_db: float | None, rng: np.random.Generator) -> list[Echo]:
    """Three coherent echoes of each source, from anywhere, together room_db from it."""
    if room_db is None:
        return []
    level_db = checks.number("room_db", room_db, -100, 20) - 10 * np.log10(_ECHOES_IN_A_ROOM)
    sources = np.repeat(range(n_sources), _ECHOES_IN_A_ROOM).tolist()
    return [Echo(rng.uniform(-180, 180), level_db, rng.uniform(0, 360), 0, k) for k in sources]


def checked_echoes(echoes: Any, n_sources: int) -> tuple[Echo, ...]:
    try:
        listed = [Echo(*entry) for entry in echoes]
    except TypeError:
        fields = ", ".join(Echo._fields)
        raise ValueError(f"echoes must be a list of ({fields}), such as [(40, -6)]") from None
    if len(listed) > _MOST_ECHOES:
        raise ValueError(f"echoes must list at most {_MOST_ECHOES}, not {len(listed)}")
    return tuple(
        Echo(
            checks.number("an echo's az_deg", echo.az_deg),
            checks.number("an echo's level_db", echo.level_db, -200, 40),
            checks.number("an echo's phase_deg", echo.phase_deg),
            checks.number("an echo's delay", echo.delay, 0, LONGEST_ECHO),
            checks.whole_number("an echo's source", echo.source, 0, n_sources - 1),
            checks.number("an echo's el_deg", echo.el_deg, -90, 90),
        )
        for echo in listed
    )

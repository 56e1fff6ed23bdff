"""What the beamformer chose along a recording, and how it judged the result."""

import heapq
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt

from ..blocks.common.messages import Pmt
from ..steering.verdict import MEASURED
from ..streaming.planner import Plan
from .bursts import Bursts

# So that memory does not grow with the recording.
MAX_ANNOTATIONS = 1000  # of each kind
_MAX_KINDS_OF_WARNING = 20
_BEARING_STEP_DEG = 1.0  # a tracked source begins a new stretch when it has moved this far
_NUMBERS = ("az_deg", "el_deg", "sinr_db", "gain_db", "removed_db")
_KEYS = {
    key: pmt.intern(key)
    for key in ("indices", "status", "power", "warnings", "sinr_state", *_NUMBERS)
}


@dataclass(frozen=True)
class Choice:
    """What is kept of a selection. From az_deg on: an entry for each beam, or none."""

    offset: int
    antennas: tuple[int, ...]
    status: str
    is_solved: bool
    warnings: tuple[str, ...] = ()
    az_deg: tuple[float, ...] = ()
    el_deg: tuple[float, ...] = ()
    sinr_db: tuple[float, ...] = ()
    gain_db: tuple[float, ...] = ()
    removed_db: tuple[float, ...] = ()
    sinr_state: tuple[str, ...] = ()

    @classmethod
    def of(cls, selection: Pmt, offset: int) -> "Choice":
        """Entry by entry: to convert the whole message takes longer than to solve it."""
        entries = {name: pmt.dict_ref(selection, key, pmt.PMT_NIL) for name, key in _KEYS.items()}
        return cls(
            offset,
            tuple(pmt.s32vector_elements(entries["indices"])),
            pmt.symbol_to_string(entries["status"]),
            not pmt.is_null(entries["power"]),
            _texts(entries["warnings"]),
            **{name: _numbers(entries[name]) for name in _NUMBERS},
            sinr_state=_texts(entries["sinr_state"]),
        )

    @classmethod
    def before_any_data(cls, plan: Plan, offset: int) -> "Choice":
        directions = plan.wanted.directions
        az, el = ((), ()) if directions is None else map(tuple, directions.T.tolist())
        return cls(offset, tuple(plan.indices.tolist()), plan.status, False, (), az, el)


class History:
    """Each choice counts for as many samples as it was in force."""

    def __init__(self, n_antennas: int) -> None:
        self.last = self._stretch = Choice(0, (), "", False)
        self.n_changes, self.n_pilots, self.was_solved = 0, 0, False
        self.bursts = Bursts()
        self.faults: dict[str, str] = {}  # of the receivers: a sentence for each topic
        self._pilots: list[int] = []
        self._now = 0
        self._use = np.zeros(n_antennas)
        self._stretches: list[tuple[Choice, int]] = []  # and the sample after its last
        self._warnings: Counter[str] = Counter()
        self._wordings: dict[str, str] = {}
        self._log: dict[str, str] = {}
        self._levels: dict[tuple[str, int, str], Counter[float]] = {}  # by name, beam and state
        self._states: dict[int, Counter[str]] = {}

    def add(self, choice: Choice) -> None:
        self.advance(choice.offset)
        self.last = choice

    def add_pilots(self, offsets: list[int]) -> None:
        self.n_pilots += len(offsets)
        self._pilots += offsets[: MAX_ANNOTATIONS - len(self._pilots)]

    def add_log(self, lines: list[str]) -> None:
        for line in lines:
            if len(self._log) < _MAX_KINDS_OF_WARNING:
                self._log.setdefault(_kind_of(line), line)

    def advance(self, offset: int) -> None:
        choice, count = self.last, offset - self._now
        if count <= 0:
            return
        self._extend_stretch(choice, offset)
        self._now = offset
        self.was_solved |= choice.is_solved
        self._use[list(choice.antennas)] += count
        for kind, text in {_kind_of(text): text for text in choice.warnings}.items():
            if kind in self._wordings or len(self._wordings) < _MAX_KINDS_OF_WARNING:
                self._wordings.setdefault(kind, text)
                self._warnings[kind] += count
        for beam, state in enumerate(choice.sinr_state):
            self._states.setdefault(beam, Counter())[state] += count
        for name in ("sinr_db", "gain_db", "removed_db"):
            is_judged = choice.sinr_state and name != "removed_db"
            for beam, level in enumerate(getattr(choice, name)):
                key = name, beam, choice.sinr_state[beam] if is_judged else MEASURED
                if np.isfinite(level):
                    self._levels.setdefault(key, Counter())[round(level, 1)] += count

    def shares(self) -> list[float]:
        """For each antenna, the share of the recording in which it was used."""
        return [round(float(share), 4) for share in self._use / self._now]

    def warnings(self) -> list[tuple[str, float]]:
        """The first wording of each kind, with its share of the recording; the commonest first."""
        named = set(map(_topic_of, self.faults.values()))
        kinds = [(k, n) for k, n in self._warnings.most_common() if _topic_of(k) not in named]
        return [(self._wordings[k], n / self._now) for k, n in kinds]

    def log(self) -> list[str]:
        """What the block logged, less what its selections said too."""
        said = (*self._wordings, *map(_topic_of, self.faults.values()), "leaving out")
        return [line for kind, line in self._log.items() if not any(s in kind for s in said)]

    def states(self, beam: int) -> dict[str, float]:
        """Each sinr_state with its share of the judged windows; the commonest first."""
        counts = self._states.get(beam, Counter())
        return {state: count / counts.total() for state, count in counts.most_common()}

    def level(
        self, name: str, beam: int, quantile: float = 0.5, state: str = MEASURED
    ) -> float | None:
        """sinr_db, gain_db or removed_db, to 0.1 dB: the level that this share of the windows
        in that state is below."""
        if (name, beam, state) not in self._levels:
            return None
        levels, counts = np.array(sorted(self._levels[name, beam, state].items())).T
        return float(levels[np.searchsorted(np.cumsum(counts), quantile * counts.sum())]) + 0.0

    def annotations(self, n_samples: int) -> list[dict[str, Any]]:
        """For SigMF: each stretch with one subset, once for each beam's bearing; and pilots."""
        notes: list[dict[str, Any]] = [
            {"core:sample_start": offset, "core:sample_count": 1, "core:label": "pilot"}
            for offset in self._pilots
        ]
        for choice, stop in self._stretches:
            stop = n_samples if stop == self._now else stop
            note = {
                "core:sample_start": choice.offset,
                "core:sample_count": stop - choice.offset,
                "sparsebeam:antennas": list(choice.antennas),
            }
            if not choice.az_deg:
                notes.append(note)
            for beam, (az, el) in enumerate(zip(choice.az_deg, choice.el_deg, strict=True)):
                bearing = {"azimuth": round(az, 3), "elevation": round(el, 3)}
                label = {"core:label": f"beam {beam}"} if len(choice.az_deg) > 1 else {}
                notes.append(note | label | {"spatial:signal_bearing": bearing})
        return sorted(notes, key=lambda note: note["core:sample_start"])

    def with_bursts(self, n_samples: int, n_beams: int) -> Iterator[dict[str, Any]]:
        """The annotations and the bursts, in order. They are made as they are taken."""
        kinds = self.annotations(n_samples), self.bursts.annotations(n_samples, n_beams)
        return heapq.merge(*kinds, key=lambda note: note["core:sample_start"])

    def _extend_stretch(self, choice: Choice, stop: int) -> None:
        first = self._stretch
        angles = zip(first.az_deg + first.el_deg, choice.az_deg + choice.el_deg, strict=False)
        has_moved = any(abs(a - b) >= _BEARING_STEP_DEG for a, b in angles)
        if choice.antennas != first.antennas or has_moved:
            self.n_changes += self._now > 0 and choice.antennas != first.antennas
            self._stretch = choice
            if len(self._stretches) < MAX_ANNOTATIONS:
                self._stretches.append((choice, stop))
        elif self._stretches[-1][0] is first:
            self._stretches[-1] = first, stop


def _kind_of(warning: str) -> str:
    """Warnings that differ only in a measured figure are of one kind. Channel numbers count."""
    warning = re.sub(r" \(\d+ more like it.*", "", warning)
    return re.sub(r"[-+−]?\d+(\.\d+(e[-+]\d+)?|(?= ?(dB|°|%|Hz)))", "#", warning)


def _topic_of(warning: str) -> str:
    """Its first clause. A block may name a receiver's fault too, with other figures."""
    return re.split(r"[,:]", warning)[0]


def _texts(entry: Pmt) -> tuple[str, ...]:
    if pmt.is_null(entry):
        return ()
    return (pmt.symbol_to_string(entry),) if pmt.is_symbol(entry) else tuple(pmt.to_python(entry))


def _numbers(entry: Pmt) -> tuple[float, ...]:
    if pmt.is_null(entry):
        return ()
    return (pmt.to_double(entry),) if pmt.is_number(entry) else tuple(pmt.f64vector_elements(entry))

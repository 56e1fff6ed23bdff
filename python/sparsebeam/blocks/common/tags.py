"""Reads the tags on M inputs: passes each on once, and picks out those that matter here."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

import pmt
from gnuradio import gr

from ...maths import checks
from ...streaming.clocks import Clocks, Time
from .base import Block
from .messages import from_pmt

Tag = Any

# Channels may differ slightly on these, but one stream can have only one of each.
_RADIO_KEYS = ("rx_time", "rx_rate", "rx_freq")

# gr-sdrplay3's keys, their usual names, and what its radios can reach. Such plain words may mean
# something else in another flowgraph, so other values are left alone.
_SDRPLAY_KEYS = {"freq": ("rx_freq", 1e3, 2e9), "rate": ("rx_rate", 62.5e3, 10.66e6)}

_CONVERGED = 4  # the KrakenSDR's phase_state once its channels agree


@dataclass(frozen=True)
class Event:
    """What the tags on one sample say."""

    index: int  # into this call's input
    gap: bool = False  # samples may be missing just before it
    freq_hz: float | None = None
    freeze: bool | None = None
    calibrating: bool | None = None  # the radio has begun or ended calibrating itself


def read_tags(block: Block, count: int) -> list[tuple[int, int, Tag]]:
    """(index, port, tag) over the next count input samples, in order.

    Each of gr-sdrplay3's freq and rate tags also comes as an rx_freq or rx_rate.
    """
    found, tags_on = [], block.gateway.get_tags_in_window
    for port in range(block.n_inputs):
        if tags := tags_on(port, 0, count):
            first = block.nitems_read(port)
            found += [(tag.offset - first, port, tag) for tag in (*tags, *_from_sdrplay(tags))]
    return found and sorted(found, key=lambda entry: entry[:2])


def _from_sdrplay(tags: list[Tag]) -> Iterator[Tag]:
    for tag in tags:
        if (entry := _SDRPLAY_KEYS.get(str(tag.key))) and pmt.is_real(tag.value):
            key, low, high = entry
            is_said = any(other.offset == tag.offset and str(other.key) == key for other in tags)
            if low <= pmt.to_double(tag.value) <= high and not is_said:
                yield gr.python_to_tag((tag.offset, pmt.intern(key), tag.value, tag.srcid))


def distinct_tags(tags: list[tuple[int, int, Tag]]) -> Iterator[tuple[int, Tag]]:
    """(index, tag), leaving out those that another port has given already."""
    for index, entries in groupby(tags, key=lambda entry: entry[0]):
        passed: list[tuple[int, Tag]] = []
        for _, port, tag in entries:
            if not any(port != source and _repeats(tag, other) for source, other in passed):
                passed.append((port, tag))
                yield index, tag


def forward_tags(block: Block, tags: list[tuple[int, int, Tag]], delay: int = 0) -> None:
    """Copy the distinct tags to every output of a block that gives one sample for each it takes."""
    for index, tag in distinct_tags(tags):
        block.tag_outputs(index + delay, tag.key, tag.value, tag.srcid)


def _repeats(tag: Tag, other: Tag) -> bool:
    if not pmt.equal(tag.key, other.key):
        return False
    return str(tag.key) in _RADIO_KEYS or pmt.equal(tag.value, other.value)


class EventReader:
    """Turns the tags that _READERS names into Events. Make one for each stream."""

    def __init__(self, block: Block) -> None:
        self._warn = block.warn
        self._clocks = Clocks(block.warn)
        self._noise_source, self._phase_state = False, _CONVERGED

    @property
    def rate(self) -> float | None:
        """The newest rx_rate."""
        return self._clocks.rate

    def events(self, tags: list[tuple[int, int, Tag]], offset: int) -> list[Event]:
        found = []
        for index, entries in groupby(tags, key=lambda entry: entry[0]):
            values: dict[str, dict[int, Any]] = {}
            for _, port, tag in entries:
                if (key := str(tag.key)) in _READERS:
                    try:
                        value = _READERS[key](key, from_pmt(tag.value))
                    except ValueError as error:
                        self._warn("bad tag", f"ignored a tag on channel {port}: {error}")
                    else:
                        values.setdefault(key, {})[port] = value
            if values:
                found.append(self._event(index, offset + index, values))
        return found

    def _event(self, index: int, offset: int, values: dict[str, dict[int, Any]]) -> Event:
        first = {key: next(iter(by_port.values())) for key, by_port in values.items()}
        gap = "rx_time" in values and self._clocks.stamp(offset, values["rx_time"])
        self._clocks.rate = first.get("rx_rate", self._clocks.rate)
        calibrating = self._calibrating(first)
        return Event(index, gap, first.get("rx_freq"), first.get("freeze"), calibrating)

    def _calibrating(self, said: dict[str, Any]) -> bool | None:
        """None if it has not changed."""
        before = self._noise_source or self._phase_state != _CONVERGED
        self._noise_source = said.get("noise_source", self._noise_source)
        self._phase_state = said.get("phase_state", self._phase_state)
        now = self._noise_source or self._phase_state != _CONVERGED
        return None if now == before else now


def read_time(name: str, value: Any) -> Time:
    if not (isinstance(value, tuple) and len(value) == 2):
        raise ValueError(f"{name} must be a tuple of whole seconds and their fraction")
    return checks.whole_number(name, value[0], 0), checks.number(name, value[1])


_READERS: dict[str, Any] = {
    "rx_time": read_time,
    "rx_rate": checks.positive,
    "rx_freq": checks.positive,
    "freeze": checks.flag,
    "noise_source": checks.flag,
    "phase_state": partial(checks.whole_number, low=0),
}

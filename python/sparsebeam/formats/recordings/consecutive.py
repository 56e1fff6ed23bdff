"""Tells files that follow one another from files of different antennas, and joins them all."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, pairwise
from pathlib import Path

from ..notices import notice
from .options import ReadOptions
from .readers import chain
from .recording import Capture, Recording, with_gaps_from_times
from .side_by_side import require_same_rate, side_by_side
from .times import unix_seconds

_PART_NUMBER = re.compile(r"(?<![a-z])(?:part|segment|seg|chunk|split)[ _.-]?(\d+)", re.I)
_ANTENNA_NUMBER = re.compile(r"(?<![a-z])(?:ch|chan|channel|rx|ant|antenna)[ _.-]?(\d+)", re.I)
# Of the shorter file. Rough stamps make neighbours overlap a little; antennas overlap far more.
_MOST_OVERLAP = Fraction(1, 10)


def joined(
    parts: Sequence[Recording],
    options: ReadOptions,
    check_order: Callable[[Sequence[Recording]], None] = lambda parts: None,
) -> Recording:
    """Parts of one period go side by side, once check_order has passed them. Periods follow on."""
    periods = _periods(parts, options)
    for period in periods:
        check_order(period)
    return _one_after_another([side_by_side(period, options) for period in periods])


def _periods(parts: Sequence[Recording], options: ReadOptions) -> list[list[Recording]]:
    together = [list(parts)]
    if len(parts) == 1 or options.n_channels == sum(part.n_channels for part in parts):
        return together
    numbers = _numbers(_PART_NUMBER, parts)
    if len(set(numbers)) > 1:
        return _grouped(parts, numbers)
    if not options.consecutive and _name_their_antennas(parts):
        return together
    stamped = _spans_by_time(parts) if options.start_times else []
    for spans in (stamped, _spans_by_count(parts)):
        if len(groups := _overlapping(spans)) > 1:
            return [[parts[n] for n in sorted(group)] for group in groups]
    antennas = _numbers(_ANTENNA_NUMBER, parts)
    do_antennas_recur = 1 < len(set(antennas)) < len(parts)
    if options.consecutive:
        turns = [antennas[:n].count(m) for n, m in enumerate(antennas)]
        return _grouped(parts, turns if do_antennas_recur else range(len(parts)))
    are_alike = all(part.n_channels == parts[0].n_channels > 1 for part in parts)
    if not stamped and (are_alike or do_antennas_recur):
        notice(
            f"took {parts[0].name} to {parts[-1].name} for {sum(p.n_channels for p in parts)} "
            "antennas, recorded together. If the files follow one another, give --consecutive "
            "(consecutive=True)"
        )
    return together


def _grouped(parts: Sequence[Recording], numbers: Sequence[int]) -> list[list[Recording]]:
    groups: dict[int, list[Recording]] = {number: [] for number in sorted(numbers)}
    for part, number in zip(parts, numbers, strict=True):
        groups[number].append(part)
    return list(groups.values())


def _numbers(pattern: re.Pattern[str], parts: Sequence[Recording]) -> list[int]:
    """Empty unless the name of each part has one."""
    names = (part.name.removesuffix(f" in {part.files[0]}") for part in parts)  # an archive
    matches = [pattern.search(Path(name).name) for name in names]
    return [int(match[1]) for match in matches if match] if all(matches) else []


def _name_their_antennas(parts: Sequence[Recording]) -> bool:
    indices = {part.first_channel for part in parts} - {None}
    lone = [part for part in parts if part.n_channels == 1]  # rx_001 may well hold all antennas
    return len(parts) in (len(indices), len(set(_numbers(_ANTENNA_NUMBER, lone))))


Span = tuple[Fraction, Fraction]  # the start and the length


def _spans_by_time(parts: Sequence[Recording]) -> list[Span]:
    spans = []
    for part in parts:
        if (start := unix_seconds(part.captures[0].time)) is None or not part.samp_rate:
            return []
        spans.append((start, _extent(part) / Fraction(part.samp_rate)))
    return spans


def _spans_by_count(parts: Sequence[Recording]) -> list[Span]:
    return [(Fraction(_first_count(part)), Fraction(_extent(part))) for part in parts]


def _first_count(part: Recording) -> int:
    index = part.captures[0].global_index
    return part.offset if index is None else index


def _extent(part: Recording) -> int:
    """Its samples, and those that it lost."""
    return part.n_samples + part.captures[-1].n_lost - part.captures[0].n_lost


def _overlapping(spans: Sequence[Span]) -> list[list[int]]:
    """The indices of the spans, grouped by period, earliest first."""
    groups: list[list[int]] = []
    for n in sorted(range(len(spans)), key=lambda n: spans[n][0]):
        start, length = spans[n]
        if groups:
            before, duration = spans[groups[-1][0]]
            if before + duration - start > _MOST_OVERLAP * min(length, duration):
                groups[-1].append(n)
                continue
        groups.append([n])
    return groups


def _one_after_another(parts: Sequence[Recording]) -> Recording:
    first = parts[0]
    if len(parts) == 1:
        return first
    for part in parts:
        require_same_rate(first, part)
        if part.n_channels != first.n_channels:
            raise ValueError(
                f"{part.name} follows {first.name} in time, but has {part.n_channels} channel(s) "
                f"and not {first.n_channels}. Is a file missing?"
            )
    edges = [0, *accumulate(part.n_samples for part in parts)]
    checksums = [
        checksum.during(start / edges[-1], stop / edges[-1])
        for part, (start, stop) in zip(parts, pairwise(edges), strict=True)
        for checksum in part.checksums
    ]
    notice(f"joined {len(parts)} recordings that follow one another, from {first.name} on")
    return replace(
        first,
        name=f"{first.name} to {parts[-1].name}",
        files=tuple(file for part in parts for file in part.files),
        reader=chain([part.reader for part in parts]),
        captures=_captures(parts, edges),
        checksums=tuple(checksums),
        is_seekable=all(part.is_seekable for part in parts),
        is_unsigned_8_bit=all(part.is_unsigned_8_bit for part in parts),
    )


def _captures(parts: Sequence[Recording], edges: Sequence[int]) -> tuple[Capture, ...]:
    """Counts that run on from file to file show the gaps between them. Failing that, times do."""
    do_counts_run_on = all(
        _first_count(b) >= _first_count(a) + _extent(a) for a, b in pairwise(parts)
    )
    captures: list[Capture] = []
    index, freq_hz = _first_count(parts[0]), None
    for part, start in zip(parts, edges, strict=False):
        index = _first_count(part) if do_counts_run_on else index
        for capture in part.captures:
            since_first = capture.start + capture.n_lost - part.captures[0].n_lost
            freq_hz = capture.freq_hz or freq_hz
            moved = replace(capture, start=start + capture.start, freq_hz=freq_hz)
            captures.append(replace(moved, global_index=max(0, index + since_first)))
        index += _extent(part)
    if do_counts_run_on:
        return tuple(captures)
    return with_gaps_from_times(captures, parts[0].samp_rate, only_at=set(edges))

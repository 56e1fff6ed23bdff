"""Joins the files that each hold some of the channels."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..notices import notice
from ..paths import differ_only_in_numbers
from .options import ReadOptions
from .readers import stack
from .recording import Recording, Reference
from .start_times import samples_to_skip

_SAME_SETTING = 1e-6  # radios report a rate or a frequency a little off the one asked for
# When a flowgraph stops, each sink loses what its buffer held. Stock buffers hold 8191 samples,
# and those that feed our blocks 65536.
_STOCK_BUFFERS, _LARGEST_BUFFERS = 1 << 14, 1 << 17


def side_by_side(parts: Sequence[Recording], options: ReadOptions) -> Recording:
    """One recording with the channels of all parts, which must match in rate and tuning."""
    if len(parts) == 1:
        return parts[0]
    parts = _in_channel_order(parts)
    checksums = tuple(checksum for part in parts for checksum in part.checksums)
    rated = next((part for part in parts if part.samp_rate), parts[0])
    for part in parts:
        require_same_rate(rated, part)
    skips = samples_to_skip(parts, rated.samp_rate) if options.start_times else [0] * len(parts)
    if any(skips):  # and nothing says that they ended together
        n_samples = min(part.n_samples - skip for part, skip in zip(parts, skips, strict=True))
    else:
        n_samples = _shared_length(parts, options.verify)
    parts = [part.excerpt(n, n + n_samples) for part, n in zip(parts, skips, strict=True)]
    tuned = max(parts, key=lambda part: (bool(part.freq_hz), len(part.gaps)))
    for part in parts:
        _compare_captures(tuned, part, options.verify, options.start_times and not any(skips))
    placed = [part.positions_m for part in parts if part.positions_m is not None]
    return Recording(
        f"{parts[0].name} to {parts[-1].name}",
        tuple(file for part in parts for file in part.files),
        stack([part.reader for part in parts]),
        rated.samp_rate,
        tuned.captures,
        checksums,
        all(part.is_seekable for part in parts),
        np.vstack(placed) if len(placed) == len(parts) else None,
        reference=None if any(skips) else _shared_reference(parts),
        offset=parts[0].offset + skips[0],
        is_unsigned_8_bit=all(part.is_unsigned_8_bit for part in parts),
    )


def require_same_rate(a: Recording, b: Recording) -> None:
    if _differ(a.samp_rate, b.samp_rate):
        raise ValueError(f"{a.name} and {b.name} have different sample rates")


def require_order(parts: Sequence[Recording], names: Sequence[str | Path], place: str) -> None:
    """For files that were found, not listed: their metadata or their names must order them."""
    if len(names) > 1 and not _are_numbered(parts) and not differ_only_in_numbers(names):
        listing = ", ".join(sorted(Path(name).name for name in names)[:6])
        raise ValueError(f"the names at {place} give no channel order ({listing}): list the files")


def _are_numbered(parts: Sequence[Recording]) -> bool:
    return len({part.first_channel for part in parts} - {None}) == len(parts) > 0


def _in_channel_order(parts: Sequence[Recording]) -> Sequence[Recording]:
    if _are_numbered(parts):
        return sorted(parts, key=lambda part: part.first_channel or 0)
    if any(part.first_channel is not None for part in parts):
        notice(
            f"spatial:channel_index is missing or repeated in {parts[0].name} to {parts[-1].name}, "
            "so the channels stay in the order of the files"
        )
    return parts


def _shared_length(parts: Sequence[Recording], verify: bool) -> int:
    short, long = (pick(parts, key=lambda part: part.n_samples) for pick in (min, max))
    excess = long.n_samples - short.n_samples
    lengths = (
        f"the channels have unequal lengths: {long.name} has {long.n_samples} samples, "
        f"but {short.name} has {short.n_samples}"
    )
    if verify and excess > np.clip(short.n_samples - 1, _STOCK_BUFFERS, _LARGEST_BUFFERS):
        raise ValueError(
            f"{lengths}. That is too many to be buffering. If they did start together and lost "
            "nothing on the way, --no-verify (verify=False) uses the shortest"
        )
    if excess:
        notice(f"{lengths}. Using the first {short.n_samples} of each")
    return short.n_samples


def _compare_captures(model: Recording, part: Recording, verify: bool, one_count: bool) -> None:
    """With one_count, the two must also give their first samples the same number."""
    lead = 0 if one_count else model.captures[0].n_lost - part.captures[0].n_lost
    are_counted = None not in (model.captures[0].global_index, part.captures[0].global_index)
    are_inferred, was_told = model.has_inferred_gaps or part.has_inferred_gaps, False
    for start in sorted({capture.start for capture in model.captures + part.captures}):
        a, b = model.capture_at(start), part.capture_at(start)
        if _differ(a.freq_hz, b.freq_hz):
            raise ValueError(f"{model.name} and {part.name} have different frequencies")
        apart = abs(a.n_lost - b.n_lost - lead)
        if apart and are_inferred and not was_told:
            was_told = True
            notice(
                f"by their time stamps, {model.name} and {part.name} are {apart} samples out of "
                f"step from sample {start} on. If the stamps are right, use --align"
            )
        if apart and verify and are_counted and not are_inferred:
            raise ValueError(
                f"{model.name} and {part.name} are {apart} samples out of step "
                f"from sample {start} on, by their own counts or time stamps. If only the counts "
                "differ, --no-verify (verify=False) ignores them"
            )


def _shared_reference(parts: Sequence[Recording]) -> Reference | None:
    references = [part.reference for part in parts if part.reference]
    if len(references) < len(parts) or len({r.reader.n_samples for r in references}) > 1:
        return None
    return replace(references[0], reader=stack([reference.reader for reference in references]))


def _differ(a: float | None, b: float | None) -> bool:
    return a is not None and b is not None and not math.isclose(a, b, rel_tol=_SAME_SETTING)

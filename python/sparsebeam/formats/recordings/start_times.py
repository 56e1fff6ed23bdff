"""Puts files that began at different times in step."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..notices import notice
from .readers import stack
from .recording import Recording
from .times import resolution_s, unix_seconds

_COMPARED_SAMPLES = 1 << 14
# How much more the channels must share one way than the other. A tone fits both ways about
# equally, so a lower factor would let chance overrule exact stamps.
_CLEARLY = 1.25
_WHOLE_SAMPLE = 0.05  # a larger remainder limits a wideband null to about 20 dB


def samples_to_skip(parts: Sequence[Recording], samp_rate: float | None) -> list[int]:
    """How many samples each part holds from before the last one began.

    Many programs stamp a file with the computer's time as they open it, although its samples are
    in step with the other files'. So the samples may overrule the stamps.
    """
    times, none = [part.captures[0].time for part in parts], [0] * len(parts)
    starts = [seconds for seconds in map(unix_seconds, times) if seconds is not None]
    if len(starts) < len(parts) or len(set(starts)) == 1:
        return none
    names = f"{parts[0].name} to {parts[-1].name}"
    apart = f"{names} are stamped up to {float(max(starts) - min(starts)):.6g} s apart"
    if not samp_rate:
        notice(f"{apart}, and have no sample rate. If they are out of step, use --align")
        return none
    early = [(max(starts) - start) * Fraction(samp_rate) for start in starts]
    skips = [round(count) for count in early]
    if not any(skips):
        return none

    overlap = min(part.n_samples - skip for part, skip in zip(parts, skips, strict=True))
    count = min(_COMPARED_SAMPLES, overlap if overlap > 0 else min(p.n_samples for p in parts))
    as_stored = _shared(parts, none, count)
    as_stamped = _shared(parts, skips, count) if overlap > 0 else 0.0
    by_chance = 4 * sum(part.n_channels for part in parts) ** 2 / count
    if as_stored > _CLEARLY * as_stamped + by_chance:
        notice(f"{apart}, but their samples agree better as they are, so the stamps were not used")
        return none
    if overlap <= 0:
        raise ValueError(
            f"{names} are {max(skips)} samples out of step by their time stamps, and share no "
            "moment. If the stamps are wrong, --no-start-times (start_times=False) ignores them"
        )
    if any(p.has_host_time for p in parts) and as_stamped <= _CLEARLY * as_stored + by_chance:
        notice(f"{apart}, by a clock too rough to align them. If they are out of step, use --align")
        return none
    is_exact = resolution_s(times) * samp_rate <= 1 and all(
        abs(exact - skip) < _WHOLE_SAMPLE for exact, skip in zip(early, skips, strict=True)
    )
    notice(
        f"{apart}: skipped the first {', '.join(map(str, skips))} samples to put them in step"
        + ". The stamps may leave part of a sample or more, which --align removes" * (not is_exact)
    )
    return skips


def _shared(parts: Sequence[Recording], skips: Sequence[int], count: int) -> float:
    """The mutual information between the parts, in nats a sample, were they Gaussian."""
    readers = [p.reader.excerpt(skip, skip + count) for p, skip in zip(parts, skips, strict=True)]
    samples = np.nan_to_num(next(stack(readers).chunks(count)), posinf=0, neginf=0).astype(complex)
    samples -= samples.mean(axis=1, keepdims=True)
    norms = np.linalg.norm(samples, axis=1, keepdims=True)
    samples /= np.where(norms > 0, norms, 1)
    coherence = samples @ samples.conj().T
    np.fill_diagonal(coherence, 1 + 1e-9)
    edges = np.cumsum([part.n_channels for part in parts])[:-1]
    own = (coherence[np.ix_(rows, rows)] for rows in np.split(np.arange(len(samples)), edges))
    return float(
        sum(np.linalg.slogdet(block)[1] for block in own) - np.linalg.slogdet(coherence)[1]
    )

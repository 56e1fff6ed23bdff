"""Gives each burst an output, and writes it there."""

from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter

import numpy as np

from ...maths.types import Samples
from ..stations.tracks import Heard

SHORTEST = 24  # samples: anything briefer is a click, which gets no output

_AMPLE_SINR = 30.0  # a burst this clear is not given up for a stronger one
_MARGIN = 32  # samples on either side, since a faint burst's edges are uncertain


@dataclass(eq=False)
class Transmission:
    """One burst. In a crowd it has a part for each window, and one follows the other."""

    parts: list[Heard]
    output: int | None = None
    is_whole: bool = True  # False: it has only what other bursts leave of its output

    @property
    def start(self) -> int:
        return self.parts[0].start

    @property
    def stop(self) -> int:
        return self.parts[-1].stop

    @property
    def typical(self) -> Heard:
        parts = self.parts
        return sorted(parts, key=attrgetter("sinr"))[len(parts) // 2] if parts[1:] else parts[0]


def assign(bursts: list[Transmission], preferred: list[int], until: int) -> None:
    """Those that start before `until` get the first free output. bursts are in order."""
    holders: dict[int, Transmission] = {}
    for burst in bursts:
        if burst.output is None and burst.start < until:
            start = burst.start
            free = (n for n in preferred if n not in holders or holders[n].stop <= start)
            burst.output = next(free, None)
            if burst.output is None:
                weakest = min(holders.values(), key=lambda holder: holder.typical.sinr)
                if weakest.typical.sinr < min(burst.typical.sinr, _AMPLE_SINR):
                    burst.output, weakest.is_whole = weakest.output, False
                else:
                    burst.output = min(holders, key=lambda output: holders[output].stop)
                    burst.is_whole = False
        if burst.output is not None and burst.is_whole:
            holders[burst.output] = burst


def beams_for(
    bursts: list[Transmission], samples: Samples, offset: int
) -> list[tuple[Transmission, Heard, int, Samples]]:
    """Each part's beam and its first index, in samples that begin at stream position `offset`.

    Where two on one output overlap, the later in the list should be written over the earlier.
    """
    margins = {burst: [_MARGIN * burst.is_whole] * 2 for burst in bursts}
    whole = [burst for burst in bursts if burst.is_whole]
    for one, other in pairwise(sorted(whole, key=lambda burst: burst.output or 0)):
        if one.output == other.output:
            half_gap = max(other.start - one.stop, 0) // 2
            margins[one][1] = margins[other][0] = min(half_gap, _MARGIN)
    found = []
    for burst in sorted(bursts, key=lambda burst: burst.is_whole):
        early, late = margins[burst]
        edges = [burst.start - early, *(part.start for part in burst.parts[1:]), burst.stop + late]
        for part, (start, stop) in zip(burst.parts, pairwise(edges), strict=True):
            first, last = max(start - offset, 0), min(stop - offset, samples.shape[1])
            if first < last:
                beam = part.weights.conj().astype(np.complex64) @ samples[:, first:last]
                found.append((burst, part, first, beam))
    return found

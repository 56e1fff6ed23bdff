"""Leaves out the lobes that are no signal of their own: sidelobes, and slivers where two meet."""

from collections.abc import Iterable

import numpy as np

from ..maths.types import ComplexArray, FloatArray
from .lobes import LINE_BANDS, SIDELOBE, Lobe

_FLANK = np.array([2, 3, 4])  # bands beyond a lobe's core
_WIDEST_TONE = 20  # bands. Broadcast stations on one mast are wider, and their skirts touch too
_KEYING = 1e-3  # of a tone's peak. Separate stations are filtered to less
_MANY_BANDS = 50  # that hold nothing else: it is a signal, whatever lies on top of it elsewhere
_STANDS_OUT = 3.0  # over its flanks. A blend of two neighbours reaches 2


def without_spill(lobes: Iterable[Lobe], matrices: ComplexArray) -> list[Lobe]:
    """lobes come strongest first, and matrices (bands, M, M) are over the noise."""
    values, vectors = np.linalg.eigh(matrices)
    kept: list[tuple[Lobe, FloatArray]] = []
    for lobe in lobes:
        if (
            n := next((n for n, k in enumerate(kept) if _is_other_tone(lobe, *k)), None)
        ) is not None:
            kept[n] = Lobe.joined(kept[n][0], lobe), kept[n][1]
            continue
        if any(_is_sidelobe(lobe, *stronger) for stronger in kept):
            continue
        is_on_top = lobe.strengths.sum() > values[lobe.bands, -1].sum() / 2
        is_plain = (is_on_top and lobe.width > 2 * LINE_BANDS) or lobe.is_alone.sum() > _MANY_BANDS
        if is_plain or _stands_out(lobe, matrices):
            kept.append((lobe, skirt_of(lobe, values, vectors)))
    return [lobe for lobe, _ in kept]


def skirt_of(lobe: Lobe, values: FloatArray, vectors: ComplexArray) -> FloatArray:
    """Capon's estimate of the strength from the lobe's place, from each band's eigenvectors."""
    return 1 / (abs(lobe.signature.conj() @ vectors) ** 2 / values.clip(1)).sum(axis=1) - 1


def _stands_out(lobe: Lobe, matrices: ComplexArray) -> bool:
    """Whether it is something that the bands on either side do not hold."""
    flanks = np.r_[lobe.core[0] - _FLANK, lobe.core[1] + _FLANK]
    flanks = flanks[(flanks >= 0) & (flanks < len(matrices))]
    if not len(flanks):
        return True
    beside = matrices[flanks].mean(axis=0) + 0.1 * np.eye(matrices.shape[-1])
    vector = lobe.vectors[lobe.strengths.argmax()]
    contrast = lobe.peak * np.vdot(vector, np.linalg.solve(beside, vector)).real
    return bool(contrast > min(_STANDS_OUT, lobe.peak / 2))


def _is_other_tone(lobe: Lobe, main: Lobe, skirt: FloatArray) -> bool:
    """Of frequency-shift keying: far from the first, yet with no quiet band between them."""
    gap, start = lobe.gap_to(main), min(lobe.core[1], main.core[1]) + 1
    is_narrow = lobe.width <= _WIDEST_TONE and gap > 1.5 * lobe.width
    if not (
        is_narrow
        and lobe.is_alone.mean() > 0.5
        and lobe.peak > main.peak / 4
        and lobe.is_like(main)
    ):
        return False
    return bool(np.quantile(skirt[start : start + gap], 0.3) > max(_KEYING * lobe.peak, 2))


def _is_sidelobe(lobe: Lobe, main: Lobe, skirt: FloatArray) -> bool:
    if lobe.gap_to(main) < 0:
        return lobe.is_like(main) and lobe.width < 3 * main.width
    # Either way round, since what spills over one end of the spectrum comes in at the other.
    ways = [(a.core[1] + 1, b.core[0]) for a, b in ((lobe, main), (main, lobe))]
    gap, start = min(((stop - start) % len(skirt), start) for start, stop in ways)
    # Square pulses spill the most: their sidelobes fall as the square of the distance.
    half = max(main.width, LINE_BANDS) / 2
    if lobe.peak > main.peak * min((half / (gap + half)) ** 2, SIDELOBE):
        return False
    if skirt[lobe.core[0] : lobe.core[1] + 1].max() < 0.1 * lobe.peak:
        return False
    # A weak station on the same mast has quiet bands between them.
    between = skirt.take(range(start, start + gap), mode="wrap")
    return gap < half or bool(np.quantile(between, 0.3) > 0.05 * lobe.peak)

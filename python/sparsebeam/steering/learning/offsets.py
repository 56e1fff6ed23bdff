"""Whether the channels' DC is the receivers' own, or a transmitter at exactly 0 Hz."""

import numpy as np

from ...maths.types import ComplexArray
from .past import Average
from .recognition import Expectation, misfit_of
from .signature import Signature
from .sources import Candidate, Sources
from .waveform import is_one_sided

_HARMLESS = 0.02  # the most that DC may be of any beam's output and still be ignored
_PARALLEL, _ALONE = 0.02, 0.45  # misfits
_SLOW_SIGNAL = 3.0  # a signal near 0 Hz has a mean of its own, up to this over the rest
_RARE, _UNUSUAL = 0.01, 0.1  # chances that an offset would come so near the expected vector
_PLANE_WAVE = 1e-3  # the same, for coming so near some plane wave


def has_dc(average: Average) -> bool:
    """Whether the mean is more than that of the samples' own fluctuations."""
    size = len(average.mean)
    if size < 2 or not average.mean.any():
        return False
    share = np.vdot(average.mean, np.linalg.solve(average.matrix, average.mean)).real
    by_chance = 4 * (size + 6 * np.sqrt(size)) / average.snapshots
    return bool(share > np.clip(by_chance, _HARMLESS, 0.5))


def is_on_the_air(
    dc: ComplexArray,
    sources: Sources,
    wanted: list[tuple[Expectation, Signature]],
    n_active: int,
) -> bool:
    """sources and wanted are what was found with the DC taken out.

    An offset is subtracted, so that it uses up no null. That must not befall the wanted signal or
    its carrier. A jammer at 0 Hz is nulled while a null is spare, since it may start to turn.
    """
    level = float(np.linalg.norm(dc / sources.units)) ** 2
    unit, freedom = (dc / sources.units)[:, None] / np.sqrt(level), len(dc) - 1
    source = Candidate(unit, unit[:, :0], unit @ unit.conj().T, level, level, True)
    is_near_wanted = False
    for expected, signature in wanted:
        vector = signature.vector / sources.units
        unlikeness = misfit_of(vector, source)
        is_near_wanted |= unlikeness < 0.3
        misfit = expected.fit_to(source).misfit
        if signature.is_heard:
            excess = level / (signature.power * np.vdot(vector, vector).real + 1e-300)
            if unlikeness < _PARALLEL and (excess < _SLOW_SIGNAL or _is_modulated(vector, sources)):
                return True
            # What was heard may be only the scatter of a steady carrier.
            if (
                excess > 1
                and signature.misfit > max(0.3, 2 * misfit)
                and misfit**freedom < _UNUSUAL
            ):
                return True
        elif signature.sighting or not sources.shows_noise:  # the wanted one may well be another
            if unlikeness**freedom < _RARE / 10:
                return True
        elif misfit**freedom < _RARE or (
            not sources.subspace.count and misfit < _ALONE and misfit**freedom < _UNUSUAL
        ):
            return True
    waves = wanted[0][0].waves
    n_sources = sources.subspace.clear_count if sources.shows_noise else len(dc)
    n_nulled = n_sources - any(signature.is_heard for _, signature in wanted)
    if not waves or is_near_wanted or n_nulled + 1 >= n_active:
        return False
    enough = min(_PLANE_WAVE ** (1 / max(freedom - 0.5, 1)), 0.2)
    return waves.explain(unit, unit[:, :0], enough)


def _is_modulated(vector: ComplexArray, sources: Sources) -> bool:
    """Whether the source may be the modulation on a carrier, which its DC would then be."""
    extractor = sources.inverse @ vector[:, None]
    return not sources.has_samples or is_one_sided(sources.outputs(extractor))

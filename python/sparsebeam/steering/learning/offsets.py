"""Whether the channels' DC is the receivers' own, or a transmitter at exactly 0 Hz."""

import numpy as np

from ...maths.types import ComplexArray
from ...subspace.covariance import Covariance
from .mixture import Candidate, Mixture
from .recognition import Expectation, misfit_of
from .signature import Signature
from .waveform import is_one_sided

_HARMLESS = 0.02  # the most that DC may be of any beam's output and still be ignored
_PARALLEL, _NEAR, _ALONE = 0.02, 0.3, 0.45  # misfits
_FAINT = 3.0  # a power over the noise, too low to show its waveform
_SLOW_SIGNAL = 3.0  # a signal near 0 Hz has a mean of its own, up to this over the rest
_RARE, _UNUSUAL = 0.01, 0.1  # chances that an offset would come so near the expected vector
_PLANE_WAVE = 1e-3  # the same, for coming so near some plane wave


def has_dc(average: Covariance) -> bool:
    """Whether the mean is more than that of the samples' own fluctuations."""
    if average.mean is None or (size := len(average.mean)) < 2 or not average.mean.any():
        return False
    share = np.vdot(average.mean, np.linalg.solve(average.matrices[0], average.mean)).real
    by_chance = 4 * (size + 6 * np.sqrt(size)) / average.n_snapshots
    return bool(share > np.clip(by_chance, _HARMLESS, 0.5))


def offsets_in(
    dc: ComplexArray,
    sources: Mixture,
    wanted: list[tuple[Expectation, Signature]],
    n_active: int,
) -> ComplexArray | None:
    """The part of dc to subtract, so that it uses up no null. None if it is all on the air.

    sources and wanted are what was found with the DC taken out. The wanted signal keeps its
    carrier. A jammer at 0 Hz is nulled while a null is spare, since it may start to turn.
    """
    level = float(np.linalg.norm(dc / sources.units)) ** 2
    unit, freedom = (dc / sources.units)[:, None] / np.sqrt(level), len(dc) - 1
    source = Candidate(unit, unit[:, :0], unit @ unit.conj().T, level, level, True)
    is_near_wanted = False
    for expected, signature in wanted:
        if _is_wanted(source, sources, expected, signature):
            return None
        vector = signature.vector / sources.units
        distance = misfit_of(vector, source)
        is_near = distance < _NEAR and distance**freedom < _UNUSUAL / 2
        if signature.is_heard and is_near and _is_modulated(vector, sources):
            carrier = (
                signature.vector * np.vdot(vector, dc / sources.units) / np.vdot(vector, vector)
            )
            return None if distance < _PARALLEL / 10 else dc - carrier
        is_near_wanted |= distance < _NEAR
    waves = wanted[0][0].waves
    n_sources = sources.subspace.clear_count if sources.shows_noise else len(dc)
    n_nulled = n_sources - any(signature.is_heard for _, signature in wanted)
    if not waves or is_near_wanted or n_nulled + 1 >= n_active:
        return dc
    enough = min(_PLANE_WAVE ** (1 / max(freedom - 0.5, 1)), 0.2)
    return None if waves.explain(unit, unit[:, :0], enough) else dc


def _is_wanted(
    dc: Candidate, sources: Mixture, expected: Expectation, signature: Signature
) -> bool:
    vector, freedom = signature.vector / sources.units, len(sources.units) - 1
    distance, misfit = misfit_of(vector, dc), expected.fit_to(dc).misfit
    if signature.is_heard:
        varying = signature.power * np.vdot(vector, vector).real
        may_be_sidebands = sources.shows_noise and varying < _FAINT
        if may_be_sidebands and misfit**freedom < _RARE / 10:
            return True
        if dc.level < _SLOW_SIGNAL * varying and distance < _PARALLEL:
            return True
        # What was heard may be only the scatter of a steady carrier.
        is_better = signature.misfit > max(_NEAR, 2 * misfit) and misfit**freedom < _UNUSUAL
        return bool(dc.level > varying and is_better)
    if signature.track or not sources.shows_noise:  # the wanted one may well be another
        return distance**freedom < _RARE / 10
    is_alone = not sources.subspace.count and misfit < _ALONE
    return misfit**freedom < (_UNUSUAL if is_alone else _RARE)


def _is_modulated(vector: ComplexArray, sources: Mixture) -> bool:
    """Whether the source may be the modulation on a carrier, which its DC would then be."""
    extractor = sources.inverse @ vector[:, None]
    return not sources.has_samples or is_one_sided(sources.outputs(extractor))

"""For sub-bands: one correction of the channels, learnt in a few bands and shared by all."""

import numpy as np

from ...maths.mvdr import inner, output_power
from ...maths.types import ComplexArray, IndexArray
from .signature import Signature

_GROUPS = 6
_SPILL = 0.003  # of a band's power reaches the next, at most, and less with the square of distance
_ALIKE = 0.5  # the squared cosine between two bands' corrections, if they heard one source
_SLIGHT = 0.003  # a correction that each band can as well find for itself
_WIDEST_MISMATCH = 0.4


def telling_bands(matrices: ComplexArray, nominal: ComplexArray) -> IndexArray:
    """The busiest band of each group, and the one most like each beam's nominal (bands, beams, M).

    The outermost bands hear each source twice, from both ends of the spectrum, and a quiet band
    may hear only what spills from a loud one at another frequency. Neither is taken.
    """
    totals, count = np.einsum("bii->b", matrices).real, len(matrices)
    distances = abs(
        (np.arange(count)[:, None] - np.arange(count) + count // 2) % count - count // 2
    )
    is_own = totals > (_SPILL * totals / np.maximum(distances, 1) ** 2 * (distances > 0)).max(
        axis=1
    )
    inside = np.arange(count)[3:-2] if count > 5 else np.arange(count)
    if not len(inside := inside[is_own[inside]]):
        return inside
    busy = np.linalg.slogdet(matrices)[1]
    groups = np.array_split(inside, min(_GROUPS, len(inside)))
    likeness = output_power(nominal, matrices[:, None]) / totals[:, None]
    nearest = inside[likeness[inside].argmax(axis=0)]
    return np.union1d([group[busy[group].argmax()] for group in groups], nearest)


def shared_correction(
    signatures: list[Signature], nominal: ComplexArray
) -> tuple[ComplexArray, float, Signature]:
    """From one beam's signatures and nominal vectors (bands, M) in the bands that were studied:
    the factor on each channel, how far a band may be from that, and the signature most trusted.
    """
    heard = [n for n, signature in enumerate(signatures) if signature.is_heard]
    if not heard:
        telling = next((signature for signature in signatures if signature.beside), signatures[0])
        return np.ones(nominal.shape[1], complex), 0.0, telling
    best = min(heard, key=lambda n: signatures[n].log_chance)
    vectors = np.array([signature.vector for signature in signatures])
    factors = np.divide(vectors, nominal, np.ones_like(vectors), where=nominal != 0)
    agreeing = [n for n in heard if _likeness(factors[n], factors[best]) > _ALIKE]
    trust = [1 / signatures[n].error for n in agreeing]
    shared = np.average(factors[agreeing], axis=0, weights=trust)
    beyond_error = (
        1 - _likeness(factors[agreeing], shared) - [signatures[n].error for n in agreeing]
    )
    scatter = np.average(beyond_error, weights=trust)
    # What chance would explain of its departure from 1 is taken back.
    by_chance = 1 / sum(trust) + _SLIGHT
    departure = 1 - _likeness(shared, np.ones_like(shared)) + 1e-12
    shared = shared.mean() + (shared - shared.mean()) * max(1 - by_chance / departure, 0)
    shared *= np.sqrt(len(shared)) / np.linalg.norm(shared)
    return shared, float(min(2 * scatter, _WIDEST_MISMATCH)), signatures[best]


def _likeness(a: ComplexArray, b: ComplexArray) -> np.ndarray:
    return abs(inner(a, b)) ** 2 / (inner(a, a) * inner(b, b)).real

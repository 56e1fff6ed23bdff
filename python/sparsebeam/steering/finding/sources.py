"""`find_sources`: from a covariance to a list of bearings and powers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...calibration.response import STALE, Calibration
from ...maths import checks
from ...maths.geometry import Array, checked_array
from ...maths.metrics import decibels
from ...maths.types import ComplexArray, FloatArray
from .aliases import look_alikes
from .calibrated import CalibratedSubspace
from .channel_errors import with_shared_errors
from .faint import faint_sources
from .manifold import Manifold, angles_of, manifold_of
from .paths import Paths, fit_paths

UNMATCHED = (
    "The sources match no direction, so the bearings may be wrong. Calibrate the channels, and "
    "check the positions, their order and the frequency."
)
AMBIGUOUS = (
    "The bearings are ambiguous: other directions look the same to this array. Put the antennas "
    "less than half a wavelength apart."
)
_TOO_LARGE = (
    "The array is too many wavelengths across to search fully, so a bearing may be that of a "
    "sidelobe. Check the units of the positions."
)


@dataclass(frozen=True)
class Source:
    """One transmitter, at the bearing of its strongest path."""

    az_deg: float
    el_deg: float
    power_db: float  # at one antenna, in the units of R
    snr_db: float  # that, over a typical channel's noise
    match: float | None = None  # 0 to 1: how like a plane wave it is. None if too faint to say
    aliases: tuple[tuple[float, float], ...] = ()  # (az, el) that the array cannot tell from it
    echoes: tuple[tuple[float, float, float], ...] = ()  # (az, el, dB from this path)

    @property
    def ambiguous(self) -> bool:
        return bool(self.aliases)


class Sources(list[Source]):
    """A list, strongest first. `warnings` says in sentences what limits it."""

    def __init__(self, sources: Iterable[Source] = (), warnings: Iterable[str] = ()) -> None:
        super().__init__(sources)
        self.warnings = list(warnings)


def find_sources(
    R: ArrayLike,
    array: Array,
    snapshots: int | None = None,
    *,
    calibration: Calibration | ArrayLike | None = None,
    exclude: ArrayLike = (),
) -> Sources:
    """Count the sources, at most M - 1, and measure each one's bearing and power.

    A line reports the side that it faces, at elevation 0. A level array reports elevation 0 unless
    the data show otherwise. Dead channels are left out, and the others' noise may be unequal.

    Args:
        R: the covariance, (M, M), in any units.
        array: the antennas.
        snapshots: how many samples R averages. None judges that from R, and so finds less.
        calibration: a Calibration, or each channel's complex gain.
        exclude: antennas to leave out.

    Raises:
        ValueError: naming the bad argument.
    """
    if not checked_array(array).is_placed:
        raise ValueError("array must have positions, such as ula(12), to give bearings")
    if calibration is not None and not isinstance(calibration, Calibration):
        calibration = Calibration(checks.finite_array("calibration", calibration, np.complex128))
    response = calibration.response if calibration else None
    found = sources_in(CalibratedSubspace.of(R, len(array), snapshots, response, exclude), array)
    if calibration and calibration.is_stale_at(array.freq_hz):
        found.warnings.append(STALE)
    return found


def sources_in(heard: CalibratedSubspace, array: Array) -> Sources:
    manifold, subspace = manifold_of(array.positions_wavelengths[heard.channels]), heard.subspace
    faint = faint_sources(subspace, heard.gain, manifold)
    if subspace.clear_count + len(faint) >= subspace.count:
        subspace = replace(subspace, count=subspace.clear_count)
    else:
        faint = []
    sources = [_described(heard, manifold, direction, power) for direction, power in faint]
    warnings = list(heard.warnings)
    if subspace.count:
        paths = with_shared_errors(fit_paths(subspace, heard.gain, manifold))
        sources += _sources_on(paths, heard)
        if paths.fit_by_chance:
            warnings.append(UNMATCHED)
    # A line or an upright plane gives each source one mirror image, which is no fault.
    if any(len(source.aliases) > manifold.has_back for source in sources):
        warnings.append(AMBIGUOUS)
    if manifold.step > manifold.beamwidth:
        warnings.append(_TOO_LARGE)
    return Sources(sorted(sources, key=lambda source: -source.power_db), warnings)


def _sources_on(paths: Paths, heard: CalibratedSubspace) -> Iterator[Source]:
    direct, factors = _independent_parts(paths)
    owners = abs(factors).argmax(axis=1)
    for number, path in enumerate(direct):
        power = abs(factors[:, number]) ** 2
        echoes = [
            (*angles_of(paths.directions[n]), float(decibels(power[n] / power[path])))
            for n in np.argsort(-power)
            if owners[n] == number and n not in direct
        ]
        wave = paths.waves[:, path] / np.linalg.norm(heard.gain)
        yield replace(
            _described(heard, paths.manifold, paths.directions[path], power[path]),
            match=float(np.linalg.norm(wave.conj() @ paths.subspace.signal) ** 2),
            echoes=tuple(echoes),
        )


def _described(
    heard: CalibratedSubspace, manifold: Manifold, direction: FloatArray, power: float
) -> Source:
    best, *aliases = map(angles_of, look_alikes(manifold, direction))
    power_db, snr_db = decibels([power, power * np.median(heard.gain**2)]).tolist()
    return Source(*best, power_db, snr_db, aliases=tuple(aliases))


def _independent_parts(paths: Paths) -> tuple[list[int], ComplexArray]:
    """Each source's strongest path, and (paths, sources) its amplitude on every path.

    A source gets only what the stronger ones do not explain. That gives a jammer its own echoes,
    and whatever of it leaks toward a weak source.
    """
    subspace = paths.subspace
    left = paths.separator @ subspace.signal * np.sqrt(subspace.strengths)
    direct: list[int] = []
    factors = []
    for _ in range(subspace.count):
        sizes = np.linalg.norm(left, axis=1) + 1e-150
        sizes[direct] = 0
        direct.append(int(sizes.argmax()))
        waveform = left[direct[-1]] / sizes.max()
        factors.append(left @ waveform.conj())
        left = left - np.outer(factors[-1], waveform)
    return direct, np.column_stack(factors)

"""What `scan` concludes, as the fields of its JSON."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..calibration.response import Calibration
from ..maths.geometry import Array
from ..maths.health import Faults, covariance_faults
from ..maths.metrics import decibels
from ..maths.types import ComplexArray
from ..steering.finding.calibrated import CalibratedSubspace, TooFewChannels
from ..steering.finding.manifold import manifold_of
from ..steering.finding.sources import UNMATCHED, Source, Sources, sources_in
from .scan_slices import Slices

_FALSE_WAVE = 0.02  # how often the receivers' DC may pass for a signal at exactly 0 Hz
_DC_KEPT = "One source is at exactly 0 Hz, and may be only the receivers' DC. Tune a little aside."
_DC_REMOVED = "There is DC above the noise. It was taken for the receivers' own, and left out."


@dataclass(frozen=True, eq=False)
class Findings:
    recorded: Slices
    slices: Slices  # the same, less any DC that is the receivers' own
    array: Array | None
    faults: Faults
    heard: CalibratedSubspace | None  # None with fewer than two working channels
    sources: Sources | None  # None with no array too

    @classmethod
    def of(
        cls,
        recorded: Slices,
        array: Array | None,
        calibration: Calibration | None,
        snapshots: int | None,
    ) -> "Findings":
        response, size = calibration.response if calibration else None, len(recorded.covariance)
        slices = recorded if _is_a_wave(recorded.dc, array, response) else recorded.without_dc()
        gain = None if response is None else abs(response)
        faults = covariance_faults(slices.covariance, gain) | slices.faults
        # A weak channel may only be in a fade. A clipped one is kept if few others are left.
        tolerated = ("weak",) if size - len(faults) > 3 else ("weak", "clipping")
        unfit = [channel for channel, why in faults.items() if why not in tolerated]
        try:
            heard = CalibratedSubspace.of(slices.covariance, size, snapshots, response, unfit)
        except TooFewChannels:
            return cls(recorded, slices, array, faults, None, None)
        sources = None if array is None else sources_in(heard, array)
        return cls(recorded, slices, array, faults, heard, sources)

    @property
    def count(self) -> int:
        if self.sources is not None:
            return len(self.sources)
        return self.heard.subspace.count if self.heard else 0

    @property
    def n_to_null(self) -> int:
        """The sources that stand out: the faint ones cost a beam little."""
        return self.heard.subspace.clear_count if self.heard else 0

    @property
    def wanted(self) -> Source | None:
        """A guess: interferers are the strong ones, but the faintest of a crowd may be false."""
        if not self.sources or UNMATCHED in self.sources.warnings:
            return None
        return next((source for source in self.sources if source.match is None), self.sources[-1])

    def report(self) -> dict[str, Any]:
        sources = [
            asdict(source) | {"ambiguous": source.ambiguous} for source in self.sources or ()
        ]
        return {
            "channels": self._channels(),
            "n_sources": self.count,
            "sources": None if self.array is None else sources,
            "warnings": [*self.slices.warnings, *self._warnings()],
        }

    def _channels(self) -> list[dict[str, Any]]:
        heard, dc = self.heard, self.recorded.dc
        noise = dict(zip(heard.channels, heard.subspace.noise, strict=True)) if heard else {}
        return [
            {
                "level_db": _decibels(power),
                "noise_db": _decibels(noise.get(m, 0)),
                "dc_db": None if dc is None else _decibels(abs(dc[m]) ** 2),
                "health": self.faults.get(m, "ok" if m in noise or not heard else "left out"),
            }
            for m, power in enumerate(self.recorded.covariance.diagonal().real)
        ]

    def _warnings(self) -> list[str]:
        if not self.heard:
            return ["Fewer than two channels work, so no source can be found. Check the cables."]
        said = list(self.heard.warnings if self.sources is None else self.sources.warnings)
        if "clipping" in self.faults.values():
            said.append("A channel clips, which makes false sources. Lower the gain.")
        dc, channels = self.recorded.dc, self.heard.channels
        if dc is not None and (abs(dc[channels]) ** 2 > self.heard.subspace.noise).any():
            said.append(_DC_KEPT if self.slices is self.recorded else _DC_REMOVED)
        return said


def _is_a_wave(dc: ComplexArray | None, array: Array | None, response: ComplexArray | None) -> bool:
    """Whether it fits some direction better than random phases would."""
    if dc is None or array is None or (size := len(dc)) < 3 or not dc.any():
        return False
    aligned = dc if response is None else dc * response.conj() / (abs(response) ** 2 + 1e-300)
    sky = manifold_of(array.positions_wavelengths)
    fit = abs(aligned.conj() @ sky.grid_waves).max() / np.linalg.norm(aligned)
    return bool(sky.n_beams * max(1 - fit**2 / size, 0) ** (size - 1) < _FALSE_WAVE)


def _decibels(power: float) -> float | None:
    return float(decibels(power)) if power > 0 else None

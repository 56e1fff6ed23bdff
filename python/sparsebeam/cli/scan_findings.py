"""What `scan` concludes, as the fields of its JSON."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..calibration.response import Calibration
from ..formats.recordings.recording import Recording
from ..maths.geometry import Array
from ..maths.health import Faults, copies, covariance_faults
from ..maths.metrics import decibels
from ..maths.types import ComplexArray
from ..steering.finding.calibrated import CalibratedSubspace, TooFewChannels, is_about_the_count
from ..steering.finding.manifold import manifold_of
from ..steering.finding.sources import Sources, sources_in
from ..survey.channel_order import better_order
from ..survey.signals import Signal, Survey
from ..survey.transmitters import transmitters
from .scan_faults import CURED_BY_ALIGNING
from .scan_signals import signal_fields
from .scan_slices import Slices

_FALSE_WAVE = 0.02  # how often the receivers' DC may pass for a signal at exactly 0 Hz
_OUTNUMBERED = "The sources could not be told apart, so their bearings are probably wrong."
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
    response: ComplexArray | None = None  # the calibration's
    survey: Survey | None = None  # None for a covariance, or a recording too short for a spectrum
    is_counted_by_signal: bool = False  # the whole band's covariance gave a false count
    samp_rate: float | None = None
    freq_hz: float | None = None
    receiver_faults: dict[str, str] = field(default_factory=dict)  # a sentence on each topic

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
        faults |= {m: f"copy of {n}" for m, n in copies(recorded.covariance, faults).items()}
        # A weak channel may only be in a fade. A clipped one is kept if few others are left.
        tolerated = ("weak",) if size - len(faults) > 3 else ("weak", "clipping")
        unfit = [channel for channel, why in faults.items() if why not in tolerated]
        try:
            heard = CalibratedSubspace.of(slices.covariance, size, snapshots, response, unfit)
        except TooFewChannels:
            return cls(recorded, slices, array, faults, None, None)
        sources = None if array is None else sources_in(heard, array)
        return cls(recorded, slices, array, faults, heard, sources, response)

    def with_survey(self, survey: Survey | None, recording: Recording) -> "Findings":
        found = replace(
            self, survey=survey, samp_rate=recording.samp_rate, freq_hz=recording.freq_hz
        )
        if not (survey and self.heard and survey.corrects(self.heard.subspace.count)):
            return found
        sources = None if self.array is None else transmitters(survey)
        return replace(found, sources=sources, is_counted_by_signal=True)

    @property
    def signals(self) -> list[Signal]:
        return self.survey.signals if self.survey else []

    @property
    def clips(self) -> bool:
        return "clipping" in (*self.faults.values(), *self.receiver_faults)

    @property
    def is_outnumbered(self) -> bool:
        """Whether the whole band's bearings are of more sources than the channels can part."""
        is_full = self.heard and self.heard.subspace.count == len(self.heard.channels) - 1
        is_mixed = any(signal.is_mixed for signal in self.signals)
        return bool(is_full and is_mixed and self.sources and not self.is_counted_by_signal)

    @property
    def needs_aligning(self) -> bool:
        return any(topic in self.receiver_faults for topic in CURED_BY_ALIGNING)

    @cached_property
    def channel_order(self) -> list[int] | None:
        """The channel that each antenna seems to be on, if the cables are crossed."""
        heard, survey = self.heard, self.survey
        if not (heard and self.array and heard.subspace.count) or self.receiver_faults:
            return None
        if survey and survey.finder and survey.signals:
            strongest_first = sorted(survey.signals, key=lambda signal: -signal.level_db)
            phases = [survey.finder.phases(s.signature) for s in strongest_first if s.is_alone]
        else:
            phases = []
        phases = phases or [np.exp(1j * np.angle(heard.subspace.vectors[:, 0]))]
        in_use = Array(self.array.positions_m[heard.channels], self.array.freq_hz)
        if (order := better_order(phases, in_use)) is None:
            return None
        channels = np.arange(len(self.array))
        channels[heard.channels] = heard.channels[order]
        return channels.tolist()

    @property
    def count(self) -> int:
        if self.sources is not None:
            return len(self.sources)
        if self.survey and self.is_counted_by_signal:
            return len(self.survey.by_place())
        return self.heard.subspace.count if self.heard else 0

    @property
    def n_to_null(self) -> int:
        """The sources that stand out: the faint ones cost a beam little."""
        return self.heard.subspace.clear_count if self.heard else 0

    def report(self) -> dict[str, Any]:
        sources = [
            asdict(source) | {"ambiguous": source.ambiguous} for source in self.sources or ()
        ]
        return {
            "channels": self._channels(),
            "n_sources": self.count,
            "counted_by": "signal" if self.is_counted_by_signal else "covariance",
            "sources": None if self.array is None else sources,
            "signals": self.survey
            and [signal_fields(s, self.samp_rate, self.freq_hz) for s in self.signals],
            "channel_order": self.channel_order,
            "receiver_faults": list(self.receiver_faults),
            "warnings": [*self.receiver_faults.values(), *self.slices.warnings, *self._warnings()],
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
        if self.is_counted_by_signal:  # then there is no limit to the count
            said = [*(text for text in self.heard.warnings if not is_about_the_count(text))]
            said += self.sources.warnings if self.sources else []
        if self.is_outnumbered:
            said.append(_OUTNUMBERED)
        if order := self.channel_order:
            listed = ", ".join(map(str, order))
            said.append(
                f"The channels seem to be out of order. They fit the array much better as {listed}."
                " Check the cables, or give the files in that order."
            )
        if self.clips and "clipping" not in self.receiver_faults:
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

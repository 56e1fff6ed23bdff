"""M streams in, one out, steered at whoever sends a known sequence."""

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..formats.sequence_file import read_sequence
from ..maths import checks, fir
from ..maths.fir import Signal
from ..settings.beam import BeamSettings
from ..settings.declare import changed, declared, picked
from ..settings.pilot import LONGEST_PILOT, PilotSettings
from ..settings.window import WindowSettings
from ..steering.base import Steering
from ..steering.pilot.bands import DELAY_IN_BANDS, PilotInBands
from ..steering.pilot.detector import most_undecided
from ..steering.pilot.payload import excess_power
from ..steering.pilot.steering import Pilot, Sender
from ..steering.verdict import MEASURED, UNKNOWN
from ..streaming.band_packets import BandPackets, LiveBandPackets, as_heard
from ..streaming.estimator import Estimator
from ..streaming.filters import Filters, checked_band_count
from ..streaming.live_packets import FROM_THE_PILOT, WORSE, LivePackets
from ..streaming.packets import Packets
from ..streaming.planner import Plan
from ..streaming.transform import combine
from .common.arguments import BEAM, SEARCH_KEYS, WINDOW, beam_settings, window_settings
from .common.beam_block import MOST_HELD, BeamBlock
from .common.pilot_tags import pilot_tags

PilotLike = ArrayLike | str | os.PathLike[str]

PILOT = declared(PilotSettings)
_SEARCH_KEYS = [key for key in SEARCH_KEYS if key != "check_channels"]


class pilot_beamformer(BeamBlock, explains=BEAM | WINDOW | PILOT):
    """Finds a known sequence under the jammers, and steers at its sender. It needs no positions
    and no calibration.

    The wanted signal leaves with power 1. Until the first pilot the output is one antenna. Each
    pilot is tagged `pilot`, and with the tags of `corr_est_cc`.

    Args:
        n_channels: the number of inputs, M.
        timing: "blockwise" gives each packet the weights solved from it. "live" solves beside the
            stream. Its first packet, and any that the weights in use would not suit, get quick
            weights of their own from their first sample.
        n_bands: 1 gives each antenna one weight. More, up to 4096, give it a filter, for echoing
            channels: for OFDM, give the size of its FFT. The output is then equalised, and it and
            its tags are `delay` = 2 × n_bands samples late, or 16 if that is more.
    """

    adjustable = (*_SEARCH_KEYS, "snapshots", *PILOT)
    holds_samples = True
    preferred_batch = 65536  # testing a few pilots costs little more than testing one
    live_timing = LivePackets

    def __init__(
        self,
        n_channels: int,
        n_active: int,
        pilot: PilotLike,
        *,
        packet_length: int | None = None,
        timing: str = "live",
        max_carrier_turns: float = 0.5,
        false_alarm_rate: float = 1e-8,
        echo_weight: float | None = None,
        mark_delay: int = 0,
        snapshots: int = 4096,
        method: str = "admm",
        hysteresis_db: float = 0.3,
        loading: float = 0.0,
        include: ArrayLike = (),
        exclude: ArrayLike = (),
        groups: Iterable[ArrayLike] | None = None,
        time_limit_s: float = 1.0,
        freeze: bool = False,
        n_bands: int = 1,
    ) -> None:
        count = checks.antenna_count("n_channels", n_channels)
        # A weak or deaf channel hears no pilot, and so is not chosen: there is no need to guess.
        arguments = {
            **locals(),
            "array": count,
            "steering": np.ones(count),
            "check_channels": False,
        }
        self.pilot_settings = PilotSettings(**_loaded(picked(PILOT, arguments)))
        self.pilot_settings.check_channels(count)
        self.n_bands = checked_band_count(n_bands, count)
        if self.n_bands > 1:
            self.transform = Filters(DELAY_IN_BANDS * self.n_bands)
            self.live_timing = LiveBandPackets
        super().__init__(beam_settings(arguments), window_settings(arguments), timing)

    def set_pilot(self, value: PilotLike) -> None:
        """Pilot: 16 to 16384 samples, or their file."""
        self.update(pilot=value)

    def set_packet_length(self, value: int | None) -> None:
        """Packet Length: samples from the pilot's first, or None."""
        self.update(packet_length=value)

    def set_max_carrier_turns(self, value: float) -> None:
        """Carrier Offset (turns): 0 to 32."""
        self.update(max_carrier_turns=value)

    def set_false_alarm_rate(self, value: float) -> None:
        """False Alarm Rate: 1e-15 to 0.001."""
        self.update(false_alarm_rate=value)

    def set_echo_weight(self, value: float | None) -> None:
        """Echo Weight: 0 to 1, or None."""
        self.update(echo_weight=value)

    def set_mark_delay(self, value: int) -> None:
        """Tag Delay: 0 to 1048576."""
        self.update(mark_delay=value)

    def apply(self, changes: dict[str, Any]) -> None:
        pilot = changed(self.pilot_settings, _loaded(changes))
        pilot.check_channels(self.n_inputs)
        super().apply(changes)
        self.pilot_settings = self._packets.pilot = pilot
        self._reserve_for(self._estimator.settings)

    def begin_stream(self) -> None:
        super().begin_stream()
        self._source = self.alias_pmt()

    def make_steering(self, settings: BeamSettings, band_offsets_hz: Sequence[float]) -> Steering:
        return (PilotInBands if len(band_offsets_hz) > 1 else Pilot)(settings, band_offsets_hz)

    def make_segmenter(self, estimator: Estimator) -> Packets:
        flat = estimator, self.pilot_settings, self.n_inputs
        self._packets = (
            BandPackets(*flat, self.n_bands, self.delay) if self.n_bands > 1 else Packets(*flat)
        )
        return self._packets

    def most_held(self, window: WindowSettings) -> int:
        length = len(self.pilot_settings.pilot)
        return max(window.snapshots, 2 * length) + most_undecided(length, self.n_bands > 1)

    def _check_held(self, window: WindowSettings, n_channels: int) -> None:
        """The search holds samples too, and there is no forgetting to advise."""
        searched = most_undecided(len(self.pilot_settings.pilot), self.n_bands > 1)
        if window.snapshots > (most := MOST_HELD // n_channels - searched):
            raise ValueError(
                f"snapshots must be at most {most} with this pilot on {n_channels} channels, "
                f"since a whole window is held in memory, not {window.snapshots}"
            )

    def mark(self, cues: Sequence[Sender], plan: Plan) -> None:
        if not cues:
            return
        matches, weights = [cue.match for cue in cues], plan.weights[0, 0]
        if self.n_bands > 1:
            matches, weights = [as_heard(cue, plan) for cue in cues], np.ones(1, complex)
        gains = (np.array([match.vector for match in matches]) @ weights.conj()).tolist()
        solved = plan.window_offset if plan.sinr_state and plan.status != FROM_THE_PILOT else None
        beams = self._first_beams([cue for cue in cues if cue.match.position != solved], plan)
        for cue, match, gain in zip(cues, matches, gains, strict=True):
            # The SINR on the pilot stands, unless the payload so far shows less.
            sinr, state, signal = match.sinr_of(weights), MEASURED, abs(gain) ** 2
            if cue.match.position == solved:
                sinr, state = plan.sinr if plan.sinr * WORSE < sinr else sinr, plan.sinr_state[0]
            elif excess := excess_power(next(beams), signal, sinr, cue.settings.pilot):
                sinr, state = signal / (signal / sinr + excess), UNKNOWN
            tags = pilot_tags(match, self.delay, gain, self.pilot_settings, sinr, state)
            self._backlog.put_tags(tags, self._source)

    def _first_beams(self, cues: Sequence[Sender], plan: Plan) -> Iterator[Signal]:
        """Each packet's beam, as far as its first segment has arrived."""
        held, first = self._packets.held, cues[0].match.position
        spans = [(cue.match.position, self._packets.first_stop(cue)) for cue in cues]
        if self.n_bands > 1:
            for span in spans:
                with np.errstate(all="ignore"):
                    beam = fir.beam(
                        plan.weights[:, 0, plan.indices], held.between(*span)[plan.indices]
                    )
                yield beam[self.n_bands // 2 : -self.n_bands]
            return
        samples = held.between(first, spans[-1][1])
        beams = np.empty((1, samples.shape[1]), np.complex64)
        combine(samples, 0, samples.shape[1], plan.weights[0], beams, self.warn)
        yield from (beams[0, start - first : stop - first] for start, stop in spans)


def _loaded(changes: dict[str, Any]) -> dict[str, Any]:
    """With a pilot's file replaced by its samples."""
    path = changes.get("pilot")
    if not isinstance(path, str | os.PathLike):
        return changes
    try:
        return changes | {"pilot": read_sequence(path, LONGEST_PILOT)}
    except OSError as error:
        raise ValueError(f"pilot file {path}: {error.strerror}") from None

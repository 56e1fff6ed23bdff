"""From settings and a covariance to the antennas and weights that a stream should use."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, field, replace

import numpy as np

from ..calibration.response import STALE
from ..maths.health import Faults, describe
from ..maths.mvdr import lcmv, output_power
from ..maths.types import ComplexArray, FloatArray, IndexArray
from ..settings.beam import BeamSettings
from ..solver.rules import checked_rules
from ..steering.base import SignalModel, Steering, SteeringFactory, Window
from ..steering.choose import steering_for
from ..steering.selectivity import is_selective
from ..steering.verdict import UNKNOWN, plain_reading
from ..subspace.count import shows_sources
from ..subspace.covariance import Covariance
from .channel_check import ChannelCheck
from .pulses import with_remembered
from .subset import choose_subset
from .warnings import Warn

_SELECTIVE = (
    "What the antennas hear changes across the band, and weights for each frequency would leave "
    "over 6 dB less interference."
)


@dataclass(frozen=True, eq=False)
class Plan:
    wanted: Steering  # how the wanted signal was named
    indices: IndexArray
    weights: ComplexArray  # (bands, beams, M)
    status: str
    power: FloatArray | None = None  # (beams,): the estimated output power; None until solved
    faults: Faults = field(default_factory=dict)
    window_offset: int = 0
    iterations: int = 0
    seconds: float = 0.0
    steering: ComplexArray | None = None  # (bands, beams, M): the estimate that has wᴴa = 1
    sinr_db: FloatArray | None = None  # (beams,): the estimated output SINR
    gain_db: FloatArray | None = None  # (beams,): that, over the best single antenna's
    warnings: tuple[str, ...] = ()  # sentences that name a cause and a remedy
    source_directions: FloatArray | None = None  # (beams, 2): where each wanted source was found
    covariance: Covariance | None = None  # what it was solved from
    dc: ComplexArray | None = None  # (M,): channel offsets, if the beam is wᴴ(x - dc)
    reading: SignalModel | None = None  # what was heard, as the wanted signals and the rest
    sinr_state: tuple[str, ...] = ()  # for each beam, what sinr_db is worth: see verdict.py
    removed_db: float | None = None  # by power inversion: the reference's power over the beam's

    @property
    def settings(self) -> BeamSettings:
        return self.wanted.settings

    @property
    def sinr(self) -> float:
        """The first beam's estimated SINR as a ratio, or 0 if it has none."""
        return 0.0 if self.sinr_db is None else float(10 ** (self.sinr_db[0] / 10))


class Planner:
    """Adds to `select` what a radio needs: channel health, the wanted signal, hysteresis.

    band_offsets_hz gives each matrix of a Covariance its distance from the carrier.
    """

    def __init__(
        self,
        warn: Warn,
        band_offsets_hz: Sequence[float] = (0.0,),
        make_steering: SteeringFactory = steering_for,
    ) -> None:
        self._warn, self._band_offsets_hz = warn, band_offsets_hz
        self._make_steering = make_steering
        self._wanted: Steering | None = None
        # From a stream position to what was known by then to be wrong with the receivers.
        self.receiver_faults: Callable[[int], tuple[str, ...]] = lambda position: ()

    def wanted(self, settings: BeamSettings) -> Steering:
        """The Steering for these settings, made once."""
        wanted = self._wanted
        if wanted is None or wanted.settings is not settings:
            earlier, wanted = wanted, self._make_steering(settings, self._band_offsets_hz)
            if earlier:
                wanted.take_over_from(earlier)
            self._wanted = wanted
        return wanted

    def forget(self) -> None:
        """Drop what was learnt of the wanted signal. No solve may be under way."""
        self._wanted = None

    def initial(self, settings: BeamSettings) -> Plan:
        """The beam before any data: delay-and-sum on the first n_active allowed antennas."""
        wanted = self.wanted(settings)
        rules, usable = checked_rules(
            len(settings.array),
            settings.n_active,
            settings.include,
            settings.exclude,
            settings.groups,
        )
        heard = wanted.nominal[0].any(axis=0)
        indices = np.array(rules.largest(usable * (1.0 + heard)))
        weights = np.zeros_like(wanted.nominal)
        white = np.eye(len(indices), dtype=np.complex128)[None, None]
        nulls = np.repeat(wanted.nulls[:, None], settings.n_beams, axis=1)
        weights[..., indices] = lcmv(white, wanted.nominal[..., indices], nulls[..., indices])
        return Plan(wanted, indices, weights, "initial")

    def plan(
        self,
        settings: BeamSettings,
        covariance: Covariance,
        previous: Plan | None = None,
    ) -> Plan | None:
        """None, after a warning, if this covariance has no solution."""
        try:
            return self.solve(settings, covariance, previous)
        except CancelledError:  # the flowgraph is stopping
            return None
        except (ValueError, np.linalg.LinAlgError) as error:
            self._warn("no solution", f"keeping the last weights: {error}")
            return None

    def solve(
        self,
        settings: BeamSettings,
        covariance: Covariance,
        previous: Plan | None = None,
    ) -> Plan:
        """As `plan`, but it raises ValueError where that warns."""
        began = time.perf_counter()
        wanted, snapshots = self.wanted(settings), covariance.n_snapshots
        channels = ChannelCheck(settings, covariance, wanted.channel_gain)
        usable = channels.usable
        estimate = wanted.estimate(
            Window(
                covariance.matrices,
                snapshots,
                usable,
                covariance.samples,
                covariance.mean,
                covariance.cue,
            )
        )
        if not estimate.is_heard:
            channels.distrust_fades()
        if set(channels.faults.values()) - {"not finite"}:  # the estimator has reported those
            self._warn("channel faults", f"leaving out {describe(channels.faults)}")

        heard = matrices = covariance.matrices if estimate.matrices is None else estimate.matrices
        if len(pulses := covariance.remembered):
            n_nulls = settings.n_active - 1 - wanted.nulls.shape[1]
            matrices = with_remembered(heard[0], pulses, estimate.vectors[0], usable, n_nulls)[None]
        reading = estimate.reading
        selection = choose_subset(
            wanted,
            matrices,
            estimate,
            method=settings.method,
            previous=previous.indices if previous and previous.sinr_db is not None else None,
            hysteresis_db=settings.hysteresis_db,
            signal_power=reading.powers.ravel() if reading and settings.robust else None,
            time_limit_s=settings.time_limit_s,
            **settings.rules_without(channels.left_out, estimate.include),
        )

        reading = reading or plain_reading(heard, selection.steering, usable, snapshots)
        verdict = wanted.judge(reading, selection.weights, usable)
        is_chance = estimate.reading and not shows_sources(reading.snapshots, len(usable))
        warnings = () if is_chance else (*estimate.warnings, *(verdict.warnings if verdict else ()))
        samples = covariance.samples
        if verdict and is_selective(reading, selection.weights, usable, samples, estimate):
            warnings += (f"{_SELECTIVE} {wanted.in_bands}",)
        if known := self.receiver_faults(covariance.offset + (covariance.window or snapshots)):
            warnings = known  # the other causes would be guesses. The monitor has logged these.
        elif warnings:
            self._warn("verdict", " ".join(warnings))
        power = selection.power
        if not estimate.holds_wanted:
            power = output_power(selection.weights, covariance.matrices[:, None])
        notes = _notes(settings, channels.faults)
        return Plan(
            wanted,
            selection.indices,
            selection.weights,
            "; ".join([estimate.status or selection.status, *notes]),
            np.mean(power, axis=0),
            channels.faults,
            covariance.offset,
            selection.iterations,
            time.perf_counter() - began,
            selection.steering,
            verdict.sinr_db if verdict else None,
            verdict.gain_db if verdict else None,
            (*warnings, *notes.values()),
            estimate.directions,
            replace(covariance, samples=None),
            estimate.dc,
            reading,
            () if not verdict else (UNKNOWN,) * settings.n_beams if known else verdict.sinr_state,
            wanted.removed_db(reading, selection.weights),
        )


def _notes(settings: BeamSettings, faults: Faults) -> dict[str, str]:
    """Each entry for the status, with its warning."""
    notes = {}
    if faults:
        names = describe(faults)
        notes[f"left out: {names}"] = f"Left out: {names}. Check the cables and the gains."
    if settings.calibration and settings.calibration.is_stale_at(settings.array.freq_hz):
        notes["stale calibration"] = STALE
    return notes

"""Forms the beam on whatever is connected, and credits each sample to its true pattern."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..maths.health import Faults, describe
from ..maths.mvdr import output_power
from ..maths.types import Channels, ComplexArray
from ..settings.beam import BeamSettings
from ..settings.window import WindowSettings
from ..steering.base import SteeringFactory
from ..steering.choose import steering_for
from ..steering.verdict import Verdict
from ..streaming.estimator import Estimator
from ..streaming.moments import SAMPLES_FOR_STEERING, Moments
from ..streaming.planner import Plan
from ..streaming.transform import combine
from ..streaming.warnings import Warn
from ..subspace.covariance import Covariance
from .connection import Connection
from .offsets import at_antennas, samples_at_antennas
from .protocol import Command, Report
from .settings import SwitchSettings
from .sounding import Pattern
from .strategy import Strategy
from .survey import receiver_faults
from .watchdog import Watchdog

_DC_STEP = 1 / 8  # toward each window's mean, which holds a little of the signals too


class Controller:
    """One stream's worth of a switched beamformer.

    send gets each command for the switch. announce gets each plan of the held subset, and the
    position from which its weights apply.
    """

    def __init__(
        self,
        settings: BeamSettings,
        switching: SwitchSettings,
        window: WindowSettings,
        send: Callable[[Command], None],
        announce: Callable[[Plan, int], None],
        warn: Warn,
        make_steering: SteeringFactory = steering_for,
    ) -> None:
        self.position = 0
        self.strategy = Strategy(settings, switching, send, warn, make_steering)
        self.plan = self._aimed_by = self.strategy.plan
        self._announce, self._warn = announce, warn
        self._estimator = Estimator(Moments(settings.n_active, SAMPLES_FOR_STEERING), window, warn)
        self._watchdog = Watchdog()
        self._connection: Connection | None = None
        self._holding = False
        self._dc: ComplexArray | None = None  # (L,): the receivers' offsets
        self._weights = self.plan.weights[0][:, self.strategy.held]  # (beams, L)

    def begin(self) -> None:
        """Ask for the first sounding. No sample is on its way yet, so it needs no lead."""
        self.strategy.act(0, None, lead=0)

    def use(
        self, settings: BeamSettings, switching: SwitchSettings, window: WindowSettings
    ) -> None:
        if settings.freeze != self.strategy.settings.freeze:
            self._estimator.discard()
        self.strategy.use(settings, switching)
        self._estimator.settings = window

    def hear(self, report: Report) -> None:
        """The switch's word on the next sample."""
        pattern = report.antennas
        changed = pattern != self._pattern
        self.strategy.requests.hear(report, self.position, changed and pattern is not None)
        if changed:
            self._connection, self._holding = None, False
            if pattern:
                self._connect(pattern, self.position + self.strategy.switching.settling)

    def push(self, channels: Channels, start: int, stop: int, beams: Channels) -> None:
        """Fill start..stop of each beam. No report may fall among those samples."""
        while start < stop:
            self._follow_strategy()
            if connection := self._connection:
                if not self.strategy.settings.freeze:
                    connection.preview(channels, start, stop, self.strategy.switching)
                if connection.weights is not None:
                    self._weights = connection.weights
            weights = self.strategy.switching.at_receivers(self._weights)
            alarm = self.strategy.alarm
            end = stop if alarm is None else min(stop, start + max(alarm - self.position, 1))
            end = self._learn(channels, start, end)
            parts = [beam[start:end] for beam in beams]
            combine(channels, start, end, weights, parts, self._warn, self._dc)
            self.position += end - start
            start = end

    @property
    def _pattern(self) -> Pattern | None:
        return self._connection.pattern if self._connection else None

    def _follow_strategy(self) -> None:
        strategy, connection = self.strategy, self._connection
        if self._estimator.full:
            self._adapt()
        strategy.act(self.position, self._pattern, strategy.switching.lead)
        if strategy.plan is not self._aimed_by:
            self._aimed_by, self._dc = strategy.plan, strategy.model.dc if strategy.model else None
            self.plan = replace(strategy.plan, dc=self._dc_at_antennas())
            self._watchdog.expect(self._held_weights(), strategy.switching.settled_length)
            if connection:
                self._connect(connection.pattern, connection.settled_at)

    def _connect(self, pattern: Pattern, settled_at: int) -> None:
        strategy = self.strategy
        self._connection = Connection(pattern, settled_at, strategy.plan, strategy.model)
        self._holding = pattern == strategy.held and self.plan.power is not None
        self._estimator.forget()
        if self._holding:
            self._connection.weights = self._held_weights()
            self._announce(self.plan, self.position)

    def _held_weights(self) -> ComplexArray:
        return self.plan.weights[0][:, self.strategy.held]

    def _learn(self, channels: Channels, start: int, stop: int) -> int:
        """Add samples to the statistics, up to the next change of weights. Returns its index."""
        strategy, connection = self.strategy, self._connection
        if not connection or strategy.settings.freeze:
            return stop
        if (unsettled := connection.settled_at - self.position) > 0:
            return min(stop, start + unsettled)
        stop = min(stop, start + (connection.samples_to_check or stop))
        if self._holding:
            stop = self._estimator.feed(channels, start, stop, self.position)
        connection.add(channels, start, stop, strategy.switching)
        if strategy.survey:
            clip_level = self._estimator.settings.clip_level
            strategy.survey.add(connection.pattern, channels, start, stop, clip_level)
        return stop

    def _adapt(self) -> None:
        """New weights for the held subset, if the window that has just ended calls for them."""
        strategy, connection, window = self.strategy, self._connection, self._estimator.finish()
        if not (window and connection):
            return
        faults = receiver_faults(window, strategy.settings)
        if strategy.survey:
            strategy.survey.add_held(connection.pattern, window)
        if self._dc is not None and window.mean is not None:
            self._dc = self._dc + _DC_STEP * (window.mean - self._dc)
        heard = at_antennas(window, strategy.switching, self._dc)
        if connection.pool.add(heard, window.snapshots or 1, faults) or self._watchdog.suspects:
            self._solve(connection, window, faults)

    def _solve(self, connection: Connection, window: Covariance, faults: Faults) -> None:
        strategy, beam, pool = self.strategy, connection.beam, connection.pool
        if (weights := beam.weights(pool.covariance, faults)) is None:
            strategy.sound(self.position)
            return
        verdict, sounded, was_refined = None, weights, beam.is_refined
        if not faults and beam.has_news(pool, weights):
            samples = samples_at_antennas(window, strategy.switching, self._dc)
            weights, verdict = beam.learn(pool, samples, weights)
        connection.adopt(weights)
        # The first correction of the signature moves the weights, though the scene has not changed.
        is_first = beam.is_refined and not was_refined
        limits = pool.snapshots, strategy.switching.degrade_db, beam.mismatch
        if self._watchdog.changed(sounded if is_first else weights, pool.covariance, *limits):
            strategy.sound(self.position)
        if is_first:
            self._watchdog.move_reference(weights - sounded)
        failed = {connection.pattern[receiver]: why for receiver, why in faults.items()}
        self.plan = self._adapted_plan(
            weights, pool.covariance, window.offset, failed, verdict, beam.warnings
        )
        self._announce(self.plan, self.position)

    def _adapted_plan(
        self,
        weights: ComplexArray,
        covariance: ComplexArray,
        offset: int,
        failed: Faults,
        verdict: Verdict | None,
        warnings: tuple[str, ...],
    ) -> Plan:
        chosen = self.strategy.plan
        spread = np.zeros_like(chosen.weights)
        spread[0][:, self.strategy.held] = weights
        status = chosen.status
        if failed := {m: why for m, why in failed.items() if m not in chosen.faults}:
            self._warn("channel faults", f"leaving out {describe(failed)}")
            status += f"; left out: {describe(failed)}"
            warnings += (f"Left out: {describe(failed)}. Check the cables and the gains.",)
        judged = verdict or self.plan
        return replace(
            chosen,
            weights=spread,
            status=status,
            power=output_power(weights, covariance),
            faults=chosen.faults | failed,
            window_offset=offset,
            sinr_db=judged.sinr_db,
            gain_db=judged.gain_db,
            sinr_state=judged.sinr_state,
            warnings=warnings,
            dc=self._dc_at_antennas(),
        )

    def _dc_at_antennas(self) -> ComplexArray | None:
        if self._dc is None:
            return None
        dc = np.zeros(len(self.strategy.settings.array), complex)
        dc[list(self.strategy.held)] = self._dc / self.strategy.switching.response
        return dc

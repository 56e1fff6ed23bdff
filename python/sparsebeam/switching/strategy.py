"""When to sound, what to ask of the switch, and which subset to hold."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..settings.beam import BeamSettings
from ..steering.base import SteeringFactory
from ..steering.choose import steering_for
from ..streaming.background import Background
from ..streaming.planner import Plan, Planner
from ..streaming.warnings import Warn
from .protocol import Command, Requests
from .settings import SwitchSettings, reach_of
from .sounding import Pattern, pattern_with
from .survey import Model, Survey, plan_within_reach

# Soundings that nobody asked for take at most a tenth of the samples, after a few in a row.
_SAMPLES_A_SOUNDED_SAMPLE = 10
_IN_A_ROW = 3

Outcome = tuple[Model | None, Plan | None]


class Strategy:
    """Positions count samples. Call `act` before each stretch of them."""

    survey: Survey | None  # the sounding under way
    model: Model | None  # what the last one found
    _wanted_at: int | None

    def __init__(
        self,
        settings: BeamSettings,
        switching: SwitchSettings,
        send: Callable[[Command], None],
        warn: Warn,
        make_steering: SteeringFactory = steering_for,
    ) -> None:
        self.settings, self.switching, self._warn = settings, switching, warn
        self.requests = Requests(send, warn)
        self.soundings = self._paid_at = self._allowed_from = 0
        self._planner = Planner(warn, make_steering=make_steering)
        self._solver: Background[Outcome] = Background()
        self._solving = False
        self._start_afresh()

    @property
    def alarm(self) -> int | None:
        """The next position at which `act` has something to do, whatever the samples hold."""
        if self.requests.deadline is not None:
            return self.requests.deadline
        return None if self.survey or self._solving or self.settings.freeze else self._due

    def use(self, settings: BeamSettings, switching: SwitchSettings) -> None:
        if settings is self.settings and switching is self.switching:
            return
        void = _basis(settings, switching) != _basis(self.settings, self.switching)
        if self.survey and (settings.freeze or switching is not self.switching):
            self.survey, self.requests.deadline, self._wanted_at = None, None, 0
        self.settings, self.switching = settings, switching
        if void:
            self._start_afresh()

    def sound(self, position: int, urgent: bool = False) -> None:
        """Sound as soon as the budget allows or, if urgent, now. One under way will do."""
        if not (self.survey or self._solving):
            when = position if urgent else max(position, self._allowed_from)
            self._wanted_at = when if self._wanted_at is None else min(when, self._wanted_at)

    def act(self, position: int, connected: Pattern | None, lead: int) -> None:
        self.requests.expire(position)
        survey, idle = self.survey, self.requests.deadline is None
        if survey and (not survey.missing if idle else survey.full):
            self.requests.deadline = None
            self._solve(survey, position)
        if not self.settings.freeze:
            if outcome := self._solver.take():
                self._adopt(outcome, position)
            if self.plan.settings is not self.settings and not self._solving:
                self._aim_again()
            if (due := self.alarm) is not None and position >= due:
                self._begin_survey(position)
        if self.requests.deadline is not None:
            return
        if self.survey:
            patterns = [*self.survey.missing, self.held]
            self.requests.send(patterns, self.switching.dwell, position + lead)
        elif connected != self.held:
            self.requests.send([self.held], 0, position + lead)

    def close(self) -> None:
        self._solver.close()

    @property
    def _due(self) -> int | None:
        timer = self._sounded_at + self.switching.interval if self.switching.interval else None
        return min((at for at in (timer, self._wanted_at) if at is not None), default=None)

    def _start_afresh(self) -> None:
        self._solver.take(wait=True)
        self.survey = self.model = None
        self.requests.deadline, self._solving = None, False
        self._sounded_at = self._wanted_at = 0
        self._hold(self._planner.initial(self.settings))

    def _hold(self, plan: Plan) -> None:
        self.plan = plan
        self.held = pattern_with(plan.indices.tolist(), reach_of(plan.settings))

    def _begin_survey(self, position: int) -> None:
        self.survey, self._wanted_at = Survey(self.settings, self.switching, position), None
        self.soundings += 1
        cost = _SAMPLES_A_SOUNDED_SAMPLE * self.survey.length
        self._paid_at = max(self._paid_at, position) + cost
        self._allowed_from = self._paid_at - (_IN_A_ROW - 1) * cost

    def _solve(self, survey: Survey, position: int) -> None:
        self.survey, self._solving = None, True
        job = partial(self._outcome, survey, self.settings, self.plan)
        if self.switching.background:
            self._solver.submit(job)
        else:
            self._adopt(job(), position)

    def _outcome(self, survey: Survey, settings: BeamSettings, previous: Plan) -> Outcome:
        began = time.perf_counter()
        try:
            model = survey.model(self._planner.wanted(settings))
        except (ValueError, np.linalg.LinAlgError) as error:
            self._warn("no solution", f"sounding again: {error}")
            return None, None
        plan = plan_within_reach(self._planner, settings, model.covariance, previous)
        return model, plan and replace(plan, seconds=time.perf_counter() - began)

    def _adopt(self, outcome: Outcome, position: int) -> None:
        self._solving, self._sounded_at = False, position
        model, plan = outcome
        if plan:
            self.model = model
            self._hold(plan)
        else:
            self.sound(position)

    def _aim_again(self) -> None:
        """New directions or tolerances need no new sounding."""
        heard = self.model.covariance if self.model else None
        plan = heard and plan_within_reach(self._planner, self.settings, heard, self.plan)
        self._hold(plan or self._planner.initial(self.settings))


def _basis(settings: BeamSettings, switching: SwitchSettings) -> object:
    """What a sounding stops being true without."""
    return settings.array.freq_hz, reach_of(settings), switching.response.tolist()

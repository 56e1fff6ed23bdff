"""Keeps the held antennas' weights right between plans, in the stream itself.

Each beam is watched as it is formed. When it starts to pass something new, the interferers that
have come or gone are put into the plan's covariance and the weights are solved again. Whatever may
be the wanted signal is left out, so a strong burst of it is never cancelled: the planner deals
with that.
"""

import math
from dataclasses import replace

import numpy as np

from .. import _native
from ..maths.health import covariance_faults
from ..maths.mvdr import lcmv, mvdr, output_power
from ..maths.types import Channels, ComplexArray, Samples
from ..steering.verdict import judge
from ..subspace.covariance import Covariance
from ..subspace.whitening import ROUNDING, Whitening
from .baseline import Baseline, Changes
from .pulses import with_remembered
from .warnings import BAD_SAMPLES, Warn

_LEAST_GAIN = 0.25  # of the noise that a beam passes: a smaller leak can wait for the planner

_Watch = tuple[ComplexArray, ComplexArray, ComplexArray, float]  # as `watched_sum` takes them


class Adapter:
    """`plan` is the baseline's own, until a change brings new weights."""

    def __init__(self, baseline: Baseline, warn: Warn, caution: float = 1.0) -> None:
        self.baseline, self.plan, self._warn = baseline, baseline.plan, warn
        self.caution = caution  # raises what the watch puts down to chance
        # With no change, the watch reads about size times the beam's power over the samples.
        size = len(self.plan.indices)
        self._chance = size + 3 * math.sqrt(size) + 6
        self._expected = baseline.matrix, baseline.covariance.remembered
        self._watches: list[_Watch] = []  # made when first needed

    def form_beams(
        self, channels: Channels, start: int, window: int, beams: Samples
    ) -> tuple[int, int]:
        """Fill beams from start up to the first surprising window, and return that one's span."""
        stop = end = start + beams.shape[1]
        chance = 2 * min(self.caution * self._chance, window)
        self._watches = self._watches or self._watches_for(*self._expected)
        for watch, beam in zip(self._watches, beams, strict=True):
            sound_to, surprise_to, zeroed = _native.watched_sum(
                channels, start, stop, *watch, chance, window, beam[: stop - start]
            )
            if sound_to < stop:
                stop, end = sound_to, surprise_to
            if zeroed:
                self._warn(BAD_SAMPLES, "NaN or Inf on a chosen channel: those outputs are zero")
        if (dc := self.plan.dc) is not None:
            for row, beam in zip(self.plan.weights[0], beams, strict=True):
                beam[: stop - start] -= np.complex64(np.vdot(row, dc))
        return stop, end

    def adapt(self, covariance: Covariance, changes: Changes) -> None:
        """Change the weights if that gains something on this covariance."""
        if len(changes.ratios) and self._channels_work(covariance):
            try:
                self._solve(covariance, changes)
            except np.linalg.LinAlgError:  # the planner will cope, or warn
                return
        self._expected = changes.applied_to(self.baseline.matrix), covariance.remembered
        self._watches = []

    def _channels_work(self, covariance: Covariance) -> bool:
        """A channel that has just died hears no interference, and would get all the weight."""
        matrix, gain = covariance.matrices[0], self.plan.wanted.channel_gain
        # One that merely hears less of a new jammer than the others do is sound.
        quieter = matrix.diagonal().real < self.baseline.matrix.diagonal().real / 2
        suspects = covariance_faults(matrix, gain) if quieter.any() else {}
        failed = {*covariance.faults, *(m for m in suspects if quieter[m])}
        return failed.isdisjoint(self.plan.indices.tolist())

    def _solve(self, covariance: Covariance, changes: Changes) -> None:
        baseline, plan = self.baseline, self.plan
        weights = plan.weights.copy()
        readings = [baseline.reading_with(changes, beam) for beam in range(weights.shape[1])]
        for beam, reading in enumerate(readings):
            self._improve(weights[0, beam], beam, reading.matrices[0], covariance.remembered)
        if np.array_equal(weights, plan.weights):
            return
        usable = np.flatnonzero(baseline.usable)
        verdicts = [judge(r, weights[:, [beam]], usable) for beam, r in enumerate(readings)]
        matrices = np.concatenate([reading.matrices for reading in readings])
        self.plan = replace(
            plan,
            weights=weights,
            status="; ".join(["adapted", *plan.status.split("; ")[1:]]),
            power=output_power(weights[0], matrices),
            sinr_db=np.concatenate([verdict.sinr_db for verdict in verdicts]),
            gain_db=np.concatenate([verdict.gain_db for verdict in verdicts]),
            sinr_state=tuple(verdict.sinr_state[0] for verdict in verdicts),
            removed_db=plan.wanted.removed_db(readings[0], weights),
            window_offset=covariance.offset,
            iterations=0,
            seconds=0.0,
            covariance=covariance,
        )

    def _improve(
        self, weights: ComplexArray, beam: int, matrix: ComplexArray, remembered: ComplexArray
    ) -> None:
        """Replace one beam's weights, in place, if others are clearly better."""
        baseline, held, nulls = self.baseline, self.plan.indices, self.plan.wanted.nulls[0]
        n_nulls = len(held) - 1 - len(nulls)
        matrix = with_remembered(matrix, remembered, baseline.steering, held, n_nulls)
        level = matrix.diagonal()[baseline.usable].real.mean()
        load = (self.plan.settings.loading + ROUNDING) * level
        matrix, a = matrix[held][:, held] + load * np.eye(len(held)), baseline.steering[beam, held]
        new = lcmv(matrix, a, nulls[:, held]) if len(nulls) else mvdr(matrix, a)
        before, after = output_power(np.array([weights[held], new]), matrix)
        if after > 0 and before - after > _LEAST_GAIN * baseline.noise * np.vdot(new, new).real:
            weights[held] = new

    def _watches_for(self, matrix: ComplexArray, remembered: ComplexArray) -> list[_Watch]:
        """Watch for correlation between each beam and what its antennas hear beside its signal.

        Whitened, the square of that is the power which better weights would remove.
        """
        held, weights = self.plan.indices, self.plan.weights[0]
        if len(remembered):  # a pulse that is nulled is no surprise
            leaks = abs(remembered @ weights.conj().T) ** 2 / (abs(weights) ** 2).sum(axis=1)
            nulled = remembered[(leaks < self.baseline.noise).all(axis=1)]
            matrix = matrix + nulled.T @ nulled.conj()
        whitening = Whitening(matrix[held][:, held])
        whiten, watches = whitening.whiten, []
        for row, steering in zip(weights, self.baseline.steering, strict=True):
            a = whiten @ steering[held]
            probes = np.zeros((len(held), len(row)), complex)
            probes[:, held] = whiten - np.outer(a, a.conj() @ whiten) / np.vdot(a, a)
            probes[:, row == 0] = 0  # the kernel never reads those channels
            least = _LEAST_GAIN * whitening.powers[0] * np.vdot(row, row).real
            watches.append((row, probes, probes @ matrix @ row, least))
        return watches

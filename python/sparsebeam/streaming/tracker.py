"""The third stage: a plan for every window while the scene changes, and seldom while it holds."""

from ..settings.beam import BeamSettings
from ..subspace.change import ChangeDetector, same_circumstances
from ..subspace.covariance import Covariance, average

_SETTLING = 8  # plans in a row after a change: what is learnt of the wanted signal grows with them
_LONGEST_WAIT, _LONGEST_WAIT_SAMPLES = 128, 2**19  # in windows, and in samples if that is fewer
_MOST_KEPT = 2**15  # entries of covariances that wait to be averaged


class Tracker:
    """Show it each covariance with `see`. While `due`, plan on what `take` gives.

    It counts windows and reads no clock, so the same windows give the same plans.
    """

    def __init__(self) -> None:
        self.restart()

    @property
    def due(self) -> bool:
        return self.hurried or self._waited >= self._wait

    @property
    def hurried(self) -> bool:
        """Whether every window should be planned."""
        return self._eager > 0 or self._always

    @property
    def has_settled(self) -> bool:
        """Whether the first few plans with these settings are over."""
        return self._n_plans > _SETTLING and not self._always

    def restart(self) -> None:
        self._settings: BeamSettings | None = None
        self._detector: ChangeDetector | None = None
        self._planned: Covariance | None = None
        self._unplanned: list[Covariance] = []
        self._always, self._n_plans = False, 0
        self.hurry()

    def hurry(self) -> None:
        self._eager, self._wait, self._waited = _SETTLING, 1, 0

    def see(self, covariance: Covariance, settings: BeamSettings) -> bool:
        """Returns whether it differs from the last that was planned."""
        if settings is not self._settings:
            self.restart()
            self._settings, self._always = settings, settings.track or not settings.hysteresis_db
        if self._planned and not self._always and same_circumstances(self._planned, covariance):
            self._detector = self._detector or ChangeDetector(self._planned)
        changed = not (self._detector and self._detector.is_same(covariance))
        if changed:
            self.hurry()
        # With forgetting, or from a message, it may hold earlier windows already. With pulses, an
        # average would hold a source that the newest samples lack, and mislead the steering.
        if self.hurried or covariance.snapshots != covariance.window or len(covariance.remembered):
            self._unplanned.clear()
        elif len(self._unplanned) * covariance.matrices.size > _MOST_KEPT:
            self._unplanned = [average(self._unplanned)]
        self._unplanned.append(covariance)
        self._waited += 1
        return changed

    def take(self) -> Covariance:
        """The newest covariance, averaged with the like ones since the last plan."""
        covariance = average(self._unplanned)
        if self._eager:
            self._eager -= 1
        else:
            longest = max(_LONGEST_WAIT_SAMPLES // (covariance.window or 1), 4)
            self._wait = min(2 * self._wait, _LONGEST_WAIT, longest)
        self._planned, self._detector, self._unplanned = covariance, None, []
        self._waited, self._n_plans = 0, self._n_plans + 1
        return covariance

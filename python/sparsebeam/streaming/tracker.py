"""The third stage: a plan for every window while the scene changes, and seldom while it holds."""

from ..settings.beam import BeamSettings
from ..subspace.change import ChangeDetector, same_circumstances
from ..subspace.covariance import Covariance, Pool, Series

_SETTLING = 8  # plans in a row after a change: what is learnt of the wanted signal grows with them
_LONGEST_WAIT, _LONGEST_WAIT_SAMPLES = 128, 2**19  # in windows, and in samples if that is fewer
# After the longest wait, the windows' average is tested, which shows far smaller changes than one
# window does. With none, not even this change of level (a logarithm), the plan stands for another
# wait, up to this many. More would save little, and leave the reported figures older.
_UNMOVED, _MOST_WAITS = 0.02, 16


class Tracker:
    """Show it each covariance with `see`. While `due`, plan on what `take` gives.

    It counts windows and reads no clock, so the same windows give the same plans.
    """

    def __init__(self) -> None:
        self.restart()

    @property
    def due(self) -> bool:
        return self.hurried or self._waited >= self._wait * self._n_waits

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
        self._unplanned: Pool | None = None
        self._always, self._n_plans = False, 0
        self.hurry()

    def hurry(self) -> None:
        self._eager, self._wait, self._waited = _SETTLING, 1, 0
        self._n_waits = 1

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
        is_alone = covariance.snapshots != covariance.window or len(covariance.remembered)
        if self.hurried or is_alone or not self._unplanned:
            self._unplanned = Pool(covariance)
        else:
            self._unplanned.add(covariance)
        self._waited += 1
        if self._waited == self._wait * self._n_waits and not is_alone and self._stands(covariance):
            # A new pool, or the old windows would dilute a change that comes late.
            self._n_waits, self._unplanned = self._n_waits + 1, Pool(covariance)
        return changed

    def skim(self, series: Series, settings: BeamSettings) -> int:
        """A quicker `see`, for the first windows if they call for no plan. Returns how many."""
        count = min(len(series.means), self._wait * self._n_waits - self._waited - 1)
        pool, detector = self._unplanned, self._detector
        if count < 1 or self.hurried or settings is not self._settings or not (pool and detector):
            return 0
        if count < len(series.means):
            series = Series(series.matrices[:count], series.means[:count], series.window)
        if not (pool.fits(series) and detector.all_same(series)):
            return 0
        pool.extend(series)
        self._waited += count
        return count

    def take(self) -> Covariance:
        """The newest covariance, averaged with the like ones since the last plan."""
        assert self._unplanned
        covariance = self._unplanned.average()
        if self._eager:
            self._eager -= 1
        else:
            self._wait = min(2 * self._wait, _longest_wait(covariance))
        self._planned, self._detector, self._unplanned = covariance, None, None
        self._waited, self._n_waits, self._n_plans = 0, 1, self._n_plans + 1
        return covariance

    def _stands(self, newest: Covariance) -> bool:
        """Whether the last plan may serve for another wait."""
        if self._wait < _longest_wait(newest) or self._n_waits == _MOST_WAITS:
            return False
        assert self._detector and self._unplanned
        return self._detector.is_same(self._unplanned.average(), _UNMOVED)


def _longest_wait(covariance: Covariance) -> int:
    return min(max(_LONGEST_WAIT_SAMPLES // (covariance.window or 1), 4), _LONGEST_WAIT)

"""Pools the held antennas' windows for as long as the scene stays the same."""

from ..maths.health import Faults
from ..maths.types import ComplexArray
from ..subspace.change import LONGEST_RUN, ChangeDetector, continued
from ..subspace.covariance import Covariance


class Pool:
    """Weights from many windows cancel less of a strong signal, and need solving less often.

    So they are solved at once on a change, and then after 2, 4, 8 ... windows.
    """

    _average: Covariance

    def __init__(self) -> None:
        self.changes = 0
        self.solves = 0  # since the last change
        self._detector: ChangeDetector | None = None

    @property
    def covariance(self) -> ComplexArray:
        """(L, L): the mean since the last change."""
        return self._average.matrices[0]

    @property
    def snapshots(self) -> int:
        return self._average.n_snapshots

    def add(self, covariance: ComplexArray, snapshots: int, faults: Faults) -> bool:
        """Take a window. Returns whether new weights are due: then call `solved`."""
        new = Covariance(covariance[None], snapshots, faults=faults)
        if not (self._detector and self._detector.is_same(new)):
            self._average, self._detector, self.solves = new, None, 0
            self.changes += 1
            return True
        self._average = continued(self._average, new)
        return self._average.run % LONGEST_RUN == 0 or self._average.run in (2, 4, 8)

    def solved(self) -> None:
        self.solves += 1
        self._detector = ChangeDetector(self._average)

"""The Separator's steering when it is not told of bursts."""

import numpy as np

from ..steering.base import Steering
from .base import Reception, Stretch
from .bursts.crowd import Crowd
from .stations import Stations


class StationsOrBursts(Stations):
    """Follows stations, and also each burst while short ones come from several transmitters."""

    _crowd: Crowd | None = None

    def take_over_from(self, earlier: Steering) -> None:
        super().take_over_from(earlier)
        if isinstance(earlier, StationsOrBursts):
            self._crowd = earlier._crowd

    def receive(self, stretch: Stretch) -> Reception:
        if not (self._crowd and np.array_equal(self._crowd.usable, stretch.usable)):
            self._crowd = Crowd(stretch.usable)
        if not self.settings.freeze:
            self._crowd.listen(stretch, self.settings.samp_rate)
        if not self._crowd.is_heard:
            return super().receive(stretch)
        self.memory = None
        return self._crowd.receive(stretch, self)

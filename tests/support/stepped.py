"""A live block played a step at a time."""

import numpy as np
from gnuradio import gr

from .flowgraphs import Inbox, wait_until
from .taps import Recorder, Tap

N = 4096


class Bench:
    """Plays streams in steps, so that a busy machine cannot change what the planner has seen."""

    def __init__(self, block, streams, burst):
        self.block, self.top = block, gr.top_block()
        self.tap, self.recorder = Tap(np.pad(streams, [(0, 0), (0, 1)]), burst=burst), Recorder(1)
        for port in range(len(streams)):
            self.top.connect((self.tap, port), (block, port))
        self.top.connect(block, self.recorder)
        self.inbox = Inbox(self.top, block, "selection")
        self.tap.allow(0)

    def rush_to(self, count):
        self.tap.allow(count)
        wait_until(lambda: self.recorder.n_read == count)

    def stroll_to(self, count):
        """A window at a time, each with time for the solver."""
        for end in range(self.tap.allowed + N, count + 1, N):
            self.rush_to(end)
            wait_until(lambda: self.block._timing._solver.is_idle)

    @property
    def beam(self):
        return self.recorder.samples[0]

    @property
    def changes(self):
        return [offset for offset, key, _ in self.recorder.tags if key == "selection"]

"""A switch and a controller in closed loop, without GNU Radio."""

from dataclasses import replace

import numpy as np
from gnuradio.sparsebeam.settings.beam import BeamSettings
from gnuradio.sparsebeam.settings.window import WindowSettings
from gnuradio.sparsebeam.simulation.waveforms import WAVEFORMS
from gnuradio.sparsebeam.switching.controller import Controller
from gnuradio.sparsebeam.switching.settings import SwitchSettings, wiring
from gnuradio.sparsebeam.switching.simulated import SimulatedSwitch

from support.switching import ARRAY

SWITCHING = SwitchSettings(4, 1024, 64, 0, 5000, 1.0, None, False)


class Loop:
    def __init__(self, switching=SWITCHING, settling=0, lose=(), chunk=3000, **options):
        self.settings = BeamSettings(**{"array": ARRAY, "n_active": 4} | options)
        self.switching, self.chunk, self.lose = switching, chunk, lose
        self.switch = SimulatedSwitch(wiring(12, 4, self.settings.groups), np.ones(12), 0, settling)
        self.rng, self.receivers = np.random.default_rng(0), np.ones(4)
        self.dc = np.zeros(4)  # of each receiver
        self.plans, self.commands, self.warnings = {}, [], []
        self.controller = Controller(
            self.settings,
            switching,
            WindowSettings(),
            self.send,
            lambda plan, position: self.plans.update({position: plan}),
            lambda topic, text: self.warnings.append(topic),
        )
        self.controller.begin()

    def send(self, command):
        if len(self.commands) not in self.lose:
            self.switch.request(command)
        self.commands.append(command)

    def set(self, **changes):
        self.settings = replace(self.settings, **changes)
        self.controller.use(self.settings, self.switching, WindowSettings())

    def play(self, scene, length, spoil=lambda streams: None, waveforms=()):
        """Returns the beams and the wanted signal."""
        signals = [WAVEFORMS[name](self.rng, length) for name in waveforms]
        streams, wanted = scene.draw(length, self.rng, signals)
        spoil(streams)
        beams = np.empty((self.settings.n_beams, length), np.complex64)
        for first in range(0, length, self.chunk):
            part, start = slice(first, first + self.chunk), 0
            channels = np.empty_like(streams[:4, part])
            reports = self.switch.push(streams[:, part], channels.shape[1], channels)
            channels *= self.receivers[:, None]
            channels += self.dc[:, None]
            for index, report in reports.items():
                self.controller.push(channels, start, index, beams[:, part])
                self.controller.hear(report)
                start = index
            self.controller.push(channels, start, channels.shape[1], beams[:, part])
        return beams, wanted

    @property
    def plan(self):
        return self.plans[max(self.plans)]

    @property
    def weights(self):
        return self.plan.weights[0, 0]

    @property
    def soundings(self):
        return self.controller.strategy.soundings

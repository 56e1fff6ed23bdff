"""New and pulsed jammers of 40 dB, at a radio's pace, with 4 of 12 antennas and the defaults."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from ...blocks.apply_weights import apply_weights
from ...blocks.beamformer import beamformer
from ...blocks.common.base import WORK_DONE, Block
from ...blocks.covariance_estimator import covariance_estimator
from ...blocks.selector import selector
from ...maths.geometry import ula
from ...maths.metrics import measured_sinr_db
from ...maths.noise import complex_normal
from ...maths.types import Samples
from ...simulation.scene import Scene
from . import Rows

# position -> whether the jammer is on, and for how many samples that lasts.
Schedule = Callable[[int], tuple[bool, int]]

_ARRAY, _WINDOW, _LOOP = ula(12), 4096, 2**17
_JAMMER = _ARRAY.steering(25)
_PACKET_S = 0.001  # how often the radio hands samples over
_SETTLING_S = 0.3
_ONSET_STEP_S = 0.0123  # between trials, so that each meets the packets and the plans differently


def run(quick: bool) -> Rows:
    rng, rows = np.random.default_rng(0), []
    quiet, wanted = Scene.of(_ARRAY, 0, 10, [-10, 40]).draw(_LOOP, rng)
    jammed = (quiet + 100 * np.outer(_JAMMER, complex_normal(rng, _LOOP))).astype(np.complex64)

    def play(chain: str, rate: float, schedule: Schedule, duration_s: float) -> Any:
        return _play(chain, _Radio(quiet, jammed, schedule, rate, _SETTLING_S + duration_s))

    def sinr_db(sink: Any) -> float:
        """Over the second half."""
        beam = np.array(sink.data(), np.complex64)
        return measured_sinr_db(
            *(y[len(beam) // 2 :] for y in (beam, np.resize(wanted, len(beam))))
        )

    for chain in ("Beamformer",) if quick else ("Beamformer", "three blocks"):
        for rate in (1e6, 10e6):
            name, onset = f"{chain}, {rate / 1e6:g} MS/s", round(_SETTLING_S * rate)
            steady = play(chain, rate, lambda at: (False, _LOOP), 0.7)
            tags = sum(tag.offset > onset for tag in steady.tags())
            rows.append((f"{name}: a steady scene", f"{tags} tags in 0.7 s"))
            onsets = [onset + round(n * _ONSET_STEP_S * rate) for n in range(1 if quick else 5)]
            waits = [_reaction(play(chain, rate, _from(at), 0.2), at) for at in onsets]
            reaction = f"after {np.median(waits):.1f} windows, at worst {max(waits):.1f}"
            rows.append((f"{name}: a new jammer 30 dB down", reaction))
            for on_ms in (1, 0.5):
                sink = play(chain, rate, _pulsed(round(on_ms * rate / 1e3), round(rate / 100)), 0.7)
                loss_db = sinr_db(steady) - sinr_db(sink)
                rows.append((f"{name}: on for {on_ms} ms in 10", f"{loss_db:.1f} dB lost"))
    return rows


def _from(onset: int) -> Schedule:
    return lambda at: (True, _LOOP) if at >= onset else (False, onset - at)


def _pulsed(on: int, period: int) -> Schedule:
    return lambda at: (
        (True, on - at % period) if at % period < on else (False, period - at % period)
    )


def _reaction(sink: Any, onset: int) -> float:
    """In windows."""
    for tag in sorted(sink.tags(), key=lambda tag: tag.offset):
        gain = abs(np.vdot(pmt.to_python(tag.value)["weights"], _JAMMER)) ** 2
        if gain < 1e-3 and tag.offset > onset - _WINDOW:
            return float(max(tag.offset - onset, 0) / _WINDOW)
    return np.inf


def _play(chain: str, radio: Block) -> Any:
    top, sink = gr.top_block(), blocks.vector_sink_c(1, 2**24)
    readers: list[Block] = [beamformer(_ARRAY, 4)]
    if chain == "three blocks":
        readers, chooser = [covariance_estimator(12), apply_weights(12)], selector(_ARRAY, 4)
        top.msg_connect(readers[0], "covariance", chooser, "covariance")
        top.msg_connect(chooser, "selection", readers[1], "selection")
    for port in range(12):
        for reader in readers:
            top.connect((radio, port), (reader, port))
    top.connect(readers[-1], sink)
    top.run()
    return sink


class _Radio(Block):
    """Loops the quiet streams or the jammed ones, by the clock."""

    def __init__(
        self, quiet: Samples, jammed: Samples, schedule: Schedule, rate: float, duration_s: float
    ) -> None:
        super().__init__("radio", 0, len(quiet))
        self._loops, self._schedule = (quiet, jammed), schedule
        self._rate, self._length = rate, round(rate * duration_s)

    def begin_stream(self) -> None:
        self._sent, self._began = 0, time.monotonic()

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> tuple[int, int]:
        if self._sent == self._length:
            return 0, WORK_DONE
        count = min(len(outputs[0]), round(self._rate * _PACKET_S), self._length - self._sent)
        time.sleep(max(self._began + (self._sent + count) / self._rate - time.monotonic(), 0))
        done = 0
        while done < count:
            (is_on, lasts), first = self._schedule(self._sent), self._sent % _LOOP
            part = min(count - done, lasts, _LOOP - first)
            for output, samples in zip(outputs, self._loops[is_on], strict=True):
                output[done : done + part] = samples[first : first + part]
            done, self._sent = done + part, self._sent + part
        return 0, count

"""Names what the receivers did wrong, from stretches of their samples."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .. import _native
from ..maths.health import copies, is_dead
from ..maths.types import Channels, FloatArray, Samples
from .alignment import in_hertz
from .lags import finite
from .measured import SURE
from .symptoms import Neighbours, clipped_share, plain_lag

# A look is tested for every fault. A long one finds channels that are far out of step. A glance
# only notices that the levels or the coherence have changed, and brings the next look forward.
_GLANCE, _FIRST_LOOK, _LOOK, _LONG_LOOK = 512, 4096, 16384, 262144  # samples
# All grow rarer as a stream goes on, so a fault at the start is found at once, and a long stream
# costs little. Each gap is a multiple of the samples so far, and has a limit.
_GLANCE_GAP, _SHORTEST_GAP, _GAP, _LONG_GAP = (
    (1 / 8, 2**20),
    (1 / 4, 2**23),
    (1, 2**25),
    (16, 2**28),
)
_CHANGED = 2.0  # the factor in power or in coherence that a glance notices
_IN_STEP = 0.5  # a coherence at which correlating is put off, for this many looks:
_UNCHECKED_LOOKS = 8
_MOST_CORRELATED = 4  # channels in one look; more take turns

_FEWEST_STEPS = 3
_MEMORY = 0.9  # of the gain steps counted, at each look
# A source that moves turns the phase of neighbouring antennas too, but not this far this evenly.
_TURNS, _EVENLY, _STEADY_GAIN = 0.5, 0.05, 0.1

_ALIGN = "Use --align, or the Aligner block, to keep them in step."


@dataclass(frozen=True)
class _Turning:
    since: int
    rate: float  # cycles a sample
    gain: float
    n_looks: int = 0  # since the first


class _Look:
    """Gathers the samples of some channels from `start` on."""

    def __init__(self, channels: list[int], start: int, length: int) -> None:
        self.channels, self.start, self.stop = channels, start, start + length
        self._parts: list[Samples] = []

    def add(self, channels: Channels, start: int, stop: int, offset: int) -> None:
        """offset is the stream position of index 0."""
        if (start := max(start, self.start - offset)) < stop:
            rows = [channels[m][start:stop] for m in self.channels]
            self._parts.append(np.array(rows, np.complex64))

    def samples(self) -> Samples | None:
        return finite(np.hstack(self._parts)) if self._parts else None


class FaultMonitor:
    """Feed it every sample, in chunks of any size. What it finds does not depend on the chunks.

    Args:
        warn: called with a topic and a sentence, at each look that shows a fault.
        samp_rate: to give offsets in hertz.
        thorough: look at every sample, as for a file. Otherwise looks are spaced out.
        spread: the delay in samples that the array itself may cause, or that does no harm.
    """

    def __init__(
        self,
        n_channels: int,
        warn: Callable[[str, str], None] = lambda topic, sentence: None,
        samp_rate: float | None = None,
        *,
        thorough: bool = False,
        spread: int = 1,
    ) -> None:
        self.samp_rate, self._warn, self._spread = samp_rate, warn, spread
        self._all, self._thorough = list(range(n_channels)), thorough
        self.restart()

    def restart(self) -> None:
        self.found: dict[str, str] = {}  # the first sentence on each topic, from the whole stream
        self._verdicts: deque[tuple[int, tuple[str, ...]]] = deque([(0, ())], maxlen=256)
        self._position = self._n_looks = self._n_long_looks = self._next_long_look = 0
        self._look = _Look(self._all, 0, _FIRST_LOOK)
        self._long_look: _Look | None = None
        self._glance: _Look | None = None
        self._outline = np.ones((2, len(self._all)))  # of the last look
        self._earliest_look = 0
        self._standing: dict[str, str] = {}
        self._lags: dict[int, int] = {}  # of the channels out of step with the reference
        self._reference = 0
        self._steps = np.zeros((2, len(self._all) - 1))
        self._turning: dict[int, _Turning] = {}

    @property
    def sentences(self) -> tuple[str, ...]:
        """The faults that stand now. Each names a cause and a remedy."""
        return self._verdicts[-1][1]

    def sentences_at(self, position: int) -> tuple[str, ...]:
        """Those that stood once this many samples had been fed. Any thread may ask."""
        return next((said for at, said in reversed(self._verdicts.copy()) if at <= position), ())

    def feed(self, channels: Channels, count: int | None = None) -> None:
        """The next samples, (M, n); or the first count of them."""
        offset, start = self._position, 0
        count = len(channels[0]) if count is None else count
        while start < count:
            looks = [look for look in (self._look, self._long_look, self._glance) if look]
            stop = min(count, *(look.stop - offset for look in looks))
            for look in looks:
                look.add(channels, start, stop, offset)
            start, self._position = stop, offset + stop
            if self._long_look and self._position == self._long_look.stop:
                self._end_long_look(self._long_look)
            if self._position == self._look.stop:
                self._end_look(self._look)
            elif self._glance and self._position == self._glance.stop:
                self._end_glance(self._glance)

    def finish(self) -> None:
        """The stream has ended: judge the looks that it cut short."""
        if self._position - self._look.start >= min(_FIRST_LOOK, self._position):
            self._end_look(self._look)
        if self._long_look:
            self._end_long_look(self._long_look)

    def _end_look(self, look: _Look) -> None:
        if look.stop == _FIRST_LOOK == self._position:
            look.stop = _LOOK  # it goes on
        else:
            self._look = _Look(self._all, self._after(_GAP), _LOOK)
            self._earliest_look = self._after(_SHORTEST_GAP)
            self._plan_a_glance()
        if (samples := look.samples()) is None:
            return
        self._outline = self._outline_of(samples[:, -_FIRST_LOOK:])
        pairs = Neighbours(samples)
        self._n_looks += 1
        self._standing = {
            "clipping": _clipping(samples),
            "identical channels": _identical(samples),
            "gain steps": self._gain_steps(pairs),
            "frequency offsets": self._offsets(pairs, look.start),
        }
        self._find_lags(samples, look)
        self._conclude()

    def _after(self, gap: tuple[float, int]) -> int:
        return self._position + (0 if self._thorough else min(int(self._position * gap[0]), gap[1]))

    def _plan_a_glance(self) -> None:
        start = max(self._after(_GLANCE_GAP), self._earliest_look)
        is_of_use = start + _GLANCE < self._look.start
        self._glance = _Look(self._all, start, _GLANCE) if is_of_use else None

    def _end_glance(self, glance: _Look) -> None:
        if (samples := glance.samples()) is not None:
            power, coherence = abs(np.log(self._outline_of(samples) / self._outline)).max(axis=1)
            if max(power, coherence) > math.log(_CHANGED):
                self._look = _Look(self._all, self._position, _LOOK)
            if power < math.log(_CHANGED) < coherence:  # just what a slip does
                self._next_long_look = 0
        self._plan_a_glance()

    def _outline_of(self, samples: Samples) -> FloatArray:
        """Each channel's power, and its coherence with the reference. Neither is near 0."""
        matrix = _native.measure_windows(samples, 0, samples.shape[1], 1, math.inf)[0][0, 0]
        power = matrix.diagonal().real + 1e-100
        coherence = abs(matrix[self._reference]) ** 2 / (power * power[self._reference])
        return np.array([power, np.maximum(coherence, _IN_STEP / 8)])

    def _find_lags(self, samples: Samples, look: _Look) -> None:
        power, coherence = self._outline
        if len(live := np.flatnonzero(~is_dead(power) & (power > 1e-90)).tolist()) < 2:
            return
        if live[0] != self._reference:
            self._reference, self._lags, self._long_look = live[0], {}, None
        # A strong carrier keeps channels coherent though they are out of step.
        suspects = [m for m in live[1:] if coherence[m] < _IN_STEP or m in self._lags]
        if self._n_looks % _UNCHECKED_LOOKS == 2:
            suspects += [m for m in live[1:] if m not in suspects][:1]
        # On a quiet band every channel is a suspect at every look, so there they take turns.
        is_urgent = self._thorough or self._lags or not self._next_long_look
        most = _MOST_CORRELATED if is_urgent else 1
        chosen = sorted(np.roll(suspects, -self._n_looks * most)[:most].tolist())
        unrelated = [m for m in chosen if not self._note_lag(m, samples[[live[0], m]])]
        # A channel that shares nothing may be further out of step than this look is long.
        is_due = not self._long_look and self._position >= self._next_long_look
        if unrelated and is_due and look is not self._look:
            pair = [live[0], unrelated[self._n_long_looks % len(unrelated)]]
            self._long_look = _Look(pair, look.start, _LONG_LOOK)
            self._long_look.add(samples, 0, samples.shape[1], look.start)

    def _end_long_look(self, look: _Look) -> None:
        self._long_look, self._n_long_looks = None, self._n_long_looks + 1
        self._next_long_look = self._after(_LONG_GAP)
        if (samples := look.samples()) is not None and self._note_lag(look.channels[1], samples):
            self._conclude()

    def _note_lag(self, channel: int, pair: Samples) -> bool:
        """Returns whether the two share anything. If not, what was known stands."""
        if (lag := plain_lag(*pair)) is None:
            return False
        self._lags.pop(channel, None)
        if abs(lag) > self._spread:
            self._lags[channel] = lag
        return True

    def _out_of_step(self) -> str:
        places = ", ".join(
            f"channel {m} is {abs(lag)} samples {'behind' if lag > 0 else 'ahead of'} "
            f"channel {self._reference}"
            for m, lag in sorted(self._lags.items())[:_MOST_CORRELATED]
        )
        return places and f"The channels are out of step, so nulls will fail: {places}. {_ALIGN}"

    def _gain_steps(self, pairs: Neighbours) -> str:
        self._steps = _MEMORY * self._steps + pairs.gain_steps()
        stepped, in_phase = self._steps
        if in_phase.sum() < max(_FEWEST_STEPS, 0.75 * stepped.sum()):
            return ""
        return (
            "The channels' gains step apart, as they do under automatic gain control, and each "
            "step spoils the nulls. Turn AGC off, and set every receiver's gain by hand."
        )

    def _offsets(self, pairs: Neighbours, start: int) -> str:
        apart = []
        for pair in self._all[:-1]:
            if not (measured := pairs.turning(pair)):
                continue
            (rate, error), gain = measured
            run = self._turning.pop(pair, None)
            if abs(rate) <= SURE * error:
                continue
            if not (
                run
                and abs(rate - run.rate)
                < _EVENLY * abs(rate) + min(SURE * error, _EVENLY * abs(rate))
                and math.isclose(gain, run.gain, abs_tol=_STEADY_GAIN)
            ):
                run = _Turning(start, rate, gain)
            self._turning[pair] = run = replace(run, n_looks=run.n_looks + (run.since < start))
            if run.n_looks > 1 and abs(rate) * (self._position - run.since) > _TURNS:
                # Its first rate, so that the sentence stays the same.
                size = in_hertz(float(f"{run.rate:.2g}"), self.samp_rate)
                apart.append(f"channel {pair + 1} is {size} from channel {pair}")
        places = ", ".join(apart[:_MOST_CORRELATED])
        return places and (
            f"The receivers differ in frequency, so nulls will drift off: {places}. They need one "
            f"oscillator. {_ALIGN}"
        )

    def _conclude(self) -> None:
        faults = {"out of step": self._out_of_step(), **self._standing}
        faults = {topic: sentence for topic, sentence in faults.items() if sentence}
        self.found = faults | self.found
        if (sentences := tuple(faults.values())) != self.sentences:
            self._verdicts.append((self._position, sentences))
        for topic, sentence in faults.items():
            self._warn(topic, sentence)


def _clipping(samples: Samples) -> str:
    if not (clipped := [m for m, channel in enumerate(samples) if clipped_share(channel)]):
        return ""
    which = "every channel" if len(clipped) == len(samples) else f"channels {clipped}"
    return (
        f"There is clipping on {which}, which makes ghost sources and shallow nulls. "
        "Lower the receiver's gain."
    )


def _identical(samples: Samples) -> str:
    matrix = _native.measure_windows(samples, 0, samples.shape[1], 1, math.inf)[0][0, 0]
    groups: dict[int, list[str]] = {}
    for copy, original in copies(matrix).items():
        if np.array_equal(samples[copy], samples[original]):
            groups.setdefault(original, [str(original)]).append(str(copy))
    names = ", and channels ".join(f"{', '.join(g[:-1])} and {g[-1]}" for g in groups.values())
    return names and (
        f"Channels {names} are identical, so they count as one antenna. Check the wiring, or the "
        "list of files."
    )

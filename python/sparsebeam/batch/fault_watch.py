"""Watches a recording for its receivers' faults, in step with its beamforming."""

from collections.abc import Collection

from ..formats.recordings.recording import Recording
from ..formats.recordings.stream_reader import is_endless
from ..frontend.faults import FaultMonitor
from .tap import tapped

_MOST_TESTED = 1 << 21  # samples × channels. A longer recording is tested at intervals


class FaultWatch:
    """Give it the samples as recorded, since any filter would hide clipping. Then read `recording`
    in their place.

    spread: as for FaultMonitor.
    ignored: the topics of faults that a later stage takes out.
    """

    def __init__(
        self,
        recording: Recording,
        spread: int,
        ignored: Collection[str],
        most_tested: int = _MOST_TESTED,
    ) -> None:
        n_channels, self._n_samples = recording.n_channels, recording.n_samples
        self._monitor = FaultMonitor(
            n_channels,
            samp_rate=recording.samp_rate,
            thorough=self._n_samples * n_channels <= most_tested,
            spread=spread,
        )
        self._ignored, self._n_fed = ignored, 0
        # A file is read a second time, from the cache, since its beams may be formed elsewhere.
        if is_endless(recording):
            self.recording, self._chunks = tapped(recording, self._monitor.feed), None
        else:
            self.recording = recording
            self._chunks = recording.excerpt(0, self._n_samples).chunks()

    @property
    def faults(self) -> dict[str, str]:
        """A sentence for each topic that has been found."""
        return {k: text for k, text in self._monitor.found.items() if k not in self._ignored}

    def advance(self, share: float) -> None:
        """This much of the recording has been beamformed."""
        while self._chunks and self._n_fed < share * self._n_samples:
            self._monitor.feed(chunk := next(self._chunks))
            self._n_fed += chunk.shape[1]

    def finish(self) -> None:
        self.advance(1)
        self._monitor.finish()

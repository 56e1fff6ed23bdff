"""Plays a multi-channel recording into a flowgraph."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np
import pmt

from ..formats.paths import PathLike
from ..formats.recordings.recording import Capture, Recording
from ..formats.recordings.recording_files import open_recording
from ..maths import checks
from ..maths.types import Samples
from .common.base import WORK_DONE, Block


class recording_source(Block):
    """One complex output for each channel of a SigMF, raw, .npy or .mat recording.

    paths and the file options are those of open_recording; an open Recording will do too.
    With tags, every output carries the metadata's rx_rate and rx_freq, as a USRP's would.
    A fault found while playing ends the stream, is logged, and is kept in `error`.
    """

    def __init__(
        self,
        paths: PathLike | Iterable[PathLike] | Recording,
        n_channels: int | None = None,
        *,
        repeat: bool = False,
        sample_format: str | None = None,
        interleaved: bool = False,
        variable: str | None = None,
        verify: bool = True,
        tags: bool = True,
    ) -> None:
        if not isinstance(paths, Recording):
            paths = open_recording(
                paths,
                n_channels,
                sample_format=sample_format,
                interleaved=interleaved,
                variable=variable,
                verify=verify,
            )
        super().__init__("recording_source", 0, paths.n_channels)
        self.recording = paths
        self.error: Exception | None = None
        self._repeat = checks.flag("repeat", repeat)
        self._sends_tags = checks.flag("tags", tags)
        self._chunks = self._play()
        self._unsent: Samples = np.empty((paths.n_channels, 0), np.complex64)
        self._captures_ahead: deque[tuple[int, Capture]] = deque()
        self._tagged_freq_hz: float | None = None

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> tuple[int, int]:
        if not self._unsent.size:
            try:
                self._unsent = next(self._chunks)
            except StopIteration:
                return 0, WORK_DONE
            except (ValueError, OSError) as error:
                self.error = error
                self.warn("unreadable", f"stopping: {error}")
                return 0, WORK_DONE
        count = min(len(outputs[0]), self._unsent.shape[1])
        for output, channel in zip(outputs, self._unsent, strict=True):
            output[:count] = channel[:count]
        self._unsent = self._unsent[:, count:]
        self._tag_settings(count)
        return 0, count

    def _play(self) -> Iterator[Samples]:
        start = 0
        while start == 0 or self._repeat:
            if self._sends_tags:
                self._captures_ahead.extend((start + c.start, c) for c in self.recording.captures)
            yield from self.recording.chunks()
            start += self.recording.n_samples

    def _tag_settings(self, count: int) -> None:
        end = self.nitems_written(0) + count
        while self._captures_ahead and self._captures_ahead[0][0] < end:
            offset, capture = self._captures_ahead.popleft()
            if offset == 0 and self.recording.samp_rate:
                self._tag(offset, "rx_rate", self.recording.samp_rate)
            if capture.freq_hz and capture.freq_hz != self._tagged_freq_hz:
                self._tag(offset, "rx_freq", capture.freq_hz)
                self._tagged_freq_hz = capture.freq_hz

    def _tag(self, offset: int, key: str, value: float) -> None:
        self.tag_outputs(offset - self.nitems_written(0), pmt.intern(key), pmt.from_double(value))

"""Plays a multi-channel recording into a flowgraph."""

from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np
import pmt

from ..formats.notices import notice
from ..formats.paths import PathLike
from ..formats.recordings.recording import Capture, Recording
from ..formats.recordings.recording_files import open_recording
from ..formats.recordings.times import unix_seconds
from ..maths import checks
from ..maths.types import Samples
from .common.base import WORK_DONE, Block


class recording_source(Block):
    """One complex output for each channel of a recording.

    paths and the file options are those of open_recording; an open Recording will do too.
    With tags, every output carries the metadata's rx_rate and rx_freq, as a USRP's would.
    If samples were lost, rx_time marks the start and each gap. It is Unix time if the recording
    says when it began, and otherwise counts the original stream's seconds.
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
        planar: bool = False,
        variable: str | None = None,
        verify: bool = True,
        tags: bool = True,
        start_times: bool = True,
        consecutive: bool = False,
    ) -> None:
        if not isinstance(paths, Recording):
            paths = open_recording(
                paths,
                n_channels,
                sample_format=sample_format,
                interleaved=interleaved,
                planar=planar,
                variable=variable,
                verify=verify,
                start_times=start_times,
                consecutive=consecutive,
            )
            if gaps := paths.describe_gaps():
                notice(gaps)
        super().__init__("recording_source", 0, paths.n_channels)
        self.recording = paths
        self.error: Exception | None = None
        self._repeat = checks.flag("repeat", repeat)
        self._sends_tags = checks.flag("tags", tags)
        self._chunks = self._play()
        self._unsent: Samples = np.empty((paths.n_channels, 0), np.complex64)
        self._captures_ahead: deque[tuple[int, Capture]] = deque()
        self._n_played = 0  # GNU Radio's own count starts again at unlock()
        self._has_gaps = bool(paths.gaps)
        self._tagged: dict[str, float | None] = {}

    def begin_stream(self) -> None:
        """A new run goes on where the last one stopped, and is tagged anew."""
        self._tagged = {}
        if self._sends_tags and self._n_played:
            position = self._n_played % self.recording.n_samples
            if position and position != (capture := self.recording.capture_at(position)).start:
                self._captures_ahead.appendleft((self._n_played, capture))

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
        while self._captures_ahead and self._captures_ahead[0][0] < self._n_played + count:
            self._tag_capture(*self._captures_ahead.popleft())
        self._n_played += count
        return 0, count

    def _play(self) -> Iterator[Samples]:
        start = 0
        while start == 0 or self._repeat:
            if self._sends_tags:
                self._captures_ahead.extend((start + c.start, c) for c in self.recording.captures)
            yield from self.recording.chunks()
            start += self.recording.n_samples

    def _tag_capture(self, offset: int, capture: Capture) -> None:
        index, recording = offset - self._n_played, self.recording
        for key, value in (("rx_rate", recording.samp_rate), ("rx_freq", capture.freq_hz)):
            if value and value != self._tagged.get(key):
                self.tag_outputs(index, pmt.intern(key), pmt.from_double(value))
                self._tagged[key] = value
        if self._has_gaps and capture.n_lost != self._tagged.get("n_lost"):
            self._tagged["n_lost"] = capture.n_lost
            count = offset % recording.n_samples + capture.n_lost
            whole, fraction = divmod(self._seconds_at(count), 1)
            time = pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(float(fraction)))
            self.tag_outputs(index, pmt.intern("rx_time"), time)

    def _seconds_at(self, global_index: int) -> Fraction:
        first, rate = self.recording.captures[0], self.recording.samp_rate
        if not rate or (began := unix_seconds(first.time)) is None:
            return max(0, global_index) / Fraction(rate or 1)
        return max(Fraction(0), began + (global_index - first.n_lost) / Fraction(rate))

"""The flowgraph behind `process`: recording → beamformer → SigMF."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import gr
from tqdm import tqdm

from ..blocks.beamformer import beamformer
from ..blocks.common.base import Block
from ..blocks.common.messages import SELECTION, from_pmt
from ..blocks.recording_source import recording_source
from ..formats.recordings.recording import Recording
from ..formats.recordings.sigmf_writer import SigmfWriter
from ..maths.types import Samples

MAX_ANNOTATIONS = 1000  # so that memory does not grow with the recording
_PROGRESS_INTERVAL_S = 0.1
_LOGGED_PROGRESS_INTERVAL_S = 10.0


class SubsetHistory:
    """Which antennas were in use when."""

    def __init__(self, n_antennas: int, antennas: list[int]) -> None:
        self.antennas = antennas
        self.n_changes = 0
        self._use = np.zeros(n_antennas)
        self._since = 0
        self._stretches: list[tuple[int, int, list[int]]] = []

    def change(self, offset: int, antennas: list[int]) -> None:
        if antennas != self.antennas:
            self.n_changes += offset > self._since
            self.end_stretch(offset)
            self.antennas = antennas

    def end_stretch(self, offset: int) -> None:
        if offset > self._since and len(self._stretches) < MAX_ANNOTATIONS:
            self._stretches.append((self._since, offset - self._since, self.antennas))
        self._use[self.antennas] += offset - self._since
        self._since = offset

    def shares(self) -> list[float]:
        return [round(float(share), 4) for share in self._use / self._since]

    def annotations(self) -> list[dict[str, Any]]:
        return [
            {"core:sample_start": start, "core:sample_count": count, "sparsebeam:antennas": used}
            for start, count, used in self._stretches
        ]


class _BeamSink(Block):
    """Writes the beams, less the beamformer's delay, and notes its selection tags."""

    def __init__(self, writer: SigmfWriter, history: SubsetHistory, source: beamformer) -> None:
        super().__init__("beam_sink", source.n_outputs, 0)
        self.error: OSError | None = None
        self._writer, self._history, self._delay = writer, history, source.delay

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> tuple[int, int]:
        count, skipped = len(inputs[0]), max(0, self._delay - self.nitems_read(0))
        for tag in self.get_tags_in_window(0, 0, count, SELECTION):
            antennas = from_pmt(tag.value)["indices"].tolist()
            self._history.change(max(0, tag.offset - self._delay), antennas)
        try:
            self._writer.write([beam[skipped:] for beam in inputs])
        except OSError as error:
            self.error = error
        return count, 0


def beamform_into(
    writer: SigmfWriter, recording: Recording, block: beamformer, show_progress: bool
) -> SubsetHistory:
    """Raises unless every sample was written."""
    history = SubsetHistory(recording.n_channels, block.plan.indices.tolist())
    source = recording_source(_padded(recording, block.delay))
    sink = _BeamSink(writer, history, block)
    top = gr.top_block("sparsebeam process")
    for port in range(block.n_inputs):
        top.connect((source, port), (block, port))
    for port in range(block.n_outputs):
        top.connect((block, port), (sink, port))

    with tqdm(
        total=recording.n_samples,
        unit="S",
        unit_scale=True,
        disable=not show_progress,
        mininterval=_PROGRESS_INTERVAL_S if sys.stderr.isatty() else _LOGGED_PROGRESS_INTERVAL_S,
    ) as bar:

        def keep_going() -> bool:
            bar.update(writer.n_samples - bar.n)
            return sink.error is None

        _run(top, keep_going)

    if error := source.error or sink.error:
        raise error
    if writer.n_samples != recording.n_samples:
        raise ValueError(
            f"the flowgraph stopped after {writer.n_samples} of {recording.n_samples} samples"
        )
    if block.plan.power is None:
        raise ValueError(f"no part of {recording.name} gave a beam: see the warnings above")
    history.end_stretch(recording.n_samples)
    return history


def _run(top: gr.top_block, keep_going: Callable[[], bool]) -> None:
    """top.run() would swallow Ctrl-C, and pass off half a recording as the result."""
    finished = threading.Event()

    def wait() -> None:
        top.wait()
        finished.set()

    waiter = threading.Thread(target=wait, daemon=True)
    with _terminate_as_interrupt():
        top.start()
        try:
            waiter.start()
            is_done = False
            while keep_going() and not is_done:
                is_done = finished.wait(_PROGRESS_INTERVAL_S)
        finally:
            top.stop()
            waiter.join()


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """So that kill, too, leaves no partial file."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _padded(recording: Recording, n_zeros: int) -> Recording:
    """With zeros at the end, which push the last samples through a filter bank."""

    def chunks(size: int) -> Iterator[Samples]:
        yield from recording.chunks(size)
        yield np.zeros((recording.n_channels, n_zeros), np.complex64)

    if not n_zeros:
        return recording
    return replace(recording, n_samples=recording.n_samples + n_zeros, readers=(chunks,))

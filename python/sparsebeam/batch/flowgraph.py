"""The flowgraph behind `process`: a recording through a beamformer, and out in pieces."""

import queue
import threading
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pmt
from gnuradio import gr

from ..blocks.common.base import Block
from ..blocks.common.beam_block import BeamBlock
from ..blocks.common.messages import SELECTION
from ..blocks.recording_source import recording_source
from ..formats.recordings.readers import InMemory, chain
from ..formats.recordings.recording import Recording
from ..formats.recordings.stream_reader import is_endless
from ..maths.types import Samples
from .bursts import Burst
from .history import Choice
from .tap import tapped

PIECE_SAMPLES = 1 << 15
_PIECES_WAITING = 4
_POLL_S = 0.05
_PILOT, _BURST = pmt.intern("pilot"), pmt.intern("burst")

BlockFactory = Callable[[], BeamBlock]


@dataclass(eq=False)
class Piece:
    """Cut at fixed samples, so that what is done to it cannot depend on the scheduler."""

    start: int
    beams: Samples  # (beams, at most PIECE_SAMPLES)
    choices: list[Choice] = field(default_factory=list)  # those that take effect within it
    pilots: list[int] = field(default_factory=list)  # the samples at which one was found
    bursts: list[Burst] = field(default_factory=list)  # those that begin within it
    log: list[str] = field(default_factory=list)  # what the block has warned of meanwhile

    @property
    def stop(self) -> int:
        return self.start + self.beams.shape[1]


Pieces = Generator[Piece, None, None]  # close it, and its flowgraph stops


def beamformed(recording: Recording, make_block: BlockFactory, start: int, stop: int) -> Pieces:
    """The beams of samples start..stop, from a new block that hears the recording from sample 0.

    The block's delay is taken out, and the first piece begins with the choice then in force.
    The beams of a pipe end when it does.
    """
    block, n_heard = make_block(), 0

    def count(chunk: Samples) -> None:
        nonlocal n_heard
        n_heard += chunk.shape[1]

    source = recording_source(_lasting(tapped(recording, count), stop + block.delay))
    sink = _PieceSink(block, start, stop)
    top = gr.top_block("sparsebeam process")
    for port in range(block.n_inputs):
        top.connect((source, port), (block, port))
    for port in range(block.n_outputs):
        top.connect((block, port), (sink, port))

    def wait() -> None:
        top.wait()
        sink.hand_over_the_rest()
        sink.hand_over(None)

    # top.run() would swallow Ctrl-C, and pass off half a recording as the result.
    waiter, reached = threading.Thread(target=wait, daemon=True), start
    top.start()
    try:
        waiter.start()
        while (piece := sink.take()) is not None:
            reached = piece.stop
            yield piece
    finally:
        sink.is_wanted = False
        top.stop()
        waiter.join()
    if source.error:
        raise source.error
    if is_endless(recording):
        stop = n_heard
    if reached != stop:
        raise ValueError(f"the flowgraph stopped {stop - reached} samples early")


class _PieceSink(Block):
    def __init__(self, source: BeamBlock, start: int, stop: int) -> None:
        super().__init__("piece_sink", source.n_outputs, 0)
        self.is_wanted = True
        self._delay, self._start, self._stop = source.delay, start, stop
        self._pieces: queue.Queue[Piece | None] = queue.Queue(_PIECES_WAITING)
        self._piece = self._new_piece(start)
        self._piece.choices.append(Choice.before_any_data(source.plan, start))
        source.warn.log = lambda text: self._piece.log.append(text)

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> tuple[int, int]:
        piece, first = self._piece, self.n_read - self._delay
        end = self._start if first < self._start else piece.stop
        count = min(len(inputs[0]), end - first)
        if count <= 0:
            return len(inputs[0]), 0
        tags = sorted(self.get_tags_in_window(0, 0, count, SELECTION), key=lambda tag: tag.offset)
        if first < self._start:
            piece.choices[:] = [Choice.of(t.value, self._start) for t in tags[-1:]] or piece.choices
            return count, 0
        piece.choices += [Choice.of(tag.value, tag.offset - self._delay) for tag in tags]
        pilots = self.get_tags_in_window(0, 0, count, _PILOT)
        piece.pilots += sorted(tag.offset - self._delay for tag in pilots)
        for port in range(self.n_inputs):
            bursts = self.get_tags_in_window(port, 0, count, _BURST)
            piece.bursts += [Burst.of(tag.value, tag.offset - self._delay) for tag in bursts]
        for beam, samples in zip(piece.beams, inputs, strict=True):
            beam[first - piece.start :][:count] = samples[:count]
        if first + count == piece.stop:
            self._piece = self._new_piece(piece.stop)
            self.hand_over(piece)
        return count, 0

    def hand_over_the_rest(self) -> None:
        """Once the flowgraph has ended."""
        piece = self._piece
        piece.beams = piece.beams[:, : max(0, self.n_read - self._delay - piece.start)]
        if piece.beams.size:
            self.hand_over(piece)

    def hand_over(self, piece: Piece | None) -> None:
        while self.is_wanted:
            with suppress(queue.Full):
                self._pieces.put(piece, timeout=_POLL_S)
                return

    def take(self) -> Piece | None:
        while True:  # a signal that lands on one of GNU Radio's threads does not end a wait
            with suppress(queue.Empty):
                return self._pieces.get(timeout=_POLL_S)

    def _new_piece(self, start: int) -> Piece:
        count = min(PIECE_SAMPLES, self._stop - start)
        return Piece(start, np.empty((self.n_inputs, count), np.complex64))


def _lasting(recording: Recording, n_samples: int) -> Recording:
    """Cut, or padded with the zeros that push the last samples through a filter bank."""
    if n_samples <= recording.n_samples:
        return recording.excerpt(0, n_samples)
    zeros = np.zeros((recording.n_channels, n_samples - recording.n_samples), np.complex64)
    return replace(recording, reader=chain([recording.reader, InMemory(zeros)]), checksums=())

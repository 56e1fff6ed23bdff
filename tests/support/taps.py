"""A source that gives samples only when told to, and a sink whose count outlasts unlock()."""

import numpy as np
import pmt
from gnuradio.sparsebeam.blocks.base import WORK_DONE, Block
from gnuradio.sparsebeam.blocks.tags import read_tags

from .flowgraphs import post


class Tap(Block):
    """Plays streams (channels, n·vlen) up to `allowed`, at most `burst` items a call."""

    def __init__(self, streams, tags=(), vlen=1, burst=2**30):
        super().__init__("tap", 0, len(streams), out_vlen=vlen)
        self.listen(pmt.intern("wake"), lambda message: None)
        self._items = np.reshape(streams, (len(streams), -1, vlen))
        self._tags, self._burst = tags, burst
        self.length = self.allowed = self._items.shape[1]

    def allow(self, count):
        self.allowed = count
        post(self, "wake", pmt.PMT_NIL)

    def begin_stream(self):
        self._sent = 0
        for tag in self._tags:
            self.tag_outputs(tag.offset, tag.key, tag.value)

    def process(self, inputs, outputs):
        if self._sent == self.length:
            return 0, WORK_DONE
        count = min(len(outputs[0]) // self._items.shape[2], self.allowed - self._sent, self._burst)
        for output, items in zip(outputs, self._items, strict=True):
            values = items[self._sent : self._sent + count].ravel()
            output[: len(values)] = values
        self._sent += count
        return 0, count


class Recorder(Block):
    """Keeps one run's samples, and the first input's tags as (offset, key, value)."""

    def __init__(self, n_inputs, vlen=1):
        super().__init__("recorder", n_inputs, 0, in_vlen=vlen)
        self._vlen = vlen

    @property
    def samples(self):
        return np.hstack(self._parts)

    def begin_stream(self):
        self._parts, self.tags = [np.empty((self.n_inputs, 0), np.complex64)], []

    def process(self, inputs, outputs):
        count = len(inputs[0]) // self._vlen
        self._parts.append(np.array(inputs))
        for index, port, tag in read_tags(self, count):
            if not port:
                self.tags.append((self.n_read + index, str(tag.key), pmt.to_python(tag.value)))
        return count, 0

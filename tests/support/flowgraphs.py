"""Building and running flowgraphs in tests, always with a time-out."""

import threading
import time
from collections.abc import Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pmt
from gnuradio import blocks, gr

TIMEOUT_S = 60


def run(top):
    """Run a finite flowgraph to its end."""
    top.start()
    waiter = threading.Thread(target=top.wait, daemon=True)
    waiter.start()
    waiter.join(TIMEOUT_S)
    if waiter.is_alive():
        top.stop()
        raise AssertionError("the flowgraph did not end")


@contextmanager
def running(top):
    top.start()
    try:
        yield top
    finally:
        top.stop()
        waiter = threading.Thread(target=top.wait, daemon=True)
        waiter.start()
        waiter.join(TIMEOUT_S)
        assert not waiter.is_alive(), "the flowgraph did not stop"


def wait_until(condition):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + TIMEOUT_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.002)
    return value


def tag(offset, key, value):
    packed = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    return gr.python_to_tag((offset, pmt.intern(key), packed, pmt.PMT_F))


def uhd_tags(offset, seconds, rate, freq_hz):
    """What usrp_source puts on every channel after a start, an overflow or a retune."""
    stamp = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))
    values = {"rx_time": stamp, "rx_rate": float(rate), "rx_freq": float(freq_hz)}
    return [tag(offset, key, value) for key, value in values.items()]


def post(block, port, message):
    packed = message if isinstance(message, pmt.pmt_base) else pmt.to_pmt(message)
    block.to_basic_block()._post(pmt.intern(port), packed)


def feed(top, streams, *consumers, tags=(), repeat=False):
    """Play each row of streams into that input of every consumer.

    tags is one list for all channels, or a dict from channel to list.
    """
    sources = []
    for channel, samples in enumerate(streams):
        own = tags.get(channel, []) if isinstance(tags, dict) else list(tags)
        sources.append(blocks.vector_source_c(np.asarray(samples).tolist(), repeat, 1, own))
        for consumer in consumers:
            top.connect(sources[-1], (consumer, channel))
    return sources


class Inbox:
    """Keeps the messages from one port."""

    def __init__(self, top, block, port):
        self._store = blocks.message_debug()
        top.msg_connect(block, port, self._store, "store")

    def __len__(self):
        return self._store.num_messages()

    def raw(self, index):
        return self._store.get_message(range(len(self))[index])

    def __getitem__(self, index):
        return pmt.to_python(self.raw(index))

    def wait_for(self, condition=lambda message: True):
        """The newest message, once it meets the condition."""
        return wait_until(lambda: len(self) and condition(last := self[-1]) and last)


@dataclass
class Result:
    beams: np.ndarray
    tags: list
    other_tags: Sequence = ()  # of each further output

    @property
    def beam(self):
        return self.beams[0]

    def tagged(self, key, port=0):
        """(offset, value) of each tag with this key on an output."""
        tags = [self.tags, *self.other_tags][port]
        return [(t.offset, pmt.to_python(t.value)) for t in tags if str(t.key) == key]

    @property
    def selections(self):
        return [value for _, value in self.tagged("selection")]


def through(block, streams, tags=()):
    """Run finite streams through a block and collect every output."""
    top = gr.top_block()
    feed(top, streams, block, tags=tags)
    sinks = [blocks.vector_sink_c() for _ in range(block.n_outputs)]
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    run(top)
    first, *others = (list(sink.tags()) for sink in sinks)
    return Result(np.array([sink.data() for sink in sinks], np.complex64), first, others)

"""Scenes, an independent best subset, and a radio with a command queue, for the switching tests."""

import itertools
from collections import deque
from fractions import Fraction
from time import sleep

import numpy as np
import pmt
from gnuradio import gr
from gnuradio import sparsebeam as sb

from support.oracles import ideal_sinr_db

ARRAY = sb.ula(12)
GROUPS = [[0, 1, 2], [3, 4, 5], [6, 7, 8], [9, 10, 11]]


def scene(interferers_deg=(-10, 10), inr_db=20, snr_db=0, az_deg=0):
    return sb.Scene.of(ARRAY, az_deg, snr_db, interferers_deg, inr_db)


def loss_db(scene, weights, groups=None, antennas=range(12)):
    """How far the SINR of weights is below that of the best allowed subset."""

    def allowed(subset):
        if groups:
            return all(set(group) & set(subset) for group in groups)
        return set(subset) <= set(antennas)

    return ideal_sinr_db(scene, len(groups) if groups else 4, allowed) - scene.sinr_db(weights)


class QueueingRadio(gr.sync_block):
    """A USRP Source behind a switch, after gr-uhd's usrp_block_impl.cc and usrp_source_impl.cc.

    Messages are handled between packets. A command time stays in force until it is cleared.
    Commands run in order, late ones at once. Only a start, an overflow or `tag` brings rx_time.
    Faults are functions of the number of the batch, which ends with each `tag`.
    """

    RATE, PACKET, START = 250_000, 1000, Fraction(1_700_000_000) + Fraction(9, 10)

    def __init__(self, streams, table, length, lag=None, lost=(), overflows=(), timed=True):
        super().__init__("usrp_source", [], [np.complex64] * len(table))
        self.message_port_register_in(pmt.intern("command"))
        self.set_msg_handler(pmt.intern("command"), self.receive)
        self._streams, self._table, self._length, self._timed = streams, table, length, timed
        self._lag, self._lost, self._overflows = lag or (lambda batch: 0), lost, dict(overflows)
        self._inbox, self._queue = deque(), deque()
        self._tick = self._batch = 0
        self._tag_now = True
        self._ports = [next(iter(row.values())) for row in table]
        self.registers = {"CTRL": 0xFFF, "DDR": 0, "OUT": 0x800}
        self.command_time, self.deepest, self.late = None, 0, 0
        self.truth = np.zeros((length, len(table)), int)  # the antennas of each sample

    def receive(self, message):
        if self._batch not in self._lost:
            self._inbox.append((self._tick + self._lag(self._batch), message))
        self._batch += pmt.dict_has_key(message, pmt.intern("tag"))

    def work(self, inputs, outputs):
        written = self.nitems_written(0)
        if written == self._length:
            return -1
        while self._inbox and self._inbox[0][0] <= self._tick:
            self._handle(self._inbox.popleft()[1])
        if self._overflows and written >= min(self._overflows):
            self._tick += self._overflows.pop(min(self._overflows))
            self._tag_now = True
        while self._queue and self._queue[0][0] <= self._tick:
            self._run(self._queue.popleft()[1])
        if self._tag_now:
            self._tag(written)
        count = min(len(outputs[0]), self.PACKET, self._length - written)
        if self._queue:
            count = min(count, self._queue[0][0] - self._tick)
        antennas = self.truth[written : written + count] = self._antennas()
        ticks = self._tick + np.arange(count)
        for output, antenna in zip(outputs, antennas, strict=True):
            output[:count] = self._streams[antenna].take(ticks, mode="wrap")
        self._tick += count
        sleep(count / self.RATE / 4)  # or it would outrun the messages, as no radio does
        return count

    def _handle(self, message):
        entries = {str(pmt.car(item)): pmt.cdr(item) for item in items(message)}
        if (time := entries.get("time")) is not None:
            self.command_time = None
            if not pmt.is_null(time):
                seconds = pmt.to_uint64(pmt.car(time)) + Fraction(pmt.to_double(pmt.cdr(time)))
                self.command_time = round((seconds - self.START) * self.RATE)
        self._tag_now |= "tag" in entries
        if entries.keys() & {"gpio", "antenna"}:
            due = self.command_time if self._timed else None
            self.late += due is not None and due < self._tick
            self._queue.append((due or 0, entries))
            self.deepest = max(self.deepest, sum(at > self._tick for at, _ in self._queue))

    def _run(self, entries):
        if "antenna" in entries:
            self._ports[pmt.to_long(entries["chan"])] = pmt.symbol_to_string(entries["antenna"])
            return
        gpio = {str(pmt.car(item)): pmt.cdr(item) for item in items(entries["gpio"])}
        assert pmt.symbol_to_string(gpio["bank"]) == "FP0"
        value, mask = (int(pmt.to_double(gpio[key])) for key in ("value", "mask"))
        attr = pmt.symbol_to_string(gpio["attr"])
        self.registers[attr] = self.registers[attr] & ~mask | value & mask

    def _antennas(self):
        levels = self.registers["OUT"] & self.registers["DDR"] & ~self.registers["CTRL"]
        antennas = []
        for row, port in zip(self._table, self._ports, strict=True):
            entry = (
                port if isinstance(port, str) else levels & np.bitwise_or.reduce([*row.values()])
            )
            antennas.append(next(antenna for antenna in row if row[antenna] == entry))
        return antennas

    def _tag(self, offset):
        self._tag_now = False
        whole, part = divmod(self.START + Fraction(self._tick, self.RATE), 1)
        values = {
            "rx_time": pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(float(part))),
            "rx_rate": pmt.from_double(self.RATE),
            "rx_freq": pmt.from_double(915e6),
        }
        for port, (key, value) in itertools.product(range(len(self._table)), values.items()):
            self.add_item_tag(port, offset, pmt.intern(key), value)


def items(message):
    listed = pmt.dict_items(message)
    return [pmt.nth(n, listed) for n in range(pmt.length(listed))]

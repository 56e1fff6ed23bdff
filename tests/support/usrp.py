"""A stand-in for uhd.usrp_source. The real one is never built: it would search the network."""

import time

import numpy as np
import pmt
from gnuradio import gr, uhd

_REAL = uhd.usrp_source


class StandInSource(gr.sync_block):
    """Plays streams in a loop, a packet a call, and notes the setters that are called.

    As in gr-uhd's usrp_source_impl.cc, the first packet after a start, an overflow, or a call to
    set_samp_rate or set_center_freq has rx_time, rx_rate and rx_freq on every channel.
    """

    PACKET = 1996
    LO_STEP_HZ = 7e3  # the DSP makes up the rest

    def __init__(self, address, stream_args):
        n_channels = len(stream_args.channels)
        super().__init__("usrp_source", [], [np.complex64] * n_channels)
        self.calls = []
        self._freqs_hz = [0.0] * n_channels
        self._ticks = self._lost = 0

    def __getattr__(self, name):
        if name.startswith(("set_", "clear_")) and not hasattr(gr.block, name):
            getattr(_REAL, name)
            return lambda *arguments: self._note(name, *arguments)
        return super().__getattr__(name)

    def play(self, streams):
        self._streams = streams.astype(np.complex64)

    def overflow(self, lost):
        self._lost = lost

    def get_time_now(self):
        return uhd.time_spec(2.0)

    def set_samp_rate(self, rate):
        self._rate, self._tag_now = rate, True

    def set_center_freq(self, request, channel):
        result = uhd.tune_result()
        if isinstance(request, uhd.tune_request):
            assert request.rf_freq_policy == request.dsp_freq_policy == request.POLICY_MANUAL
            result.target_rf_freq, result.actual_dsp_freq = request.rf_freq, request.dsp_freq
        else:
            result.target_rf_freq, result.actual_dsp_freq = request, -request % self.LO_STEP_HZ
        result.actual_rf_freq = result.target_rf_freq + -result.target_rf_freq % self.LO_STEP_HZ
        self._freqs_hz[channel] = result.actual_rf_freq - result.actual_dsp_freq
        self._tag_now = True
        self._note("set_center_freq", self._freqs_hz[channel], channel)
        return result

    def start(self):
        self._tag_now = True
        return True

    def work(self, inputs, outputs):
        count = min(len(outputs[0]), self.PACKET)
        time.sleep(count / self._rate)
        if self._lost:
            self._ticks, self._lost, self._tag_now = self._ticks + self._lost, 0, True
        if self._tag_now:
            self._tag_now = False
            self._tag()
        packet = self._streams.take(self._ticks + np.arange(count), axis=1, mode="wrap")
        for output, samples in zip(outputs, packet, strict=True):
            output[:count] = samples
        self._ticks += count
        return count

    def _tag(self):
        whole, part = divmod(2.1 + self._ticks / self._rate, 1)
        stamp = pmt.make_tuple(pmt.from_uint64(int(whole)), pmt.from_double(part))
        for port, freq_hz in enumerate(self._freqs_hz):
            values = stamp, pmt.from_double(self._rate), pmt.from_double(freq_hz)
            for key, value in zip(("rx_time", "rx_rate", "rx_freq"), values, strict=True):
                offset = self.nitems_written(0)
                self.add_item_tag(port, offset, pmt.intern(key), value, self.alias_pmt())

    def _note(self, name, *arguments):
        plain = [a.get_real_secs() if isinstance(a, uhd.time_spec) else a for a in arguments]
        self.calls.append([name, *plain])

"""One antenna beside the output, with a click to tune and a switch to bypass."""

import weakref
from contextlib import suppress
from typing import Any

import pmt
from gnuradio import gr
from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QWidget

from ..blocks.common import lifetime
from ..blocks.common.base import Block
from ..blocks.common.messages import CMD, SELECTION, Pmt, read_dict, to_pmt
from ..maths import checks
from .drawing import HEARD, beam_colour, signed
from .panel import require_application
from .readout import Readout
from .spectrum_panel import SpectrumPanel
from .stock_plots import StockPlots

_TUNE, _FREQ = pmt.intern("tune"), pmt.intern("freq")
_TUNED = {"none": (False, False), "output": (False, True), "both": (True, True)}
_FFT_SIZES = (256, 512, 1024, 2048, 4096, 8192)


class spectrum_sink(Block):
    """Shows the spectrum and waterfall of one antenna (input 0) beside the output's (input 1).

    A click on a plot sends its `offset_hz` on `tune`, for a Tuner. The switch sends `bypass` on
    `cmd`, for a Diversity Combiner. A `selection` gives the figures and warnings. It needs no
    antenna positions. Make it on Qt's thread.

    Args:
        samp_rate: of the antenna.
        name: a title.
        freq_hz: the radio's centre frequency, for the axes.
        antenna: which one input 0 is. The switch bypasses to it.
        tuned: which inputs have come through the Tuner: "none", "output" or "both".
        offset_hz: the Tuner's offset until the first click.
        output_rate: 0 if it is the antenna's.
        low_db: the foot of the plots.
        high_db: their top.
        fft_size: a power of two from 256 to 8192.
        update_time_s: the time between frames.
    """

    def __init__(
        self,
        samp_rate: float,
        name: str = "",
        *,
        freq_hz: float = 0.0,
        antenna: int = 0,
        tuned: str = "none",
        offset_hz: float = 0.0,
        output_rate: float = 0.0,
        low_db: float = -120.0,
        high_db: float = 0.0,
        fft_size: int = 1024,
        update_time_s: float = 0.1,
    ) -> None:
        samp_rate = checks.positive("samp_rate", samp_rate)
        self._rates = samp_rate, checks.number("output_rate", output_rate, 0) or samp_rate
        self._freq_hz = checks.number("freq_hz", freq_hz, 0)
        self._offset_hz = checks.number("offset_hz", offset_hz)
        self._antenna = checks.whole_number("antenna", antenna, 0, checks.MAX_ANTENNAS - 1)
        self._is_tuned = _TUNED[checks.one_of("tuned", tuned, _TUNED)]
        low_db = checks.number("low_db", low_db)
        high_db = checks.number("high_db", high_db, low_db + 1)
        update_time_s = checks.number("update_time_s", update_time_s, 0.02, 60)
        if fft_size not in _FFT_SIZES:
            raise ValueError(f"fft_size must be a power of two from 256 to 8192, not {fft_size!r}")
        super().__init__("spectrum_sink", 0, 0)
        require_application("spectrum_sink")
        self.listen(SELECTION, self._on_selection)
        self.message_port_register_out(_TUNE)
        self.message_port_register_out(CMD)
        self._newest: Pmt = None
        self._read: Pmt = None
        self._readout = Readout.waiting(None)
        self._has_clicked = False

        looks = (f"Antenna {self._antenna}", HEARD.darker(115)), ("Output", beam_colour(0))
        self._columns = [StockPlots(*look, int(fft_size), update_time_s) for look in looks]
        for plots in self._columns:
            plots.set_levels(low_db, high_db)
        self._panel = SpectrumPanel(self._columns, str(name), self._antenna)
        self._panel.go_with(self)
        self._panel.bypassed.connect(self._bypass)
        self.n_inputs = len(self._columns)  # as a flowgraph sees it
        self._whole = _WithPlots(self, self._columns)
        lifetime.tie([self], self._whole)
        weakref.finalize(self, self._whole.take_apart).atexit = False
        self._label_axes()
        self._timer = QTimer(self._panel)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(round(1000 * update_time_s))

    def qwidget(self) -> QWidget:
        """A PyQt widget: unlike those of the stock sinks, it needs no sip.wrapinstance."""
        return self._panel

    def to_basic_block(self) -> Any:
        return self._whole

    def set_freq_hz(self, freq_hz: float) -> None:
        self._freq_hz = checks.number("freq_hz", freq_hz, 0)

    def set_offset_hz(self, offset_hz: float) -> None:
        """For a Tuner that was retuned by something else."""
        self._offset_hz = checks.number("offset_hz", offset_hz)

    def refresh(self) -> None:
        """Show the newest message now. Call it on Qt's thread."""
        try:
            self._label_axes()
            if (message := self._newest) is not self._read:
                self._read = message
                self._readout = Readout.of(read_dict(message), None)
            self._panel.show_readout(self._readout)
        except Exception as error:  # PyQt ends the process if one escapes
            self.warn("bad selection", f"ignored a message on selection: {error}")

    def _label_axes(self) -> None:
        for plots, rate, is_tuned in zip(self._columns, self._rates, self._is_tuned, strict=True):
            plots.set_band(self._freq_hz + is_tuned * self._offset_hz, rate)
        is_in_use = self._has_clicked or any(self._is_tuned)
        where = f"Tuned {signed(self._offset_hz / 1e3, '+.1f')} kHz from the centre. "
        can_tune = not pmt.is_null(self.message_subscribers(_TUNE))
        self._panel.status.setText((where * is_in_use + "Click a plot to tune.") * can_tune)

    def _on_click(self, freq_hz: float) -> None:
        self._offset_hz, self._has_clicked = freq_hz - self._freq_hz, True
        self.message_port_pub(_TUNE, to_pmt({"offset_hz": self._offset_hz}))

    def _bypass(self, is_on: bool) -> None:
        self.message_port_pub(CMD, to_pmt({"bypass": self._antenna if is_on else -1}))

    def _on_selection(self, message: Pmt) -> None:
        """The plots' clicks come here too, so that their end ends this block."""
        if pmt.is_pair(message) and pmt.eq(pmt.car(message), _FREQ):
            self._on_click(pmt.to_double(pmt.cdr(message)))
        else:
            self._newest = message


class _WithPlots(gr.hier_block2_pb):
    """The block as a flowgraph sees it."""

    def __init__(self, sink: Block, columns: list[StockPlots]) -> None:
        streams = gr.io_signature(2, 2, gr.sizeof_gr_complex)
        super().__init__("spectrum_sink", streams, gr.io_signature(0, 0, 0))
        self._inner = sink.gateway.to_basic_block()
        self.primitive_message_port_register_hier_in(SELECTION)
        self._wires = [(self, SELECTION, self._inner, SELECTION)]
        for port in _TUNE, CMD:
            self.primitive_message_port_register_hier_out(port)
            self._wires.append((self._inner, port, self, port))
        for number, plots in enumerate(columns):
            for plot in plots.sinks:
                self.primitive_connect(self, number, plot.to_basic_block(), 0)
                self._wires.append((plot.to_basic_block(), _FREQ, self._inner, SELECTION))
        for wire in self._wires:
            self.primitive_msg_connect(*wire)

    def take_apart(self) -> None:
        """The message connections refer to this block in C++, so it would never be freed."""
        while self._wires:
            with suppress(RuntimeError):  # GNU Radio drops it, then fails to unsubscribe
                self.primitive_msg_disconnect(*self._wires.pop())
        self.disconnect_all()

    def _post(self, port: Pmt, message: Pmt) -> None:
        """Scripts post straight to a block, but a hierarchical one has no queue of its own."""
        self._inner._post(port, message)

"""Offers a stream to SDR programs, as if it came from an RTL-SDR on the network."""

import numpy as np
import pmt

from ..formats.recordings.scaler import Scaler
from ..formats.rtl_tcp import Client, Server
from ..maths import checks
from ..maths.types import Samples
from .common.base import Block
from .common.messages import to_pmt

COMMAND = pmt.intern("command")

# The scaler sees this much before any of it is sent: a whole cycle of the lowest audio on AM.
_BLOCK_S, _SHORTEST_BLOCK, _LONGEST_BLOCK = 0.02, 256, 1 << 16
_RATE_TOLERANCE = 1e-3


class rtl_tcp_sink(Block):
    """One complex input, served by the rtl_tcp protocol to one client after another.

    The samples are scaled to eight bits, whatever their level. With no client, or a slow one, they
    are dropped: the flowgraph never waits. A client's tuning and gain leave by `command`, as
    {"freq": Hz} and {"gain": dB}, which UHD's and Soapy's sources take.

    samp_rate: of the stream. A client that asks for another is warned of, and gets this one.
    address: where to listen. "0.0.0.0" lets in anyone on the network, with no password.
    port: 0 picks a free one, which `port` then holds.
    """

    def __init__(self, samp_rate: float, *, address: str = "127.0.0.1", port: int = 1234) -> None:
        self._samp_rate = checks.positive("samp_rate", samp_rate)
        port = checks.whole_number("port", port, 0, 65535)
        if not isinstance(address, str) or not address.strip():
            raise ValueError(f"address must be like 127.0.0.1, not {address!r}")
        super().__init__("rtl_tcp_sink", 1, 0)
        self.message_port_register_out(COMMAND)
        self._server = Server(address.strip(), port, self._obey, self.warn)
        self.port: int = self._server.port
        length = int(np.clip(_BLOCK_S * samp_rate, _SHORTEST_BLOCK, _LONGEST_BLOCK))
        self._block, self._n_held = np.empty(length, np.complex64), 0
        self._serve(None)

    def start(self) -> bool:
        try:
            self._server.start()
        except OSError as error:  # an escape from start() would hang the flowgraph
            self._server.finish()
            self.warn("port", f"{error}. No client can connect")
        return super().start()

    def stop(self) -> bool:
        if self.input_ended():
            self._send_held()
            self._server.finish()
        else:
            self._server.pause()
        return super().stop()

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> tuple[int, int]:
        if (client := self._server.client) is not self._client:
            self._serve(client)
        samples = inputs[0]
        while client and len(samples) and client.wants_samples:
            count = min(len(samples), len(self._block) - self._n_held)
            self._block[self._n_held :][:count] = samples[:count]
            self._n_held, samples = self._n_held + count, samples[count:]
            if self._n_held == len(self._block):
                self._send_held()
        return len(inputs[0]), 0

    def _serve(self, client: Client | None) -> None:
        self._client, self._n_held = client, 0
        self._scale = Scaler(np.uint8, self._samp_rate)

    def _send_held(self) -> None:
        if self._client and self._n_held:
            self._client.send(self._scale(self._block[: self._n_held]).tobytes())
        self._n_held = 0

    def _obey(self, key: str, value: float) -> None:
        if key != "rate":
            self.message_port_pub(COMMAND, to_pmt({key: value}))
        elif abs(value / self._samp_rate - 1) > _RATE_TOLERANCE:
            self.warn(
                "rate",
                f"the client asks for {value:.0f} samples a second, but the stream has "
                f"{self._samp_rate:.0f}. Set the client to that, or resample before this block",
            )

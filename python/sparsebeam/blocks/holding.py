"""What the Tuner and the Aligner share: M streams to M, with samples held back on the way."""

from typing import Any

from ..maths.types import Samples
from .common.backlog import Backlog
from .common.controls import Controlled
from .common.delivery import ThroughOutlet


class HoldingBlock(Controlled):
    """A subclass writes `take` and `finish`, which put their outputs and tags in `backlog`."""

    def __init__(self, name: str, n_channels: int, most_held: int) -> None:
        super().__init__(name, n_channels, 0)
        self.n_outputs, self.backlog = n_channels, Backlog()
        self._delivery = ThroughOutlet(self, self.backlog, lambda safe: None)
        # A branch that bypasses this block must hold as much. The buffers get twice this.
        self.reserve_buffers(most_held)

    def take(self, inputs: list[Samples], count: int) -> int:
        """Use the next count samples of each input. Returns count."""
        raise NotImplementedError

    def finish(self) -> None:
        """The input has ended."""
        raise NotImplementedError

    def begin_stream(self) -> None:
        self._delivery.begin_stream()
        self.backlog.clear()

    def to_basic_block(self) -> Any:
        return self._delivery.as_connected()

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        self._delivery.limit_buffer(*port_and_items)

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> tuple[int, int]:
        return self._delivery.process(inputs, outputs, self.take)

    def stop(self) -> bool:
        if ended := self.input_ended():
            try:
                self.finish()
            except Exception:  # a bug: an escape from stop() would abort the process
                self.log_internal_error()
        self._delivery.stop(ended)
        return super().stop()

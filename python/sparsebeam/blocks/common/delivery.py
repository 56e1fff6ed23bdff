"""How a block's beams reach the flowgraph: from its own outputs, or from a second block's."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from ...maths.types import Samples
from .backlog import Backlog
from .base import WORK_DONE, Block
from .outlet import Outlet

# (inputs, count): use that many samples, and put the beams that are ready in the backlog.
Take = Callable[[list[Samples], int], None]


class Delivery(ABC):
    def __init__(self, block: Block, backlog: Backlog) -> None:
        self._block, self._backlog = block, backlog

    @abstractmethod
    def as_connected(self) -> Any:
        """What the flowgraph's wires attach to."""

    @abstractmethod
    def process(self, inputs: list[Samples], outputs: list[Samples], take: Take) -> tuple[int, int]:
        """As Block.process."""

    def stop(self, ended: bool) -> None:  # noqa: B027
        """The flowgraph has paused, or the input has ended."""


class AtOnce(Delivery):
    """For a block that gives a sample for each that it takes: an ordinary GNU Radio block."""

    def as_connected(self) -> Any:
        return self._block.gateway.to_basic_block()

    def process(self, inputs: list[Samples], outputs: list[Samples], take: Take) -> tuple[int, int]:
        count = min(len(inputs[0]), len(outputs[0]))
        take(inputs, count)
        return count, self._backlog.write(self._block, outputs)


class ThroughOutlet(Delivery):
    """For a block that holds samples back. It has no outputs of its own: see outlet.py."""

    def __init__(self, block: Block, backlog: Backlog) -> None:
        super().__init__(block, backlog)
        self._outlet = Outlet(block, block.n_outputs, backlog)

    def as_connected(self) -> Any:
        return self._outlet.pair

    def process(self, inputs: list[Samples], outputs: list[Samples], take: Take) -> tuple[int, int]:
        if self._outlet.ended:  # nothing downstream wants more
            return 0, WORK_DONE
        if not self._backlog.wait_until_below(self._block.batch, timeout_s=0.1):
            return 0, 0
        take(inputs, len(inputs[0]))
        self._outlet.wake()
        return len(inputs[0]), 0

    def stop(self, ended: bool) -> None:
        self._outlet.wake(ending=ended)

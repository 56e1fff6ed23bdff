"""A simulated antenna switch: M streams in, L out."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..maths import checks
from ..maths.types import Samples
from ..switching.protocol import Report
from ..switching.settings import SHORT_BATCH, wiring
from ..switching.simulated import SimulatedSwitch
from .common.base import Block
from .common.messages import Pmt
from .common.switch_messages import SWITCH, read_command, tag_report
from .common.tags import forward_tags, read_tags


class rf_switch(Block):
    """Connects the patterns that arrive on `switch`, and marks each with a `switch` tag.

    Args:
        n_antennas: the number of inputs, M.
        n_chains: the number of outputs, L.
        groups: for each output, the inputs that it can reach. None is a full crossbar.
        delay: samples by which every command acts late.
        settling: samples over which an output fades from its old antenna to the new.
        insertion_loss_db: one value, or one for each antenna.
    """

    preferred_batch = SHORT_BATCH

    def __init__(
        self,
        n_antennas: int,
        n_chains: int,
        *,
        groups: Iterable[ArrayLike] | None = None,
        delay: int = 0,
        settling: int = 0,
        insertion_loss_db: ArrayLike = 0.0,
    ) -> None:
        n_antennas = checks.antenna_count("n_antennas", n_antennas)
        n_chains = checks.whole_number("n_chains", n_chains, 1, n_antennas)
        reach = wiring(n_antennas, n_chains, groups)
        loss_db = checks.finite_array("insertion_loss_db", insertion_loss_db, np.float64)
        if loss_db.shape not in ((), (n_antennas,)) or (loss_db < 0).any():
            raise ValueError(f"insertion_loss_db must be one or {n_antennas} values of at least 0")
        gains = np.broadcast_to(10 ** (-loss_db / 20), n_antennas)
        lags = checks.whole_number("delay", delay, 0), checks.whole_number("settling", settling, 0)
        super().__init__("rf_switch", n_antennas, n_chains)
        self._reach, self._gains, self._lags = reach, gains, lags
        self.listen(SWITCH, self._on_switch)
        self.begin_stream()

    def begin_stream(self) -> None:
        self._switch = SimulatedSwitch(self._reach, self._gains, *self._lags)

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> tuple[int, int]:
        if self.nmsgs(SWITCH):  # it may be meant for these very samples
            return 0, 0
        count = min(len(inputs[0]), len(outputs[0]))
        tags, before = read_tags(self, count), self._switch.pattern
        forward_tags(self, tags)
        reports = self._switch.push(inputs, count, outputs)
        # Samples may be missing before an rx_time, so the receiver of the tags needs telling again.
        for index in {index for index, _, tag in tags if str(tag.key) == "rx_time"} - set(reports):
            earlier = [at for at in reports if at < index]
            reports[index] = Report(reports[max(earlier)].antennas if earlier else before)
        for index, report in reports.items():
            tag_report(self, index, report)
        return count, count

    def _on_switch(self, message: Pmt) -> None:
        self._switch.request(read_command(message, self._reach))

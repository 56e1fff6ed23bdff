"""M streams from separate receivers in, and the same streams in step out."""

from typing import Any

import numpy as np
import pmt

from ..frontend.alignment import MAX_DELAY, Alignment, Synchroniser, slip_in_words
from ..frontend.channel_pair import STEP
from ..maths import checks
from ..maths.types import Samples
from .common.messages import from_pmt, to_pmt
from .common.tags import Tag, distinct_tags, read_tags
from .holding import HoldingBlock

ALIGNMENT = pmt.intern("alignment")

_MOST_DELAYED = 2**26  # max_delay times the channels: a search then holds 1.5 GiB


class aligner(HoldingBlock):
    """Finds each channel's delay and frequency offset from what the channels share, and removes it.

    Output n belongs to the reference's input n. Where a channel has no sample for that moment, all
    outputs are zero. An `alignment` tag marks each change. A source's own delays across the array
    are removed with the receivers', and with them its bearing.

    Args:
        n_channels: the number of inputs and of outputs, M.
        max_delay: how many samples to search, either way. A search holds back 480,000 by default.
        reference: the channel that the others are moved to.
        freeze: keep the corrections as they are.
    """

    adjustable = ("freeze",)

    def __init__(
        self,
        n_channels: int,
        *,
        max_delay: int = MAX_DELAY,
        reference: int = 0,
        freeze: bool = False,
    ) -> None:
        n_channels = checks.antenna_count("n_channels", n_channels)
        checks.whole_number("max_delay", max_delay, 1, min(_MOST_DELAYED // n_channels, 2**20))
        self._synchroniser = Synchroniser(n_channels, max_delay, reference)
        self._frozen = checks.flag("freeze", freeze)
        super().__init__("aligner", n_channels, self._synchroniser.most_held)
        self.begin_stream()

    def set_freeze(self, value: bool) -> None:
        """Freeze: True or False."""
        self.update(freeze=value)

    def apply(self, changes: dict[str, Any]) -> None:
        self._frozen = checks.flag("freeze", changes.get("freeze", self._frozen))

    def most_at_once(self) -> int:
        return 4 * STEP

    def begin_stream(self) -> None:
        super().begin_stream()
        old = self._synchroniser
        self._synchroniser = Synchroniser(self.n_inputs, old.max_delay, old.reference)
        self.alignment: Alignment = self._synchroniser.alignment  # what has been found so far
        self._tags: list[tuple[int, int, Tag]] = []  # (input sample, port, tag)
        self._samp_rate: float | None = None

    def take(self, inputs: list[Samples], count: int) -> int:
        self._hold_tags(count)
        self._synchroniser.frozen = self._frozen
        self._synchroniser.append(inputs)
        self._put_steps(is_last=False)
        return count

    def finish(self) -> None:
        self._put_steps(is_last=True)

    def _hold_tags(self, count: int) -> None:
        """The radio's tags come from the reference alone: they describe the outputs."""
        reference = self.alignment.reference
        tags = [
            entry
            for entry in read_tags(self, count)
            if entry[1] == reference or not str(entry[2].key).startswith("rx_")
        ]
        tags.sort(key=lambda entry: (entry[0], entry[1] != reference))
        ports = {id(tag): port for _, port, tag in tags}
        for index, tag in distinct_tags(tags):
            self._tags.append((self.n_read + index, ports[id(tag)], tag))
            if str(tag.key) == "rx_rate" and pmt.is_real(tag.value):
                self._samp_rate = from_pmt(tag.value)

    def _put_steps(self, is_last: bool) -> None:
        for step in self._synchroniser.steps(hurry=is_last):
            self._report(step)
            waiting, self._tags = self._tags, []
            for sample, port, tag in waiting:
                position = max(sample - round(self.alignment.delays[port]), step.start)
                if position < step.stop:
                    self.backlog.put_tag(position, tag.key, tag.value, tag.srcid)
                else:
                    self._tags.append((sample, port, tag))
            self.backlog.put_beams(self._synchroniser.outputs(step))

    def _report(self, step: range) -> None:
        old, new = self.alignment, self._synchroniser.alignment
        if new == old and step.start:
            return
        self.alignment = new
        slips = [slip for slip in new.slips if slip not in old.slips]
        if new.unaligned != old.unaligned:
            self._log.info(" ".join(new.findings(self._samp_rate)))
        if slips:
            self.warn("slip", " ".join(map(slip_in_words, slips)))
        if new.warnings() and not self._frozen:
            self.warn("unaligned", " ".join(new.warnings()))
        fields = {
            "delays": np.array(new.delays),
            "offsets": np.array(new.offsets),
            "unaligned": np.array(new.unaligned) if new.unaligned else None,
        }
        position = max([step.start, *(slip.sample for slip in slips)])
        self.backlog.put_tag(position, ALIGNMENT, to_pmt(fields), self.alias_pmt())

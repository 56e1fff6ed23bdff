"""Follows each channel's rx_time, to find gaps in the stream and channels out of step."""

from .warnings import Warn

Time = tuple[int, float]  # whole seconds and their fraction, as UHD gives them

_SAME_WITHOUT_RATE_S = 1e-9


class Clocks:
    def __init__(self, warn: Warn) -> None:
        self.rate: float | None = None
        self._warn = warn
        self._stamps: dict[int, tuple[int, Time]] = {}  # channel -> its last tag's offset and time

    def stamp(self, offset: int, times: dict[int, Time]) -> bool:
        """Note these channels' times at a sample. True if samples may be missing before it."""
        epoch = next(iter(times.values()))[0]
        expected = self._seconds_at(offset, epoch)
        self._stamps.update({channel: (offset, time) for channel, time in times.items()})
        seconds = self._seconds_at(offset, epoch)
        self._check_agreement(seconds)
        return not all(m in expected and self._same(expected[m], seconds[m]) for m in times)

    def _seconds_at(self, offset: int, epoch: int) -> dict[int, float]:
        """Each channel's time at a sample, where known. The epoch keeps the precision."""
        return {
            channel: whole - epoch + part + (offset - stamped) / (self.rate or 1)
            for channel, (stamped, (whole, part)) in self._stamps.items()
            if self.rate or stamped == offset
        }

    def _same(self, a: float, b: float) -> bool:
        return abs(a - b) < (0.5 / self.rate if self.rate else _SAME_WITHOUT_RATE_S)

    def _check_agreement(self, seconds: dict[int, float]) -> None:
        usual = sorted(seconds.values())[len(seconds) // 2]
        if odd := sorted(m for m in seconds if not self._same(seconds[m], usual)):
            others = sorted(set(seconds) - set(odd))
            worst = max(abs(seconds[m] - usual) for m in odd)
            self._warn(
                "rx_time",
                f"rx_time of channels {odd} differs from that of channels {others} by up to "
                f"{worst:.3g} s: the streams are not aligned, so nulls will be shallow",
            )

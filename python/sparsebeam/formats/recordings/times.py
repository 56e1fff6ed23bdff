"""Time stamps as exact fractions: a float holds Unix time only to a quarter of a microsecond."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from fractions import Fraction

_ISO_8601 = re.compile(
    r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(?:[.,](\d{1,30}))? ?(Z|[+-]\d\d(?::?\d\d)?)?", re.I
)
_EPOCH = datetime(1970, 1, 1)
_YEARS = range(1900, 3000)  # programs write year 1 or 9999 for "not set"
# A stamp with no fraction may be a coarse one, or an exact one that fell on the second.
_COARSEST_S = Fraction(1, 1000)


def unix_seconds(time: str | None) -> Fraction | None:
    """None unless it is a plausible ISO 8601 time. One without a zone counts as UTC."""
    if not (match := _ISO_8601.fullmatch((time or "").strip())):
        return None
    date, clock, digits, zone = match.groups("")
    try:
        moment = datetime.fromisoformat(f"{date}T{clock}")
    except ValueError:
        return None
    if moment.year not in _YEARS:
        return None
    seconds = (moment - _EPOCH) // timedelta(seconds=1) + Fraction(f"0.{digits}0")
    if len(zone) > 1:
        east = 3600 * int(zone[1:3]) + 60 * int(zone[3:].lstrip(":") or 0)
        seconds -= east if zone[0] == "+" else -east
    return seconds


def iso_time(seconds: Fraction, digits: int = 9) -> str | None:
    """In UTC, or None if no clock would show it."""
    whole, part = divmod(round(seconds * 10**digits), 10**digits)
    if not 0 <= whole < (datetime(_YEARS.stop, 1, 1) - _EPOCH).total_seconds():
        return None
    fraction = f".{part:0{digits}}" if digits else ""
    return f"{(_EPOCH + timedelta(seconds=whole)).isoformat()}{fraction}Z"


def later(time: str | None, n_samples: int, samp_rate: float | None) -> str | None:
    """The time of a later sample. It has a zone only if `time` has."""
    seconds, match = unix_seconds(time), _ISO_8601.fullmatch((time or "").strip())
    if seconds is None or not (match and samp_rate):
        return None
    text = iso_time(seconds + n_samples / Fraction(samp_rate))
    return text and (text if match[4] else text.removesuffix("Z"))


def resolution_s(times: Sequence[str | None]) -> Fraction:
    """The last digit of the finest stamp, since many programs drop trailing zeros."""
    matches = (_ISO_8601.fullmatch((time or "").strip()) for time in times)
    digits = max((len(match[3] or "") for match in matches if match), default=0)
    return min(Fraction(1, 10**digits), _COARSEST_S)


def samples_lost(starts: Sequence[int], times: Sequence[str | None], samp_rate: float) -> list[int]:
    """How many samples the stamps show to be missing just before each of the starts.

    No sample can come early. So a stamp that is early shows how much the stamps jitter, and one
    that is late by no more than twice that is no evidence of a gap.
    """
    rate, late, previous = Fraction(samp_rate), [Fraction(0)] * len(starts), None
    for n, (start, seconds) in enumerate(zip(starts, map(unix_seconds, times), strict=True)):
        if seconds is not None:
            if previous and seconds >= previous[1]:  # otherwise the clock was set back
                late[n] = (seconds - previous[1]) * rate - (start - previous[0])
            previous = start, seconds
    tolerance = max(Fraction(1, 2), resolution_s(times) * rate, -2 * min(late, default=0))
    return [round(excess) if excess > tolerance else 0 for excess in late]

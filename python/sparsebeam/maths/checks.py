"""Argument checks. Each raises ValueError naming the argument and what is allowed."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .types import IndexArray

MAX_ANTENNAS = 512


def whole_number(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """An integer in low..high. 4.0 passes, since sliders and messages give floats."""
    if not (_is_finite_number(value) and value == int(value) and low <= value <= high):
        allowed = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise ValueError(f"{name} must be a whole number {allowed}, not {_brief(value)}")
    return int(value)


def antenna_count(name: str, value: Any) -> int:
    return whole_number(name, value, 1, MAX_ANTENNAS)


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite real number in [low, high]."""
    if not (_is_finite_number(value) and low <= value <= high):
        allowed = ""
        if high < math.inf:
            allowed = f" from {low:g} to {high:g}"
        elif low > -math.inf:
            allowed = f" of at least {low:g}"
        raise ValueError(f"{name} must be a finite number{allowed}, not {_brief(value)}")
    return float(value)


def fraction(name: str, value: Any) -> float:
    """A number in [0, 1)."""
    if not (_is_finite_number(value) and 0 <= value < 1):
        raise ValueError(f"{name} must be at least 0 and below 1, not {_brief(value)}")
    return float(value)


def positive(name: str, value: Any) -> float:
    if not (_is_finite_number(value) and value > 0):
        raise ValueError(f"{name} must be a finite number above 0, not {_brief(value)}")
    return float(value)


def band_rate(samp_rate: Any, freq_hz: float | None) -> float:
    """The sample rate of a band around the carrier freq_hz, which must stay above 0 Hz."""
    rate = positive("samp_rate", samp_rate)
    if freq_hz is None:
        raise ValueError("array must have a freq_hz to be wideband, as in ula(12, freq_hz=1e9)")
    if rate >= 2 * freq_hz:
        raise ValueError(f"samp_rate must be below twice freq_hz ({freq_hz:g}), not {rate:g}")
    return rate


def flag(name: str, value: Any) -> bool:
    if not (isinstance(value, (bool, np.bool_, Real)) and value in (0, 1)):
        raise ValueError(f"{name} must be True or False, not {_brief(value)}")
    return bool(value)


def one_of(name: str, value: Any, allowed: Collection[str]) -> str:
    if not (isinstance(value, str) and value in allowed):
        raise ValueError(f"{name} must be one of {', '.join(allowed)}, not {_brief(value)}")
    return value


def finite_array(name: str, value: Any, dtype: DTypeLike) -> NDArray[Any]:
    """A fresh C-ordered array of dtype with no NaN or Inf."""
    try:
        given = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be an array of numbers with rows of one length") from None
    if given.dtype.kind not in "iufc":
        raise ValueError(f"{name} must hold numbers, not {_brief(value)}")
    if given.dtype.kind == "c" and np.dtype(dtype).kind != "c":
        raise ValueError(f"{name} must be real, not complex")
    if not np.isfinite(given).all():
        raise ValueError(f"{name} must be finite, but holds NaN or Inf")
    return np.array(given, dtype=dtype, order="C")


def antenna_indices(name: str, value: Any, n_antennas: int) -> IndexArray:
    """Sorted antenna numbers, each once."""
    listed = list(value) if isinstance(value, Collection) else [value]
    numbers = {whole_number(f"each entry of {name}", n, 0, n_antennas - 1) for n in listed}
    return np.array(sorted(numbers), dtype=np.intp)


def _is_finite_number(value: Any) -> bool:
    is_number = type(value) in (int, float) or (type(value) is not bool and isinstance(value, Real))
    return is_number and -1e308 < value < 1e308  # a huge integer would overflow isfinite


def _brief(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."

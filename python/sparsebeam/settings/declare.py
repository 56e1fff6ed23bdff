"""Declares a setting once: its default, its label in Companion, its range and its meaning.

The checks, the blocks' help and docs/settings.md are derived from these declarations. The
constructors, the setters and the files in grc/ are tested against them.
"""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from ..maths import checks

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Settings = TypeVar("Settings", bound="DataclassInstance")

REQUIRED: Any = MISSING


@dataclass(frozen=True)
class Range:
    text: str
    # (name, value) -> the value to keep. None where the range depends on other settings.
    check: Callable[[str, Any], Any] | None = None


@dataclass(frozen=True)
class Setting:
    default: Any
    label: str
    allowed: Range
    meaning: str


FLAG = Range("True or False", checks.flag)
FRACTION = Range("0 to below 1", checks.fraction)


def number(low: float, high: float = math.inf) -> Range:
    return Range(_span(low, high), partial(checks.number, low=low, high=high))


def whole_number(low: int, high: float = math.inf) -> Range:
    return Range(_span(low, high), partial(checks.whole_number, low=low, high=high))


def one_of(*words: str) -> Range:
    return Range(" or ".join(words), partial(checks.one_of, allowed=words))


def setting(default: Any, label: str, allowed: Range | str, meaning: str) -> Any:
    """A field of a frozen dataclass. A range given as text is checked by the class itself."""
    allowed = Range(allowed) if isinstance(allowed, str) else allowed
    return field(default=default, metadata={"setting": Setting(default, label, allowed, meaning)})


def declared(kind: "type[DataclassInstance]") -> dict[str, Setting]:
    return {entry.name: entry.metadata["setting"] for entry in fields(kind) if entry.metadata}


def check_ranges(settings: "DataclassInstance") -> None:
    """Call it from __post_init__."""
    for name, entry in declared(type(settings)).items():
        if entry.allowed.check:
            store(settings, **{name: entry.allowed.check(name, getattr(settings, name))})


def store(settings: object, **values: Any) -> None:
    """Lets __post_init__ replace a value by its checked form."""
    for name, value in values.items():
        object.__setattr__(settings, name, value)


def picked(names: Collection[str], values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: values[name] for name in names if name in values}


def changed(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """A checked copy with the entries of changes that are its settings."""
    own = picked(declared(type(settings)), changes)
    return replace(settings, **own) if own else settings


def _span(low: float, high: float) -> str:
    return f"{low} or more" if high == math.inf else f"{low} to {high}"

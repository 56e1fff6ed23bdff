"""What the labels in a table's header mean."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from .cells import is_number

CHANNEL_LABELS = {"channel", "chan", "ch", "port", "input", "rx"}
ANTENNA_LABELS = {"antenna", "ant", "element", "index", "idx", "id", "no", "nr", "number", "n"}

_FILLERS = {"in", "pos", "position", "coord", "coordinate", "offset", "part"}
_FILLERS |= {"antenna", "ant", "channel"}
_SPELLINGS = (
    (r"millimet(er|re)s?", "mm"),
    (r"centimet(er|re)s?", "cm"),
    (r"met(er|re)s?", "m"),
    (r'inches|ins|"', "inch"),
    (r"feet|foot", "ft"),
    (r"wavelengths|wl|lambdas?|λ", "wavelength"),
    (r"samples?|samps?", "samples"),
    (r"degrees?|degs", "deg"),
    (r"radians?|rads", "rad"),
    (r"lin", "linear"),
)


@dataclass(frozen=True)
class Quantity:
    """Something that a column may hold."""

    labels: tuple[str, ...]  # what a header may call it
    units: tuple[str, ...]  # what a header may measure it in
    other_units: str = "(?!)"  # a pattern for units that a column without one is not read in
    is_optional: bool = False  # if not, a column with an unknown label may be this one


PARTS = {
    "real": Quantity(("real", "re", "i"), ("linear",), is_optional=True),
    "imag": Quantity(("imag", "imaginary", "im", "q", "j"), ("linear",), is_optional=True),
}


def is_numbering(label: str) -> bool:
    return set(label_words(label)) <= CHANNEL_LABELS | ANTENNA_LABELS | {"name", "label"}


def is_header(cells: list[str], quantities: Mapping[str, Quantity]) -> bool:
    meanings = [meaning(cell, quantities) for cell in cells]
    return any(key for key, _ in meanings) and not any(map(is_number, cells))


def is_units(cells: list[str], quantities: Mapping[str, Quantity]) -> bool:
    units = {unit for quantity in quantities.values() for unit in quantity.units}
    named = any(" ".join(label_words(cell)) in units for cell in cells) or set(cells) == {"-"}
    return named and not any(map(is_number, cells))


def meaning(label: str, quantities: Mapping[str, Quantity]) -> tuple[str, str]:
    """("x", "mm") for "X position [mm]", and ("", "") for a label that names no quantity."""
    words = [word for word in label_words(label) if word not in _FILLERS]
    for key, quantity in quantities.items():
        if words and words[0] in quantity.labels:
            return key, " ".join(dict.fromkeys(w for w in words if w not in quantity.labels))
    return "", ""


def label_words(label: str) -> list[str]:
    label = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[xyz])(?=[A-Z])", " ", label)  # phaseDeg
    label = re.sub("[°º]", " deg ", label.lower())
    label = re.sub(r"\bin(?=\W*$)|(?<=_)in$", "inch", label)  # x (in), unlike x in mm
    words = re.findall(r"[^\W_]+|[%\"]", label)
    for pattern, short in _SPELLINGS:
        words = [short if re.fullmatch(pattern, word) else word for word in words]
    return words

"""Warnings name Python's arguments. This says them as Companion or the command line would."""

import re

from ..maths import checks
from .beam import BeamSettings
from .blind import BlindSettings
from .declare import declared
from .pilot import PilotSettings
from .window import WindowSettings

# Only names with an underscore: the others, such as "steering", are plain words too.
_LABELS = {
    name: re.sub(r" \((deg|dB|s|turns|Hz)\)$", "", entry.label)
    for kind in (BeamSettings, BlindSettings, WindowSettings, PilotSettings)
    for name, entry in declared(kind).items()
    if "_" in name
} | {
    "n_bands": "Sub-bands",
    "bursts=True": "Bursts",
    "robust=False": "Robust off",
    "the Separator": "the Separator",
    "wideband_beamformer": "the Wideband Sparse Beamformer",
}
_FLAGS = {
    "n_active": "-L",
    "az_deg": "--az",
    "el_deg": "--el",
    "null_az_deg": "--null-az",
    "null_el_deg": "--null-el",
    "n_bands": "--n-bands",
    "wanted_hz": "--wanted",
    "unwanted_hz": "--unwanted",
    "bursts=True": "--bursts",
    "robust=False": "--no-robust",
    "the Separator": "--separate",
    "wideband_beamformer": "--wideband",
}
_NAME = re.compile(rf"(?<![\w-])({'|'.join(_LABELS)})\b")
_ADVICE_WITH_NO_FLAG = re.compile(rf",? or raise ({'|'.join(_LABELS.keys() - _FLAGS.keys())})\b")


def in_words_of(place: str, text: str) -> str:
    """The text with each argument's name as it is in "companion", "command" or "python"."""
    checks.one_of("place", place, allowed=("companion", "command", "python"))
    if place == "companion":
        return _NAME.sub(lambda name: _LABELS[name[0]], text)
    if place == "command":
        text = _ADVICE_WITH_NO_FLAG.sub("", text)
        return _NAME.sub(lambda name: _FLAGS.get(name[0], f"the {_LABELS[name[0]].lower()}"), text)
    return text

"""Values on the command line, as engineers type them."""

import argparse
import re
from collections.abc import Sequence
from typing import Any

_PREFIXES = {"": "", "k": "e3", "m": "e6", "g": "e9"}  # nobody means millihertz


def hertz(text: str) -> float:
    """915e6, 915M or 915 MHz; or a rate such as 2.4MS/s."""
    match = re.fullmatch(r"\s*([-+.\de]+)\s*([kmg]?)(hz|s/s|sps)?\s*", text, re.I)
    try:
        return float(match[1] + _PREFIXES[match[2].lower()] if match else "")
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 915e6, 915M or 2.4GHz") from None


def number_list(kind: type, metavar: str) -> dict[str, Any]:
    """add_argument's keywords for numbers that spaces or commas separate."""

    def numbers(text: str) -> list[Any]:
        return [kind(part) for part in text.replace("\u2212", "-").strip(" ,").split(",")]

    return {"type": numbers, "nargs": "+", "action": _ExtendByAll, "metavar": metavar}


def with_negative_lists_protected(argv: Sequence[str]) -> list[str]:
    """argparse takes -20,35 and -1e-3 for options, unless a space comes first."""
    negative = re.compile(r"-\.?\d[-+.,\de ]*([kmg]?(hz)?)", re.IGNORECASE)
    return [f" {word}" if negative.fullmatch(word) else word for word in argv]


class _ExtendByAll(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option: Any = None) -> None:
        earlier = getattr(namespace, self.dest) or []
        setattr(namespace, self.dest, earlier + [number for group in values for number in group])

"""Turns a block red in Companion, with a sentence that says why.

Companion reports a failed assert by quoting its expression. So these add their sentence to the
block that is being validated, and let the assert itself pass.
"""

import inspect
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .base import Block


def require(condition: object, sentence: str) -> bool:
    """An assert in a block description, for a rule that the constructor does not hold."""
    return bool(condition) or _complain(_drawn_block(), sentence)


def check_form(kind: type[Block], values: Mapping[str, Any]) -> bool:
    """An assert in a block description: would the constructor take the dialog's values?"""
    drawn = _drawn_block()
    if drawn and not all(param.is_valid() for param in drawn.params.values()):
        return True  # red already, and the value is missing
    names = inspect.signature(kind.__init__).parameters
    arguments = {name: _argument(drawn, name, values[name]) for name in names if name in values}
    try:
        type(kind.__name__, (kind, _ChecksOnly), {})(**arguments)
    except _Accepted:
        pass
    except (ValueError, TypeError) as error:
        return _complain(drawn, _in_dialog_terms(drawn, str(error)))
    return True


class _Accepted(Exception):
    """A constructor has come through its checks."""


class _ChecksOnly(Block):
    """Ends a constructor just where it would make a GNU Radio block."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        raise _Accepted


def _drawn_block() -> Any:
    """Companion's model of the block whose assert is running. It offers no way to ask."""
    frame = inspect.currentframe()
    while frame and frame.f_code.co_name != "_run_asserts":
        frame = frame.f_back
    return frame and frame.f_locals.get("self")


def _complain(drawn: Any, sentence: str) -> bool:
    """False, for the stock message, in a Companion that has changed its ways."""
    if drawn:
        drawn.add_error_message(sentence)
    return bool(drawn)


def _argument(drawn: Any, name: str, value: Any) -> Any:
    """The value as the generated program will pass it."""
    if not isinstance(value, str):
        return value
    if drawn and drawn.params[name].dtype == "file_open" and value:
        # Companion runs a flowgraph in the folder where it is saved.
        beside = Path(drawn.parent_flowgraph.grc_file_path).parent / value
        return str(beside) if beside.exists() else value
    is_choice = not drawn or drawn.params[name].is_enum()
    return {"True": True, "False": False}.get(value, str(value)) if is_choice else value


def _in_dialog_terms(drawn: Any, message: str) -> str:
    """Python's names become labels: the first word, and others too unless they are plain words."""
    labels = {name: param.name for name, param in drawn.params.items()} if drawn else {}
    pattern = r"^\w+(?= must )|(?<![\w/.])(\w+_\w+|include|exclude)(?![\w/.=])"
    text = re.sub(pattern, lambda word: labels.get(word[0], word[0]), message)
    if re.match(r"[a-z]+ ", text):  # not a file's name
        text = text[0].upper() + text[1:]
    return text.removesuffix(".") + "."

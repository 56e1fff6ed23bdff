"""Changing a running block: by setter from any thread, or by cmd message."""

import inspect
import textwrap
import threading
from collections.abc import Collection, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from ...settings.declare import Setting
from .base import Block
from .messages import CMD, Pmt, read_dict


class UnknownSetting(ValueError, TypeError):
    """A ValueError like every other refusal here, and the TypeError that Python would raise."""


class Controlled(Block):
    """Each name in `adjustable` is a cmd key and has a setter: set_x(1) is update(x=1)."""

    adjustable: Collection[str] = ()
    explained: Mapping[str, Setting] = MappingProxyType({})

    if not TYPE_CHECKING:  # a type checker would take __new__ for the constructor

        def __new__(cls, *arguments, **keywords):
            parameters = inspect.signature(cls.__init__).parameters
            if all(p.kind != p.VAR_KEYWORD for p in parameters.values()):
                check_keys(keywords, list(parameters)[1:])
            return super().__new__(cls)

        def __init_subclass__(cls, explains: Mapping[str, Setting] | None = None):
            """Adds the meaning of each setting in `explains` to the class's help."""
            for key in cls.adjustable:
                if not hasattr(cls, f"set_{key}"):  # a user's block need not write them out
                    setattr(cls, f"set_{key}", lambda self, x, key=key: self.update(**{key: x}))
            cls.explained = explains or cls.explained
            if explains and cls.__doc__:
                cls.__doc__ = inspect.cleandoc(cls.__doc__) + _explained(cls, explains)

    else:

        def __init_subclass__(cls, explains: Mapping[str, Setting] | None = None) -> None: ...

    def __init__(self, name: str, n_inputs: int, n_outputs: int, **vlens: int) -> None:
        super().__init__(name, n_inputs, n_outputs, **vlens)
        self._control_lock = threading.RLock()
        self.listen(CMD, self._on_command)

    def update(self, /, **changes: Any) -> None:
        """Change several settings at once. If any is bad, raises ValueError and changes none."""
        check_keys(changes, self.adjustable)
        with self._control_lock:
            self.apply(changes)

    def apply(self, changes: dict[str, Any]) -> None:
        """Check the changes, then store them where the stream thread will see them."""
        raise NotImplementedError

    def _on_command(self, message: Pmt) -> None:
        self.update(**read_dict(message))


def check_keys(given: Collection[str], allowed: Collection[str]) -> None:
    for key in given:
        if key not in allowed:
            raise UnknownSetting(f"there is no setting {key!r:.40}; there are {', '.join(allowed)}")


def _explained(block: type[Controlled], settings: Mapping[str, Setting]) -> str:
    arguments = inspect.signature(block.__init__).parameters
    lines = (f"{n} ({s.allowed.text}): {s.meaning}" for n, s in settings.items() if n in arguments)
    wrap = textwrap.TextWrapper(96, initial_indent=" " * 4, subsequent_indent=" " * 8).fill
    return "\n\nSettings:\n" + "\n".join(map(wrap, lines))

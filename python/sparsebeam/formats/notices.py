"""What a reader says of a file that it could use, but not just as it stood."""

import warnings


class FileWarning(UserWarning):
    """The commands print these. A program may filter them, or turn them into errors."""


def notice(text: str) -> None:
    warnings.warn(text, FileWarning, stacklevel=2)

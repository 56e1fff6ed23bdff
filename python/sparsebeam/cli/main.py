"""Parse the command line, run one sub-command and report its failure in one line."""

import argparse
import importlib
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .. import __version__
from ..formats.notices import FileWarning
from .beam_options import warn
from .values import with_negative_lists_protected

# Modules of this package. Each has a docstring whose first line is its help,
# add_arguments(parser) and run(args) -> exit status. Heavy imports belong inside run, so that
# --help is quick and doctor works on a broken installation.
COMMANDS: list[str] = [
    "demo",
    "scan",
    "process",
    "select",
    "calibrate",
    "reproduce",
    "bench",
    "grc",
    "doctor",
]

EXIT_FAILURE = 1
EXIT_INTERRUPTED = 130  # 128 + SIGINT, as shells report it
EXIT_BROKEN_PIPE = 141  # 128 + SIGPIPE


def main(argv: Sequence[str] | None = None) -> int:
    """Run the sparsebeam command and return its exit status."""
    try:
        words = with_negative_lists_protected(sys.argv[1:] if argv is None else argv)
        if isinstance(sys.stdout, io.TextIOWrapper):  # a file's name need not be UTF-8
            sys.stdout.reconfigure(errors="surrogateescape")
        try:
            args = _build_parser().parse_args(words)
            with _printing_file_warnings():
                status: int = args.run(args)
        finally:
            sys.stdout.flush()  # also after --help, so that a closed pipe shows here
    except KeyboardInterrupt:
        print("sparsebeam: interrupted", file=sys.stderr)
        return EXIT_INTERRUPTED
    except BrokenPipeError:
        # The reader (head, say) has had enough. Keep Python's last flush from complaining.
        for stream in (sys.stdout, sys.stderr):
            try:
                stream.flush()
            except BrokenPipeError:
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return EXIT_BROKEN_PIPE
    except (ValueError, OSError, ImportError) as error:
        print(f"sparsebeam: error: {_describe(error)}", file=sys.stderr)
        return EXIT_FAILURE
    return status


def _build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sparsebeam", description="Pick L of M antennas and null the interferers."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        command = importlib.import_module(f".{name}", __package__)
        description = command.__doc__ or ""
        subparser = subparsers.add_parser(
            name,
            help=description.partition("\n")[0],
            description=description,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run)
    return parser


@contextmanager
def _printing_file_warnings() -> Iterator[None]:
    """Each once, as a plain line."""
    show_other, printed = warnings.showwarning, set()

    def show(message: Warning | str, category: type[Warning], *place: Any) -> None:
        if category is not FileWarning:
            show_other(message, category, *place)
        elif str(message) not in printed:
            printed.add(str(message))
            warn(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", FileWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    message = " ".join(str(error).split())
    if isinstance(error, ImportError):
        return f"{message} (`sparsebeam doctor` shows the fix)"
    return message

"""Where `process` writes its beams, and in what format."""

import argparse
import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from .beam_options import warn

if TYPE_CHECKING:
    from ..formats.recordings.raw_writer import RawWriter
    from ..formats.recordings.recording import Capture

_FORMATS = ("cf32", "ci16", "ci8", "cu8", "wav")
_RAW_SUFFIXES = ("bin", "dat", "iq", "raw")  # they name no format
_STDOUT, _STDERR = 1, 2


def add_output_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the output")
    group.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="NAME",
        help="writes NAME.sigmf-meta and -data; - writes bare samples to standard output",
    )
    group.add_argument(
        "--output-format",
        metavar="FORMAT",
        help="cf32 (default), or scaled to fit: ci16, ci8, cu8 or wav. With it, a NAME such as "
        "beam.cu8 is one file of bare samples",
    )
    group.add_argument(
        "--spectrum", type=Path, metavar="PICTURE", help="save the spectrum before and after"
    )
    group.add_argument("-q", "--quiet", action="store_true", help="no progress bar, no summary")


@dataclass(frozen=True)
class Destination:
    name: str  # for messages
    sample_format: str
    paths: tuple[Path, ...]  # the files that it will replace or write into
    is_sigmf: bool = False
    pipe: BinaryIO | None = None

    @contextmanager
    def writer(
        self, n_channels: int, samp_rate: float | None, captures: "tuple[Capture, ...]"
    ) -> "Iterator[RawWriter]":
        """A file appears only if the block ends without an exception."""
        from ..formats.atomic import atomic_write
        from ..formats.recordings.raw_writer import RawWriter
        from ..formats.recordings.sigmf_writer import write_sigmf
        from ..formats.recordings.wav_writer import WavWriter

        with ExitStack() as stack:
            if self.is_sigmf:
                yield stack.enter_context(
                    write_sigmf(self.paths[0], n_channels, samp_rate, captures, self.sample_format)
                )
                return
            file = self.pipe or stack.enter_context(atomic_write(self.paths[0]))
            if self.sample_format != "wav":
                writer = RawWriter(file, n_channels, self.sample_format, samp_rate)
            elif samp_rate:
                writer = WavWriter(file, n_channels, samp_rate, captures[0])
            else:
                raise ValueError("WAV needs the sample rate: give --samp-rate")
            yield writer
            writer.finish()


@contextmanager
def open_destination(args: argparse.Namespace) -> Iterator[Destination]:
    """While samples go to standard output, all that is printed goes to standard error."""
    chosen = _format_named(args.output_format or "cf32")
    if chosen is None:
        raise ValueError(
            f"--output-format must be one of {', '.join(_FORMATS)}, not {args.output_format!r}"
        )
    path = Path(args.output).expanduser()
    if args.output in ("-", "/dev/stdout"):
        if os.isatty(_STDOUT):
            raise ValueError("-o - would write samples to the terminal: pipe them to a program")
        redirected = Path(f"/dev/fd/{_STDOUT}")
        paths = (redirected.resolve(),) if redirected.is_file() else ()
        with _standard_output_to_ourselves() as pipe:
            yield Destination("standard output", chosen, paths, pipe=pipe)
    elif path.is_fifo() or path == Path(os.devnull):
        with _closing_quietly(path.open("wb")) as pipe:
            yield Destination(args.output, chosen, (), pipe=pipe)
    else:
        yield _files(args, chosen)


def _files(args: argparse.Namespace, chosen: str) -> Destination:
    from ..formats.paths import as_path
    from ..formats.recordings.sigmf_writer import sigmf_paths

    path = as_path(args.output)
    suffix = path.suffix.lower().lstrip(".")
    implied = _format_named(suffix)
    if args.output_format is None:
        if implied:
            warn(f"writing SigMF. For one file named {path}, add --output-format {implied}")
    elif implied not in (None, chosen):
        raise ValueError(f"{path} is named as {implied}, but --output-format is {chosen}")
    elif implied or suffix in _RAW_SUFFIXES:
        return Destination(str(path), chosen, (path,))
    elif chosen == "wav":
        return Destination(f"{path}.wav", chosen, (Path(f"{path}.wav"),))
    paths = sigmf_paths(path)
    return Destination(str(paths[0]), chosen, paths, is_sigmf=True)


def _format_named(text: str) -> str | None:
    from ..formats.recordings.samples import ALIASES

    name = text.lower().removesuffix("_le")
    name = ALIASES.get(name, name)
    return name if name in _FORMATS else None


@contextmanager
def _standard_output_to_ourselves() -> Iterator[BinaryIO]:
    """GNU Radio logs to standard output from C++, so the descriptor itself has to move."""
    sys.stdout.flush()
    with _closing_quietly(os.fdopen(os.dup(_STDOUT), "wb")) as pipe, redirect_stdout(sys.stderr):
        os.dup2(_STDERR, _STDOUT)
        try:
            yield pipe
        finally:
            ctypes.CDLL(None).fflush(None)
            os.dup2(pipe.fileno(), _STDOUT)


@contextmanager
def _closing_quietly(pipe: BinaryIO) -> Iterator[BinaryIO]:
    """After a failure, what is still buffered is dropped: the reader may never take it."""
    try:
        yield pipe
        pipe.flush()
    finally:
        with open(os.devnull, "wb") as nowhere, suppress(OSError):
            os.dup2(nowhere.fileno(), pipe.fileno())
        pipe.close()

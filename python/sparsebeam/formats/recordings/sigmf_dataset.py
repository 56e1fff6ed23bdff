"""One SigMF recording: its metadata, and where in the dataset the samples are.

The samples are streamed here. The sigmf library maps or unpacks whole datasets, reads them once
more to hash them, and sees one recording in an archive.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...maths import checks
from ..notices import notice
from ..storage import Stored
from ..text import decode, parse_json_object
from . import sigmf_spatial as spatial
from .checksums import Checksum
from .readers import Reader, Scaled, chain
from .recording import Capture, Recording
from .samples import SampleFile, component_type
from .sigmf_spatial import Segment

META, DATA = ".sigmf-meta", ".sigmf-data"
MAX_METADATA_BYTES = 64 << 20

Finder = Callable[[str], Stored]


@dataclass(frozen=True)
class SigmfOptions:
    verify: bool = True
    align_phases: bool = True
    geometry: Any = None  # the collection's
    place: int = 0  # of its first channel in the collection, for want of spatial:channel_index


def open_dataset(name: str, find: Finder, options: SigmfOptions) -> Recording:
    stored = find(name)
    document = _read_metadata(stored)
    fields, name_shown = document["global"], stored.name

    def count(key: str, source: Segment) -> int:
        return checks.whole_number(f"{name_shown}: {key}", source.get(key) or 0, 0)

    captures = sorted(document["captures"], key=lambda c: count("core:sample_start", c))
    n_channels = fields.get("core:num_channels")
    dataset = str(fields.get("core:dataset") or Path(name).with_suffix(DATA).name)
    data = find(str(Path(name).parent / dataset))
    file = SampleFile.filling(
        data,
        component_type(fields.get("core:datatype"), name_shown),
        checks.antenna_count(
            f"{name_shown}: core:num_channels", 1 if n_channels is None else n_channels
        ),
        sum(count("core:header_bytes", c) for c in captures) + count("core:trailing_bytes", fields),
        may_be_cut=not options.verify,
    )

    # Sample indices count from core:offset, though many writers count from the file's start.
    segments = captures + document["annotations"]
    starts = [count("core:sample_start", segment) for segment in segments]
    offset = min([count("core:offset", fields), *starts])
    for start, segment in zip(starts, segments, strict=True):
        end = start - offset + count("core:sample_count", segment)
        if options.verify and end > file.n_samples:
            raise ValueError(
                f"{data.name} is truncated: it has {file.n_samples} samples, "
                f"but its metadata describes {end}"
            )

    runs = list(_runs(file, captures, offset, name_shown))
    recording = _without_calibration(data, runs, options.align_phases, name_shown)
    rate, sha512 = fields.get("core:sample_rate"), str(fields.get("core:sha512") or "").strip()
    is_numbered = fields.get("spatial:channel_index") is not None
    first_channel = count("spatial:channel_index", fields) if is_numbered else options.place
    return replace(
        recording,
        files=(stored.path, data.path),
        samp_rate=checks.positive(f"{name_shown}: core:sample_rate", rate) if rate else None,
        checksums=(Checksum(data, sha512.lower()),) if sha512 and options.verify else (),
        positions_m=spatial.positions(
            captures, options.geometry, first_channel, file.n_channels, name_shown
        ),
        first_channel=first_channel if is_numbered else None,
    )


def read_json(stored: Stored) -> dict[str, Any]:
    if stored.size > MAX_METADATA_BYTES:
        raise ValueError(f"{stored.name} is over the limit of {MAX_METADATA_BYTES >> 20} MiB")
    return parse_json_object(decode(stored.head(stored.size), stored.name), stored.name)


@dataclass(frozen=True)
class _Run:
    segment: Segment
    capture: Capture
    samples: SampleFile


def _runs(file: SampleFile, captures: list[Segment], offset: int, name: str) -> Iterator[_Run]:
    """The samples of each capture that has some."""
    starts = [int(c.get("core:sample_start") or 0) - offset for c in captures]
    header_bytes = [int(c.get("core:header_bytes") or 0) for c in captures]
    if not starts or starts[0]:
        captures, starts, header_bytes = [{}, *captures], [0, *starts], [0, *header_bytes]
    is_counted = any(capture.get("core:global_index") is not None for capture in captures)
    freq_hz, n_lost = None, offset
    for segment, start, stop, header in zip(
        captures, starts, [*starts[1:], file.n_samples], header_bytes, strict=True
    ):
        if segment.get("core:frequency"):  # 0 stands for unknown
            freq_hz = checks.positive(f"{name}: core:frequency", segment["core:frequency"])
        if (index := segment.get("core:global_index")) is not None:
            n_lost = checks.whole_number(f"{name}: core:global_index", index, 0) - start
        time = segment.get("core:datetime")
        time = time if isinstance(time, str) else None
        index = start + n_lost if is_counted else None
        file = replace(file, offset=file.offset + header)
        if start < (stop := min(stop, file.n_samples)):
            capture = Capture(start, freq_hz, time, index, spatial.aperture(segment))
            yield _Run(segment, capture, file.excerpt(start, stop))


def _without_calibration(
    data: Stored, runs: list[_Run], align_phases: bool, name: str
) -> Recording:
    """The ordinary captures, with their phases aligned. The others become gaps."""
    ordinary = [run for run in runs if run.segment.get(spatial.CALIBRATION) is None]
    others = [run for run in runs if run.segment.get(spatial.CALIBRATION) is not None]
    if others and not ordinary:  # which the user may well want to play to a Calibrator
        notice(f"{name} holds a calibration signal and nothing else")
        ordinary, others = others, []
    readers: list[Reader] = []
    captures, start = [], 0
    for run in ordinary:
        factors = spatial.phase_correction(run.segment, run.samples.n_channels, name)
        if factors is not None and not align_phases:
            notice(f"the calibration takes the place of {spatial.PHASE_OFFSET} in the metadata")
            factors = None
        _append(readers, run.samples if factors is None else Scaled(run.samples, factors))
        index = run.capture.start + run.capture.n_lost if others else run.capture.global_index
        captures.append(replace(run.capture, start=start, global_index=index))
        start += run.samples.n_samples

    reference = None
    if others:
        count = sum(run.samples.n_samples for run in others)
        notice(f"left out {count} samples of each channel, marked {spatial.CALIBRATION}")
        if not any(run.segment.get(spatial.PHASE_OFFSET) for run in ordinary):
            freq_hz = ordinary[0].capture.freq_hz
            run = next((run for run in others if run.capture.freq_hz == freq_hz), others[0])
            reference = spatial.reference(run.segment, run.samples, run.capture.freq_hz, name)
    return Recording.of(data, chain(readers), captures=tuple(captures), reference=reference)


def _append(readers: list[Reader], new: Reader) -> None:
    """Samples that follow on in the file stay one reader: a seek in an archive is slow."""
    last = readers[-1] if readers else None
    if (
        isinstance(last, SampleFile)
        and isinstance(new, SampleFile)
        and new.offset == last.offset + last.n_samples * last.frame_bytes
    ):
        new = replace(last, n_samples=last.n_samples + new.n_samples)
        readers.pop()
    readers.append(new)


def _read_metadata(stored: Stored) -> dict[str, Any]:
    """Not held to the schema, which many real files miss in fields that do not matter here."""
    document = read_json(stored)
    for key in ("captures", "annotations"):
        document[key] = document.get(key) or []
        if not (
            isinstance(document[key], list) and all(isinstance(s, dict) for s in document[key])
        ):
            raise ValueError(f"{stored.name}: {key} must be a list of objects")
    if not isinstance(document.get("global"), dict):
        raise ValueError(f"{stored.name} is not SigMF metadata: it has no global object")
    for section in [document, document["global"], *document["captures"]]:
        for key in section:
            meant = key.strip().lower()
            if key != meant and meant.startswith(("core:", "spatial:", "captures")):
                raise ValueError(f"{stored.name}: {key!r} must be spelled {meant!r}")
    return document

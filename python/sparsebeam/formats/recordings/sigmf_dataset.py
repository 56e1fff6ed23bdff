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
from .options import ReadOptions
from .readers import Reader, Scaled, chain
from .recording import Capture, Recording, with_gaps_from_times
from .samples import SampleFile, component_type
from .sigmf_spatial import Segment
from .times import unix_seconds

META, DATA = ".sigmf-meta", ".sigmf-data"
MAX_METADATA_BYTES = 64 << 20
_EXTENSIONS = ("spatial", "sparsebeam")  # those that we understand

Finder = Callable[[str], Stored]


def open_dataset(
    name: str, find: Finder, options: ReadOptions, geometry: Any = None, place: int = 0
) -> Recording:
    """geometry is its collection's, and place that of its first channel in the collection."""
    stored = find(name)
    document = _read_metadata(stored)
    fields, name_shown = document["global"], stored.name
    require_known_extensions(fields, name_shown, options.verify)

    def count(key: str, source: Segment) -> int:
        return checks.whole_number(f"{name_shown}: {key}", source.get(key) or 0, 0)

    captures = sorted(document["captures"], key=lambda c: count("core:sample_start", c))
    n_channels = fields.get("core:num_channels")
    dataset = str(fields.get("core:dataset") or Path(name).with_suffix(DATA).name)
    data = find(str(Path(name).parent / dataset))
    component = component_type(fields.get("core:datatype"), name_shown)
    n_channels = checks.antenna_count(
        f"{name_shown}: core:num_channels", 1 if n_channels is None else n_channels
    )

    # Sample indices count from core:offset, though many writers count from the file's start.
    starts = [count("core:sample_start", s) for s in captures + document["annotations"]]
    offset = min([count("core:offset", fields), *starts])
    other_bytes = count("core:trailing_bytes", fields)
    for n, capture in enumerate(captures):
        start = count("core:sample_start", capture) - offset
        beyond = start * 2 * component.itemsize * n_channels + other_bytes - data.size
        if n and beyond >= 0:  # SigMF says to ignore such captures
            if beyond:
                notice(
                    f"{name_shown} has a capture at sample {start}, past the end of its data, "
                    "which may have been cut short. Using the samples that there are"
                )
            captures = captures[:n]
            break
        other_bytes += count("core:header_bytes", capture)
    file = SampleFile.filling(data, component, n_channels, other_bytes, not options.verify)
    for segment in captures + document["annotations"]:
        end = count("core:sample_start", segment) - offset + count("core:sample_count", segment)
        if options.verify and end > file.n_samples:
            raise ValueError(
                f"{data.name} is truncated: it has {file.n_samples} samples, "
                f"but its metadata describes {end}"
            )

    rate, sha512 = fields.get("core:sample_rate"), str(fields.get("core:sha512") or "").strip()
    rate = checks.positive(f"{name_shown}: core:sample_rate", rate) if rate else None
    runs = list(_runs(file, captures, offset, name_shown))
    is_uncounted = all(run.capture.global_index is None for run in runs)
    if is_uncounted:
        timed = with_gaps_from_times([run.capture for run in runs], rate)
        runs = [replace(run, capture=capture) for run, capture in zip(runs, timed, strict=True)]
    recording = _without_calibration(data, runs, options.align_phases, name_shown)
    is_turned = options.align_phases and any(c.get(spatial.PHASE_OFFSET) for c in captures)
    is_numbered = fields.get("spatial:channel_index") is not None
    first_channel = count("spatial:channel_index", fields) if is_numbered else place
    return replace(
        recording,
        files=(stored.path, data.path),
        samp_rate=rate,
        checksums=(Checksum(data, sha512.lower()),) if sha512 and options.verify else (),
        positions_m=spatial.positions(
            captures, geometry, first_channel, file.n_channels, name_shown
        ),
        first_channel=first_channel if is_numbered else None,
        offset=count("core:offset", fields),
        has_inferred_gaps=is_uncounted and any(run.capture.n_lost for run in runs),
        is_unsigned_8_bit=file.is_unsigned_8_bit and not is_turned,
    )


def require_known_extensions(fields: Segment, name: str, verify: bool) -> None:
    """One that is not optional may change what the samples mean."""
    listed = fields.get("core:extensions")
    for extension in listed if isinstance(listed, list) else ():
        is_needed = isinstance(extension, dict) and extension.get("optional") is False
        if is_needed and extension.get("name") not in _EXTENSIONS:
            fault = f"{name} needs the SigMF extension {extension.get('name')!r}, which is unknown"
            if verify:
                raise ValueError(
                    f"{fault}. If the samples make sense without it, --no-verify (verify=False) "
                    "reads them"
                )
            notice(f"{fault}. Going on without it")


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
        if time and unix_seconds(str(time)) is None:
            notice(f"{name}: core:datetime is not a plausible ISO 8601 time. Going on without it")
            time = None
        index = start + n_lost if is_counted else None
        file = replace(file, offset=file.offset + header)
        if start < (stop := min(stop, file.n_samples)):
            capture = Capture(start, freq_hz, time or None, index, spatial.aperture(segment, name))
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

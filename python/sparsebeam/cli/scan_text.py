"""`scan`'s report as text."""

import textwrap
from collections.abc import Iterator
from typing import Any

_MOST_ALIASES = 3
_ALWAYS = 0.99


def as_text(report: dict[str, Any]) -> str:
    is_repeated = report["counted_by"] == "signal" and len(report["signals"]) > 1
    parts = (
        _contents(report["input"]),
        _channels(report["channels"]),
        _signals(report["signals"] or [], report["input"]),
        () if is_repeated else _sources(report),
    )
    warnings = [textwrap.fill(f"warning: {text}", 96) for text in report["warnings"]]
    advice = [report["advice"], *filter(None, [report["next"]])]
    return "\n\n".join(filter(None, map("\n".join, (*parts, warnings, advice))))


def _contents(held: dict[str, Any]) -> Iterator[str]:
    size, count, rate = held["n_channels"], held["n_samples"], held["samp_rate"]
    facts = [f"a covariance of {size} channels" if count is None else f"{size} channels"]
    if count is not None:
        facts.append(f"{count} samples")
    if count and rate:
        facts.append(f"{count / rate:.3g} s at {rate / 1e6:.9g} MS/s")
    if held["freq_hz"]:
        facts.append(f"tuned to {held['freq_hz'] / 1e6:.9g} MHz")
    if count and held["n_scanned"] < count:
        facts.append(f"{held['n_scanned']} samples averaged")
    yield f"{held['name']}: {', '.join(facts)}"


def _channels(channels: list[dict[str, Any]]) -> Iterator[str]:
    yield "channel  level dB  noise dB  health"
    for number, channel in enumerate(channels):
        level, noise = (_cell(channel[name], 8, 1) for name in ("level_db", "noise_db"))
        yield f"{number:7}  {level}  {noise}  {channel['health']}"


def _signals(signals: list[dict[str, Any]], held: dict[str, Any]) -> Iterator[str]:
    if not signals:
        return
    columns = [("MHz", "freq_hz", 1e-6, 4)] * (signals[0]["freq_hz"] is not None)
    if held["samp_rate"]:
        columns += [("offset kHz", "offset_hz", 1e-3, 1), ("width kHz", "bandwidth_hz", 1e-3, 1)]
    else:
        columns += [
            ("offset/rate", "offset_cycles", 1, 4),
            ("width/rate", "bandwidth_cycles", 1, 4),
        ]
    columns += [("level dB", "level_db", 1, 1), ("SNR dB", "snr_db", 1, 1)]
    if any(signal["az_deg"] is not None for signal in signals):
        columns += [("azimuth", "az_deg", 1, 1), ("match", "match", 1, 2)]
    widths = [9 if title == "MHz" else len(title) for title, *_ in columns]
    titles = [title.rjust(width) for (title, *_), width in zip(columns, widths, strict=True)]
    yield "  ".join(["signal", *titles, "on air"])
    for number, signal in enumerate(signals, 1):
        cells = [
            _cell(signal[name] and signal[name] * scale, width, places)
            for (_, name, scale, places), width in zip(columns, widths, strict=True)
        ]
        notes = [_time_on_air(signal), *signal["notes"]]
        yield "  ".join([f"{number:6}", *cells, "; ".join(notes)])


def _time_on_air(signal: dict[str, Any]) -> str:
    if signal["duty"] > _ALWAYS:
        return "always"
    if (seconds := signal["on_air_s"]) is None:
        return f"{100 * signal['duty']:.2g}%"
    length = f"{seconds:.1f} s" if seconds >= 1 else f"{1e3 * seconds:.0f} ms"
    return f"{length}, from {signal['start_s']:.2f} s"


def _sources(report: dict[str, Any]) -> Iterator[str]:
    if not report["sources"]:
        count = report["n_sources"]
        yield {0: "No source", 1: "1 source"}.get(count, f"{count} sources") + " above the noise."
        return
    yield "source  azimuth  elevation  SNR dB  match  notes"
    for number, source in enumerate(report["sources"], 1):
        cells = [("az_deg", 7, 1), ("el_deg", 9, 1), ("snr_db", 6, 1), ("match", 5, 2)]
        aliases = [_direction(*way) for way in source["aliases"][:_MOST_ALIASES]]
        notes = [f"or {', '.join(aliases)}"] * bool(aliases)
        notes += [
            f"echo from {_direction(az, el)} at {db:.0f} dB" for az, el, db in source["echoes"]
        ]
        numbers = "  ".join(_cell(source[name], *style) for name, *style in cells)
        yield f"{number:6}  {numbers}  {'; '.join(notes)}".rstrip()


def _cell(value: float | None, width: int, places: int) -> str:
    return "-".rjust(width) if value is None else f"{round(value, places) + 0.0:{width}.{places}f}"


def _direction(az_deg: float, el_deg: float) -> str:
    return f"{az_deg:.1f}" + bool(round(el_deg, 1)) * f" (elevation {el_deg:.1f})"

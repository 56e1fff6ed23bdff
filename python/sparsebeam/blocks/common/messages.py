"""Port names and message formats. All are plain PMT that survives pmt.serialize_str."""

from dataclasses import asdict
from functools import lru_cache
from typing import Any

import numpy as np
import pmt

from ...calibration.response import Calibration
from ...maths import checks
from ...maths.health import Faults
from ...maths.types import ComplexArray
from ...settings.beam import BeamSettings
from ...solver.inputs import checked_covariances
from ...streaming.planner import Plan
from ...subspace.covariance import Covariance

Pmt = Any

CMD = pmt.intern("cmd")
COVARIANCE = pmt.intern("covariance")
SELECTION = pmt.intern("selection")  # also the key of the tag at each change of weights
_OFFSET, _MEAN = pmt.intern("offset"), pmt.intern("mean")
_WINDOW_OFFSET = pmt.intern("window_offset")


def to_pmt(value: Any) -> Pmt:
    """As pmt.to_pmt, but NumPy values work and come back through pmt.to_python."""
    if make := _SCALARS.get(type(value)):
        return make(value)
    if isinstance(value, dict):
        packed = pmt.make_dict()
        for key, entry in value.items():
            if entry is not None:
                packed = pmt.acons(_key(key), to_pmt(entry), packed)  # no key can repeat
        return packed
    if isinstance(value, np.ndarray) and value.ndim == 1:
        make = {"c": pmt.init_c64vector, "f": pmt.init_f64vector}.get(value.dtype.kind)
        return (make or pmt.init_s32vector)(len(value), value.tolist())
    if isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim):
        rows = pmt.make_vector(len(value), pmt.PMT_NIL)
        for index, row in enumerate(value):
            pmt.vector_set(rows, index, to_pmt(row))
        return rows
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    return _SCALARS.get(type(value), pmt.to_pmt)(value)


_SCALARS = {str: pmt.intern, float: pmt.from_double, int: pmt.from_long, bool: pmt.from_bool}
_SCALARS |= {np.float64: pmt.from_double, np.int64: pmt.from_long}
_key = lru_cache(256, typed=True)(to_pmt)


def from_pmt(message: Pmt) -> Any:
    try:
        if pmt.is_c64vector(message):  # pmt.to_python tries every other type first
            return np.array(pmt.c64vector_elements(message), np.complex128)
        return pmt.to_long(message) if pmt.is_integer(message) else pmt.to_python(message)
    except Exception:  # pmt raises many kinds
        raise ValueError(f"{message!s:.60} is not plain PMT") from None


def read_dict(message: Pmt) -> dict[str, Any]:
    """A dict, or one (key . value) pair."""
    if pmt.is_pair(message) and pmt.is_symbol(pmt.car(message)):
        return {pmt.symbol_to_string(pmt.car(message)): from_pmt(pmt.cdr(message))}
    entries = {} if pmt.is_null(message) else from_pmt(message)
    if not (isinstance(entries, dict) and all(isinstance(key, str) for key in entries)):
        raise ValueError(f"expected a dict or a (key . value) pair, not {message!s:.60}")
    return entries


def read_entries(message: Pmt, *keys: str) -> dict[str, Any]:
    """As read_dict, but quicker for leaving the other entries unread."""
    if not (pmt.is_pair(message) and pmt.is_pair(pmt.car(message)) and pmt.is_dict(message)):
        return read_dict(message)
    values = {key: pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL) for key in keys}
    return {key: from_pmt(value) for key, value in values.items() if not pmt.is_null(value)}


def covariance_message(covariance: Covariance, freq_hz: float | None = None) -> Pmt:
    matrix = covariance.matrices[0]
    metadata = _lasting_metadata(len(matrix), covariance.snapshots, freq_hz)
    metadata = pmt.dict_add(metadata, _OFFSET, pmt.from_long(covariance.offset))
    if covariance.mean is not None:
        metadata = pmt.dict_add(metadata, _MEAN, _complex_vector(covariance.mean))
    if covariance.faults:
        metadata = pmt.dict_add(metadata, to_pmt("faults"), to_pmt(covariance.faults))
    return pmt.cons(metadata, _complex_vector(matrix))


@lru_cache(maxsize=16)
def _lasting_metadata(n_channels: int, snapshots: int | None, freq_hz: float | None) -> Pmt:
    return to_pmt({"n_channels": n_channels, "snapshots": snapshots, "freq_hz": freq_hz})


def _complex_vector(values: ComplexArray) -> Pmt:
    return pmt.init_c64vector(values.size, values.ravel().tolist())


def read_covariance(message: Pmt, n_channels: int) -> Covariance:
    """Any PDU of M·M row-major values will do: all metadata is optional."""
    if not (pmt.is_pair(message) and pmt.is_uniform_vector(pmt.cdr(message))):
        raise ValueError(f"a covariance must be a PDU, not {message!s:.60}")
    if (count := pmt.length(pmt.cdr(message))) != n_channels**2:
        raise ValueError(f"a covariance must hold {n_channels} × {n_channels} values, not {count}")
    values = from_pmt(pmt.cdr(message))
    metadata = read_entries(pmt.car(message), "snapshots", "offset", "faults", "freq_hz", "mean")
    snapshots, freq_hz = metadata.get("snapshots"), metadata.get("freq_hz")
    return Covariance(
        checked_covariances(values.reshape(n_channels, n_channels)),
        None if snapshots is None else checks.whole_number("snapshots", snapshots, 1),
        checks.whole_number("offset", metadata.get("offset", 0), 0, 2**63 - 1),
        read_faults(metadata.get("faults") or {}, n_channels),
        None if freq_hz is None else checks.positive("freq_hz", freq_hz),
        mean=read_per_channel(metadata, "mean", n_channels),
    )


def first_power(message: Pmt) -> float:
    """R[0, 0] of an Estimator's covariance, without reading the rest. 0 for any other message."""
    try:
        return float(pmt.c64vector_ref(pmt.cdr(message), 0).real)
    except Exception:  # pmt raises many kinds
        return 0.0


def names_a_window(message: Pmt) -> bool:
    """Whether a covariance gives its place in a stream."""
    metadata = pmt.car(message) if pmt.is_pair(message) else pmt.PMT_NIL
    return bool(pmt.is_dict(metadata) and pmt.dict_has_key(metadata, _OFFSET))


def read_per_channel(entries: dict[str, Any], key: str, n_channels: int) -> ComplexArray | None:
    """An optional entry of one complex value a channel."""
    if entries.get(key) is None:
        return None
    values = checks.finite_array(key, entries[key], np.complex128)
    if values.shape != (n_channels,):
        raise ValueError(f"{key} must have {n_channels} entries, not shape {values.shape}")
    return values


def read_faults(faults: Any, n_channels: int) -> Faults:
    if not isinstance(faults, dict):
        raise ValueError("faults must be a dict from channel to fault")
    last = n_channels - 1
    return {checks.whole_number("a channel", m, 0, last): str(why) for m, why in faults.items()}


def selection_fields(plan: Plan) -> dict[str, Any]:
    """The entries of a selection message. One beam has plain values, several have one each."""
    settings = plan.settings
    beams = 0 if settings.n_beams == 1 else slice(None)
    found, nulls = plan.source_directions, np.array(settings.null_directions)
    directions = found if settings.track and found is not None else plan.wanted.directions
    return {
        "indices": plan.indices,
        "weights": plan.weights[len(plan.weights) // 2, beams],
        "dc": plan.dc,
        "status": plan.status,
        "power": None if plan.power is None else plan.power[beams],
        "az_deg": None if directions is None else directions[beams, 0],
        "el_deg": None if directions is None else directions[beams, 1],
        "sinr_db": None if plan.sinr_db is None else plan.sinr_db[beams],
        "gain_db": None if plan.gain_db is None else plan.gain_db[beams],
        "sinr_state": list(plan.sinr_state)[beams] if plan.sinr_state else None,
        "removed_db": plan.removed_db,
        "warnings": list(plan.warnings) or None,
        "source_az_deg": None if found is None else found[beams, 0],
        "source_el_deg": None if found is None else found[beams, 1],
        "null_az_deg": nulls[:, 0] if nulls.size else None,
        "null_el_deg": nulls[:, 1] if nulls.size else None,
        "freq_hz": settings.array.freq_hz,
        "calibration_state": _calibration_state(settings),
        "response": settings.calibration and settings.calibration.response,
        "faults": plan.faults or None,
        "covariance": plan.covariance and plan.covariance.matrices.mean(axis=0).ravel(),
        "mean": plan.covariance and plan.covariance.mean,
        "snapshots": plan.covariance and plan.covariance.snapshots,
        "window_offset": plan.window_offset,
        "iterations": plan.iterations,
        "seconds": plan.seconds,
    }


def for_window(selection: Pmt, offset: int) -> Pmt:
    """The same selection, as the answer to another window."""
    return pmt.dict_add(selection, _WINDOW_OFFSET, pmt.from_long(offset))


def _calibration_state(settings: BeamSettings) -> str:
    if not settings.calibration:
        return "none"
    return "stale" if settings.calibration.is_stale_at(settings.array.freq_hz) else "current"


def checked_weights(weights: Any, n_channels: int) -> ComplexArray:
    """As (beams, M)."""
    rows = checks.finite_array("weights", weights, np.complex128)
    if rows.ndim not in (1, 2) or rows.shape[-1] != n_channels or not rows.size:
        raise ValueError(f"weights must have {n_channels} entries a beam, not shape {rows.shape}")
    return np.atleast_2d(rows)


def calibration_message(calibration: Calibration) -> Pmt:
    """A cmd that sets the calibration."""
    entries = asdict(calibration) | {"delays": np.array(calibration.delays, int)}
    return to_pmt({"calibration": entries})


def calibration_of(entries: dict[str, Any]) -> Calibration:
    """The value of such a cmd, back as a Calibration."""
    return Calibration(
        entries.get("response", ()),
        entries.get("freq_hz"),
        entries.get("time"),
        entries.get("quality"),
        tuple(int(delay) for delay in entries.get("delays", ())),
    )

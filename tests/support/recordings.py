"""Recordings written the way other programs write them, without the code under test."""

import hashlib
import json
import pickle

import numpy as np

COMPONENTS = {
    "cf32_le": "<f4",
    "cf32_be": ">f4",
    "cf64_le": "<f8",
    "ci32_le": "<i4",
    "ci16_le": "<i2",
    "ci16_be": ">i2",
    "ci8": "i1",
    "cu8": "u1",
}


def exact_samples(n_channels, n_samples, seed=0):
    """Multiples of 1/128, which every sample format holds without rounding."""
    i, q = np.random.default_rng(seed).integers(-128, 128, (2, n_channels, n_samples))
    return ((i + 1j * q) / 128).astype(np.complex64)


def encode(samples, datatype="cf32_le"):
    """Interleaved bytes for samples of shape (M, n) or (n,)."""
    component = np.dtype(COMPONENTS[datatype])
    pairs = np.stack([samples.T.real, samples.T.imag], axis=-1).astype(float)
    if component.kind != "f":
        pairs = (pairs + (component.kind == "u")) * 2 ** (8 * component.itemsize - 1)
    return pairs.astype(component).tobytes()


def save_sigmf(stem, samples, datatype="cf32_le", fields=None, captures=None, annotations=()):
    """1 MS/s at 300 MHz, unless fields and captures say otherwise. Returns the metadata's path."""
    content = encode(samples, datatype)
    document = {
        "global": {
            "core:datatype": datatype,
            "core:version": "1.0.0",
            "core:num_channels": len(np.atleast_2d(samples)),
            "core:sample_rate": 1e6,
            "core:sha512": hashlib.sha512(content).hexdigest(),
        }
        | (fields or {}),
        "captures": captures or [{"core:sample_start": 0, "core:frequency": 300e6}],
        "annotations": list(annotations),
    }
    meta = stem.with_name(stem.name + ".sigmf-meta")
    meta.write_text(json.dumps(document))
    meta.with_suffix(".sigmf-data").write_bytes(content)
    return meta


def assert_holds(recording, samples):
    """Whole, in chunks, and in excerpts that another process could read."""
    assert (recording.n_channels, recording.n_samples) == samples.shape
    np.testing.assert_array_equal(recording.read(), samples)
    chunks = list(recording.chunks(64))
    assert {chunk.dtype for chunk in chunks} == {np.dtype(np.complex64)}
    assert {chunk.shape[1] for chunk in chunks[:-1]} <= {64}
    np.testing.assert_array_equal(np.hstack(chunks), samples)
    for start, stop in np.sort(np.random.default_rng(0).choice(samples.shape[1], (3, 2), False)):
        sent = pickle.dumps(recording.excerpt(start, stop))
        np.testing.assert_array_equal(pickle.loads(sent).read(), samples[:, start:stop])  # noqa: S301

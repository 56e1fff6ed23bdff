"""Calibration references, and channels with known faults to hear them through."""

import numpy as np


def noise(rng, n_samples, bandwidth=1.0):
    """Of power 1, over this share of the band, off centre."""
    spectrum = rng.normal(size=n_samples) + 1j * rng.normal(size=n_samples)
    spectrum[round(bandwidth * n_samples) :] = 0
    samples = np.fft.ifft(np.roll(spectrum, n_samples // 16))
    return samples / samples.std()


def tone(rng, n_samples):
    return np.exp(2j * np.pi * rng.uniform(0.02, 0.45) * np.arange(n_samples))


def random_response(rng, n_channels):
    """Any phase, and gains within 3 dB."""
    gains = 10 ** (rng.uniform(-3, 3, n_channels) / 20)
    return gains * np.exp(2j * np.pi * rng.random(n_channels))


def heard(rng, reference, response, snr_db=20, delays=None, noise_bandwidth=1.0):
    """One row a channel. Delays wrap round."""
    delays = np.zeros(len(response), int) if delays is None else delays
    own = np.array([noise(rng, len(reference), noise_bandwidth) for _ in response])
    own *= np.reshape(10 ** (-np.asarray(snr_db) / 20), (-1, 1))
    delayed = np.array([np.roll(reference, delay) for delay in delays])
    return (np.asarray(response)[:, None] * (delayed + own)).astype(np.complex64)


def phase_error_deg(response, truth):
    """The rms over the channels after the first, against which both are measured."""
    error = np.asarray(response) / truth
    return np.sqrt(np.mean(np.angle(error[1:] / error[0], deg=True) ** 2))

"""Sources that share a frequency, heard by antennas of unknown phase in noise of power 1."""

import numpy as np
from gnuradio.sparsebeam.maths.metrics import measured_sinr_db
from gnuradio.sparsebeam.maths.noise import complex_normal
from scipy import signal

RATE = 24e3
N = 12288


def qpsk(rng, count=N):
    return np.exp(0.5j * np.pi * (rng.integers(4, size=count) + 0.5))


def qam(rng, count=N):
    return (2 * rng.integers(4, size=(count, 2)) - 3) @ [1, 1j] / 10**0.5


def gaussian(rng, count=N, centre=0.0, width=None):
    """In cycles a sample."""
    white = complex_normal(rng, count)
    shaped = signal.lfilter(signal.firwin(65, width), 1, white) if width else white
    return shaped / shaped.std() * np.exp(2j * np.pi * centre * np.arange(count))


def fm(rng, count=N):
    return np.exp(0.3j * np.cumsum(gaussian(rng, count, width=0.1).real))


def on_air(source, start, stop):
    return source * (np.arange(len(source)) >= start) * (np.arange(len(source)) < stop)


def signatures(rng, size, count):
    """(size, count), no two alike."""
    while True:
        vectors = np.exp(2j * np.pi * rng.random((size, count)))
        if (np.triu(abs(vectors.conj().T @ vectors), 1) < 0.85 * size).all():
            return vectors


def heard(rng, vectors, sources):
    return vectors @ np.array(sources) + complex_normal(rng, len(vectors), len(sources[0]))


def ideal_db(vectors, power, wanted):
    """The greatest SINR among sources of equal power."""
    others = np.delete(vectors, wanted, axis=1)
    rest = power * others @ others.conj().T + np.eye(len(vectors))
    vector = vectors[:, wanted]
    return 10 * np.log10(power * np.vdot(vector, np.linalg.solve(rest, vector)).real)


def best_db(beams, source, start=0, stop=None):
    """On the best output, with one gain and phase from start to stop."""
    part = slice(start, stop)
    return max(measured_sinr_db(beam[part], source[part]) for beam in beams if beam[part].any())

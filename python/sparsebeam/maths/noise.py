"""Random complex values."""

import numpy as np

from .types import ComplexArray


def complex_normal(rng: np.random.Generator, *shape: int) -> ComplexArray:
    """Circular Gaussian values of power 1."""
    return rng.standard_normal((*shape, 2)).view(np.complex128)[..., 0] * np.sqrt(0.5)

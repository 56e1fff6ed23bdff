"""A plain NumPy version of each C++ kernel that the learner uses, with the same signature."""

import numpy as np

from ...maths.types import ComplexArray, FloatArray


def wave_misfits(
    waves: ComplexArray, own: ComplexArray, hidden: ComplexArray, exact: float, least_visible: float
) -> FloatArray:
    """The share of each column of waves that lies outside own, of what is not hidden."""
    total = (abs(waves) ** 2).sum(axis=0)
    visible = total - (abs(hidden.conj().T @ waves) ** 2).sum(axis=0)
    inside = (abs(own.conj().T @ waves) ** 2).sum(axis=0)
    misfit = np.maximum(1 - inside / np.maximum(visible, 1e-300), exact)
    return np.where(visible > least_visible * total, misfit, 1.0)

"""The earlier name of `numpy_kernels`, which programs pass to `select`."""

from .numpy_kernels import *  # noqa: F403

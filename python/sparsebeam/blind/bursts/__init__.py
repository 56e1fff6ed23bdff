"""Weights for each burst, from its own samples."""

from .steering import Bursts

__all__ = ["Bursts"]

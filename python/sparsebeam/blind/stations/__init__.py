"""Sources that last, each on its own output."""

from .steering import Stations

__all__ = ["Stations"]

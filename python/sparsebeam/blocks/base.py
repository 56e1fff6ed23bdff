"""The import path by which users' own blocks know `Block`."""

from .common.base import WORK_DONE, Block

__all__ = ["WORK_DONE", "Block"]

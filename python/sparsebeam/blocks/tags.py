"""The import path by which users' own blocks know the helpers for tags."""

from .common.tags import forward_tags, read_tags

__all__ = ["forward_tags", "read_tags"]

"""GNU Radio's base class for Python blocks. gateway.pyi gives it types."""

from gnuradio.gr import basic_block

__all__ = ["basic_block"]

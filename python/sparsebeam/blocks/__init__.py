"""GNU Radio blocks, one a file."""

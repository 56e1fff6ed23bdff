"""GNU Radio blocks, one a file, and the parts that they share."""

"""Which part of what is heard is wanted: one file for each way of naming the signal."""
